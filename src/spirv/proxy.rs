//! Only wgpu knows the binding numbers, bounds checks and override values that a stage must have. So
//! wgpu compiles a proxy vertex stage, which loads the vertex inputs, calls the user's functions in
//! turn and stores the evaluation's outputs. This module finds those parts in its SPIR-V, and writes
//! the module again with another entry point.

use std::collections::{HashMap, HashSet};
use std::ffi::CString;

use spirv::{Capability, Decoration, Op, StorageClass};

use super::builder::{Builder, encode};
use super::indexing::{self, PatchInputs};
use super::parse::{Instruction, Module, malformed};
use super::{Stage, StageKind};
use crate::assembly::SpirvError;

pub(super) const UNEXPECTED: SpirvError =
    malformed(0, "the proxy entry point has an unexpected form");

/// One of the entry point's calls.
pub(super) struct Call {
    /// The call's place in the entry point's body.
    pub position: usize,
    pub ty: u32,
    pub result: u32,
    pub function: u32,
    /// The types of the function's parameters.
    pub parameters: Vec<u32>,
}

pub(super) struct Proxy<'a> {
    pub module: &'a Module<'a>,
    entry: &'a Instruction<'a>,
    pub body: &'a [Instruction<'a>],
    pub vertex: Call,
    pub control: Call,
    pub output_point: Option<Call>,
    pub evaluate: Call,
    pub inputs: HashSet<u32>,
    pub outputs: HashSet<u32>,
}

/// What a stage has in place of the proxy's own.
pub(super) struct StageDeclarations<'a> {
    pub kind: StageKind,
    pub capabilities: Vec<Capability>,
    /// Each execution mode with its operands.
    pub modes: Vec<Vec<u32>>,
    /// The functions that the entry point calls.
    pub calls: &'a [u32],
    /// Where they get their points from, and the type of one.
    pub points: Option<(&'a super::varyings::Locations, u32)>,
    /// The proxy's variables that it does without.
    pub dropped: HashSet<u32>,
}

impl<'a> Proxy<'a> {
    pub fn find(module: &'a Module<'a>) -> Result<Self, SpirvError> {
        let function = |id: u32| {
            let found = module.functions.iter().find(|(other, _)| *other == id);
            found.map(|(_, body)| &body[..]).ok_or(UNEXPECTED)
        };
        let entry = module.all(Op::EntryPoint).next().ok_or(UNEXPECTED)?;
        let body = function(entry.operand(1)?)?;
        let mut calls = Vec::new();
        for (position, instruction) in body.iter().enumerate() {
            if let (Op::FunctionCall, &[ty, result, callee, ..]) =
                (instruction.op, instruction.operands())
            {
                let parameters = function(callee)?
                    .iter()
                    .filter(|one| one.op == Op::FunctionParameter);
                calls.push(Call {
                    position,
                    ty,
                    result,
                    function: callee,
                    parameters: parameters
                        .map(|one| one.operand(0))
                        .collect::<Result<_, _>>()?,
                });
            }
        }
        let output_point = (calls.len() == 4).then(|| calls.remove(2));
        let [vertex, control, evaluate] = calls.try_into().map_err(|_| UNEXPECTED)?;
        let variables = |class: StorageClass| {
            let of_class = move |variable: &Instruction<'_>| match *variable.operands() {
                [_, id, other, ..] if other == class as u32 => Some(id),
                _ => None,
            };
            module.all(Op::Variable).filter_map(of_class).collect()
        };
        Ok(Self {
            module,
            entry,
            body,
            vertex,
            control,
            output_point,
            evaluate,
            inputs: variables(StorageClass::Input),
            outputs: variables(StorageClass::Output),
        })
    }

    /// The ids that have this decoration, with these operands.
    pub fn decorated(&self, decoration: &[u32]) -> Vec<u32> {
        let decorations = self
            .module
            .all(Op::Decorate)
            .filter_map(|decorate| decorate.operands().split_first());
        decorations
            .filter(|(_, rest)| *rest == decoration)
            .map(|(id, _)| *id)
            .collect()
    }

    /// Whether a function may write what outlives its call.
    pub fn has_side_effects(&self) -> bool {
        let read_only = self.decorated(&[Decoration::NonWritable as u32]);
        let is_writable = |variable: &Instruction<'_>| match *variable.operands() {
            [_, id, class, ..] if class == StorageClass::StorageBuffer as u32 => {
                !read_only.contains(&id)
            }
            [_, _, class, ..] => class == StorageClass::Private as u32,
            _ => false,
        };
        let mut code = self.module.functions.iter().flat_map(|(_, body)| body);
        self.module.all(Op::Variable).any(is_writable)
            || code
                .any(|instruction| matches!(instruction.op, Op::ImageWrite | Op::ImageTexelPointer))
    }

    /// Writes the module with the builder's entry point. It leaves out the functions of the other
    /// stages, which would cost the driver time.
    pub fn assemble(
        &self,
        mut builder: Builder<'_>,
        declarations: StageDeclarations<'_>,
    ) -> Result<Stage, SpirvError> {
        let StageDeclarations {
            kind, mut dropped, ..
        } = declarations;
        let function = self.entry.operand(1)?;
        let (name, interface) = self.entry.string(2)?;
        let mut reached = HashMap::new();
        for &call in declarations.calls {
            reached.extend(self.module.reachable(call)?);
        }
        let functions = self
            .module
            .functions
            .iter()
            .filter(|(id, _)| *id != function);
        let (called, others): (Vec<_>, Vec<_>) = functions
            .map(|(id, body)| (*id, &body[..]))
            .partition(|(id, _)| reached.contains_key(id));
        let types = self
            .module
            .globals
            .iter()
            .filter(|global| global.op.is_type());
        let types: HashSet<u32> = types.map(|ty| ty.operand(0)).collect::<Result<_, _>>()?;
        for instruction in others.into_iter().flat_map(|(_, body)| body) {
            // An instruction with a result begins with the result's type.
            if let [ty, result, ..] = instruction.operands()
                && types.contains(ty)
            {
                dropped.insert(*result);
            }
        }
        let points = declarations.points.map(|(locations, element)| PatchInputs {
            takers: declarations.calls,
            locations,
            element,
        });
        let mut called = indexing::rewrite(&mut builder, &called, points.as_ref())?;

        let mut words = self.module.header.to_vec();
        words[3] = builder.bound;
        for capability in declarations.capabilities {
            encode(&mut words, Op::Capability, &[capability as u32]);
        }
        for global in &self.module.globals {
            match global.op {
                Op::EntryPoint => {
                    let mut operands = global.operands().to_vec();
                    operands[0] = kind.model() as u32;
                    operands.truncate(operands.len() - interface.len());
                    operands.extend(interface.iter().filter(|id| !dropped.contains(id)));
                    operands.append(&mut builder.interface);
                    encode(&mut words, Op::EntryPoint, &operands);
                    for mode in &declarations.modes {
                        encode(
                            &mut words,
                            Op::ExecutionMode,
                            &[&[function], &mode[..]].concat(),
                        );
                    }
                    continue;
                }
                Op::Name | Op::Decorate if dropped.contains(&global.operand(0)?) => continue,
                Op::Variable if dropped.contains(&global.operand(1)?) => continue,
                // naga's first type is void, and so the annotations end here.
                Op::TypeVoid => words.append(&mut builder.annotations),
                _ => {}
            }
            words.extend(global.words);
        }
        words.append(&mut builder.declarations);
        words.append(&mut called);
        words.append(&mut builder.code);
        Ok(Stage {
            kind,
            words,
            entry_point: CString::new(name).unwrap_or_default(),
        })
    }
}
