//! Makes the displaced twin of one of Bevy's pipelines.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use bevy::prelude::*;
use bevy::render::render_resource::{BindGroupLayout, RenderPipeline, RenderPipelineDescriptor};
use bevy::render::renderer::RenderDevice;
use bevy::shader::{CachedPipelineId, ShaderCacheError, ShaderDefVal};

use super::composer::Composer;

pub(super) enum Failure {
    /// A shader or one of its imports may yet arrive.
    NotLoaded,
    Mistake(String),
}

impl From<ShaderCacheError> for Failure {
    fn from(error: ShaderCacheError) -> Self {
        match error {
            ShaderCacheError::ShaderNotLoaded(_)
            | ShaderCacheError::ShaderImportNotYetAvailable => Self::NotLoaded,
            ShaderCacheError::ProcessShaderError(message)
            | ShaderCacheError::CreateShaderModule(message) => Self::Mistake(message),
        }
    }
}

/// All that creating a pipeline needs, so that another thread can do it.
pub(super) struct Job {
    pub id: CachedPipelineId,
    pub descriptor: RenderPipelineDescriptor,
    pub layouts: Vec<BindGroupLayout>,
    /// The one with `control` and `evaluate`.
    pub shader: Handle<Shader>,
    pub subdivide: bool,
    pub composer: Arc<Mutex<Composer>>,
    pub device: RenderDevice,
}

impl Job {
    pub async fn run(self) -> Result<RenderPipeline, Failure> {
        let (vertex, fragment) = self.compose()?;
        // A scope belongs to its thread, so nothing may be awaited while one is open.
        let (created, reports) = {
            let device = self.device.wgpu_device();
            let internal = device.push_error_scope(wgpu::ErrorFilter::Internal);
            let validation = device.push_error_scope(wgpu::ErrorFilter::Validation);
            let created = self.create(&vertex, fragment.as_deref().map(String::as_str));
            (created, [validation.pop(), internal.pop()])
        };
        for report in reports {
            if let Some(error) = report.await {
                return Err(Failure::Mistake(error.to_string()));
            }
        }
        created.map(RenderPipeline::from)
    }

    fn compose(&self) -> Result<(Arc<String>, Option<Arc<String>>), Failure> {
        let mut defs = self.descriptor.vertex.shader_defs.clone();
        defs.push("RESTART_VERTEX_STAGE".into());
        defs.push(ShaderDefVal::Bool("TESSELLATED".into(), self.subdivide));
        let mut composer = self.composer.lock().unwrap_or_else(PoisonError::into_inner);
        // Bevy loads its vertex stage late, and the cache would warn of an unresolved import.
        if !composer.has(&self.descriptor.vertex.shader) {
            return Err(Failure::NotLoaded);
        }
        let vertex = composer.compose(self.id, &self.shader, &defs)?;
        let fragment = self.descriptor.fragment.as_ref();
        let fragment =
            fragment.map(|stage| composer.compose(self.id, &stage.shader, &stage.shader_defs));
        Ok((vertex, fragment.transpose()?))
    }

    fn create(
        &self,
        vertex: &str,
        fragment: Option<&str>,
    ) -> Result<wgpu::RenderPipeline, Failure> {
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
                entry_point: Some(if self.subdivide {
                    "restart_corner"
                } else {
                    "restart_displace"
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
        #[cfg(feature = "primitive-restart")]
        if self.subdivide {
            return create_subdividing(device, &desc, vertex);
        }
        Ok(device.create_render_pipeline(&desc))
    }
}

fn borrowed<'a>(constants: &'a [(Cow<'static, str>, f64)]) -> Vec<(&'a str, f64)> {
    constants
        .iter()
        .map(|(name, value)| (&**name, *value))
        .collect()
}

#[cfg(feature = "primitive-restart")]
fn create_subdividing(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    source: &str,
) -> Result<wgpu::RenderPipeline, Failure> {
    use wgpu_restart::{Assembly, Domain, Restart, Spacing, Tessellation, Topology, wgpu30};

    let stages = Tessellation::new(source)
        .with_functions("restart_control", "restart_evaluate")
        .with_domain(Domain::Triangles)
        .with_spacing(Spacing::FractionalOdd);
    let patches = Topology::PatchList { control_points: 3 };
    let assembly = Assembly::new(patches, Restart::Off).with_tessellation(stages);
    wgpu30::create_render_pipeline(device, desc, &assembly)
        .map_err(|error| Failure::Mistake(error.to_string()))
}

/// Why the device cannot subdivide, if it cannot.
#[cfg(feature = "primitive-restart")]
pub(super) fn obstacle(device: &RenderDevice) -> Option<&'static str> {
    let features = wgpu_restart::wgpu30::capabilities(device.wgpu_device()).features;
    (!features.contains(wgpu_restart::Features::TESSELLATION))
        .then_some("the device has no tessellator, or did not come from `render_plugin`")
}

#[cfg(not(feature = "primitive-restart"))]
pub(super) fn obstacle(_: &RenderDevice) -> Option<&'static str> {
    Some("the feature `primitive-restart` is off")
}
