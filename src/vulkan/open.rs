//! wgpu-hal would create the device without the features of this crate. So this module creates it,
//! from wgpu-hal's create-info with those features added. It hands the device back with the wrapped
//! function table.

use std::ffi::{CStr, c_char};
use std::sync::Arc;

use ash::{ext, khr, vk};

use super::mapping::device_error;
use super::{Device, OpenInfo, Physical, Support, restart_index, wrappers};
use crate::assembly::{Capabilities, Extras, Features, OpenError};

/// What a callback may add to before the device is created. It must remove nothing.
#[derive(Debug)]
#[non_exhaustive]
pub struct DeviceCreateArgs<'a, 'next> {
    /// The extensions to enable.
    pub extensions: &'a mut Vec<&'static CStr>,
    /// The core features to enable.
    pub core_features: &'a mut vk::PhysicalDeviceFeatures,
    /// The queues to create. wgpu gets the first queue of the first family.
    pub queue_create_infos: &'a mut Vec<vk::DeviceQueueCreateInfo<'next>>,
    /// The create-info, of which only `flags` and the `pNext` chain are kept. Where the chain has
    /// a structure that this crate needs too, its features are turned on there.
    pub create_info: &'a mut vk::DeviceCreateInfo<'next>,
}

/// A device that is destroyed on drop, unless wgpu-hal has taken it.
pub(crate) struct OpenDevice {
    /// The table for wgpu-hal, with our entry points in it.
    pub table: ash::Device,
    state: Option<Arc<Device>>,
}

impl OpenDevice {
    pub fn hand_over(mut self) {
        self.state = None;
    }
}

impl Drop for OpenDevice {
    fn drop(&mut self) {
        // A failing wgpu-hal destroys the device or not, by how far it had come.
        if self.state.as_ref().is_some_and(Device::is_registered) {
            // SAFETY: the device is live, and nothing else has it any longer.
            unsafe { self.table.destroy_device(None) };
        }
    }
}

/// Adds the extensions that `granted` needs.
pub fn add_extensions(
    support: &Support,
    granted: &Capabilities,
    extensions: &mut Vec<&'static CStr>,
) {
    let (limits, granted) = (granted.limits, granted.features);
    let needs = [
        (
            granted.intersects(Features::LIST_RESTART | Features::PATCH_RESTART),
            ext::primitive_topology_list_restart::NAME,
        ),
        (
            (granted.contains(Features::DYNAMIC_RESTART) && !support.dynamic_state_is_core)
                || granted.contains(Features::DYNAMIC_PATCH_SIZE),
            ext::extended_dynamic_state2::NAME,
        ),
        (
            granted.contains(Features::DYNAMIC_TOPOLOGY) && !support.dynamic_state_is_core,
            ext::extended_dynamic_state::NAME,
        ),
        (
            limits.unrestricted_topology,
            ext::extended_dynamic_state3::NAME,
        ),
        (
            granted.contains(Features::RESTART_VALUE),
            restart_index::NAME,
        ),
        (
            granted.contains(Features::INDEX_UINT8),
            support.uint8_extension,
        ),
        (
            granted.contains(Features::MULTI_DRAW),
            ext::multi_draw::NAME,
        ),
        (
            granted.contains(Features::PROVOKING_VERTEX_LAST),
            ext::provoking_vertex::NAME,
        ),
        // A device that has this one must have it enabled.
        (support.portability_subset, khr::portability_subset::NAME),
    ];
    for (needed, name) in needs {
        if needed && !extensions.contains(&name) {
            extensions.push(name);
        }
    }
}

/// Turns on fields of a feature structure, where their conditions hold: in the chain of `$info`
/// if it has that structure, and else in a new one, which lives to the end of the scope.
macro_rules! enable {
    ($info:ident, $type:ty { $($field:ident: $wanted:expr),* $(,)? }) => {
        let mut own = <$type>::default();
        if $($wanted)||* {
            // SAFETY: the caller of `create_device` vouches for the chain, and `own` outlives it.
            let structure = unsafe { &mut *find_or_push(&mut $info, &raw mut own) };
            $(structure.$field |= vk::Bool32::from($wanted);)*
        }
    };
}

