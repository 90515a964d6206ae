//! A tessellation stage may do only what a vertex stage may, but naga's refusal would point at
//! generated code. This finds the forbidden operation in the user's source, through any calls.

use naga::valid::ShaderStages;
use naga::{Expression, Function, Handle, SampleLevel, Span, Statement};

use super::naga;
use super::source::Source;
use crate::assembly::ShaderError;
use crate::assembly::ShaderErrorKind::ForbiddenOperation;

/// Both stages may do what a vertex stage may.
pub fn check_operations(source: &Source<'_>, stage: Handle<Function>) -> Result<(), ShaderError> {
    let is_allowed = |function: Handle<Function>| {
        source.info[function]
            .available_stages
            .contains(ShaderStages::VERTEX)
    };
    if is_allowed(stage) {
        return Ok(());
    }
    // Follows the calls down to the operation itself.
    let mut culprit = Span::UNDEFINED;
    let mut next = Some(stage);
    while let Some(function) = next.take() {
        let function = &source.module.functions[function];
        let mut blocks = vec![&function.body];
        while let Some(block) = blocks.pop() {
            for (statement, &span) in block.span_iter() {
                match statement {
                    Statement::Block(inner) => blocks.push(inner),
                    Statement::If { accept, reject, .. } => blocks.extend([accept, reject]),
                    Statement::Loop {
                        body, continuing, ..
                    } => blocks.extend([body, continuing]),
                    Statement::Switch { cases, .. } => {
                        blocks.extend(cases.iter().map(|case| &case.body))
                    }
                    &Statement::Call { function, .. } if !is_allowed(function) => {
                        (next, culprit) = (Some(function), span)
                    }
                    Statement::Kill
                    | Statement::ControlBarrier(_)
                    | Statement::MemoryBarrier(_) => culprit = span,
                    _ => {}
                }
            }
        }
        let needs_neighbours = |expression: &Expression| {
            matches!(
                expression,
                Expression::Derivative { .. }
                    | Expression::ImageSample {
                        level: SampleLevel::Auto | SampleLevel::Bias(_),
                        ..
                    }
            )
        };
        if let Some(expression) = function.expressions.fetch_if(needs_neighbours) {
            (next, culprit) = (None, function.expressions.get_span(expression));
        }
    }
    let message = "a tessellation stage does what only another stage may; sample with `textureSampleLevel`, and leave derivatives and `discard` to the fragment stage";
    let labels = [
        (culprit, "not allowed in this stage"),
        (source.header(stage), "reached from here"),
    ];
    Err(source.error(ForbiddenOperation, message.to_owned(), &labels))
}
