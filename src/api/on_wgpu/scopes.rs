//! wgpu reports errors to a handler that panics by default, while this crate returns them. These
//! functions make wgpu's calls inside error scopes, and give the errors back as results.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use super::{compat, wgpu};
use crate::assembly::{DeviceError, PipelineError};

/// Whether the device is a browser's WebGPU, and not one that wgpu validates itself.
pub(super) fn is_in_browser(device: &wgpu::Device) -> bool {
    cfg!(target_family = "wasm") && device.adapter_info().backend == wgpu::Backend::BrowserWebGpu
}

/// Runs `work`, and keeps its first error from the user's scopes and handler. A browser's WebGPU
/// reports errors later, so there they reach only those.
pub(super) fn with_error_scope<T>(
    device: &wgpu::Device,
    work: impl FnOnce() -> T,
) -> (T, Option<wgpu::Error>) {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    if is_in_browser(device) {
        return (work(), None);
    }
    // Variables drop in reverse order, as scopes must if `work` panics.
    let memory = device.push_error_scope(OutOfMemory);
    let internal = device.push_error_scope(Internal);
    let validation = device.push_error_scope(Validation);
    let result = work();
    // Elsewhere, a scope's future is ready at once.
    let errors = [validation, internal, memory].map(|scope| {
        match pin!(scope.pop()).poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(error) => error,
            Poll::Pending => None,
        }
    });
    (result, errors.into_iter().flatten().next())
}

/// What wgpu would refuse in these commands. They are recorded, and thrown away. A browser would
/// answer too late, and is not asked.
pub(super) fn dry_run(
    device: &wgpu::Device,
    record: impl FnOnce(&mut wgpu::CommandEncoder),
) -> Option<wgpu::Error> {
    if is_in_browser(device) {
        return None;
    }
    let finish = || {
        let mut encoder = device.create_command_encoder(&Default::default());
        record(&mut encoder);
        encoder.finish()
    };
    with_error_scope(device, finish).1
}

/// Makes a call that wgpu refuses, and that changes nothing.
pub(super) fn cause_an_error(device: &wgpu::Device) {
    drop(device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 0,
        usage: wgpu::BufferUsages::empty(),
        mapped_at_creation: false,
    }));
}

/// On a device that it knows to be lost, wgpu reports nothing, not even a mistake. A browser's
/// device cannot be asked.
pub(super) fn unless_lost(device: &wgpu::Device) -> Result<(), DeviceError> {
    if !is_in_browser(device)
        && with_error_scope(device, || cause_an_error(device))
            .1
            .is_none()
    {
        return Err(DeviceError::Lost);
    }
    Ok(())
}

/// `Device::create_render_pipeline`, with its error as a result too.
pub(super) fn create_render_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
) -> Result<wgpu::RenderPipeline, PipelineError> {
    match with_error_scope(device, || device.create_render_pipeline(desc)) {
        (pipeline, None) => Ok(unless_lost(device).map(|()| pipeline)?),
        (_, Some(error)) => Err(refusal(device, desc, &error)),
    }
}

/// For WGSL of ours. The log has it at the level `trace`.
pub(super) fn create_shader_module(
    device: &wgpu::Device,
    label: Option<&str>,
    source: String,
) -> wgpu::ShaderModule {
    log::trace!(target: "wgpu_restart::wgsl", "{source}");
    device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    })
}

/// The same for WGSL with the user's in it, which may need more than the device has.
pub(super) fn checked_shader_module(
    device: &wgpu::Device,
    label: Option<&str>,
    source: String,
) -> Result<wgpu::ShaderModule, PipelineError> {
    let (module, error) = with_error_scope(device, || create_shader_module(device, label, source));
    let Some(mut report) = error.map(|error| error.to_string()) else {
        return Ok(module);
    };
    // wgpu 31 leaves the cause out of the error.
    let info = pin!(module.get_compilation_info()).poll(&mut Context::from_waker(Waker::noop()));
    if let Poll::Ready(info) = info {
        for cause in info.messages {
            if !report.contains(cause.message.trim()) {
                report += &cause.message;
            }
        }
    }
    Err(PipelineError::Rejected(report))
}

/// Runs what creates a buffer or a texture from a valid descriptor.
pub(super) fn create<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> Result<T, DeviceError> {
    match with_error_scope(device, work) {
        (made, None) => Ok(made),
        (_, Some(wgpu::Error::OutOfMemory { .. })) => Err(DeviceError::OutOfMemory),
        (_, Some(error)) => {
            log::error!("{error}");
            Err(DeviceError::Unexpected)
        }
    }
}

pub(super) fn create_texture(
    device: &wgpu::Device,
    label: Option<&str>,
    [width, height]: [u32; 2],
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> Result<wgpu::TextureView, DeviceError> {
    let size = wgpu::Extent3d {
        width,
        height,
        depth_or_array_layers: 1,
    };
    let desc = compat::texture(label, size, format, usage);
    let texture = create(device, || device.create_texture(&desc))?;
    create(device, || texture.create_view(&Default::default()))
}

/// wgpu cannot be handed an error. So a descriptor that it refused is given to it once more, for
/// the user's own scope or handler to see the refusal.
pub(super) fn refusal(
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
