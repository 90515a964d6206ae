//! Derives the vertex, control and evaluation stages from the stand-in vertex stage.
//!
//! wgpu compiles an entry point that loads the vertex inputs, calls the three functions in turn and
//! stores the evaluation's outputs. Each real stage is that module with another entry point, so it
//! keeps wgpu's binding numbers, bounds checks and override values.

use std::collections::HashSet;
use std::ffi::CString;
use std::ops::Range;

use spirv::StorageClass::{Input, Output};
use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op};

use super::builder::{Builder, encode};
use super::parse::{Instruction, Module, malformed};
use super::varyings::{Locations, Rate};
use super::{Stage, StageKind};
use crate::assembly::{Domain, Spacing, SpirvError, Tessellation, Winding};

/// The execution modes of the tessellation stages.
#[derive(Clone, Debug)]
pub(crate) struct Modes {
    control_points: u32,
    evaluation: Vec<ExecutionMode>,
    writes_point_size: bool,
}

impl Modes {
    /// With `point_size` enabled, points have no size unless the stage writes one. Without, it may not.
    pub fn new(stages: &Tessellation<'_>, control_points: u32, point_size: bool) -> Self {
        let mut evaluation = vec![
            match stages.domain {
                Domain::Triangles => ExecutionMode::Triangles,
                Domain::Quads => ExecutionMode::Quads,
                Domain::Isolines => ExecutionMode::Isolines,
            },
            match stages.spacing {
                Spacing::Equal => ExecutionMode::SpacingEqual,
                Spacing::FractionalOdd => ExecutionMode::SpacingFractionalOdd,
                Spacing::FractionalEven => ExecutionMode::SpacingFractionalEven,
            },
            match stages.winding {
                Winding::Ccw => ExecutionMode::VertexOrderCcw,
                Winding::Cw => ExecutionMode::VertexOrderCw,
            },
        ];
        evaluation.extend(stages.point_mode.then_some(ExecutionMode::PointMode));
        Self {
            control_points,
            evaluation,
            writes_point_size: point_size,
        }
    }
}

pub(crate) fn split_stand_in(words: &[u32], modes: &Modes) -> Result<[Stage; 3], SpirvError> {
    let module = Module::parse(words)?;
    let stand_in = StandIn::find(&module, modes)?;
    Ok([
        stand_in.vertex()?,
        stand_in.control()?,
        stand_in.evaluation()?,
    ])
}

/// One of the entry point's three calls.
#[derive(Clone, Copy)]
struct Call {
    /// Its place in the entry point's body.
    position: usize,
    ty: u32,
    result: u32,
    function: u32,
}

struct StandIn<'a> {
    module: &'a Module<'a>,
    modes: &'a Modes,
    entry: &'a Instruction<'a>,
    body: &'a [Instruction<'a>],
    calls: [Call; 3],
    points_type: u32,
    point_locations: Range<u32>,
    patch_locations: Range<u32>,
    inputs: HashSet<u32>,
    outputs: HashSet<u32>,
}