/// # Safety
///
/// The chain of `info` is valid and writable, and `own` is valid for as long as `info` is used.
unsafe fn find_or_push<T: vk::TaggedStructure>(
    info: &mut vk::DeviceCreateInfo<'_>,
    own: *mut T,
) -> *mut T {
    let head: *mut vk::BaseOutStructure<'_> = info.p_next.cast_mut().cast();
    let mut link = head;
    // SAFETY: every structure of a chain begins as `VkBaseOutStructure`, and so does a `T`.
    unsafe {
        while !link.is_null() {
            if (*link).s_type == T::STRUCTURE_TYPE {
                return link.cast();
            }
            link = (*link).p_next;
        }
        (*own.cast::<vk::BaseOutStructure<'_>>()).p_next = head;
    }
    info.p_next = own.cast_const().cast();
    own
}

/// Creates the device of `info`, with `extensions`, `core` and what `granted` adds to them.
///
/// # Safety
///
/// `support` was probed from `physical` and has `granted`, whose extensions are in `extensions`.
/// With these and `core`, `info` is valid for `physical`, and its chain is writable.
pub(crate) unsafe fn create_device(
    physical: &Physical<'_>,
    support: &Support,
    mut granted: Capabilities,
    info: vk::DeviceCreateInfo<'_>,
    extensions: &[&'static CStr],
    mut core: vk::PhysicalDeviceFeatures,
    opened: OpenInfo,
) -> Result<OpenDevice, OpenError> {
    let features = granted.features;
    let has = |feature: Features| features.contains(feature);
    core.tessellation_shader |= vk::Bool32::from(has(Features::TESSELLATION));
    core.geometry_shader |= vk::Bool32::from(has(Features::GEOMETRY));
    core.shader_tessellation_and_geometry_point_size |=
        vk::Bool32::from(has(Features::STAGE_POINT_SIZE));
    // Point mode's shader depends on this one, whoever enabled it.
    let point_size = core.shader_tessellation_and_geometry_point_size != vk::FALSE;
    granted.features.set(Features::STAGE_POINT_SIZE, point_size);
    let mut absent = vk::PhysicalDeviceMultiviewFeatures::default();
    // SAFETY: the caller vouches for the chain, and the copy of `info` is not used again.
    if unsafe { (*find_or_push(&mut { info }, &raw mut absent)).multiview } == vk::FALSE {
        granted.extras -= Extras::MULTIVIEW_TESSELLATION | Extras::MULTIVIEW_GEOMETRY;
    }
    let extra = |extra: Extras| granted.extras.contains(extra);

    let names: Vec<*const c_char> = extensions.iter().map(|name| name.as_ptr()).collect();
    let mut info = info.enabled_extension_names(&names).enabled_features(&core);
    enable!(info, vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT<'_> {
        primitive_topology_list_restart: has(Features::LIST_RESTART),
        primitive_topology_patch_list_restart: has(Features::PATCH_RESTART),
    });
    enable!(info, vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT<'_> {
        extended_dynamic_state2: has(Features::DYNAMIC_RESTART) && !support.dynamic_state_is_core,
        extended_dynamic_state2_patch_control_points: has(Features::DYNAMIC_PATCH_SIZE),
    });
    enable!(info, vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT<'_> {
        extended_dynamic_state: has(Features::DYNAMIC_TOPOLOGY) && !support.dynamic_state_is_core,
    });
    enable!(
        info,
        restart_index::RestartIndexFeatures {
            primitive_restart_index: has(Features::RESTART_VALUE),
        }
    );
    enable!(info, vk::PhysicalDeviceIndexTypeUint8FeaturesKHR<'_> {
        index_type_uint8: has(Features::INDEX_UINT8),
    });
    enable!(info, vk::PhysicalDeviceMultiDrawFeaturesEXT<'_> {
        multi_draw: has(Features::MULTI_DRAW),
    });
    enable!(info, vk::PhysicalDeviceProvokingVertexFeaturesEXT<'_> {
        provoking_vertex_last: has(Features::PROVOKING_VERTEX_LAST),
    });
    enable!(info, vk::PhysicalDeviceMultiviewFeatures<'_> {
        multiview_tessellation_shader: extra(Extras::MULTIVIEW_TESSELLATION),
        multiview_geometry_shader: extra(Extras::MULTIVIEW_GEOMETRY),
    });
    enable!(info, vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'_> {
        triangle_fans: support.portability_subset && has(Features::TRIANGLE_FANS),
        tessellation_isolines: support.portability_subset && extra(Extras::ISOLINES),
        tessellation_point_mode: support.portability_subset && extra(Extras::POINT_MODE),
    });

    // SAFETY: the caller vouches for `info`, and the device has all that was added to it.
    let driver = unsafe {
        physical
            .instance
            .create_device(physical.handle, &info, None)
    };
    let driver = driver.map_err(device_error)?;
    // SAFETY: `driver` was just created from `physical`, with `granted`.
    let state = unsafe { Device::register(physical, driver, support, granted, opened) }?;
    Ok(OpenDevice {
        // SAFETY: `state` is registered, and was created from this instance.
        table: unsafe { wrappers::load(physical.instance, &state) },
        state: Some(state),
    })
}
