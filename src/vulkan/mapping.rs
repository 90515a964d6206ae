//! Our types as Vulkan's.

use ash::vk;

use crate::assembly::{
    Assembly, DeviceError, Features, IndexFormat, PipelineError, Restart, Topology,
};

impl Assembly<'_> {
    /// The input assembly state for a device on which `enabled` is enabled, for use with plain ash.
    ///
    /// The rest is the caller's: for patches, a `VkPipelineTessellationStateCreateInfo` with
    /// [`Topology::vertices_per_primitive`]; for [`Restart::Dynamic`], which maps to off,
    /// `VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE`.
    pub fn to_vk(
        &self,
        enabled: Features,
    ) -> Result<vk::PipelineInputAssemblyStateCreateInfo<'static>, PipelineError> {
        use vk::PrimitiveTopology as Vk;
        self.validate_input(enabled)?;
        let topology = match self.topology {
            Topology::PointList => Vk::POINT_LIST,
            Topology::LineList => Vk::LINE_LIST,
            Topology::LineStrip => Vk::LINE_STRIP,
            Topology::LineLoop => return Err(PipelineError::LineLoop),
            Topology::TriangleList => Vk::TRIANGLE_LIST,
            Topology::TriangleStrip => Vk::TRIANGLE_STRIP,
            Topology::TriangleFan => Vk::TRIANGLE_FAN,
            Topology::LineListWithAdjacency => Vk::LINE_LIST_WITH_ADJACENCY,
            Topology::LineStripWithAdjacency => Vk::LINE_STRIP_WITH_ADJACENCY,
            Topology::TriangleListWithAdjacency => Vk::TRIANGLE_LIST_WITH_ADJACENCY,
            Topology::TriangleStripWithAdjacency => Vk::TRIANGLE_STRIP_WITH_ADJACENCY,
            Topology::PatchList { .. } => Vk::PATCH_LIST,
        };
        Ok(vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(topology)
            .primitive_restart_enable(self.restart == Restart::On))
    }
}

pub(crate) fn index_type(format: IndexFormat) -> vk::IndexType {
    match format {
        IndexFormat::Uint8 => vk::IndexType::UINT8_KHR,
        IndexFormat::Uint16 => vk::IndexType::UINT16,
        IndexFormat::Uint32 => vk::IndexType::UINT32,
    }
}

#[cfg(feature = "_front")]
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
