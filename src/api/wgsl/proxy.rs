//! wgpu validates, and derives layouts for, only the stages that it knows. So it is given a proxy: a
//! vertex stage that takes the real inputs, calls the user's vertex, control and evaluation functions
//! in turn, and returns the real outputs. The proxy never runs.

use naga::valid::ModuleInfo;
use naga::{Binding, BuiltIn, Expression, Function, Handle, Module, Span, Statement, TypeInner};

use super::check::check_stages;
use super::naga;
use super::signatures::StageFunctions;
use super::source::{PipelineInterface, Source};
use super::varyings::{check_components, check_fragment_inputs};
use crate::assembly::{Limits, ShaderError, Tessellation};

/// A module whose only entry point is the proxy, under the name of the real one.
pub(in super::super) fn proxy(
    names: &Tessellation<'_>,
    interface: &PipelineInterface<'_>,
    limits: &Limits,
) -> Result<(Module, ModuleInfo), ShaderError> {
    let (source, stages) = check_stages(names, interface)?;
    check_components(&source, &stages, limits)?;
    build_proxy(source, &stages, interface)
}

/// This also checks the evaluation's result, as the outputs of a stage.
pub fn build_proxy(
    mut source: Source<'_>,
    stages: &StageFunctions,
    interface: &PipelineInterface<'_>,
) -> Result<(Module, ModuleInfo), ShaderError> {
    if let Some(fragment) = interface
        .fragment
        .and_then(|name| source.entry(naga::ShaderStage::Fragment, name))
    {
        check_fragment_inputs(
            &source,
            &source.module.entry_points[fragment].function,
            stages.result,
            stages.evaluate,
        )?;
    }
    let (span, invariant) = (
        source.header(stages.evaluate),
        is_invariant(&source, stages),
    );
    let mut entry = source.module.entry_points.swap_remove(stages.vertex);
    entry.function = chain(&mut source.module, entry.function, stages, invariant);
    source.module.entry_points = vec![entry];
    let info = interface.validate(source.text, &source.module, Some(span))?;
    Ok((source.module, info))
}

/// Whether the final position is invariant. A bare one has no attributes, and follows the
/// vertex entry point's.
pub fn is_invariant(source: &Source<'_>, stages: &StageFunctions) -> bool {
    let mut outputs = source.varyings(stages.result, None);
    if let (true, Some(point)) = (
        outputs.is_empty(),
        &source.module.entry_points[stages.vertex].function.result,
    ) {
        outputs = source.varyings(point.ty, point.binding.as_ref());
    }
    outputs
        .iter()
        .any(|(binding, _)| **binding == Binding::BuiltIn(BuiltIn::Position { invariant: true }))
}

/// Adds `vertex` to the module as a plain function, and returns the function that calls them all.
fn chain(
    module: &mut Module,
    mut vertex: Function,
    stages: &StageFunctions,
    invariant: bool,
) -> Function {
    let mut result = module.functions[stages.evaluate].result.clone();
    if let Some(result) = &mut result
        && !matches!(module.types[result.ty].inner, TypeInner::Struct { .. })
    {
        result.binding = Some(Binding::BuiltIn(BuiltIn::Position { invariant }));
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
    let zero = value(Expression::Literal(naga::Literal::U32(0)));
    let coord = value(Expression::ZeroValue(
        module.functions[stages.evaluate].arguments[1].ty,
    ));

    // A function gets as many of the arguments as it takes.
    let call =
        |outer: &mut Function, function: Handle<Function>, arguments: &[Handle<Expression>]| {
            let result = outer
                .expressions
                .append(Expression::CallResult(function), Span::UNDEFINED);
            let arguments = arguments[..module.functions[function].arguments.len()].to_vec();
            outer.body.push(
                Statement::Call {
                    function,
                    arguments,
                    result: Some(result),
                },
                Span::UNDEFINED,
            );
            result
        };
    let point = call(&mut outer, vertex, &inputs);
    // Each gets an array of its own, as an alias of its type is another type to naga.
    let repeat =
        |outer: &mut Function, taker: Handle<Function>, point: Handle<Expression>, count: u32| {
            let (ty, components) = (
                module.functions[taker].arguments[0].ty,
                vec![point; count as usize],
            );
            let array = outer
                .expressions
                .append(Expression::Compose { ty, components }, Span::UNDEFINED);
            outer.body.push(
                Statement::Emit(naga::Range::new_from_bounds(array, array)),
                Span::UNDEFINED,
            );
            array
        };
    let points = repeat(&mut outer, stages.control, point, stages.input.count);
    let levels = call(&mut outer, stages.control, &[points, zero]);
    let point = stages.output_point.map_or(point, |function| {
        let points = repeat(&mut outer, function, point, stages.input.count);
        call(&mut outer, function, &[points, zero, zero])
    });
    let points = repeat(&mut outer, stages.evaluate, point, stages.output.count);
    let value = Some(call(&mut outer, stages.evaluate, &[points, coord, levels]));
    outer
        .body
        .push(Statement::Return { value }, Span::UNDEFINED);
    outer
}
