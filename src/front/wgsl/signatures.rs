//! Finds the functions of the stages, and checks their signatures.

use naga::{ArraySize, Function, Handle, Module, Scalar, Type, TypeInner, VectorSize};

use super::source::{Source, header};
use super::{naga, report};
use crate::assembly::ShaderErrorKind::{Invalid, PatchSize, Signature};
use crate::assembly::{Domain, ShaderError, Tessellation};

/// Every device that tessellates allows so many.
const MAX_OUTPUT_POINTS: u32 = 32;

/// The functions of a source that fits, and the types that pass between them.
#[derive(Clone, Copy)]
pub(in super::super) struct Stages {
    /// Among the entry points.
    pub vertex: usize,
    pub control: Handle<Function>,
    pub output_point: Option<Handle<Function>>,
    pub evaluate: Handle<Function>,
    /// What the control stage takes, and what the evaluation takes.
    pub input: Points,
    pub output: Points,
    pub levels: Handle<Type>,
    pub takes_levels: bool,
    pub result: Handle<Type>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in super::super) struct Points {
    pub element: Handle<Type>,
    pub count: u32,
}

/// naga refuses such a parameter without saying what is wrong with it.
pub(super) fn fixed_lengths(module: &Module, stages: &Tessellation<'_>) -> Result<(), ShaderError> {
    let names = [
        Some(stages.control),
        Some(stages.evaluate),
        stages.output_point,
    ];
    for (handle, function) in module.functions.iter() {
        if names.contains(&function.name.as_deref())
            && let Some(points) = function.arguments.first()
            && let TypeInner::Array {
                size: ArraySize::Pending(_),
                ..
            } = module.types[points.ty].inner
        {
            let message =
                "the length of the array of points is an override; make it a number or a `const`";
            let labels = [(
                header(stages.source, module, handle),
                "in the first parameter",
            )];
            return Err(report::mistake(
                Invalid,
                stages.source,
                message.to_owned(),
                &labels,
            ));
        }
    }
    Ok(())
}

