//! wgpu has no 8-bit index format, and no value for the arguments of a direct draw. Batches and
//! multi-draws need both, for every version of wgpu.

use std::ops::Range;

/// The type of an index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "VkIndexType")]
pub enum IndexFormat {
    /// `u8`. Natively it needs [`Features::INDEX_UINT8`](super::Features) and wgpu-hal.
    #[doc(alias("VK_INDEX_TYPE_UINT8", "GL_UNSIGNED_BYTE"))]
    Uint8,
    /// `u16`.
    #[doc(alias("VK_INDEX_TYPE_UINT16", "GL_UNSIGNED_SHORT", "DXGI_FORMAT_R16_UINT"))]
    Uint16,
    /// `u32`.
    #[default]
    #[doc(alias("VK_INDEX_TYPE_UINT32", "GL_UNSIGNED_INT", "DXGI_FORMAT_R32_UINT"))]
    Uint32,
}

impl IndexFormat {
    /// The size of one index.
    pub const fn byte_size(self) -> u32 {
        match self {
            Self::Uint8 => 1,
            Self::Uint16 => 2,
            Self::Uint32 => 4,
        }
    }

    /// The largest index, which is Vulkan's restart marker.
    pub const fn marker(self) -> u32 {
        u32::MAX >> (32 - 8 * self.byte_size())
    }
}

/// The arguments of one draw.
// The first three fields are `VkMultiDrawIndexedInfoEXT`, so a slice goes to the driver as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
#[doc(alias = "VkMultiDrawIndexedInfoEXT")]
pub struct Draw {
    pub(crate) first_index: u32,
    pub(crate) index_count: u32,
    pub(crate) base_vertex: i32,
    pub(crate) first_instance: u32,
    pub(crate) instance_count: u32,
}

impl Draw {
    /// Takes the arguments of wgpu's `draw_indexed`. A reversed range is empty, as in Rust.
    pub const fn new(indices: Range<u32>, base_vertex: i32, instances: Range<u32>) -> Self {
        Self {
            first_index: indices.start,
            index_count: indices.end.saturating_sub(indices.start),
            base_vertex,
            first_instance: instances.start,
            instance_count: instances.end.saturating_sub(instances.start),
        }
    }

    /// The range of indices.
    pub const fn indices(&self) -> Range<u32> {
        self.first_index..self.first_index + self.index_count
    }

    /// What is added to each index that is not a marker.
    pub const fn base_vertex(&self) -> i32 {
        self.base_vertex
    }

    /// The range of instances.
    pub const fn instances(&self) -> Range<u32> {
        self.first_instance..self.first_instance + self.instance_count
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.index_count == 0 || self.instance_count == 0
    }
}
