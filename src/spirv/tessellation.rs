//! A tessellating pipeline needs three stages, and wgpu compiles only the proxy vertex stage. This
//! module writes the real vertex, control and evaluation stages. Each is the proxy's module with an
//! entry point that calls only its own functions.

use std::ops::Range;

use spirv::StorageClass::{self, Input, Output};
use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op};

use super::builder::Builder;
use super::parse::Module;
use super::proxy::{Call, Proxy, StageDeclarations, UNEXPECTED};
use super::varyings::{
    Locations, Rate, load_packed, location_count, locations, parts, store_packed,
};
use super::{Stage, StageKind};
use crate::assembly::{Domain, Spacing, SpirvError, Tessellation, Winding};

/// The execution modes of the tessellation stages.
#[derive(Clone, Debug)]
pub(crate) struct Modes {
    evaluation: Vec<ExecutionMode>,
    writes_point_size: bool,
}

impl Modes {
    /// With `point_size` enabled, points have no size unless the stage writes one. Without, it may not.
    pub fn new(stages: &Tessellation<'_>, point_size: bool) -> Self {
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
            evaluation,
            writes_point_size: point_size,
        }
    }
}

pub(crate) fn split_proxy(words: &[u32], modes: &Modes) -> Result<[Stage; 3], SpirvError> {
    let module = Module::parse(words)?;
    let split = Split::new(Proxy::find(&module)?, modes)?;
    Ok([split.vertex()?, split.control()?, split.evaluation()?])
}

/// An array of control points between two stages.
#[derive(Clone)]
struct Patch {
    ty: u32,
    element: u32,
    count: u32,
    locations: Range<u32>,
}

struct Split<'a> {
    proxy: Proxy<'a>,
    modes: &'a Modes,
    /// What the control stage takes, and what it gives.
    input: Patch,
    output: Patch,
    /// Empty if the evaluation does not take the levels.
    patch_locations: Range<u32>,
    is_invariant: bool,
}

impl<'a> Split<'a> {
    fn new(proxy: Proxy<'a>, modes: &'a Modes) -> Result<Self, SpirvError> {
        let types = Builder::new(proxy.module);
        let points_of = |call: &Call| -> Result<Patch, SpirvError> {
            let &ty = call.parameters.first().ok_or(UNEXPECTED)?;
            let parts = parts(&types, ty)?;
            let &element = parts.first().ok_or(UNEXPECTED)?;
            Ok(Patch {
                ty,
                element,
                count: parts.len() as u32,
                locations: 0..location_count(&types, element)?,
            })
        };
        let output = points_of(&proxy.evaluate)?;
        let per_patch = match proxy.evaluate.parameters.get(2) {
            Some(&levels) => location_count(&types, levels)?,
            None => 0,
        };
        Ok(Self {
            input: points_of(&proxy.control)?,
            patch_locations: output.locations.end..output.locations.end + per_patch,
            output,
            is_invariant: !proxy.decorated(&[Decoration::Invariant as u32]).is_empty(),
            proxy,
            modes,
        })
    }

    /// Keeps the proxy up to its first call, and passes the control point on.
    fn vertex(&self) -> Result<Stage, SpirvError> {
        let Proxy {
            vertex,
            body,
            outputs,
            ..
        } = &self.proxy;
        let mut builder = self.builder();
        for instruction in &body[..=vertex.position] {
            // naga writes a point size before anything else.
            if instruction.op != Op::Store || !outputs.contains(&instruction.operand(0)?) {
                builder.code.extend(instruction.words);
            }
        }
        let point = locations(
            &mut builder,
            Output,
            Rate::Vertex,
            self.input.locations.clone(),
        );
        store_packed(&mut builder, &point, None, vertex.ty, vertex.result)?;
        builder.statement(Op::Return, &[]);
        builder.statement(Op::FunctionEnd, &[]);
        let declarations = StageDeclarations {
            kind: StageKind::Vertex,
            capabilities: Vec::new(),
            modes: Vec::new(),
            calls: &[vertex.function],
            points: None,
            dropped: outputs.clone(),
        };
        self.proxy.assemble(builder, declarations)
    }

    /// Each invocation gives one control point, and calls the control function.
    fn control(&self) -> Result<Stage, SpirvError> {
        let Proxy {
            control,
            output_point,
            ..
        } = &self.proxy;
        let mut builder = self.begin();
        let (from, to) = (
            self.input.declare(&mut builder, Input),
            self.output.declare(&mut builder, Output),
        );
        let uint = builder.uint();
        let invocation = builder.load_built_in(uint, BuiltIn::InvocationId);
        let patch_index = builder.load_built_in(uint, BuiltIn::PrimitiveId);
        let point = match output_point {
            Some(call) => {
                // An alias of the array's type is another type.
                let points = Patch {
                    ty: call.parameters[0],
                    ..self.input.clone()
                }
                .load(&mut builder, &from)?;
                call_with(&mut builder, call, &[points, invocation, patch_index])
            }
            None => load_packed(&mut builder, &from, Some(invocation), self.input.element)?,
        };
        store_packed(
            &mut builder,
            &to,
            Some(invocation),
            self.output.element,
            point,
        )?;

        // A GPU runs a patch's invocations together, so a branch saves nothing but side effects.
        let end = self.proxy.has_side_effects().then(|| {
            let (boolean, zero) = (builder.ty(Op::TypeBool, &[]), builder.number(0));
            let is_first = builder.value(Op::IEqual, boolean, &[invocation, zero]);
            let (first, end) = (builder.id(), builder.id());
            builder.statement(Op::SelectionMerge, &[end, 0]);
            builder.statement(Op::BranchConditional, &[is_first, first, end]);
            builder.statement(Op::Label, &[first]);
            end
        });
        let points = self.input.load(&mut builder, &from)?;
        let levels = call_with(&mut builder, control, &[points, patch_index]);
        self.store_levels(&mut builder, levels)?;
        if let Some(end) = end {
            builder.statement(Op::Branch, &[end]);
            builder.statement(Op::Label, &[end]);
        }
        builder.statement(Op::Return, &[]);
        builder.statement(Op::FunctionEnd, &[]);
        let calls: Vec<u32> = output_point
            .iter()
            .chain([control])
            .map(|call| call.function)
            .collect();
        let declarations = StageDeclarations {
            kind: StageKind::Control,
            capabilities: vec![Capability::Tessellation],
            modes: vec![vec![
                ExecutionMode::OutputVertices as u32,
                self.output.count,
            ]],
            calls: &calls,
            points: Some((&from, self.input.element)),
            dropped: &self.proxy.inputs | &self.proxy.outputs,
        };
        self.proxy.assemble(builder, declarations)
    }

