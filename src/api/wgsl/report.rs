//! An error in a shader is of little use without its line. These functions make errors that show the
//! source, as naga's do.

use naga::valid::{EntryPointError, ValidationError};
use naga::{Span, WithSpan};

use super::naga;
use crate::assembly::{ShaderError, ShaderErrorKind};

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Message(String);

/// The first label with a span is the error's place.
pub(super) fn error(
    kind: ShaderErrorKind,
    source: &str,
    message: String,
    labels: &[(Span, &str)],
) -> ShaderError {
    let add =
        |error: WithSpan<Message>, &(span, label): &(Span, &str)| error.with_span(span, label);
    located(
        kind,
        source,
        &labels.iter().fold(WithSpan::new(Message(message)), add),
    )
}

/// For a proxy stage, `evaluate` is that function's header, as naga has no place for a fault in an
/// entry point's outputs.
pub(super) fn invalid(
    source: &str,
    error: &WithSpan<ValidationError>,
    evaluate: Option<Span>,
) -> ShaderError {
    let locate =
        |error: &WithSpan<ValidationError>| located(ShaderErrorKind::Invalid, source, error);
    match (evaluate, error.as_inner()) {
        (None, _) => locate(error),
        // The user's functions were valid before the proxy called them.
        (
            Some(_),
            ValidationError::Function { .. }
            | ValidationError::EntryPoint {
                source: EntryPointError::Function(_),
                ..
            },
        ) => generated(locate(error)),
        (Some(header), _) => locate(
            &error
                .clone()
                .with_span(header, "this function's result is the stage's output"),
        ),
    }
}

pub(super) fn unparsed(source: &str, error: &naga::front::wgsl::ParseError) -> ShaderError {
    ShaderError {
        kind: ShaderErrorKind::Invalid,
        span: error.labels().find_map(|(span, _)| span.to_range()),
        report: error.emit_to_string(source),
    }
}

/// For an error whose place is in generated text, and so not in the user's.
pub(super) fn generated(error: ShaderError) -> ShaderError {
    let report = format!(
        "error: source: it is valid, but not with the code that this crate adds; simplify what is shown below, and report this to wgpu-restart\n{}",
        error.report
    );
    ShaderError {
        span: None,
        report,
        ..error
    }
}

fn located(
    kind: ShaderErrorKind,
    source: &str,
    error: &WithSpan<impl std::error::Error>,
) -> ShaderError {
    ShaderError {
        kind,
        span: error.spans().find_map(|(span, _)| span.to_range()),
        report: error.emit_to_string(source),
    }
}