impl<'a> StandIn<'a> {
    fn find(module: &'a Module<'a>, modes: &'a Modes) -> Result<Self, SpirvError> {
        let unexpected = || malformed(0, "the stand-in entry point has an unexpected form");
        let function = |id: u32| {
            let found = module.functions.iter().find(|(other, _)| *other == id);
            found.map(|(_, body)| &body[..]).ok_or_else(unexpected)
        };
        let entry = module.all(Op::EntryPoint).next().ok_or_else(unexpected)?;
        let body = function(entry.operand(1)?)?;
        let mut calls = Vec::new();
        for (position, instruction) in body.iter().enumerate() {
            if let (Op::FunctionCall, &[ty, result, function, ..]) =
                (instruction.op, instruction.operands())
            {
                calls.push(Call {
                    position,
                    ty,
                    result,
                    function,
                });
            }
        }
        let calls: [Call; 3] = calls.try_into().map_err(|_| unexpected())?;
        let mut parameters = function(calls[1].function)?.iter();
        let points = parameters.find(|instruction| instruction.op == Op::FunctionParameter);

        let types = Builder::new(module);
        let per_point = types.location_count(calls[0].ty)?;
        let variables = |class: spirv::StorageClass| {
            let of_class = move |variable: &Instruction<'_>| match *variable.operands() {
                [_, id, other, ..] if other == class as u32 => Some(id),
                _ => None,
            };
            module.all(Op::Variable).filter_map(of_class).collect()
        };
        Ok(Self {
            module,
            modes,
            entry,
            body,
            calls,
            points_type: points.ok_or_else(unexpected)?.operand(0)?,
            point_locations: 0..per_point,
            patch_locations: per_point..per_point + types.location_count(calls[1].ty)?,
            inputs: variables(Input),
            outputs: variables(Output),
        })
    }

    /// Keeps the stand-in up to its first call, and passes the control point on.
    fn vertex(&self) -> Result<Stage, SpirvError> {
        let [vertex, ..] = self.calls;
        let mut builder = Builder::new(self.module);
        for instruction in &self.body[..=vertex.position] {
            // naga writes a point size before anything else.
            if instruction.op != Op::Store || !self.outputs.contains(&instruction.operand(0)?) {
                builder.code.extend(instruction.words);
            }
        }
        let point = builder.locations(Output, Rate::Vertex, self.point_locations.clone());
        builder.store_packed(&point, vertex.ty, vertex.result)?;
        builder.statement(Op::Return, &[]);
        builder.statement(Op::FunctionEnd, &[]);
        self.assemble(builder, StageKind::Vertex, vertex, self.outputs.clone())
    }

    /// Each invocation copies its control point, and the first calls the control function.
    fn control(&self) -> Result<Stage, SpirvError> {
        let [_, control, _] = self.calls;
        let mut builder = self.begin();
        let rate = Rate::ControlPoints(self.modes.control_points);
        let from = builder.locations(Input, rate, self.point_locations.clone());
        let to = builder.locations(Output, rate, self.point_locations.clone());
        let (uint, uvec4, float) = (builder.uint(), builder.uvec(4), builder.float());
        let invocation = builder.load_built_in(uint, BuiltIn::InvocationId);
        let sources = builder.pointers(&from, Some(invocation));
        for (source, target) in sources
            .into_iter()
            .zip(builder.pointers(&to, Some(invocation)))
        {
            let value = builder.value(Op::Load, uvec4, &[source]);
            builder.statement(Op::Store, &[target, value]);
        }

        let (boolean, zero) = (builder.ty(Op::TypeBool, &[]), builder.number(0));
        let is_first = builder.value(Op::IEqual, boolean, &[invocation, zero]);
        let (first, end) = (builder.id(), builder.id());
        builder.statement(Op::SelectionMerge, &[end, 0]);
        builder.statement(Op::BranchConditional, &[is_first, first, end]);
        builder.statement(Op::Label, &[first]);
        let points = self.load_points(&mut builder, &from)?;
        let patch_index = builder.load_built_in(uint, BuiltIn::PrimitiveId);
        let call = [control.function, points, patch_index];
        let levels = builder.value(Op::FunctionCall, control.ty, &call);
        for (member, count, built_in) in [
            (0, 4, BuiltIn::TessLevelOuter),
            (1, 2, BuiltIn::TessLevelInner),
        ] {
            let array = builder.array(float, count);
            let variable = builder.built_in(Output, array, built_in);
            builder.decorate(variable, Decoration::Patch, &[]);
            for index in 0..count {
                let level = builder.value(Op::CompositeExtract, float, &[levels, member, index]);
                let index = builder.number(index);
                let pointer = builder.element(Output, float, variable, index);
                builder.statement(Op::Store, &[pointer, level]);
            }
        }
        // The levels travel here too: the built-ins may come back clamped, or undefined if unused.
        let patch = builder.locations(Output, Rate::Patch, self.patch_locations.clone());
        builder.store_packed(&patch, control.ty, levels)?;
        builder.statement(Op::Branch, &[end]);
        builder.statement(Op::Label, &[end]);
        builder.statement(Op::Return, &[]);
        builder.statement(Op::FunctionEnd, &[]);
        self.assemble(
            builder,
            StageKind::Control,
            control,
            &self.inputs | &self.outputs,
        )
    }

    /// Calls the evaluation function, and keeps the stand-in from there, which stores the outputs.
    fn evaluation(&self) -> Result<Stage, SpirvError> {
        let [_, control, evaluate] = self.calls;
        let mut builder = self.begin();
        let rate = Rate::ControlPoints(self.modes.control_points);
        let from = builder.locations(Input, rate, self.point_locations.clone());
        let points = self.load_points(&mut builder, &from)?;
        let patch = builder.locations(Input, Rate::Patch, self.patch_locations.clone());
        let levels = builder.load_packed(&patch, None, control.ty)?;
        let float = builder.float();
        let vec3 = builder.ty(Op::TypeVector, &[float, 3]);
        let coord = builder.load_built_in(vec3, BuiltIn::TessCoord);
        if self.modes.writes_point_size {
            let variable = builder.built_in(Output, float, BuiltIn::PointSize);
            let one = builder.constant(float, 1f32.to_bits());
            builder.statement(Op::Store, &[variable, one]);
        }
        let call = [
            evaluate.ty,
            evaluate.result,
            evaluate.function,
            points,
            coord,
            levels,
        ];
        builder.statement(Op::FunctionCall, &call);
        for instruction in &self.body[evaluate.position + 1..] {
            builder.code.extend(instruction.words);
        }

        let mut dropped = self.inputs.clone();
        let point_size = [Decoration::BuiltIn as u32, BuiltIn::PointSize as u32];
        for decorate in self.module.all(Op::Decorate) {
            if decorate.operands().get(1..) == Some(&point_size) {
                dropped.insert(decorate.operand(0)?);
            }
        }
        self.assemble(builder, StageKind::Evaluation, evaluate, dropped)
    }

    /// Begins an entry point with the stand-in's signature and an empty body.
    fn begin(&self) -> Builder<'a> {
        let mut builder = Builder::new(self.module);
        builder.code.extend(self.body[0].words);
        let label = builder.id();
        builder.statement(Op::Label, &[label]);
        builder
    }

    fn load_points(&self, builder: &mut Builder<'_>, from: &Locations) -> Result<u32, SpirvError> {
        let mut points = Vec::new();
        for point in 0..self.modes.control_points {
            let point = builder.number(point);
            points.push(builder.load_packed(from, Some(point), self.calls[0].ty)?);
        }
        Ok(builder.value(Op::CompositeConstruct, self.points_type, &points))
    }

    /// Writes the module with the builder's entry point, which makes `call`. It leaves out the
    /// variables in `dropped`, and the functions of the other stages, which would cost the driver time.
    fn assemble(
        &self,
        mut builder: Builder<'_>,
        kind: StageKind,
        call: Call,
        mut dropped: HashSet<u32>,
    ) -> Result<Stage, SpirvError> {
        let function = self.entry.operand(1)?;
        let (name, interface) = self.entry.string(2)?;
        let called = self.module.reachable(call.function)?;
        let types = self
            .module
            .globals
            .iter()
            .filter(|global| global.op.is_type());
        let types: HashSet<u32> = types.map(|ty| ty.operand(0)).collect::<Result<_, _>>()?;
        let others = self
            .module
            .functions
            .iter()
            .filter(|(id, _)| *id != function && !called.contains_key(id));
        for instruction in others.flat_map(|(_, body)| body) {
            // An instruction with a result begins with the result's type.
            if let [ty, result, ..] = instruction.operands()
                && types.contains(ty)
            {
                dropped.insert(*result);
            }
        }

        let mut words = self.module.header.to_vec();
        words[3] = builder.bound;
        if kind != StageKind::Vertex {
            encode(
                &mut words,
                Op::Capability,
                &[Capability::Tessellation as u32],
            );
        }
        if kind == StageKind::Evaluation && self.modes.writes_point_size {
            encode(
                &mut words,
                Op::Capability,
                &[Capability::TessellationPointSize as u32],
            );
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
                    self.write_modes(&mut words, kind, function);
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
        for (_, body) in self
            .module
            .functions
            .iter()
            .filter(|(id, _)| called.contains_key(id))
        {
            words.extend(body.iter().flat_map(|instruction| instruction.words));
        }
        words.append(&mut builder.code);
        Ok(Stage {
            kind,
            words,
            entry_point: CString::new(name).unwrap_or_default(),
        })
    }

    fn write_modes(&self, words: &mut Vec<u32>, kind: StageKind, function: u32) {
        if kind == StageKind::Control {
            let mode = ExecutionMode::OutputVertices as u32;
            encode(
                words,
                Op::ExecutionMode,
                &[function, mode, self.modes.control_points],
            );
        }
        if kind == StageKind::Evaluation {
            for &mode in &self.modes.evaluation {
                encode(words, Op::ExecutionMode, &[function, mode as u32]);
            }
        }
    }
}
