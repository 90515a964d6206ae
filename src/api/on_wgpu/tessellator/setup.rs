//! Drawing patches without a tessellator and capturing them both need compute shaders and a free bind
//! group. These functions find out whether the device has them, and say what to do if not.

use super::super::context::Context;
use super::super::generated::{ExtensibleLayout, LEAVE_A_GROUP};
use super::super::kernels::Kernels;
use super::super::wgpu;
use super::codegen::CodegenTarget;
use crate::assembly::{DrawError, PipelineError};
use crate::portable::{BindingKind, Compute};
use crate::tessellator::TessellatorProgram;

/// Makes the error for a cause that this remedy mends.
pub(super) fn no_emulation(remedy: &'static str) -> impl Fn(String) -> PipelineError {
    move |cause| PipelineError::NoEmulation { cause, remedy }
}

pub(super) fn extensible<'a>(
    device: &wgpu::Device,
    layout: &'a wgpu::PipelineLayoutDescriptor<'a>,
) -> Result<ExtensibleLayout<'a>, PipelineError> {
    ExtensibleLayout::new(device, layout).map_err(no_emulation(LEAVE_A_GROUP))
}

pub(super) fn target(context: &Context, layout: ExtensibleLayout<'_>) -> CodegenTarget {
    let device = &context.device;
    CodegenTarget {
        group: layout.free_group,
        max_inter_stage_variables: device.limits().max_inter_stage_shader_variables,
        quirks: context.platform.quirks,
        is_spirv: device.adapter_info().backend == wgpu::Backend::Vulkan,
    }
}

pub(super) fn kernels(
    context: &Context,
    program: TessellatorProgram,
) -> Result<Kernels, PipelineError> {
    let refuse = no_emulation(
        "use a backend with compute shaders and WebGPU's downlevel limits, or draw a fixed mesh",
    );
    let images = program
        .bindings()
        .iter()
        .filter(|&&kind| kind == BindingKind::Image);
    if context.limits.check_compute().is_err()
        || context
            .device
            .limits()
            .max_storage_textures_per_shader_stage
            < images.count() as u32
    {
        let cause = "the device has no compute shaders, as on WebGL2, or its limits leave them out";
        return Err(refuse(cause.to_owned()));
    }
    (context.tessellator.get(&context.device, program)).map_err(|error| match error {
        DrawError::Device(error) => error.into(),
        DrawError::NoGpuRewrite { cause } => refuse(cause),
        other => refuse(other.to_string()),
    })
}
