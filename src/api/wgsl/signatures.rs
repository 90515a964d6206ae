//! The stages are found by name, and could have any parameters. This module finds them, checks that
//! each one's types fit the next, and says which signature was expected.

use naga::{ArraySize, Function, Handle, Module, Scalar, Type, TypeInner, VectorSize};

use super::source::{Source, header};
use super::{naga, report};
use crate::assembly::ShaderErrorKind::{Invalid, PatchSize, Signature};
use crate::assembly::{Domain, ShaderError, Tessellation};

/// Every device that tessellates allows so many.
const MAX_OUTPUT_POINTS: u32 = 32;

/// The functions of a source that fits, and the types that pass between them.
#[derive(Clone, Copy)]
pub(in super::super) struct StageFunctions {
    /// Among the entry points.
    pub vertex: usize,
    pub control: Handle<Function>,
    pub output_point: Option<Handle<Function>>,
    pub evaluate: Handle<Function>,
    /// What the control stage takes, and what the evaluation takes.
    pub input: ControlPointArray,
    pub output: ControlPointArray,
    pub levels: Handle<Type>,
    pub takes_levels: bool,
    pub result: Handle<Type>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in super::super) struct ControlPointArray {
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
            return Err(report::error(
                Invalid,
                stages.source,
                message.to_owned(),
                &labels,
            ));
        }
    }
    Ok(())
}

