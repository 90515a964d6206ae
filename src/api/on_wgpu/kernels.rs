//! This crate's compute shaders do not compile on every device, and wgpu would report that by a
//! panic. This module compiles each program once for a device, and turns a failure into an error that
//! names the cause.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use super::scopes::with_error_scope;
use super::{convert, native, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{Compute, Dispatch, EntryPoint};

/// The programs that a device has compiled. One that does not compile is not tried again.
#[derive(Debug)]
pub(super) struct KernelCache<P>(Mutex<HashMap<P, Result<Kernels, DrawError>>>);

impl<P: Compute + Eq + Hash> KernelCache<P> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }

    pub fn get(&self, device: &wgpu::Device, program: P) -> Result<Kernels, DrawError> {
        let mut kernels = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let compiled = kernels
            .entry(program)
            .or_insert_with(|| Kernels::new(device, program))
            .clone();
        if let Err(DrawError::Device(_)) = compiled {
            kernels.remove(&program);
        }
        compiled
    }
}

#[derive(Clone, Debug)]
pub(super) struct Kernels {
    pub layout: wgpu::BindGroupLayout,
    pub pipelines: Arc<[(EntryPoint, wgpu::ComputePipeline)]>,
}

impl Kernels {
    fn new(device: &wgpu::Device, program: impl Compute) -> Result<Self, DrawError> {
        // A device does not tell its downlevel flags, so it is tried.
        let arguments = wgpu::BufferDescriptor {
            label: None,
            size: 0,
            usage: wgpu::BufferUsages::INDIRECT,
            mapped_at_creation: false,
        };
        let lacks = |cause: String| Err(DrawError::NoGpuRewrite { cause });
        if let (_, Some(wgpu::Error::Validation { .. })) =
            with_error_scope(device, || device.create_buffer(&arguments))
        {
            return lacks("the device has no indirect draws".to_owned());
        }
        match with_error_scope(device, || Self::compile(device, program)) {
            (kernels, None) => Ok(kernels),
            (_, Some(wgpu::Error::OutOfMemory { .. })) => Err(DeviceError::OutOfMemory.into()),
            (_, Some(error)) => lacks(format!("its compute shaders do not compile here: {error}")),
        }
    }

    fn compile(device: &wgpu::Device, program: impl Compute) -> Self {
        let label = Some(program.label());
        let source = program.source();
        log::trace!(target: "wgpu_restart::wgsl", "{source}");
        let source = wgpu::ShaderSource::Wgsl(source.into());
        // SAFETY: only the bound on loops is left out, and each loop of the shader ends.
        let module = unsafe {
            device.create_shader_module_trusted(
                wgpu::ShaderModuleDescriptor { label, source },
                convert::kernel_checks(),
            )
        };
        let group_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label,
            entries: &convert::kernel_layout(program.bindings()),
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&group_layout)],
            immediate_size: 0,
        });
        let pipelines = program
            .entry_points()
            .iter()
            .map(|&EntryPoint(entry_point)| {
                native::with_own_shaders(device, || {
                    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                        label: Some(entry_point),
                        layout: Some(&layout),
                        module: &module,
                        entry_point: Some(entry_point),
                        compilation_options: wgpu::PipelineCompilationOptions {
                            constants: &program.constants(),
                            zero_initialize_workgroup_memory: false,
                        },
                        cache: None,
                    })
                })
            });
        Self {
            pipelines: program
                .entry_points()
                .iter()
                .copied()
                .zip(pipelines)
                .collect(),
            layout: group_layout,
        }
    }

    /// Records each of the dispatches that has any workgroup.
    pub fn dispatch(
        &self,
        pass: &mut wgpu::ComputePass<'_>,
        group: &wgpu::BindGroup,
        dispatches: &[Dispatch],
    ) {
        pass.set_bind_group(0, group, &[]);
        for (kernel, count) in dispatches
            .iter()
            .filter_map(|dispatch| dispatch.find(&self.pipelines))
        {
            if count > 0 {
                pass.set_pipeline(kernel);
                pass.dispatch_workgroups(count, 1, 1);
            }
        }
    }
}

pub(super) fn begin_compute<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    label: Option<&str>,
) -> wgpu::ComputePass<'a> {
    encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
        label,
        timestamp_writes: None,
    })
}

/// The resources have the bindings from 0.
pub(super) fn bind_group<'a>(
    device: &wgpu::Device,
    label: Option<&str>,
    layout: &wgpu::BindGroupLayout,
    resources: impl Iterator<Item = wgpu::BindingResource<'a>>,
) -> wgpu::BindGroup {
    let entries = (0..)
        .zip(resources)
        .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
    let entries: Vec<wgpu::BindGroupEntry<'_>> = entries.collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor {
        label,
        layout,
        entries: &entries,
    })
}
