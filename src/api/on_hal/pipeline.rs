//! wgpu-hal would refuse or ignore the state of an `Assembly`. So it is given a plain list, while the
//! wrapped `vkCreateGraphicsPipelines` applies the real state. If that fails, the plain pipeline is
//! destroyed.

use std::borrow::Cow;

use wgh::{Device as _, VertexProcessor, vulkan};

use super::wgsl::{PipelineInterface, proxy};
use super::{RenderPipelineDescriptor, convert, device_error, state, wgh, wgt};
use crate::assembly::{Assembly, PipelineError, Restart, Tessellation};
use crate::spirv::BindingOrder;
use crate::vulkan::{Device, PipelineOverrides, Task, intercept};

/// `Device::create_render_pipeline`, with `assembly` in place of the descriptor's `topology` and
/// `strip_index_format`. Those two are ignored, so they may have any value. Destroy the pipeline as
/// any other.
///
/// The device must have been opened with the [`Features`](crate::Features) that `assembly` needs,
/// and the error names one that is missing. Patches need a tessellator: only the API on wgpu can
/// emulate one.
///
/// Binding a pipeline with [`Restart::Dynamic`] turns restart off, and
/// [`Commands::set_primitive_restart`](super::Commands::set_primitive_restart) turns it on. A
/// dynamic topology or patch size likewise begins as that of `assembly`.
///
/// # Safety
///
/// As for that method, except that with tessellation or geometry stages, the last of them feeds the
/// fragment stage. What WGSL stages use is in the layout, and visible to the vertex stage.
pub unsafe fn create_render_pipeline(
    device: &vulkan::Device,
    desc: &RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
) -> Result<vulkan::RenderPipeline, PipelineError> {
    let state = state(device).ok_or(PipelineError::ForeignDevice)?;
    let VertexProcessor::Standard {
        vertex_buffers,
        vertex_stage,
    } = &desc.vertex_processor
    else {
        if *assembly != Assembly::new(desc.primitive.topology.into(), Restart::Off) {
            return Err(PipelineError::MeshPipeline);
        }
        // SAFETY: by the caller.
        return unsafe { device.create_render_pipeline(desc) }.map_err(pipeline_error);
    };
    let multiview = desc.multiview_mask.is_some();
    let overrides = PipelineOverrides::new(
        assembly,
        &state,
        multiview,
        BindingOrder::AsGiven,
        desc.label,
    )?;
    let module = match &assembly.tessellation {
        Some(stages) => {
            // SAFETY: by the caller.
            Some(unsafe { create_proxy(device, &state, desc, vertex_stage, assembly, stages) }?)
        }
        None => None,
    };

    let for_wgpu = wgh::RenderPipelineDescriptor {
        label: desc.label.filter(|_| !assembly.has_dynamic_state()),
        vertex_processor: VertexProcessor::Standard {
            vertex_buffers,
            vertex_stage: wgh::ProgrammableStage {
                module: module.as_ref().unwrap_or(vertex_stage.module),
                ..*vertex_stage
            },
        },
        primitive: convert::for_wgpu(desc.primitive, assembly),
        depth_stencil: desc.depth_stencil.clone(),
        fragment_stage: desc.fragment_stage.clone(),
        ..*desc
    };
    // SAFETY: by the caller, with a proxy that naga has validated.
    let create = || unsafe { device.create_render_pipeline(&for_wgpu) };
    let (created, outcome) = intercept(&state, Task::Override(overrides), create);
    if let Some(module) = module {
        // SAFETY: a pipeline does not need its modules once it is created.
        unsafe { device.destroy_shader_module(module) };
    }
    match (created, outcome) {
        (Ok(pipeline), Some(Ok(_))) => Ok(pipeline),
        (Ok(plain), outcome) => {
            // SAFETY: nothing has used it.
            unsafe { device.destroy_render_pipeline(plain) };
            Err(outcome
                .and_then(Result::err)
                .unwrap_or(PipelineError::NOT_CALLED))
        }
        (Err(error), outcome) => Err(outcome
            .and_then(Result::err)
            .unwrap_or_else(|| pipeline_error(error))),
    }
}

/// # Safety
///
/// The device has what the stages use.
unsafe fn create_proxy(
    device: &vulkan::Device,
    state: &Device,
    desc: &RenderPipelineDescriptor<'_>,
    vertex: &wgh::ProgrammableStage<'_, vulkan::ShaderModule>,
    assembly: &Assembly<'_>,
    stages: &Tessellation<'_>,
) -> Result<vulkan::ShaderModule, PipelineError> {
    let fragment = desc
        .fragment_stage
        .as_ref()
        .filter(|stage| std::ptr::eq(stage.module, vertex.module));
    let interface = PipelineInterface {
        control_points: assembly.topology.vertices_per_primitive(),
        vertex: Some(vertex.entry_point),
        fragment: fragment.map(|stage| Some(stage.entry_point)),
        shader_capabilities: state.opened.shader_capabilities,
    };
    let (module, info) = proxy(stages, &interface, &state.capabilities.limits)?;
    let desc = wgh::ShaderModuleDescriptor {
        label: desc.label,
        runtime_checks: match *vertex.module {
            vulkan::ShaderModule::Intermediate { runtime_checks, .. } => runtime_checks,
            vulkan::ShaderModule::Raw(_) => wgt::ShaderRuntimeChecks::checked(),
        },
    };
    let shader = wgh::ShaderInput::Naga(wgh::NagaShader {
        module: Cow::Owned(module),
        info,
        debug_source: None,
    });
    // SAFETY: naga has validated the module.
    unsafe { device.create_shader_module(&desc, shader) }.map_err(|error| match error {
        wgh::ShaderError::Device(error) => device_error(error).into(),
        other => PipelineError::Rejected(other.to_string()),
    })
}

fn pipeline_error(error: wgh::PipelineError) -> PipelineError {
    match error {
        wgh::PipelineError::Device(error) => device_error(error).into(),
        other => PipelineError::Rejected(other.to_string()),
    }
}
