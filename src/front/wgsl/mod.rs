//! Builds the stand-in vertex stage of a pipeline with WGSL tessellation.
//!
//! It takes the real vertex inputs, calls the three functions and returns the evaluation's outputs.
//! So wgpu validates, and derives layouts for, all that the three stages use.

mod check;
mod operations;
mod report;
mod varyings;

use naga::valid::{ModuleInfo, ValidationFlags, Validator};
use naga::{Expression, Function, Handle, Module, Span, Statement};

use super::naga;
use crate::assembly::{Limits, MAX_SHADER_BYTES, ShaderError, ShaderErrorKind, Tessellation};
use check::Source;

/// What the stages must fit.
pub(super) struct Surroundings<'a> {
    pub control_points: u32,
    /// `None` selects the only entry point of the stage, as in wgpu.
    pub vertex: Option<&'a str>,
    /// The fragment entry point, if it is in the same module.
    pub fragment: Option<Option<&'a str>>,
    pub limits: Limits,
    pub shader_capabilities: u64,
}

/// A module whose only entry point is the stand-in, under the name of the real one.
pub(super) fn stand_in(
    stages: &Tessellation<'_>,
    around: &Surroundings<'_>,
) -> Result<(Module, ModuleInfo), ShaderError> {
    let text = stages.source;
    if text.len() > MAX_SHADER_BYTES {
        let message =
            format!("source: it is larger than {MAX_SHADER_BYTES} bytes; split the module");
        return Err(report::mistake(ShaderErrorKind::TooLarge, "", message, &[]));
    }
    // A device's support for subgroups in the vertex stage says nothing of the other two.
    let capabilities =
        naga::valid::Capabilities::from_bits_truncate(around.shader_capabilities as _)
            - naga::valid::Capabilities::SUBGROUP_VERTEX_STAGE;
    let validate = |module: &Module, fallback: Span| {
        let validated = Validator::new(ValidationFlags::all(), capabilities).validate(module);
        validated.map_err(|error| report::invalid(text, &error, fallback))
    };
    let mut module =
        naga::front::wgsl::parse_str(text).map_err(|error| report::unparsed(text, &error))?;
    let info = validate(&module, Span::UNDEFINED)?;

    let source = Source {
        text,
        module: &module,
        info: &info,
    };
    let vertex = source.vertex_entry(around.vertex)?;
    let functions = source.stages(stages, vertex, around)?;
    let evaluation_span = source.header(functions[1]);

    let mut entry = module.entry_points.swap_remove(vertex);
    entry.function = chain(
        &mut module,
        entry.function,
        functions,
        around.control_points,
    );
    module.entry_points = vec![entry];
    let info = validate(&module, evaluation_span)?;
    Ok((module, info))
}

/// Adds `vertex` to the module as a plain function, and returns the function that calls all three.
fn chain(
    module: &mut Module,
    mut vertex: Function,
    [control, evaluate]: [Handle<Function>; 2],
    control_points: u32,
) -> Function {
    let parameters = &module.functions[evaluate].arguments;
    let (points_type, coord_type) = (parameters[0].ty, parameters[1].ty);
    let mut result = module.functions[evaluate].result.clone();
    if let Some(result) = &mut result
        && !matches!(
            module.types[result.ty].inner,
            naga::TypeInner::Struct { .. }
        )
    {
        result.binding = Some(naga::Binding::BuiltIn(naga::BuiltIn::Position {
            invariant: false,
        }));
    }
    let mut outer = Function {
        name: vertex.name.clone(),
        arguments: vertex.arguments.clone(),
        result,
        ..Function::default()
    };
    vertex
        .arguments
        .iter_mut()
        .for_each(|argument| argument.binding = None);
    vertex
        .result
        .iter_mut()
        .for_each(|result| result.binding = None);
    let vertex = module.functions.append(vertex, Span::UNDEFINED);

    let mut value = |expression: Expression| outer.expressions.append(expression, Span::UNDEFINED);
    let inputs =
        (0..module.functions[vertex].arguments.len() as u32).map(Expression::FunctionArgument);
    let inputs: Vec<Handle<Expression>> = inputs.map(&mut value).collect();
    let patch_index = value(Expression::Literal(naga::Literal::U32(0)));
    let coord = value(Expression::ZeroValue(coord_type));
    let point = value(Expression::CallResult(vertex));
    let points = value(Expression::Compose {
        ty: points_type,
        components: vec![point; control_points as usize],
    });
    let levels = value(Expression::CallResult(control));
    let output = value(Expression::CallResult(evaluate));

    let call = |function, arguments, result| Statement::Call {
        function,
        arguments,
        result: Some(result),
    };
    outer.body = naga::Block::from_vec(vec![
        call(vertex, inputs, point),
        Statement::Emit(naga::Range::new_from_bounds(points, points)),
        call(control, vec![points, patch_index], levels),
        call(evaluate, vec![points, coord, levels], output),
        Statement::Return {
            value: Some(output),
        },
    ]);
    outer
}
