//! Drawing and capture both count their patches' vertices at the start of a scratch buffer, which
//! shaders address with 32 bits. These are the sizes and the limits that the two plans share.

use crate::assembly::{DeviceLimits, DrawError, WORKGROUP_SIZE};

// These mirror the shaders.
pub(super) const LANES: u64 = 16;
pub(super) const TILES: u64 = 16;
/// The words of the work buffer before the ranges and the tables. So no table is at word 0.
pub(super) const RESERVED_WORDS: u64 = 4;

pub(super) fn check_patches(patches: u64) -> Result<(), DrawError> {
    DrawError::unless_within("the tessellator's limit on patches", patches, 1 << 22)
}

/// Checks a buffer that the shaders address with 32 bits.
pub(super) fn check_bytes(bytes: u64, limits: &DeviceLimits) -> Result<(), DrawError> {
    DrawError::unless_within(
        "the tessellator's limit on stored bytes",
        bytes,
        u32::MAX.into(),
    )?;
    limits.check_storage(bytes)
}

/// The workgroups of `prefix_sum.wgsl`.
pub(super) fn counting(patches: u64) -> u32 {
    (patches / WORKGROUP_SIZE + 1).min(TILES) as u32
}

/// The vec4s that `prefix_sum.wgsl` takes at the start of the work buffer.
pub(super) fn counted_vec4s(patches: u64) -> u64 {
    1 + TILES + 2 * (patches + 1)
}

/// The workgroups of a shader that loops if there are too few.
pub(super) fn looping(invocations: u64, limits: &DeviceLimits) -> u32 {
    limits
        .workgroups(invocations)
        .unwrap_or(limits.max_workgroups)
}
