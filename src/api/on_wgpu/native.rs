//! wasm has no Vulkan, yet the API must be the same there. So all that the API on wgpu does through
//! Vulkan is in this one file. On wasm, `without_vulkan.rs` takes its place.

use std::borrow::Cow;
use std::sync::Arc;

use super::super::on_hal;
use super::super::wgh::api::Vulkan;
use super::super::wgsl::{PipelineInterface, proxy};
use super::scopes::{refusal, with_error_scope};
use super::{convert, wgpu};
use crate::assembly::{
    Assembly, Capabilities, DeviceError, DeviceRequest, Features, OpenError, PipelineError, Quirks,
    Restart, Topology,
};
use crate::portable::Platform;
use crate::spirv::BindingOrder;
use crate::vulkan::{Device, PipelineOverrides, Task, intercept};

pub(super) fn probe(adapter: &wgpu::Adapter) -> Option<Capabilities> {
    // SAFETY: the adapter is only read.
    unsafe { adapter.as_hal::<Vulkan>() }.map(|adapter| on_hal::probe(&adapter))
}

/// `None` on another backend, and for a descriptor that wgpu would refuse.
pub(super) fn open(
    adapter: &wgpu::Adapter,
    desc: &wgpu::DeviceDescriptor<'_>,
    request: &DeviceRequest,
) -> Option<Result<(wgpu::Device, wgpu::Queue), OpenError>> {
    let (features, limits) = (desc.required_features, &desc.required_limits);
    let experimental = features.intersects(wgpu::Features::all_experimental_mask());
    if !adapter.features().contains(features)
        || !limits.check_limits(&adapter.limits())
        || (experimental && !desc.experimental_features.is_enabled())
    {
        return None;
    }
    // SAFETY: the adapter is not destroyed, and has the features and limits.
    let opened = unsafe {
        on_hal::open(
            &*adapter.as_hal::<Vulkan>()?,
            features,
            limits,
            &desc.memory_hints,
            request,
        )
    };
    Some(opened.and_then(|opened| {
        // SAFETY: the device was opened from this adapter, with this descriptor.
        unsafe { adapter.create_device_from_hal(opened, desc) }
            .map_err(|error| OpenError::Rejected(error.to_string()))
    }))
}

fn state(device: &wgpu::Device) -> Option<Arc<Device>> {
    // SAFETY: the device is only read.
    unsafe { device.as_hal::<Vulkan>() }.and_then(|device| on_hal::state(&device))
}

pub(super) fn capabilities(device: &wgpu::Device) -> Option<Capabilities> {
    state(device).map(|state| state.capabilities)
}

/// `None` for a device that this crate did not open.
pub(super) fn platform(device: &wgpu::Device) -> Option<Platform> {
    let mut platform = on_hal::platform(&*state(device)?);
    // wgpu cannot bind 8-bit indices, or set a restart value.
    platform.features = platform
        .features
        .map(|enabled| enabled - Features::INDEX_UINT8 - Features::RESTART_VALUE);
    Some(platform)
}

/// Runs `create`, which has wgpu create one pipeline from WGSL that this crate has written.
pub(super) fn with_own_shaders<T>(device: &wgpu::Device, create: impl FnOnce() -> T) -> T {
    match state(device) {
        Some(state) => intercept(&state, Task::OwnShaders, create).0,
        None => create(),
    }
}

/// Returns the handles with restart off and on. They differ only for [`Restart::Dynamic`], which
/// needs a layout in `desc`, and the topology's restart feature.
pub(super) fn create(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
) -> Result<[wgpu::RenderPipeline; 2], PipelineError> {
    let state = state(device).ok_or(PipelineError::ForeignDevice)?;
    assembly.refuse_dynamic_assembly()?;
    let multiview = desc.multiview_mask.is_some();
    let overrides = PipelineOverrides::new(
        assembly,
        &state,
        multiview,
        BindingOrder::Sorted,
        desc.label,
    )?;
    if assembly.topology == Topology::TriangleFan && state.quirks.contains(Quirks::OVERRUNS_FANS) {
        return Err(PipelineError::DriverDefect {
            field: "topology",
            defect: "writes out of bounds when it draws a long fan",
        });
    }
    let mut for_wgpu = desc.clone();
    for_wgpu.primitive = convert::for_wgpu(desc.primitive, assembly);
    let module;
    if let Some(stages) = &assembly.tessellation {
        let fragment = desc
            .fragment
            .as_ref()
            .filter(|stage| stage.module == desc.vertex.module);
        let interface = PipelineInterface {
            control_points: assembly.topology.vertices_per_primitive(),
            vertex: desc.vertex.entry_point,
            fragment: fragment.map(|stage| stage.entry_point),
            shader_capabilities: state.opened.shader_capabilities,
        };
        let source = wgpu::ShaderSource::Naga(Cow::Owned(
            proxy(stages, &interface, &state.capabilities.limits)?.0,
        ));
        module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: desc.label,
            source,
        });
        for_wgpu.vertex.module = &module;
    }

    let dynamic = assembly.restart == Restart::Dynamic;
    let mut unnamed = for_wgpu.clone();
    // wgpu would pass a tagged handle to debug-utils along with the label.
    unnamed.label = desc.label.filter(|_| !(dynamic && state.names_objects()));
    let run = |task: Task| {
        let ((pipeline, outcome), error) = with_error_scope(device, || {
            intercept(&state, task, || device.create_render_pipeline(&unnamed))
        });
        match (outcome, error) {
            (Some(Err(error)), _) => Err(error),
            (_, Some(error)) => Err(refusal(device, &for_wgpu, &error)),
            (Some(Ok(handle)), None) => Ok((pipeline, handle)),
            // wgpu reports nothing on a device that it knows to be lost.
            (None, None) => Err(DeviceError::Lost.into()),
        }
    };
    let (off, handle) = run(Task::Override(overrides))?;
    let on = if dynamic {
        run(Task::Share(handle))?.0
    } else {
        off.clone()
    };
    Ok([off, on])
}
