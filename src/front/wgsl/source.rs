//! The user's source, parsed and checked.

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Function, Handle, Module, ShaderStage, Span, Type, TypeInner};

use super::{Stages, naga, report, signatures};
use crate::assembly::ShaderErrorKind::{MissingFunction, TooLarge};
use crate::assembly::{MAX_SHADER_BYTES, ShaderError, ShaderErrorKind, Tessellation};

/// What the stages must fit.
pub(in super::super) struct Surroundings<'a> {
    pub control_points: u32,
    /// `None` selects the only entry point of the stage, as in wgpu.
    pub vertex: Option<&'a str>,
    /// The fragment entry point, if it is in the same module.
    pub fragment: Option<Option<&'a str>>,
    pub shader_capabilities: u64,
}

impl Surroundings<'_> {
    /// `fallback` is the place of a fault that naga has none for.
    pub(super) fn validate(
        &self,
        text: &str,
        module: &Module,
        fallback: Span,
    ) -> Result<ModuleInfo, ShaderError> {
        // A device's support for subgroups in the vertex stage says nothing of the other two.
        let capabilities = Capabilities::from_bits_truncate(self.shader_capabilities as _)
            - Capabilities::SUBGROUP_VERTEX_STAGE;
        let validated = Validator::new(ValidationFlags::all(), capabilities).validate(module);
        validated.map_err(|error| report::invalid(text, &error, fallback))
    }
}

pub(super) struct Source<'a> {
    pub text: &'a str,
    pub module: Module,
    pub info: ModuleInfo,
}

impl<'a> Source<'a> {
    /// Checks what holds on every device.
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

    pub fn header(&self, function: Handle<Function>) -> Span {
        header(self.text, &self.module, function)
    }

    pub fn mistake(
        &self,
        kind: ShaderErrorKind,
        message: String,
        labels: &[(Span, &str)],
    ) -> ShaderError {
        report::mistake(kind, self.text, message, labels)
    }

    pub fn inner(&self, ty: Handle<Type>) -> &TypeInner {
        &self.module.types[ty].inner
    }

    pub fn entry(&self, stage: ShaderStage, name: Option<&str>) -> Option<usize> {
        let entries = self.module.entry_points.iter().enumerate();
        let mut matching = entries.filter(|(_, entry)| {
            entry.stage == stage && name.is_none_or(|name| name == entry.name)
        });
        let (index, _) = matching.next()?;
        matching.next().is_none().then_some(index)
    }

    pub fn function(&self, field: &str, name: &str) -> Result<Handle<Function>, ShaderError> {
        let found = self
            .module
            .functions
            .fetch_if(|function| function.name.as_deref() == Some(name));
        found.ok_or_else(|| {
            let message = format!("{field}: the source has no function `{name}`; add it as a plain function, with no stage attribute");
            self.mistake(MissingFunction, message, &[])
        })
    }
}

/// A function's declaration, up to its body.
pub(super) fn header(text: &str, module: &Module, function: Handle<Function>) -> Span {
    let range = module
        .functions
        .get_span(function)
        .to_range()
        .unwrap_or_default();
    let text = text.get(range.clone()).unwrap_or_default();
    let header = text.split('{').next().unwrap_or_default().trim_end();
    Span::from(range.start..range.start + header.len())
}
