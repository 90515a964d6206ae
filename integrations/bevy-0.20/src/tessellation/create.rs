//! Bevy's `PipelineCache` can neither add tessellation stages to a pipeline, nor survive an error
//! in one. This module creates a variant from one of Bevy's descriptors directly on the device, and
//! returns errors to its caller.

use std::borrow::Cow;
use std::sync::Arc;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_resource::{
    BindGroupLayout, PipelineCache, RenderPipeline, RenderPipelineDescriptor,
};
use bevy::render::renderer::RenderDevice;
use bevy::shader::{CachedPipelineId, ShaderCacheError, ShaderDefVal};
use wgpu_restart::{Assembly, Domain, Restart, Spacing, Tessellation, Topology};

use super::composer::SharedComposer;
use super::registry::Registry;

pub(super) enum PipelineError {
    /// A shader or one of its imports may yet arrive.
    NotLoaded,
    Invalid(String),
}

impl From<ShaderCacheError> for PipelineError {
    fn from(error: ShaderCacheError) -> Self {
        match error {
            ShaderCacheError::ShaderNotLoaded(_)
            | ShaderCacheError::ShaderImportNotYetAvailable => Self::NotLoaded,
            ShaderCacheError::ProcessShaderError(message)
            | ShaderCacheError::CreateShaderModule(message) => Self::Invalid(message),
        }
    }
}

/// Where a variant's vertices come from.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Variant {
    Hardware,
    /// The mesh's own, each displaced.
    VerticesOnly,
    Compute,
}

/// The resources that a [`PipelineJob`] is made from, beside Bevy's `PipelineCache`.
#[derive(SystemParam)]
pub(super) struct PipelineParams<'w> {
    pub registry: Res<'w, Registry>,
    pub device: Res<'w, RenderDevice>,
    composer: Res<'w, SharedComposer>,
}

impl PipelineParams<'_> {
    /// `id` is the number by which the composer reports the pipeline as out of date.
    pub fn job(
        &self,
        id: CachedPipelineId,
        descriptor: RenderPipelineDescriptor,
        shader: &Handle<Shader>,
        cache: &PipelineCache,
    ) -> PipelineJob {
        PipelineJob {
            id,
            layouts: (descriptor.layout.iter())
                .map(|group| cache.get_bind_group_layout(group))
                .collect(),
            descriptor,
            shader: shader.clone(),
            composer: self.composer.clone(),
            device: self.device.clone(),
        }
    }
}

/// All that creating a pipeline needs, so that another thread can do it.
pub(super) struct PipelineJob {
    pub id: CachedPipelineId,
    pub descriptor: RenderPipelineDescriptor,
    pub layouts: Vec<BindGroupLayout>,
    /// The vertex stage's: the material's, or the one that draws captured surfaces.
    pub shader: Handle<Shader>,
    composer: SharedComposer,
    pub device: RenderDevice,
}

impl PipelineJob {
    pub async fn run(self, variant: Variant) -> Result<RenderPipeline, PipelineError> {
        let vertex = self.compose_vertex(variant != Variant::VerticesOnly)?;
        let fragment = self.descriptor.fragment.as_ref().map(|stage| {
            let mut composer = self.composer.lock();
            composer.compose(self.id, &stage.shader, &stage.shader_defs)
        });
        let fragment = fragment.transpose()?;
        let create = || self.create(variant, &vertex, fragment.as_deref().map(String::as_str));
        self.checked(create).await.map(RenderPipeline::from)
    }

    /// Keeps wgpu's errors from Bevy's handler, which would quit.
    pub async fn checked<T>(
        &self,
        create: impl FnOnce() -> Result<T, PipelineError>,
    ) -> Result<T, PipelineError> {
        // A scope belongs to its thread, so nothing may be awaited while one is open.
        let (created, reports) = {
            let device = self.device.wgpu_device();
            let internal = device.push_error_scope(wgpu::ErrorFilter::Internal);
            let validation = device.push_error_scope(wgpu::ErrorFilter::Validation);
            let created = create();
            (created, [validation.pop(), internal.pop()])
        };
        for report in reports {
            if let Some(error) = report.await {
                return Err(PipelineError::Invalid(error.to_string()));
            }
        }
        created
    }

