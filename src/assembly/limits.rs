//! A batch must be refused before it passes a limit of its device, and plans are made without a
//! device at hand. So the limits that matter are copied here, from any version of wgpu.

use std::ops::Range;

use super::{DrawError, STORAGE_BUFFERS, WORKGROUP_INVOCATIONS};

/// The `@workgroup_size` of this crate's compute shaders.
pub(crate) const WORKGROUP_SIZE: u64 = 128;

/// The limits of a device that bear on a batch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DeviceLimits {
    pub max_buffer_size: u64,
    pub max_storage_binding_size: u64,
    pub max_storage_buffers: u32,
    pub max_workgroup_size: u32,
    pub max_workgroups: u32,
    pub max_texture_size: u32,
    pub storage_alignment: u32,
    /// A power of two, and at least 256.
    pub uniform_alignment: u32,
    pub indirect_first_instance: bool,
    pub indirect_count: bool,
    /// Whether shaders can read their draw index.
    pub draw_index: bool,
}

impl DeviceLimits {
    /// Checks that the device can run the shaders at all.
    pub fn check_compute(&self) -> Result<(), DrawError> {
        DrawError::unless_within(STORAGE_BUFFERS, 4, self.max_storage_buffers.into())?;
        DrawError::unless_within(
            WORKGROUP_INVOCATIONS,
            WORKGROUP_SIZE,
            self.max_workgroup_size.into(),
        )
    }

    /// The largest buffer that can be bound whole.
    pub fn max_binding(&self) -> u64 {
        self.max_storage_binding_size.min(self.max_buffer_size) / 16 * 16
    }

    /// The least storage binding that has these bytes.
    pub fn cover(&self, bytes: Range<u64>) -> Range<u64> {
        let lead = bytes.start % u64::from(self.storage_alignment.max(4));
        bytes.start - lead..bytes.end.next_multiple_of(4)
    }

    pub fn check_storage(&self, size: u64) -> Result<(), DrawError> {
        DrawError::unless_within(
            "max_storage_buffer_binding_size",
            size,
            self.max_storage_binding_size,
        )?;
        DrawError::unless_within("max_buffer_size", size, self.max_buffer_size)
    }

    /// How many workgroups give so many invocations.
    pub fn workgroups(&self, invocations: u64) -> Result<u32, DrawError> {
        let count = invocations.div_ceil(WORKGROUP_SIZE);
        DrawError::unless_within(
            "max_compute_workgroups_per_dimension",
            count,
            self.max_workgroups.into(),
        )?;
        Ok(count as u32)
    }
}
