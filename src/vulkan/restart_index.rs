//! ash 0.38 is older than `VK_EXT_primitive_restart_index`. These are the extension's names and its
//! struct, written by hand.

use std::ffi::{CStr, c_void};

use ash::vk;

pub(super) const NAME: &CStr = c"VK_EXT_primitive_restart_index";
pub(super) const COMMAND: &CStr = c"vkCmdSetPrimitiveRestartIndexEXT";

/// `VkPhysicalDevicePrimitiveRestartIndexFeaturesEXT`.
#[repr(C)]
pub(super) struct RestartIndexFeatures {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    pub primitive_restart_index: vk::Bool32,
}

impl Default for RestartIndexFeatures {
    fn default() -> Self {
        Self {
            s_type: <Self as vk::TaggedStructure>::STRUCTURE_TYPE,
            p_next: std::ptr::null_mut(),
            primitive_restart_index: vk::FALSE,
        }
    }
}

// SAFETY: it begins as `VkBaseOutStructure`, and this is its type in the registry.
unsafe impl vk::TaggedStructure for RestartIndexFeatures {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_678_000);
}

// SAFETY: the registry lets it extend that structure.
unsafe impl vk::ExtendsPhysicalDeviceFeatures2 for RestartIndexFeatures {}
