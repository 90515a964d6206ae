//! The compute pipelines of the GPU rewrite.

use super::scopes::capture;
use super::{convert, wgpu};
use crate::assembly::DrawError;
use crate::portable::{ENTRY_POINTS, Recipe, SHADER, shader_constants};

#[derive(Debug)]
pub(super) struct Kernels {
    pub group_layout: wgpu::BindGroupLayout,
    pub pipelines: [wgpu::ComputePipeline; ENTRY_POINTS.len()],
}

impl Kernels {
    pub fn new(device: &wgpu::Device, recipe: &Recipe, indexed: bool) -> Result<Self, DrawError> {
        // A device does not tell its downlevel flags, so it is tried.
        let arguments = wgpu::BufferDescriptor {
            label: None,
            size: 0,
            usage: wgpu::BufferUsages::INDIRECT,
            mapped_at_creation: false,
        };
        let lacks = |cause: String| Err(DrawError::NoGpuRewrite { cause });
        if let (_, Some(wgpu::Error::Validation { .. })) =
            capture(device, || device.create_buffer(&arguments))
        {
            return lacks("the device has no indirect draws".to_owned());
        }
        match capture(device, || Self::compile(device, recipe, indexed)) {
            (kernels, None) => Ok(kernels),
            (_, Some(error)) => lacks(format!("its compute shaders do not compile here: {error}")),
        }
    }

    fn compile(device: &wgpu::Device, recipe: &Recipe, indexed: bool) -> Self {
        let label = Some("wgpu-restart rewrite");
        let source = wgpu::ShaderSource::Wgsl(SHADER.into());
        // SAFETY: only the bound on loops is left out, and each loop of the shader ends.
        let module = unsafe {
            device.create_shader_module_trusted(
                wgpu::ShaderModuleDescriptor { label, source },
                convert::rewrite_checks(),
            )
        };
        let group_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label,
            entries: &convert::rewrite_layout(),
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&group_layout)],
            immediate_size: 0,
        });
        let pipelines = ENTRY_POINTS.map(|entry_point| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &shader_constants(recipe, indexed),
                    zero_initialize_workgroup_memory: false,
                },
                cache: None,
            })
        });
        Self {
            group_layout,
            pipelines,
        }
    }
}
