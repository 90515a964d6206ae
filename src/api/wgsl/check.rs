//! A source should be accepted or refused alike with a tessellator, without one, and in a capture.
//! These are the checks that all three begin with.

use naga::{Module, ShaderStage};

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
    let source = check_with(names.source, interface, |module| {
        signatures::fixed_lengths(module, names)
    })?;
    let stages = find_stages(
        &source,
        names,
        find_entry(&source, ShaderStage::Vertex, interface.vertex)?,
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

/// Parses and validates a source that has no tessellation stages.
pub fn check_source(text: &str) -> Result<Source<'_>, ShaderError> {
    check_with(text, &PipelineInterface::ANY, |_| Ok(()))
}

/// `first` may report a mistake better than naga's validation would.
fn check_with<'a>(
    text: &'a str,
    interface: &PipelineInterface<'_>,
    first: impl FnOnce(&Module) -> Result<(), ShaderError>,
) -> Result<Source<'a>, ShaderError> {
    if text.len() > MAX_SHADER_BYTES {
        let message =
            format!("source: it is larger than {MAX_SHADER_BYTES} bytes; split the module");
        return Err(report::error(TooLarge, "", message, &[]));
    }
    let module =
        naga::front::wgsl::parse_str(text).map_err(|error| report::unparsed(text, &error))?;
    first(&module)?;
    let info = interface.validate(text, &module, None)?;
    Ok(Source { text, module, info })
}

pub fn find_entry(
    source: &Source<'_>,
    stage: ShaderStage,
    name: Option<&str>,
) -> Result<usize, ShaderError> {
    source.entry(stage, name).ok_or_else(|| {
        let stage = format!("{stage:?}").to_lowercase();
        let wanted = name.map_or(format!("single {stage} entry point"), |name| format!("{stage} entry point `{name}`"));
        let message = format!("source: it has no {wanted}; give the text of the {stage} module, and name the entry point");
        source.error(MissingFunction, message, &[])
    })
}