    pub fn compose_vertex(&self, subdivide: bool) -> Result<Arc<String>, PipelineError> {
        let mut defs = self.descriptor.vertex.shader_defs.clone();
        if writes_motion(&defs) {
            defs.push("RESTART_MOTION".into());
        }
        defs.push("RESTART_VERTEX_STAGE".into());
        defs.push(ShaderDefVal::Bool("TESSELLATED".into(), subdivide));
        let mut composer = self.composer.lock();
        // Bevy loads its vertex stage late, and the cache would warn of an unresolved import.
        if !composer.has(&self.descriptor.vertex.shader) {
            return Err(PipelineError::NotLoaded);
        }
        Ok(composer.compose(self.id, &self.shader, &defs)?)
    }

    fn create(
        &self,
        variant: Variant,
        vertex: &str,
        fragment: Option<&str>,
    ) -> Result<wgpu::RenderPipeline, PipelineError> {
        let (device, original) = (self.device.wgpu_device(), &self.descriptor);
        let label = original.label.as_deref();
        // Unlike Bevy's, these modules keep wgpu's bounds checks.
        let module = |text: &str| {
            let source = wgpu::ShaderSource::Wgsl(text.into());
            device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source })
        };
        let (vertex_module, fragment_module) = (module(vertex), fragment.map(module));
        let groups: Vec<_> = self
            .layouts
            .iter()
            .map(|group| Some(group.value()))
            .collect();
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &groups,
            immediate_size: original.immediate_size,
        });
        let buffers: Vec<_> = (original.vertex.buffers.iter())
            .map(|buffer| {
                Some(wgpu::VertexBufferLayout {
                    array_stride: buffer.array_stride,
                    step_mode: buffer.step_mode,
                    attributes: &buffer.attributes,
                })
            })
            .collect();
        let vertex_constants = borrowed(&original.vertex.constants);
        let fragment_stage = original.fragment.as_ref();
        let fragment_constants =
            fragment_stage.map_or(Vec::new(), |stage| borrowed(&stage.constants));
        let options = |constants| wgpu::PipelineCompilationOptions {
            constants,
            zero_initialize_workgroup_memory: original.zero_initialize_workgroup_memory,
        };
        let desc = wgpu::RenderPipelineDescriptor {
            label,
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module: &vertex_module,
                entry_point: Some(match variant {
                    Variant::Hardware => "restart_corner",
                    Variant::VerticesOnly => "restart_displace",
                    Variant::Compute => "vertex",
                }),
                compilation_options: options(&vertex_constants),
                buffers: &buffers,
            },
            primitive: original.primitive,
            depth_stencil: original.depth_stencil.clone(),
            multisample: original.multisample,
            fragment: fragment_stage
                .zip(fragment_module.as_ref())
                .map(|(stage, module)| wgpu::FragmentState {
                    module,
                    entry_point: stage.entry_point.as_deref(),
                    compilation_options: options(&fragment_constants),
                    targets: &stage.targets,
                }),
            multiview_mask: None,
            cache: None,
        };
        #[cfg(all(feature = "primitive-restart", not(target_family = "wasm")))]
        if variant == Variant::Hardware {
            return wgpu_restart::wgpu30::create_render_pipeline(device, &desc, &assembly(vertex))
                .map_err(|error| PipelineError::Invalid(error.to_string()));
        }
        Ok(device.create_render_pipeline(&desc))
    }
}

pub(super) fn writes_motion(defs: &[ShaderDefVal]) -> bool {
    defs.contains(&"PREPASS_PIPELINE".into()) && defs.contains(&"MOTION_VECTOR_PREPASS".into())
}

pub(super) fn borrowed<'a>(constants: &'a [(Cow<'static, str>, f64)]) -> Vec<(&'a str, f64)> {
    constants
        .iter()
        .map(|(name, value)| (&**name, *value))
        .collect()
}

/// The same stages serve the tessellator and the compute route.
pub(super) fn assembly(source: &str) -> Assembly<'_> {
    let stages = Tessellation::new(source)
        .with_functions("restart_control", "restart_evaluate")
        .with_domain(Domain::Triangles)
        .with_spacing(Spacing::FractionalOdd);
    let patches = Topology::PatchList { control_points: 3 };
    Assembly::new(patches, Restart::Off).with_tessellation(stages)
}
