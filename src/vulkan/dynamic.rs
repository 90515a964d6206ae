//! wgpu-hal has no command for dynamic restart, topology, patch size or restart value. These
//! functions check Vulkan's rules and record them. None takes a lock or allocates.

use ash::vk;

use super::Device;
use super::setters::{check_topology, number, restart_rule};
use super::tagged::{PATCH_SIZE, RESTART, TOPOLOGY};
use crate::assembly::{DrawError, Features, IndexFormat, Topology};

/// # Safety
///
/// `commands` is recording on this device. Its bound pipeline has dynamic restart, and draws
/// `topology`.
#[inline]
pub unsafe fn set_primitive_restart(
    device: &Device,
    commands: vk::CommandBuffer,
    topology: Topology,
    enable: bool,
) -> Result<(), DrawError> {
    let Some(set_restart) = device.setters.states[RESTART] else {
        let vuid = "VUID-vkCmdSetPrimitiveRestartEnable-None-08970";
        return Err(device.missing("restart", Features::DYNAMIC_RESTART, vuid));
    };
    let feature = topology.restart_feature();
    if enable && !device.capabilities.features.contains(feature) {
        return Err(device.missing("enable", feature, restart_rule(topology)));
    }
    // SAFETY: by the caller, and the features are enabled.
    unsafe { set_restart(commands, enable.into()) };
    Ok(())
}

/// # Safety
///
/// `commands` is recording on this device. Its bound pipeline has dynamic topology, was created
/// with `from`, and has this restart setting.
#[inline]
pub unsafe fn set_topology(
    device: &Device,
    commands: vk::CommandBuffer,
    from: Topology,
    to: Topology,
    restart: bool,
) -> Result<(), DrawError> {
    let is_reachable =
        device.setters.reachable[number(from)][usize::from(restart)] >> number(to) & 1 == 1;
    let keeps_size = !matches!(from, Topology::PatchList { .. }) || from == to;
    match device.setters.states[TOPOLOGY] {
        // SAFETY: by the caller, and the table has checked the rest.
        Some(set_topology) if is_reachable && keeps_size => unsafe {
            set_topology(commands, number(to) as u32)
        },
        _ => return refuse_topology(device, from, to, restart),
    }
    Ok(())
}

#[cold]
fn refuse_topology(
    device: &Device,
    from: Topology,
    to: Topology,
    restart: bool,
) -> Result<(), DrawError> {
    check_topology(&device.capabilities, device.quirks, from, to, restart).map_err(|error| {
        match error {
            DrawError::MissingFeature {
                field,
                feature,
                vuid,
                ..
            } => device.missing(field, feature, vuid),
            error => error,
        }
    })
}

/// # Safety
///
/// `commands` is recording on this device, and its bound pipeline has a dynamic patch size.
#[inline]
pub unsafe fn set_patch_size(
    device: &Device,
    commands: vk::CommandBuffer,
    control_points: u32,
) -> Result<(), DrawError> {
    let Some(set_patch_size) = device.setters.states[PATCH_SIZE] else {
        let vuid = "VUID-vkCmdSetPatchControlPointsEXT-None-09422";
        return Err(device.missing("control_points", Features::DYNAMIC_PATCH_SIZE, vuid));
    };
    let limit = device.capabilities.limits.max_patch_size;
    if control_points.wrapping_sub(1) >= limit {
        return Err(DrawError::PatchSize {
            control_points,
            limit,
        });
    }
    // SAFETY: by the caller, and the feature is enabled and the size within its limit.
    unsafe { set_patch_size(commands, control_points) };
    Ok(())
}

/// # Safety
///
/// `commands` is recording on this device, and its bound indices have `format`.
#[inline]
pub unsafe fn set_restart_value(
    device: &Device,
    commands: vk::CommandBuffer,
    format: IndexFormat,
    value: u32,
) -> Result<(), DrawError> {
    let Some(set_restart_value) = device.setters.restart_value else {
        let vuid = "VUID-vkCmdSetPrimitiveRestartIndexEXT-primitiveRestartIndex-12395";
        return Err(device.missing("value", Features::RESTART_VALUE, vuid));
    };
    if value > format.marker() {
        return Err(DrawError::RestartValue { value, format });
    }
    // SAFETY: by the caller, and the feature is enabled and the value fits.
    unsafe { set_restart_value(commands, value) };
    Ok(())
}