    fn store_levels(&self, builder: &mut Builder<'_>, levels: u32) -> Result<(), SpirvError> {
        let float = builder.float();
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
        if self.patch_locations.is_empty() {
            return Ok(());
        }
        // The levels travel here too: the built-ins may come back clamped, or undefined if unused.
        let patch = locations(builder, Output, Rate::Patch, self.patch_locations.clone());
        store_packed(builder, &patch, None, self.proxy.control.ty, levels)
    }

    /// Calls the evaluation function, and keeps the proxy from there, which stores the outputs.
    fn evaluation(&self) -> Result<Stage, SpirvError> {
        let evaluate = &self.proxy.evaluate;
        let mut builder = self.begin();
        let from = self.output.declare(&mut builder, Input);
        let points = self.output.load(&mut builder, &from)?;
        let float = builder.float();
        let vec3 = builder.ty(Op::TypeVector, &[float, 3]);
        let mut coord = builder.load_built_in(vec3, BuiltIn::TessCoord);
        let &coord_type = evaluate.parameters.get(1).ok_or(UNEXPECTED)?;
        if coord_type != vec3 {
            coord = builder.value(Op::VectorShuffle, coord_type, &[coord, coord, 0, 1]);
        }
        let mut call = vec![
            evaluate.ty,
            evaluate.result,
            evaluate.function,
            points,
            coord,
        ];
        if let Some(&levels) = evaluate.parameters.get(2) {
            let patch = locations(
                &mut builder,
                Input,
                Rate::Patch,
                self.patch_locations.clone(),
            );
            call.push(load_packed(&mut builder, &patch, None, levels)?);
        }
        let mut capabilities = vec![Capability::Tessellation];
        if self.modes.writes_point_size {
            capabilities.push(Capability::TessellationPointSize);
            let variable = builder.built_in(Output, float, BuiltIn::PointSize);
            let one = builder.constant(float, 1f32.to_bits());
            builder.statement(Op::Store, &[variable, one]);
        }
        builder.statement(Op::FunctionCall, &call);
        for instruction in &self.proxy.body[evaluate.position + 1..] {
            builder.code.extend(instruction.words);
        }

        let mut dropped = self.proxy.inputs.clone();
        dropped.extend(
            self.proxy
                .decorated(&[Decoration::BuiltIn as u32, BuiltIn::PointSize as u32]),
        );
        let declarations = StageDeclarations {
            kind: StageKind::Evaluation,
            capabilities,
            modes: self
                .modes
                .evaluation
                .iter()
                .map(|&mode| vec![mode as u32])
                .collect(),
            calls: &[evaluate.function],
            points: Some((&from, self.output.element)),
            dropped,
        };
        self.proxy.assemble(builder, declarations)
    }

    /// Any output of the earlier stages may feed the position, so all share its invariance.
    fn builder(&self) -> Builder<'a> {
        let mut builder = Builder::new(self.proxy.module);
        builder.invariant_outputs = self.is_invariant;
        builder
    }

    /// Begins an entry point with the proxy's signature and an empty body.
    fn begin(&self) -> Builder<'a> {
        let mut builder = self.builder();
        builder.code.extend(self.proxy.body[0].words);
        let label = builder.id();
        builder.statement(Op::Label, &[label]);
        builder
    }
}

/// Calls a function with as many of `arguments` as it takes.
fn call_with(builder: &mut Builder<'_>, call: &Call, arguments: &[u32]) -> u32 {
    let taken = arguments.iter().take(call.parameters.len());
    let operands: Vec<u32> = [&call.function].into_iter().chain(taken).copied().collect();
    builder.value(Op::FunctionCall, call.ty, &operands)
}

impl Patch {
    fn declare(&self, builder: &mut Builder<'_>, class: StorageClass) -> Locations {
        locations(
            builder,
            class,
            Rate::ControlPoints(self.count),
            self.locations.clone(),
        )
    }

    fn load(&self, builder: &mut Builder<'_>, from: &Locations) -> Result<u32, SpirvError> {
        let mut points = Vec::new();
        for point in 0..self.count {
            let point = builder.number(point);
            points.push(load_packed(builder, from, Some(point), self.element)?);
        }
        Ok(builder.value(Op::CompositeConstruct, self.ty, &points))
    }
}
