//! Each feature comes from an extension, a version of Vulkan or both, and some drivers report what
//! they cannot do. This module asks a physical device, and remembers by which route each feature must
//! be enabled.

use std::ffi::CStr;

use ash::{ext, khr, vk};

use super::restart_index;
use crate::assembly::{
    Capabilities, DeviceError, DeviceRequest, Driver, Extras, Features, Limits, Quirks,
};

/// A physical device, and the instance that it belongs to.
pub(crate) struct Physical<'a> {
    pub instance: &'a ash::Instance,
    pub instance_version: u32,
    pub instance_extensions: &'a [&'static CStr],
    pub handle: vk::PhysicalDevice,
    pub has_extension: &'a dyn Fn(&CStr) -> bool,
}

impl Physical<'_> {
    /// The command of a feature, or `None` if that is not enabled.
    ///
    /// # Safety
    ///
    /// `device` is live, and was created from this with `enabled`.
    pub(super) unsafe fn command(
        &self,
        device: vk::Device,
        enabled: &Capabilities,
        feature: Features,
        name: &CStr,
    ) -> Result<vk::PFN_vkVoidFunction, DeviceError> {
        if !enabled.features.contains(feature) {
            return Ok(None);
        }
        // SAFETY: by the caller, and the name ends in a nul.
        let command = unsafe { self.instance.get_device_proc_addr(device, name.as_ptr()) };
        command.map(Some).ok_or(DeviceError::Unexpected)
    }
}

pub(crate) struct Support {
    pub capabilities: Capabilities,
    pub(super) quirks: Quirks,
    pub(super) dynamic_state_is_core: bool,
    pub(super) uint8_extension: &'static CStr,
    pub(super) portability_subset: bool,
}

impl Support {
    /// # Safety
    ///
    /// `physical` describes a live instance and one of its physical devices.
    pub unsafe fn probe(physical: &Physical<'_>, request: &DeviceRequest) -> Self {
        let (instance, has) = (physical.instance, physical.has_extension);
        // SAFETY: the caller vouches for both handles.
        let properties = unsafe { instance.get_physical_device_properties(physical.handle) };
        // A device may be older than its instance, or newer than the instance lets us see.
        let version = properties.api_version.min(physical.instance_version);
        let uint8_extension = if has(ext::index_type_uint8::NAME) {
            ext::index_type_uint8::NAME
        } else {
            khr::index_type_uint8::NAME
        };
        let portability_subset = has(khr::portability_subset::NAME);

        let mut restart = vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT::default();
        let mut dynamic = vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT::default();
        let mut topology = vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT::default();
        let mut classes = vk::PhysicalDeviceExtendedDynamicState3PropertiesEXT::default();
        let mut value = restart_index::RestartIndexFeatures::default();
        let mut uint8 = vk::PhysicalDeviceIndexTypeUint8FeaturesKHR::default();
        let mut multi_draw = vk::PhysicalDeviceMultiDrawFeaturesEXT::default();
        let mut provoking = vk::PhysicalDeviceProvokingVertexFeaturesEXT::default();
        let mut mixing = vk::PhysicalDeviceProvokingVertexPropertiesEXT::default();
        let mut multiview = vk::PhysicalDeviceMultiviewFeatures::default();
        let mut subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
        let mut multi_draw_limits = vk::PhysicalDeviceMultiDrawPropertiesEXT::default();
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut core = vk::PhysicalDeviceFeatures::default();
        // Vulkan 1.0 has neither these queries nor the domain origin that patches need.
        if version >= vk::API_VERSION_1_1 {
            let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut multiview);
            let mut limits = vk::PhysicalDeviceProperties2::default();
            if has(ext::primitive_topology_list_restart::NAME) {
                features = features.push_next(&mut restart);
            }
            if has(ext::extended_dynamic_state2::NAME) {
                features = features.push_next(&mut dynamic);
            }
            if has(ext::extended_dynamic_state::NAME) {
                features = features.push_next(&mut topology);
            }
            if has(ext::extended_dynamic_state3::NAME) {
                limits = limits.push_next(&mut classes);
            }
            if has(restart_index::NAME) {
                features = features.push_next(&mut value);
            }
            if has(uint8_extension) {
                features = features.push_next(&mut uint8);
            }
            if has(ext::multi_draw::NAME) {
                features = features.push_next(&mut multi_draw);
                limits = limits.push_next(&mut multi_draw_limits);
            }
            if has(ext::provoking_vertex::NAME) {
                features = features.push_next(&mut provoking);
                limits = limits.push_next(&mut mixing);
            }
            if portability_subset {
                features = features.push_next(&mut subset);
            }
            if version >= vk::API_VERSION_1_2 || has(khr::driver_properties::NAME) {
                limits = limits.push_next(&mut driver);
            }
            // SAFETY: the version has both calls, and the device knows each chained structure.
            unsafe {
                instance.get_physical_device_features2(physical.handle, &mut features);
                instance.get_physical_device_properties2(physical.handle, &mut limits);
            }
            core = features.features;
        }

