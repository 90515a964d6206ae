//! A source should be accepted or refused alike with a tessellator, without one, and in a capture.
//! These are the checks that all three begin with.

use naga::{ShaderStage, Span};

use super::operations::check_operations;
use super::signatures::{self, StageFunctions, find_stages};
use super::source::{PipelineInterface, Source};
use super::warnings::log_warnings;
use super::{naga, report};
use crate::assembly::ShaderErrorKind::{MissingFunction, TooLarge};
use crate::assembly::{MAX_SHADER_BYTES, ShaderError, Tessellation};

pub fn check_stages<'a>(
    names: &Tessellation<'a>,
    interface: &PipelineInterface<'_>,
) -> Result<(Source<'a>, StageFunctions), ShaderError> {
    let text = names.source;
    if text.len() > MAX_SHADER_BYTES {
        let message =
            format!("source: it is larger than {MAX_SHADER_BYTES} bytes; split the module");
        return Err(report::error(TooLarge, "", message, &[]));
    }
    let module =
        naga::front::wgsl::parse_str(text).map_err(|error| report::unparsed(text, &error))?;
    signatures::fixed_lengths(&module, names)?;
    let info = interface.validate(text, &module, Span::UNDEFINED)?;
    let source = Source { text, module, info };
    let stages = find_stages(
        &source,
        names,
        vertex_entry(&source, interface.vertex)?,
        interface.control_points,
    )?;
    for function in [stages.control, stages.evaluate]
        .into_iter()
        .chain(stages.output_point)
    {
        check_operations(&source, function)?;
    }
    log_warnings(&source, &stages, names.domain);
    Ok((source, stages))
}

fn vertex_entry(source: &Source<'_>, name: Option<&str>) -> Result<usize, ShaderError> {
    source.entry(ShaderStage::Vertex, name).ok_or_else(|| {
        let wanted = name.map_or("single vertex entry point".to_owned(), |name| format!("vertex entry point `{name}`"));
        let message = format!("source: it has no {wanted}; give the text of the vertex module, and name the entry point");
        source.error(MissingFunction, message, &[])
    })
}
