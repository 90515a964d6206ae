//! The shared source of the API must compile against wgpu 31. This file includes it under that
//! major's crates. Its two `compat` modules have all that differs from the other majors.

#[cfg(not(target_family = "wasm"))]
use ::{wgpu_hal as wgh, wgpu_naga_bridge as bridge};
use ::naga;
#[cfg(feature = "wgpu-31")]
use ::wgpu;
use ::wgpu_types as wgt;

#[path = "convert.rs"]
mod convert;
#[cfg(all(feature = "_fuzzing", not(target_family = "wasm")))]
#[path = "fuzzing.rs"]
pub mod fuzzing;
#[cfg(not(target_family = "wasm"))]
#[path = "on_hal/mod.rs"]
pub mod on_hal;
#[cfg(feature = "wgpu-31")]
#[path = "on_wgpu/mod.rs"]
pub mod on_wgpu;
#[path = "wgsl/mod.rs"]
mod wgsl;

#[cfg(not(target_family = "wasm"))]
mod hal_compat {
    use super::wgh::{CommandEncoder as _, vulkan};

    pub(super) fn created_buffer((buffer, _size): (vulkan::Buffer, u64)) -> vulkan::Buffer {
        buffer
    }

    /// The size of a binding of indices.
    pub(super) fn index_bytes(size: u64) -> u64 {
        size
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

#[cfg(feature = "wgpu-31")]
mod wgpu_compat {
    use super::wgpu;

    pub(super) const DEVICES_COMPARE_EXACTLY: bool = true;

    /// What a strictly compliant instance does to limits.
    pub(super) const MAKE_STRICT: Option<fn(&mut wgpu::Limits)> =
        Some(wgpu::Limits::zero_native_only);

    pub(super) const SNORM_10_10_10_2: Option<wgpu::VertexFormat> =
        Some(wgpu::VertexFormat::Snorm10_10_10_2);

    /// What `set_vertex_buffer` takes.
    pub(super) type VertexSlice<'a> = Option<wgpu::BufferSlice<'a>>;

    pub(super) fn vertex_storage_buffers(limits: &wgpu::Limits) -> u32 {
        (limits.max_storage_buffers_per_shader_stage)
            .min(limits.max_storage_buffers_in_vertex_stage)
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
            texture_binding_view_dimension: None,
        }
    }

    pub(super) fn read(slice: wgpu::BufferSlice<'_>) -> Option<wgpu::BufferView> {
        slice.get_mapped_range().ok()
    }

    pub(super) fn mapped(slice: wgpu::BufferSlice<'_>) -> Option<wgpu::BufferViewMut> {
        slice.get_mapped_range_mut().ok()
    }

    /// Does to a descriptor what `Adapter::request_device` does, and `create_device_from_hal` not.
    pub(super) fn complete(
        desc: &mut wgpu::DeviceDescriptor<'_>,
        adapter: &wgpu::Adapter,
        strict: bool,
    ) {
        desc.required_features |= adapter.features() & wgpu::Features::CORE_FEATURES_AND_LIMITS;
        let limits = &mut desc.required_limits;
        if strict
            && desc
                .required_features
                .contains(wgpu::Features::CORE_FEATURES_AND_LIMITS)
        {
            *limits = wgpu::Limits::defaults().or_better_values_from(limits);
            limits.zero_native_only();
        }
        for stages in [
            [
                &mut limits.max_storage_buffers_per_shader_stage,
                &mut limits.max_storage_buffers_in_vertex_stage,
                &mut limits.max_storage_buffers_in_fragment_stage,
            ],
            [
                &mut limits.max_storage_textures_per_shader_stage,
                &mut limits.max_storage_textures_in_vertex_stage,
                &mut limits.max_storage_textures_in_fragment_stage,
            ],
        ] {
            let most = stages.iter().fold(0, |most, limit| most.max(**limit));
            stages.into_iter().for_each(|limit| *limit = most);
        }
    }
}