        let dynamic_state_is_core = version >= vk::API_VERSION_1_3 && !request.without_vulkan_1_3;
        let dynamic_restart = dynamic_state_is_core || dynamic.extended_dynamic_state2 != 0;
        let full = vk::Bool32::from(!portability_subset);
        let mut features = present([
            (
                Features::LIST_RESTART,
                restart.primitive_topology_list_restart,
            ),
            (
                Features::PATCH_RESTART,
                restart.primitive_topology_patch_list_restart,
            ),
            (Features::DYNAMIC_RESTART, dynamic_restart.into()),
            (
                Features::DYNAMIC_TOPOLOGY,
                vk::Bool32::from(dynamic_state_is_core) | topology.extended_dynamic_state,
            ),
            (
                Features::DYNAMIC_PATCH_SIZE,
                dynamic.extended_dynamic_state2_patch_control_points & core.tessellation_shader,
            ),
            (Features::RESTART_VALUE, value.primitive_restart_index),
            // wgpu's own pipelines have the first, and nothing could keep them out of a pass
            // (VUID-vkCmdBindPipeline-pipelineBindPoint-04881).
            (
                Features::PROVOKING_VERTEX_LAST,
                provoking.provoking_vertex_last & mixing.provoking_vertex_mode_per_pipeline,
            ),
            (Features::INDEX_UINT8, uint8.index_type_uint8),
            (Features::MULTI_DRAW, multi_draw.multi_draw),
            (Features::TESSELLATION, core.tessellation_shader),
            (Features::GEOMETRY, core.geometry_shader),
            (Features::TRIANGLE_FANS, full | subset.triangle_fans),
            (
                Features::STAGE_POINT_SIZE,
                core.shader_tessellation_and_geometry_point_size,
            ),
        ]);
        let quirks = identify(&driver, &properties, features).quirks();
        features -= quirks.withheld();
        let extras = present([
            (
                Extras::MULTIVIEW_TESSELLATION,
                multiview.multiview_tessellation_shader,
            ),
            (
                Extras::MULTIVIEW_GEOMETRY,
                multiview.multiview_geometry_shader,
            ),
            (Extras::ISOLINES, full | subset.tessellation_isolines),
            (Extras::POINT_MODE, full | subset.tessellation_point_mode),
        ]);
        let mut limits = Limits::default();
        if core.tessellation_shader != 0 {
            limits = tessellation_limits(&properties.limits);
        }
        limits.unrestricted_topology = classes.dynamic_primitive_topology_unrestricted != 0
            && features.contains(Features::DYNAMIC_TOPOLOGY);
        if multi_draw.multi_draw != 0 {
            limits.max_multi_draw_count = multi_draw_limits.max_multi_draw_count;
        }
        Self {
            capabilities: Capabilities {
                features,
                limits,
                extras,
            },
            quirks,
            dynamic_state_is_core,
            uint8_extension,
            portability_subset,
        }
    }
}

fn present<F: FromIterator<F>, const N: usize>(flags: [(F, vk::Bool32); N]) -> F {
    let set = flags.into_iter().filter(|(_, value)| *value != vk::FALSE);
    set.map(|(flag, _)| flag).collect()
}

fn tessellation_limits(limits: &vk::PhysicalDeviceLimits) -> Limits {
    Limits {
        max_patch_size: limits.max_tessellation_patch_size,
        max_tessellation_level: limits.max_tessellation_generation_level,
        max_control_point_components: (limits.max_vertex_output_components)
            .min(limits.max_tessellation_control_per_vertex_input_components)
            .min(limits.max_tessellation_control_per_vertex_output_components)
            .min(limits.max_tessellation_evaluation_input_components),
        max_per_patch_components: limits.max_tessellation_control_per_patch_output_components,
        max_total_control_components: limits.max_tessellation_control_total_output_components,
        max_evaluation_components: limits.max_tessellation_evaluation_output_components,
        ..Limits::default()
    }
}

fn identify<'a>(
    driver: &'a vk::PhysicalDeviceDriverProperties<'_>,
    properties: &vk::PhysicalDeviceProperties,
    offered: Features,
) -> Driver<'a> {
    match driver.driver_id {
        vk::DriverId::ARM_PROPRIETARY => Driver::Mali {
            release: (
                vk::api_version_major(properties.driver_version),
                vk::api_version_minor(properties.driver_version),
            ),
            is_older_gpu: properties.limits.max_draw_indirect_count <= 1,
        },
        vk::DriverId::IMAGINATION_PROPRIETARY => Driver::PowerVr,
        vk::DriverId::SAMSUNG_PROPRIETARY => Driver::Samsung,
        vk::DriverId::MOLTENVK => Driver::MoltenVk(offered),
        vk::DriverId::MESA_LLVMPIPE => {
            let info = driver.driver_info_as_c_str().unwrap_or_default();
            Driver::Lavapipe(info.to_str().unwrap_or_default())
        }
        _ => Driver::Other,
    }
}
