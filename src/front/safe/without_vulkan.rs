//! Takes the place of `native.rs` on wasm, where no adapter or device is Vulkan's.

use super::wgpu;
use crate::assembly::{
    Assembly, Capabilities, DeviceError, DeviceRequest, OpenError, PipelineError,
};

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

pub(super) fn raw_device(_: &wgpu::Device) -> Option<u64> {
    None
}

pub(super) fn capabilities(_: &wgpu::Device) -> Option<Capabilities> {
    None
}

pub(super) fn create(
    _: &wgpu::Device,
    _: &wgpu::RenderPipelineDescriptor<'_>,
    _: &Assembly<'_>,
) -> Result<[wgpu::RenderPipeline; 2], PipelineError> {
    Err(PipelineError::ForeignDevice)
}

/// A browser reports errors later, so they reach only wgpu's scopes and handler.
pub(super) fn create_stock(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
) -> Result<wgpu::RenderPipeline, PipelineError> {
    Ok(device.create_render_pipeline(desc))
}

pub(super) fn create_buffer(
    device: &wgpu::Device,
    desc: &wgpu::BufferDescriptor<'_>,
) -> Result<wgpu::Buffer, DeviceError> {
    Ok(device.create_buffer(desc))
}
