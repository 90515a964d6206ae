//! The shared source of the API must compile against wgpu 29. This file includes it under that
//! major's crates. Its two `compat` modules have all that differs from the other majors.

#[cfg(not(target_family = "wasm"))]
use ::{wgpu_hal_29 as wgh, wgpu_naga_bridge_29 as bridge};
use ::naga_29 as naga;
#[cfg(feature = "wgpu-29")]
use ::wgpu_29 as wgpu;
use ::wgpu_types_29 as wgt;

#[path = "convert.rs"]
mod convert;
#[cfg(not(target_family = "wasm"))]
#[path = "on_hal/mod.rs"]
pub mod on_hal;
#[cfg(feature = "wgpu-29")]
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

    pub(super) const HIDES_BUFFERS: bool = true;

    /// # Safety
    ///
    /// `encoder` is recording on a device that this crate opened.
    pub(super) unsafe fn raw_buffer(
        encoder: &mut vulkan::CommandEncoder,
        buffer: &vulkan::Buffer,
    ) -> ash::vk::Buffer {
        // SAFETY: on such a device, this fill does not reach the driver.
        crate::vulkan::reveal_buffer(|offset| unsafe {
            encoder.clear_buffer(buffer, offset..offset)
        })
    }

    pub(super) const DISPATCH: unsafe fn(&mut vulkan::CommandEncoder, [u32; 3]) =
        vulkan::CommandEncoder::dispatch;
}

#[cfg(feature = "wgpu-29")]
mod wgpu_compat {
    use super::wgpu;

    /// Devices of different instances may be equal.
    pub(super) const DEVICES_COMPARE_EXACTLY: bool = false;

    /// What a strictly compliant instance does to limits.
    pub(super) const MAKE_STRICT: Option<fn(&mut wgpu::Limits)> = None;

    pub(super) const SNORM_10_10_10_2: Option<wgpu::VertexFormat> = None;

    /// What `set_vertex_buffer` takes.
    pub(super) type VertexSlice<'a> = wgpu::BufferSlice<'a>;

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
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| slice.get_mapped_range())).ok()
    }

    pub(super) fn mapped(slice: wgpu::BufferSlice<'_>) -> Option<wgpu::BufferViewMut> {
        // On a lost device this panics, and wgpu 29 has no way to ask first.
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            slice.get_mapped_range_mut()
        }))
        .ok()
    }

    pub(super) fn complete(_: &mut wgpu::DeviceDescriptor<'_>, _: &wgpu::Adapter, _strict: bool) {}
}
