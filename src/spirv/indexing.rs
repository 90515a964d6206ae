//! WGSL passes arrays by value, and SPIR-V indexes only through pointers. So naga stores a whole
//! array to a variable before each access, in loops too, which makes `points[i]` slow. Here an access
//! to the stage's own points reads that one point from the inputs, and any other parameter is stored
//! once.

use std::collections::{HashMap, HashSet};

use spirv::{Op, StorageClass};

use super::builder::Builder;
use super::parse::Instruction;
use super::varyings::{Locations, load_packed};
use crate::assembly::SpirvError;

type Body<'a> = [Instruction<'a>];

/// The stage's inputs, which the entry point passes to each of `takers` as its first argument.
pub(super) struct PatchInputs<'a> {
    pub takers: &'a [u32],
    pub locations: &'a Locations,
    pub element: u32,
}

/// Returns the words of `functions`, which come before their callers.
pub(super) fn rewrite(
    builder: &mut Builder<'_>,
    functions: &[(u32, &Body<'_>)],
    points: Option<&PatchInputs<'_>>,
) -> Result<Vec<u32>, SpirvError> {
    // By function and position: whether every call passes the points there.
    let takers = points.iter().flat_map(|points| points.takers);
    let mut passed: HashMap<(u32, usize), bool> = takers.map(|&taker| ((taker, 0), true)).collect();
    let mut bodies = Vec::new();
    for &(function, body) in functions.iter().rev() {
        let parameters = results(body, Op::FunctionParameter).enumerate();
        let own = parameters.filter(|(at, _)| passed.get(&(function, *at)) == Some(&true));
        let flow = Flow::trace(body, own.map(|(_, id)| id).collect());
        for call in body.iter().filter(|call| call.op == Op::FunctionCall) {
            for (at, argument) in call.operands().iter().skip(3).enumerate() {
                *passed.entry((call.operand(2)?, at)).or_insert(true) &=
                    flow.points.contains(argument);
            }
        }
        bodies.push(flow.write(builder, body, points)?);
    }
    Ok(bodies.into_iter().rev().flatten().collect())
}

fn results<'a>(body: &'a Body<'_>, op: Op) -> impl Iterator<Item = u32> + 'a {
    let matching = body.iter().filter(move |instruction| instruction.op == op);
    matching.filter_map(|instruction| instruction.operands().get(1).copied())
}

/// What the ids of one function hold.
struct Flow {
    /// The values that are the stage's points.
    points: HashSet<u32>,
    /// The parameters, and the parts that are taken from them.
    constant: HashSet<u32>,
    /// naga's variables that hold one of those, and what each holds.
    spills: HashMap<u32, u32>,
}

impl Flow {
    fn trace(body: &Body<'_>, points: HashSet<u32>) -> Self {
        let mut constant: HashSet<u32> = results(body, Op::FunctionParameter).collect();
        // For each pointer, its variable. For each variable, its one value, if it has only one.
        let mut roots: HashMap<u32, u32> = HashMap::new();
        let mut values: HashMap<u32, Option<u32>> = HashMap::new();
        for instruction in body {
            match (instruction.op, instruction.operands()) {
                // A variable with no initial value is undefined until its store, which may so move up.
                (Op::Variable, &[_, variable, _]) => _ = roots.insert(variable, variable),
                (Op::CompositeExtract, &[_, part, whole, ..]) if constant.contains(&whole) => {
                    constant.insert(part);
                }
                (Op::AccessChain, &[_, pointer, base, ..]) => {
                    if let Some(&root) = roots.get(&base) {
                        roots.insert(pointer, root);
                    }
                }
                (Op::Store, &[pointer, value, ..]) => {
                    if let Some(&root) = roots.get(&pointer) {
                        let stored =
                            (pointer == root && constant.contains(&value)).then_some(value);
                        values
                            .entry(root)
                            .or_insert(stored)
                            .take_if(|held| Some(*held) != stored);
                    }
                }
                (Op::FunctionCall, [_, _, _, arguments @ ..]) => {
                    values.extend(
                        arguments
                            .iter()
                            .filter_map(|id| Some((*roots.get(id)?, None))),
                    );
                }
                _ => {}
            }
        }
        let spills = values
            .into_iter()
            .filter_map(|(variable, value)| Some((variable, value?)));
        Self {
            points,
            constant,
            spills: spills.collect(),
        }
    }

    fn write(
        &self,
        builder: &mut Builder<'_>,
        body: &Body<'_>,
        points: Option<&PatchInputs<'_>>,
    ) -> Result<Vec<u32>, SpirvError> {
        // The function's head ends with its variables, and what has moved up follows them.
        let is_head = |op: Op| {
            matches!(
                op,
                Op::Function | Op::FunctionParameter | Op::Line | Op::NoLine
            )
        };
        let label = body
            .iter()
            .position(|instruction| !is_head(instruction.op))
            .unwrap_or(0);
        let variables = body
            .iter()
            .rposition(|instruction| instruction.op == Op::Variable);
        let (head, rest) = body.split_at(variables.unwrap_or(label) + 1);
        let mut head: Vec<u32> = head
            .iter()
            .flat_map(|instruction| instruction.words)
            .copied()
            .collect();
        let (mut moved, mut stored): (Vec<u32>, HashSet<u32>) = Default::default();
        let outer = std::mem::take(&mut builder.code);
        for instruction in rest {
            let holds_points = |variable: u32| {
                self.spills
                    .get(&variable)
                    .is_some_and(|value| self.points.contains(value))
            };
            match (instruction.op, instruction.operands(), points) {
                (Op::CompositeExtract, [_, part, ..], _) if self.constant.contains(part) => {
                    moved.extend(instruction.words)
                }
                (Op::Store, &[variable, ..], _) if self.spills.contains_key(&variable) => {
                    if stored.insert(variable) {
                        moved.extend(instruction.words);
                    }
                }
                // The store of all points then has no reader, and the driver drops it.
                (
                    Op::AccessChain,
                    &[ty, pointer, variable, index, ref within @ ..],
                    Some(points),
                ) if holds_points(variable) => {
                    let point =
                        load_packed(builder, points.locations, Some(index), points.element)?;
                    let one = builder.declare(StorageClass::Function, points.element, &mut head);
                    builder.statement(Op::Store, &[one, point]);
                    builder.statement(Op::AccessChain, &[&[ty, pointer, one], within].concat());
                }
                _ => builder.code.extend(instruction.words),
            }
        }
        Ok([head, moved, std::mem::replace(&mut builder.code, outer)].concat())
    }
}
