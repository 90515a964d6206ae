//! All that the safe front does through Vulkan. `without_vulkan.rs` takes its place on wasm.

use std::borrow::Cow;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::super::hal;
use super::super::wgh::api::Vulkan;
use super::super::wgsl::{Surroundings, stand_in};
use super::{convert, wgpu};
use crate::assembly::{
    Assembly, Capabilities, DeviceError, DeviceRequest, OpenError, PipelineError, Restart,
};
use crate::spirv::BindingOrder;
use crate::vulkan::{Amendment, Device, Task, intercept};

pub(super) fn probe(adapter: &wgpu::Adapter) -> Option<Capabilities> {
    // SAFETY: the adapter is only read.
    unsafe { adapter.as_hal::<Vulkan>() }.map(|adapter| hal::probe(&adapter))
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
        hal::open(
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
    unsafe { device.as_hal::<Vulkan>() }.and_then(|device| hal::state(&device))
}

pub(super) fn raw_device(device: &wgpu::Device) -> Option<u64> {
    // SAFETY: the device is only read.
    unsafe { device.as_hal::<Vulkan>() }
        .map(|device| ash::vk::Handle::as_raw(device.raw_device().handle()))
}

pub(super) fn capabilities(device: &wgpu::Device) -> Option<Capabilities> {
    state(device).map(|state| state.capabilities)
}

/// Returns the handles with restart off and on. They differ only for [`Restart::Dynamic`], which
/// needs a layout in `desc`, and the topology's restart feature.
pub(super) fn create(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
) -> Result<[wgpu::RenderPipeline; 2], PipelineError> {
    let state = state(device).ok_or(PipelineError::ForeignDevice)?;
    let multiview = desc.multiview_mask.is_some();
    let amendment = Amendment::new(
        assembly,
        &state.capabilities,
        multiview,
        BindingOrder::Sorted,
        desc.label,
    )?;
    let mut shown = desc.clone();
    shown.primitive = convert::shown(desc.primitive, assembly);
    let module;
    if let Some(stages) = &assembly.tessellation {
        let fragment = desc
            .fragment
            .as_ref()
            .filter(|stage| stage.module == desc.vertex.module);
        let around = Surroundings {
            control_points: assembly.topology.vertices_per_primitive(),
            vertex: desc.vertex.entry_point,
            fragment: fragment.map(|stage| stage.entry_point),
            limits: state.capabilities.limits,
            shader_capabilities: state.opened.shader_capabilities,
        };
        let source = wgpu::ShaderSource::Naga(Cow::Owned(stand_in(stages, &around)?.0));
        module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: desc.label,
            source,
        });
        shown.vertex.module = &module;
    }

    let dynamic = assembly.restart == Restart::Dynamic;
    let mut unnamed = shown.clone();
    // wgpu would pass a token to debug-utils along with the label.
    unnamed.label = desc.label.filter(|_| !(dynamic && state.names_objects()));
    let run = |task: Task| {
        let ((pipeline, outcome), error) = capture(device, || {
            intercept(&state, task, || device.create_render_pipeline(&unnamed))
        });
        match (outcome, error) {
            (Some(Err(error)), _) => Err(error),
            (_, Some(error)) => Err(refusal(device, &shown, &error)),
            (Some(Ok(handle)), None) => Ok((pipeline, handle)),
            // wgpu reports nothing on a device that it knows to be lost.
            (None, None) => Err(DeviceError::Lost.into()),
        }
    };
    let (off, handle) = run(Task::Amend(amendment))?;
    let on = if dynamic {
        run(Task::Share(handle))?.0
    } else {
        off.clone()
    };
    Ok([off, on])
}

/// `Device::create_render_pipeline`, with its error as a result too.
pub(super) fn create_stock(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
) -> Result<wgpu::RenderPipeline, PipelineError> {
    match capture(device, || device.create_render_pipeline(desc)) {
        (pipeline, None) => Ok(pipeline),
        (_, Some(error)) => Err(refusal(device, desc, &error)),
    }
}

/// `Device::create_buffer`, for a descriptor that is valid.
pub(super) fn create_buffer(
    device: &wgpu::Device,
    desc: &wgpu::BufferDescriptor<'_>,
) -> Result<wgpu::Buffer, DeviceError> {
    match capture(device, || device.create_buffer(desc)) {
        (buffer, None) => Ok(buffer),
        (_, Some(wgpu::Error::OutOfMemory { .. })) => Err(DeviceError::OutOfMemory),
        (_, Some(error)) => {
            log::error!("{error}");
            Err(DeviceError::Unexpected)
        }
    }
}

fn capture<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> (T, Option<wgpu::Error>) {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    // Variables drop in reverse order, as scopes must if `work` panics.
    let memory = device.push_error_scope(OutOfMemory);
    let internal = device.push_error_scope(Internal);
    let validation = device.push_error_scope(Validation);
    let result = work();
    // Off the web, a scope's future is ready at once.
    let errors = [validation, internal, memory].map(|scope| {
        match pin!(scope.pop()).poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(error) => error,
            Poll::Pending => None,
        }
    });
    (result, errors.into_iter().flatten().next())
}

/// wgpu cannot be handed an error. So a descriptor that it refused is given to it once more, for
/// the user's own scope or handler to see the refusal.
fn refusal(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    error: &wgpu::Error,
) -> PipelineError {
    if let wgpu::Error::OutOfMemory { .. } = error {
        return DeviceError::OutOfMemory.into();
    }
    drop(device.create_render_pipeline(desc));
    PipelineError::Rejected(error.to_string())
}
