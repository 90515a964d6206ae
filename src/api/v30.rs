//! The shared source of the API must compile against wgpu 30. This file includes it under that
//! major's crates. Its two `compat` modules have all that differs from the other majors.

#[cfg(not(target_family = "wasm"))]
use ::{wgpu_hal_30 as wgh, wgpu_naga_bridge_30 as bridge};
use ::naga_30 as naga;
#[cfg(feature = "wgpu-30")]
use ::wgpu_30 as wgpu;
use ::wgpu_types_30 as wgt;

#[path = "convert.rs"]
mod convert;
#[cfg(not(target_family = "wasm"))]
#[path = "on_hal/mod.rs"]
pub mod on_hal;
#[cfg(feature = "wgpu-30")]
#[path = "on_wgpu/mod.rs"]
pub mod on_wgpu;
#[path = "wgsl/mod.rs"]
mod wgsl;

#[cfg(not(target_family = "wasm"))]
mod hal_compat {
    use super::wgh::{CommandEncoder as _, vulkan};

    pub(super) use std::convert::identity as created_buffer;

    /// The size of a binding of indices.
    pub(super) fn index_bytes(size: u64) -> Option<std::num::NonZeroU64> {
        std::num::NonZeroU64::new(size)
    }

    pub(super) const HIDES_BUFFERS: bool = false;

    /// # Safety
    ///
    /// The handle is not destroyed through what is returned.
    pub(super) unsafe fn raw_buffer(
        _: &mut vulkan::CommandEncoder,
        buffer: &vulkan::Buffer,
    ) -> ash::vk::Buffer {
        // SAFETY: by the caller.
        unsafe { buffer.raw_handle() }
    }

    pub(super) const DISPATCH: unsafe fn(&mut vulkan::CommandEncoder, [u32; 3]) =
        vulkan::CommandEncoder::dispatch_workgroups;
}

#[cfg(feature = "wgpu-30")]
mod wgpu_compat {
    use super::wgpu;

    /// Devices of different instances may be equal.
    pub(super) const DEVICES_COMPARE_EXACTLY: bool = false;

    /// What a strictly compliant instance does to limits.
    pub(super) const MAKE_STRICT: Option<fn(&mut wgpu::Limits)> =
        Some(wgpu::Limits::zero_native_only);

    pub(super) const SNORM_10_10_10_2: Option<wgpu::VertexFormat> = None;

    /// What `set_vertex_buffer` takes.
    pub(super) type VertexSlice<'a> = Option<wgpu::BufferSlice<'a>>;

    pub(super) fn vertex_storage_buffers(limits: &wgpu::Limits) -> u32 {
        limits.max_storage_buffers_per_shader_stage
    }

    pub(super) fn texture(
        label: wgpu::Label<'_>,
        size: wgpu::Extent3d,
        format: wgpu::TextureFormat,
        usage: wgpu::TextureUsages,
    ) -> wgpu::TextureDescriptor<'_> {
        wgpu::TextureDescriptor {
            label,
            size,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
        }
    }

    pub(super) fn read(slice: wgpu::BufferSlice<'_>) -> Option<wgpu::BufferView> {
        slice.get_mapped_range().ok()
    }

    pub(super) fn mapped(slice: wgpu::BufferSlice<'_>) -> Option<wgpu::BufferViewMut> {
        slice.get_mapped_range_mut().ok()
    }

    pub(super) fn complete(_: &mut wgpu::DeviceDescriptor<'_>, _: &wgpu::Adapter, _strict: bool) {}
}
