//! Devices differ in what can subdivide on them: a tessellator, compute shaders, both or neither.
//! This module finds that out for each device that Bevy opens.

use bevy::prelude::*;
use bevy::render::renderer::{RenderAdapter, RenderAdapterInfo, RenderDevice};

/// What the device can do. Both worlds have this resource.
#[derive(Clone, Copy, Default, Resource)]
pub(super) struct DeviceSupport {
    pub has_tessellator: bool,
    pub has_compute: bool,
    pub garbles_large_draws: bool,
}

pub(super) fn detect(
    mut support: ResMut<DeviceSupport>,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapter>,
    info: Res<RenderAdapterInfo>,
) {
    use wgpu::DownlevelFlags as Flags;
    let needed = Flags::COMPUTE_SHADERS | Flags::INDIRECT_EXECUTION | Flags::BASE_VERTEX;
    let limits = device.limits();
    *support = DeviceSupport {
        has_tessellator: has_tessellator(&device),
        has_compute: adapter.get_downlevel_capabilities().flags.contains(needed)
            && limits.max_compute_invocations_per_workgroup > 0
            && limits.max_storage_buffers_per_shader_stage >= 5,
        garbles_large_draws: info.driver == "llvmpipe",
    };
}

pub(super) fn largest_binding(device: &RenderDevice) -> u64 {
    let limits = device.limits();
    limits
        .max_storage_buffer_binding_size
        .min(limits.max_buffer_size)
}

#[cfg(all(feature = "primitive-restart", not(target_family = "wasm")))]
fn has_tessellator(device: &RenderDevice) -> bool {
    let features = wgpu_restart::wgpu30::capabilities(device.wgpu_device()).features;
    features.contains(wgpu_restart::Features::TESSELLATION)
}

#[cfg(not(all(feature = "primitive-restart", not(target_family = "wasm"))))]
fn has_tessellator(_: &RenderDevice) -> bool {
    false
}