pub(super) fn find_stages(
    source: &Source<'_>,
    names: &Tessellation<'_>,
    vertex: usize,
    count: u32,
) -> Result<StageFunctions, ShaderError> {
    let control = source.function("control", names.control)?;
    let evaluate = source.function("evaluate", names.evaluate)?;
    let output_point = names
        .output_point
        .map(|name| source.function("output_point", name))
        .transpose()?;
    let point = source.module.entry_points[vertex]
        .function
        .result
        .as_ref()
        .map(|result| result.ty);
    let (input, levels) = control_signature(source, control, point, count)?;
    let made = output_point
        .map(|function| output_point_signature(source, function, input))
        .transpose()?;
    let (output, result) =
        evaluation_signature(source, evaluate, input, made, levels, names.domain)?;
    let takes_levels = source.module.functions[evaluate].arguments.len() == 3;
    Ok(StageFunctions {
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

fn wrong_signature(
    source: &Source<'_>,
    function: Handle<Function>,
    wanted: &str,
    label: &str,
) -> ShaderError {
    let message = format!("the signature does not fit its stage; write `{wanted}`");
    source.error(Signature, message, &[(source.header(function), label)])
}

/// The parameter that every function begins with, if it is an array of `element`.
fn point_array(
    source: &Source<'_>,
    function: Handle<Function>,
    element: Option<Handle<Type>>,
) -> Option<ControlPointArray> {
    match *source.inner(source.module.functions[function].arguments.first()?.ty) {
        TypeInner::Array {
            base,
            size: ArraySize::Constant(count),
            ..
        } if element.is_some_and(|element| source.is_same_type(base, element)) => {
            Some(ControlPointArray {
                element: base,
                count: count.get(),
            })
        }
        _ => None,
    }
}

/// Checks that a function begins with the points of the topology's patches.
fn input_points(
    source: &Source<'_>,
    function: Handle<Function>,
    point: Option<Handle<Type>>,
    count: u32,
    wanted: &str,
) -> Result<ControlPointArray, ShaderError> {
    let label = "the first parameter must be an array of what the vertex entry point returns";
    let points = point_array(source, function, point)
        .ok_or_else(|| wrong_signature(source, function, wanted, label))?;
    if points.count == count {
        return Ok(points);
    }
    let message = format!(
        "the array has {} control points, and the topology's patches have {count}; change one of them",
        points.count
    );
    Err(source.error(
        PatchSize,
        message,
        &[(source.header(function), "in the first parameter")],
    ))
}

/// How many parameters follow the points, if each is a `u32`.
fn count_numbers(source: &Source<'_>, function: Handle<Function>) -> Option<usize> {
    let rest = source.module.functions[function].arguments.get(1..)?;
    let is_number = |ty: Handle<Type>| *source.inner(ty) == TypeInner::Scalar(Scalar::U32);
    rest.iter()
        .all(|argument| is_number(argument.ty))
        .then_some(rest.len())
}

fn result_type(source: &Source<'_>, function: Handle<Function>) -> Option<Handle<Type>> {
    source.module.functions[function]
        .result
        .as_ref()
        .map(|result| result.ty)
}

/// Returns the points, and the type of the levels.
fn control_signature(
    source: &Source<'_>,
    control: Handle<Function>,
    point: Option<Handle<Type>>,
    count: u32,
) -> Result<(ControlPointArray, Handle<Type>), ShaderError> {
    let wanted = format!("(points: array<ControlPoint, {count}>, patch_index: u32) -> Levels");
    let wrong = |label: &str| Err(wrong_signature(source, control, &wanted, label));
    let points = input_points(source, control, point, count, &wanted)?;
    if !matches!(count_numbers(source, control), Some(0 | 1)) {
        return wrong("only `patch_index`, a `u32`, may follow the points");
    }
    if let Some(levels) = result_type(source, control)
        && let TypeInner::Struct { members, .. } = source.inner(levels)
        && let [outer, inner, ..] = &members[..]
        && source.is_floats(outer.ty, VectorSize::Quad)
        && source.is_floats(inner.ty, VectorSize::Bi)
    {
        return Ok((points, levels));
    }
    wrong("the result must be a struct that begins with `outer: vec4f, inner: vec2f`")
}

/// Returns the type of an output point.
fn output_point_signature(
    source: &Source<'_>,
    function: Handle<Function>,
    input: ControlPointArray,
) -> Result<Handle<Type>, ShaderError> {
    let wanted = format!(
        "(points: array<ControlPoint, {}>, number: u32) -> OutputPoint",
        input.count
    );
    let wrong = |label: &str| wrong_signature(source, function, &wanted, label);
    input_points(source, function, Some(input.element), input.count, &wanted)?;
    if !matches!(count_numbers(source, function), Some(1 | 2)) {
        return Err(wrong(
            "the point's number must follow the points, and then `patch_index` may, each a `u32`",
        ));
    }
    result_type(source, function).ok_or_else(|| wrong("it must return the output point"))
}

/// Returns the points, and the type of the result. `made` is the type of the output points.
fn evaluation_signature(
    source: &Source<'_>,
    evaluate: Handle<Function>,
    input: ControlPointArray,
    made: Option<Handle<Type>>,
    levels: Handle<Type>,
    domain: Domain,
) -> Result<(ControlPointArray, Handle<Type>), ShaderError> {
    let array = made.map_or(format!("ControlPoint, {}", input.count), |_| {
        "OutputPoint, N".to_owned()
    });
    let wanted = format!("(points: array<{array}>, coord: vec3f, levels: Levels) -> VertexOutput");
    let wrong = |label: &str| wrong_signature(source, evaluate, &wanted, label);
    let points = match made {
        None => input_points(source, evaluate, Some(input.element), input.count, &wanted)?,
        Some(_) => point_array(source, evaluate, made).ok_or_else(|| {
            wrong("the first parameter must be an array of the output points; if those are arrays, spell their type alike in both functions")
        })?,
    };
    if made.is_some() && points.count > MAX_OUTPUT_POINTS {
        let message = format!(
            "the array has {} output points; give it 1 to {MAX_OUTPUT_POINTS}",
            points.count
        );
        return Err(source.error(
            PatchSize,
            message,
            &[(source.header(evaluate), "in the first parameter")],
        ));
    }
    let arguments = &source.module.functions[evaluate].arguments;
    let has_coord = |size: VectorSize| {
        arguments
            .get(1)
            .is_some_and(|coord| source.is_floats(coord.ty, size))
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
        source.is_floats(ty, VectorSize::Quad)
            || matches!(source.inner(ty), TypeInner::Struct { .. })
    };
    let result = result_type(source, evaluate).filter(is_output);
    Ok((
        points,
        result.ok_or_else(|| {
            wrong("the result must be a struct of outputs, or a `vec4f` position")
        })?,
    ))
}