impl Source<'_> {
    pub(super) fn stages(
        &self,
        names: &Tessellation<'_>,
        vertex: usize,
        count: u32,
    ) -> Result<Stages, ShaderError> {
        let control = self.function("control", names.control)?;
        let evaluate = self.function("evaluate", names.evaluate)?;
        let output_point = names
            .output_point
            .map(|name| self.function("output_point", name))
            .transpose()?;
        let point = self.module.entry_points[vertex]
            .function
            .result
            .as_ref()
            .map(|result| result.ty);
        let (input, levels) = self.control_signature(control, point, count)?;
        let made = output_point
            .map(|function| self.output_point_signature(function, input))
            .transpose()?;
        let (output, result) =
            self.evaluation_signature(evaluate, input, made, levels, names.domain)?;
        let takes_levels = self.module.functions[evaluate].arguments.len() == 3;
        Ok(Stages {
            vertex,
            control,
            output_point,
            evaluate,
            input,
            output,
            levels,
            takes_levels,
            result,
        })
    }

    pub fn is_floats(&self, ty: Handle<Type>, size: VectorSize) -> bool {
        *self.inner(ty)
            == TypeInner::Vector {
                size,
                scalar: Scalar::F32,
            }
    }

    /// naga gives an alias a handle of its own, unless it names a struct. For an array's alias it
    /// also writes a SPIR-V type of its own, so that stays another type.
    fn is_same_type(&self, one: Handle<Type>, other: Handle<Type>) -> bool {
        match self.inner(one) {
            TypeInner::Struct { .. } | TypeInner::Array { .. } => one == other,
            inner => inner == self.inner(other),
        }
    }

    fn wrong_signature(
        &self,
        function: Handle<Function>,
        wanted: &str,
        label: &str,
    ) -> ShaderError {
        let message = format!("the signature does not fit its stage; write `{wanted}`");
        self.mistake(Signature, message, &[(self.header(function), label)])
    }

    /// The parameter that every function begins with, if it is an array of `element`.
    fn points(&self, function: Handle<Function>, element: Option<Handle<Type>>) -> Option<Points> {
        match *self.inner(self.module.functions[function].arguments.first()?.ty) {
            TypeInner::Array {
                base,
                size: ArraySize::Constant(count),
                ..
            } if element.is_some_and(|element| self.is_same_type(base, element)) => Some(Points {
                element: base,
                count: count.get(),
            }),
            _ => None,
        }
    }

    /// Checks that a function begins with the points of the topology's patches.
    fn input_points(
        &self,
        function: Handle<Function>,
        point: Option<Handle<Type>>,
        count: u32,
        wanted: &str,
    ) -> Result<Points, ShaderError> {
        let label = "the first parameter must be an array of what the vertex entry point returns";
        let points = self
            .points(function, point)
            .ok_or_else(|| self.wrong_signature(function, wanted, label))?;
        if points.count == count {
            return Ok(points);
        }
        let message = format!(
            "the array has {} control points, and the topology's patches have {count}; change one of them",
            points.count
        );
        Err(self.mistake(
            PatchSize,
            message,
            &[(self.header(function), "in the first parameter")],
        ))
    }

    /// How many parameters follow the points, if each is a `u32`.
    fn numbers(&self, function: Handle<Function>) -> Option<usize> {
        let rest = self.module.functions[function].arguments.get(1..)?;
        let is_number = |ty: Handle<Type>| *self.inner(ty) == TypeInner::Scalar(Scalar::U32);
        rest.iter()
            .all(|argument| is_number(argument.ty))
            .then_some(rest.len())
    }

    fn result(&self, function: Handle<Function>) -> Option<Handle<Type>> {
        self.module.functions[function]
            .result
            .as_ref()
            .map(|result| result.ty)
    }

    /// Returns the points, and the type of the levels.
    fn control_signature(
        &self,
        control: Handle<Function>,
        point: Option<Handle<Type>>,
        count: u32,
    ) -> Result<(Points, Handle<Type>), ShaderError> {
        let wanted = format!("(points: array<ControlPoint, {count}>, patch_index: u32) -> Levels");
        let wrong = |label: &str| Err(self.wrong_signature(control, &wanted, label));
        let points = self.input_points(control, point, count, &wanted)?;
        if !matches!(self.numbers(control), Some(0 | 1)) {
            return wrong("only `patch_index`, a `u32`, may follow the points");
        }
        if let Some(levels) = self.result(control)
            && let TypeInner::Struct { members, .. } = self.inner(levels)
            && let [outer, inner, ..] = &members[..]
            && self.is_floats(outer.ty, VectorSize::Quad)
            && self.is_floats(inner.ty, VectorSize::Bi)
        {
            return Ok((points, levels));
        }
        wrong("the result must be a struct that begins with `outer: vec4f, inner: vec2f`")
    }

    /// Returns the type of an output point.
    fn output_point_signature(
        &self,
        function: Handle<Function>,
        input: Points,
    ) -> Result<Handle<Type>, ShaderError> {
        let wanted = format!(
            "(points: array<ControlPoint, {}>, number: u32) -> OutputPoint",
            input.count
        );
        let wrong = |label: &str| self.wrong_signature(function, &wanted, label);
        self.input_points(function, Some(input.element), input.count, &wanted)?;
        if !matches!(self.numbers(function), Some(1 | 2)) {
            return Err(wrong(
                "the point's number must follow the points, and then `patch_index` may, each a `u32`",
            ));
        }
        self.result(function)
            .ok_or_else(|| wrong("it must return the output point"))
    }

    /// Returns the points, and the type of the result. `made` is the type of the output points.
    fn evaluation_signature(
        &self,
        evaluate: Handle<Function>,
        input: Points,
        made: Option<Handle<Type>>,
        levels: Handle<Type>,
        domain: Domain,
    ) -> Result<(Points, Handle<Type>), ShaderError> {
        let array = made.map_or(format!("ControlPoint, {}", input.count), |_| {
            "OutputPoint, N".to_owned()
        });
        let wanted =
            format!("(points: array<{array}>, coord: vec3f, levels: Levels) -> VertexOutput");
        let wrong = |label: &str| self.wrong_signature(evaluate, &wanted, label);
        let points = match made {
            None => self.input_points(evaluate, Some(input.element), input.count, &wanted)?,
            Some(_) => self.points(evaluate, made).ok_or_else(|| {
                wrong("the first parameter must be an array of the output points; if those are arrays, spell their type alike in both functions")
            })?,
        };
        if made.is_some() && points.count > MAX_OUTPUT_POINTS {
            let message = format!(
                "the array has {} output points; give it 1 to {MAX_OUTPUT_POINTS}",
                points.count
            );
            return Err(self.mistake(
                PatchSize,
                message,
                &[(self.header(evaluate), "in the first parameter")],
            ));
        }
        let arguments = &self.module.functions[evaluate].arguments;
        let has_coord = |size: VectorSize| {
            arguments
                .get(1)
                .is_some_and(|coord| self.is_floats(coord.ty, size))
        };
        match (
            has_coord(VectorSize::Tri),
            has_coord(VectorSize::Bi),
            domain,
        ) {
            (true, ..) | (_, true, Domain::Quads | Domain::Isolines) => {}
            (.., Domain::Triangles) => {
                return Err(wrong(
                    "the second parameter, `coord`, must be a `vec3f` on triangles",
                ));
            }
            _ => {
                return Err(wrong(
                    "the second parameter, `coord`, must be a `vec3f` or a `vec2f`",
                ));
            }
        }
        if arguments.len() > 3 || arguments.get(2).is_some_and(|last| last.ty != levels) {
            return Err(wrong(
                "only `levels`, the control function's result, may follow `coord`",
            ));
        }
        let is_output = |&ty: &Handle<Type>| {
            self.is_floats(ty, VectorSize::Quad)
                || matches!(self.inner(ty), TypeInner::Struct { .. })
        };
        let result = self.result(evaluate).filter(is_output);
        Ok((
            points,
            result.ok_or_else(|| {
                wrong("the result must be a struct of outputs, or a `vec4f` position")
            })?,
        ))
    }
}
