//! wasm has no Vulkan, yet the API must be the same there. This file takes the place of `native.rs`,
//! and answers that no adapter or device is Vulkan's.

use super::wgpu;
use crate::assembly::{Assembly, Capabilities, DeviceRequest, OpenError, PipelineError};
use crate::portable::Platform;

pub(super) fn probe(_: &wgpu::Adapter) -> Option<Capabilities> {
    None
}

pub(super) fn open(
    _: &wgpu::Adapter,
    _: &wgpu::DeviceDescriptor<'_>,
    _: &DeviceRequest,
) -> Option<Result<(wgpu::Device, wgpu::Queue), OpenError>> {
    None
}

pub(super) fn capabilities(_: &wgpu::Device) -> Option<Capabilities> {
    None
}

pub(super) fn with_own_shaders<T>(_: &wgpu::Device, create: impl FnOnce() -> T) -> T {
    create()
}

pub(super) fn create(
    _: &wgpu::Device,
    _: &wgpu::RenderPipelineDescriptor<'_>,
    _: &Assembly<'_>,
) -> Result<[wgpu::RenderPipeline; 2], PipelineError> {
    Err(PipelineError::ForeignDevice)
}

pub(super) fn platform(_: &wgpu::Device) -> Option<Platform> {
    None
}
