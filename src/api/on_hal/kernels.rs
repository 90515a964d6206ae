//! The GPU rewrite is written in WGSL, and wgpu-hal takes only naga's modules and explicit layouts.
//! This module compiles a program, and cleans up if any step fails.

use std::borrow::Cow;

use naga::valid::{Capabilities, ValidationFlags, Validator};
use wgh::{Device as _, vulkan};

use super::{convert, device_error, naga, wgh};
use crate::assembly::DeviceError;
use crate::portable::{Compute, EntryPoint, RewriteProgram};
use crate::vulkan::{Device, Task, intercept};

#[derive(Debug)]
pub(super) struct Kernels {
    pub group_layout: vulkan::BindGroupLayout,
    pub layout: vulkan::PipelineLayout,
    pub pipelines: Vec<(EntryPoint, vulkan::ComputePipeline)>,
}

impl Kernels {
    /// # Safety
    ///
    /// `state` is that of `device`, whose limits pass `DeviceLimits::check_compute`.
    pub unsafe fn new(
        device: &vulkan::Device,
        state: &Device,
        program: RewriteProgram,
    ) -> Result<Self, DeviceError> {
        // SAFETY: the layouts are within those limits, and what fails to be completed is unused.
        unsafe {
            let group_layout = device.create_bind_group_layout(&wgh::BindGroupLayoutDescriptor {
                label: None,
                flags: wgh::BindGroupLayoutFlags::empty(),
                entries: &convert::kernel_layout(program.bindings()),
            });
            let group_layout = group_layout.map_err(device_error)?;
            let layout = device.create_pipeline_layout(&wgh::PipelineLayoutDescriptor {
                label: None,
                flags: wgh::PipelineLayoutFlags::empty(),
                bind_group_layouts: &[Some(&group_layout)],
                immediate_size: 0,
            });
            let mut kernels = match layout {
                Ok(layout) => Self {
                    group_layout,
                    layout,
                    pipelines: Vec::new(),
                },
                Err(error) => {
                    device.destroy_bind_group_layout(group_layout);
                    return Err(device_error(error));
                }
            };
            if let Err(error) = kernels.compile(device, state, program) {
                kernels.destroy(device);
                return Err(error);
            }
            Ok(kernels)
        }
    }

    /// # Safety
    ///
    /// As for `new`, and the layouts were made on `device`.
    unsafe fn compile(
        &mut self,
        device: &vulkan::Device,
        state: &Device,
        program: RewriteProgram,
    ) -> Result<(), DeviceError> {
        let module = naga::front::wgsl::parse_str(&program.source()).map_err(unexpected)?;
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
            .validate(&module)
            .map_err(unexpected)?;
        let shader = wgh::NagaShader {
            module: Cow::Owned(module),
            info,
            debug_source: None,
        };
        let desc = wgh::ShaderModuleDescriptor {
            label: None,
            runtime_checks: convert::kernel_checks(),
        };
        // SAFETY: naga has validated the module.
        let module = unsafe { device.create_shader_module(&desc, wgh::ShaderInput::Naga(shader)) }
            .map_err(unexpected)?;
        let constants = program
            .constants()
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect();
        let compiled = program.entry_points().iter().try_for_each(|&own| {
            let EntryPoint(entry_point) = own;
            let desc = wgh::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: &self.layout,
                stage: wgh::ProgrammableStage {
                    module: &module,
                    entry_point,
                    constants: &constants,
                    zero_initialize_workgroup_memory: false,
                },
                cache: None,
            };
            // SAFETY: the layout is the shader's, which writes workgroup memory before it reads it.
            let create = || unsafe { device.create_compute_pipeline(&desc) };
            self.pipelines
                .push((own, intercept(state, Task::OwnShaders, create).0?));
            Ok(())
        });
        // SAFETY: a pipeline does not need its module once it is created.
        unsafe { device.destroy_shader_module(module) };
        compiled.map_err(|error| match error {
            wgh::PipelineError::Device(error) => device_error(error),
            other => unexpected(other),
        })
    }

    /// # Safety
    ///
    /// The pipelines were made on `device`, which has finished all commands that use them.
    pub unsafe fn destroy(self, device: &vulkan::Device) {
        // SAFETY: by the caller.
        unsafe {
            for (_, pipeline) in self.pipelines {
                device.destroy_compute_pipeline(pipeline);
            }
            device.destroy_pipeline_layout(self.layout);
            device.destroy_bind_group_layout(self.group_layout);
        }
    }
}

fn unexpected(error: impl std::fmt::Display) -> DeviceError {
    log::error!("the rewrite's shader did not compile: {error}");
    DeviceError::Unexpected
}
