//! Vulkan needs this crate's state as its own structs and enums, and so do programs on plain ash.
//! Each conversion is here once. `Assembly::to_vk` is where `primitiveRestartEnable` gets its static
//! value.

use ash::vk;

use crate::assembly::{
    Assembly, DeviceError, Features, IndexFormat, PipelineError, Restart, Topology,
};

impl Assembly<'_> {
    /// The input assembly state for a device on which `enabled` is enabled, for use with plain ash.
    /// This method needs the Cargo feature `ash`.
    ///
    /// The rest is the caller's, who must also set each dynamic state before drawing:
    ///
    /// | For | Add |
    /// |---|---|
    /// | Patches | A `VkPipelineTessellationStateCreateInfo` with [`Topology::vertices_per_primitive`] |
    /// | [`Restart::Dynamic`], which maps to off | `VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE` |
    /// | [`Self::with_dynamic_topology`] | `VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY` |
    /// | [`Self::with_dynamic_patch_size`] | `VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT` |
    /// | [`ProvokingVertex::Last`](crate::ProvokingVertex) | A `VkPipelineRasterizationProvokingVertexStateCreateInfoEXT` |
    /// | A custom restart value | No state, and `vkCmdSetPrimitiveRestartIndexEXT` after each `vkCmdBindIndexBuffer` |
    pub fn to_vk(
        &self,
        enabled: Features,
    ) -> Result<vk::PipelineInputAssemblyStateCreateInfo<'static>, PipelineError> {
        self.validate_input(enabled)?;
        self.validate_provoking_vertex(enabled)?;
        let topology = primitive_topology(self.topology).ok_or(PipelineError::LineLoop)?;
        Ok(vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(topology)
            .primitive_restart_enable(self.restart == Restart::On))
    }
}

#[inline(always)]
pub(super) fn primitive_topology(topology: Topology) -> Option<vk::PrimitiveTopology> {
    use vk::PrimitiveTopology as Vk;
    Some(match topology {
        Topology::PointList => Vk::POINT_LIST,
        Topology::LineList => Vk::LINE_LIST,
        Topology::LineStrip => Vk::LINE_STRIP,
        Topology::LineLoop | Topology::QuadList | Topology::QuadStrip | Topology::Polygon => {
            return None;
        }
        Topology::TriangleList => Vk::TRIANGLE_LIST,
        Topology::TriangleStrip => Vk::TRIANGLE_STRIP,
        Topology::TriangleFan => Vk::TRIANGLE_FAN,
        Topology::LineListWithAdjacency => Vk::LINE_LIST_WITH_ADJACENCY,
        Topology::LineStripWithAdjacency => Vk::LINE_STRIP_WITH_ADJACENCY,
        Topology::TriangleListWithAdjacency => Vk::TRIANGLE_LIST_WITH_ADJACENCY,
        Topology::TriangleStripWithAdjacency => Vk::TRIANGLE_STRIP_WITH_ADJACENCY,
        Topology::PatchList { .. } => Vk::PATCH_LIST,
    })
}

pub(crate) fn index_type(format: IndexFormat) -> vk::IndexType {
    match format {
        IndexFormat::Uint8 => vk::IndexType::UINT8_KHR,
        IndexFormat::Uint16 => vk::IndexType::UINT16,
        IndexFormat::Uint32 => vk::IndexType::UINT32,
    }
}

#[cfg(feature = "_api")]
pub(crate) fn device_error(result: vk::Result) -> DeviceError {
    match result {
        vk::Result::ERROR_OUT_OF_HOST_MEMORY
        | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
        | vk::Result::ERROR_TOO_MANY_OBJECTS => DeviceError::OutOfMemory,
        vk::Result::ERROR_DEVICE_LOST => DeviceError::Lost,
        other => {
            log::error!("the driver returned {other:?}");
            DeviceError::Unexpected
        }
    }
}

/// A slice from Vulkan's count and pointer, which may be null when the count is 0.
///
/// # Safety
///
/// `items` points to `count` values that outlive `'a`.
#[cfg(feature = "_api")]
pub(super) unsafe fn slice<'a, T>(items: *const T, count: u32) -> &'a [T] {
    match count {
        0 => &[],
        // SAFETY: by the caller.
        _ => unsafe { std::slice::from_raw_parts(items, count as usize) },
    }
}
