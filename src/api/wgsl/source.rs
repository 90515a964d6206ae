//! Checking a source and generating code for it both need its text, naga's module and naga's
//! analysis. `Source` holds the three, with the small questions that both ask of them.

use naga::valid::{Capabilities, FunctionInfo, ModuleInfo, ValidationFlags, Validator};
use naga::{
    Binding, Function, GlobalVariable, Handle, Module, Scalar, ShaderStage, Span, Type, TypeInner,
    VectorSize,
};

use super::{naga, report};
use crate::assembly::ShaderErrorKind::{MissingBindGroup, MissingFunction};
use crate::assembly::{ShaderError, ShaderErrorKind};

/// What the stages must fit.
pub(in super::super) struct PipelineInterface<'a> {
    pub control_points: u32,
    /// `None` selects the only entry point of the stage, as in wgpu.
    pub vertex: Option<&'a str>,
    /// The fragment entry point, if it is in the same module.
    pub fragment: Option<Option<&'a str>>,
    pub shader_capabilities: u64,
}

impl PipelineInterface<'_> {
    /// For a source without stages, which wgpu goes on to check against the device.
    pub const ANY: Self = Self {
        control_points: 0,
        vertex: None,
        fragment: None,
        shader_capabilities: u64::MAX,
    };

    /// `evaluate` is that function's header, if the module is a proxy stage.
    pub(super) fn validate(
        &self,
        text: &str,
        module: &Module,
        evaluate: Option<Span>,
    ) -> Result<ModuleInfo, ShaderError> {
        // A device's support for subgroups in the vertex stage says nothing of the other two.
        let mut capabilities = Capabilities::from_bits_truncate(self.shader_capabilities as _);
        if self.control_points > 0 {
            capabilities -= Capabilities::SUBGROUP_VERTEX_STAGE;
        }
        let validated = Validator::new(ValidationFlags::all(), capabilities).validate(module);
        validated.map_err(|error| report::invalid(text, &error, evaluate))
    }

    /// Checks a module that was made from a valid source. A browser would report too late.
    pub fn check_generated(&self, text: &str) -> Result<(), ShaderError> {
        let checked = naga::front::wgsl::parse_str(text)
            .map_err(|error| report::unparsed(text, &error))
            .and_then(|module| self.validate(text, &module, None));
        checked.map(drop).map_err(report::generated)
    }
}

pub(in super::super) struct Source<'a> {
    pub text: &'a str,
    pub module: Module,
    pub info: ModuleInfo,
}

impl Source<'_> {
    pub fn header(&self, function: Handle<Function>) -> Span {
        header(self.text, &self.module, function)
    }

    pub fn error(
        &self,
        kind: ShaderErrorKind,
        message: String,
        labels: &[(Span, &str)],
    ) -> ShaderError {
        report::error(kind, self.text, message, labels)
    }

    pub fn inner(&self, ty: Handle<Type>) -> &TypeInner {
        &self.module.types[ty].inner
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
    pub fn is_same_type(&self, one: Handle<Type>, other: Handle<Type>) -> bool {
        match self.inner(one) {
            TypeInner::Struct { .. } | TypeInner::Array { .. } => one == other,
            inner => inner == self.inner(other),
        }
    }

    /// The bound values of a parameter or result.
    pub fn varyings<'a>(
        &'a self,
        ty: Handle<Type>,
        binding: Option<&'a Binding>,
    ) -> Vec<(&'a Binding, Handle<Type>)> {
        match self.inner(ty) {
            TypeInner::Struct { members, .. } => members
                .iter()
                .filter_map(|member| Some((member.binding.as_ref()?, member.ty)))
                .collect(),
            _ => binding.map(|binding| (binding, ty)).into_iter().collect(),
        }
    }

    /// The resources that a function reads, each with its bind group.
    pub fn resources<'a>(
        &'a self,
        function: &'a FunctionInfo,
    ) -> impl Iterator<Item = (Handle<GlobalVariable>, u32)> + 'a {
        (self.module.global_variables.iter())
            .filter(|&(handle, _)| !function[handle].is_empty())
            .filter_map(|(handle, global)| Some((handle, global.binding.as_ref()?.group)))
    }

    /// Fails if a function reads the bind group that this crate adds. It would see our buffers there.
    pub fn refuse_group(
        &self,
        function: &FunctionInfo,
        free_group: u32,
    ) -> Result<(), ShaderError> {
        let Some((handle, _)) = self
            .resources(function)
            .find(|&(_, group)| group == free_group)
        else {
            return Ok(());
        };
        let message = format!(
            "layout: it has no bind group {free_group}, which the source reads; add that group's layout"
        );
        let span = self.module.global_variables.get_span(handle);
        Err(self.error(
            MissingBindGroup,
            message,
            &[(span, "this is in that group")],
        ))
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
            self.error(MissingFunction, message, &[])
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
