//! Parses the user's source, and makes the checks that hold on every device.

use naga::{ShaderStage, Span};

use super::signatures::{self, Stages};
use super::source::{Source, Surroundings};
use super::{naga, report};
use crate::assembly::ShaderErrorKind::{MissingFunction, TooLarge};
use crate::assembly::{MAX_SHADER_BYTES, ShaderError, Tessellation};

impl<'a> Source<'a> {
    pub fn check(
        names: &Tessellation<'a>,
        around: &Surroundings<'_>,
    ) -> Result<(Self, Stages), ShaderError> {
        let text = names.source;
        if text.len() > MAX_SHADER_BYTES {
            let message =
                format!("source: it is larger than {MAX_SHADER_BYTES} bytes; split the module");
            return Err(report::mistake(TooLarge, "", message, &[]));
        }
        let module =
            naga::front::wgsl::parse_str(text).map_err(|error| report::unparsed(text, &error))?;
        signatures::fixed_lengths(&module, names)?;
        let info = around.validate(text, &module, Span::UNDEFINED)?;
        let source = Self { text, module, info };
        let stages = source.stages(
            names,
            source.vertex_entry(around.vertex)?,
            around.control_points,
        )?;
        for function in [stages.control, stages.evaluate]
            .into_iter()
            .chain(stages.output_point)
        {
            source.operations(function)?;
        }
        source.warn(&stages, names.domain);
        Ok((source, stages))
    }

    fn vertex_entry(&self, name: Option<&str>) -> Result<usize, ShaderError> {
        self.entry(ShaderStage::Vertex, name).ok_or_else(|| {
            let wanted = name.map_or("single vertex entry point".to_owned(), |name| format!("vertex entry point `{name}`"));
            let message = format!("source: it has no {wanted}; give the text of the vertex module, and name the entry point");
            self.mistake(MissingFunction, message, &[])
        })
    }
}
