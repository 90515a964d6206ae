//! A shader that reads a field at another offset than the CPU wrote it still compiles, and computes
//! nonsense. So the structs of the plan's buffer are declared here as in WGSL, which explains each
//! field, and a test compares the two.

use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};

/// What the vertex stages see of an entry: `draw_params` in `stages.wgsl`.
pub(crate) const UNIFORM_BYTES: u64 = 2 * size_of::<DrawParams>() as u64;

/// `DrawParams` in `common.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct DrawParams {
    pub first_patch: u32,
    pub patch_count: u32,
    pub patches_in_an_instance: u32,
    pub first_index: u32,
    pub first_cache_slot: u32,
    pub cache_slot_count: u32,
    pub first_vertex: u32,
    pub table: u32,
    pub first_instance: u32,
    pub instance_count: u32,
    pub lost_instances: u32,
    pub first_unindexed: u32,
    pub first_primitive: u32,
    pub primitive_count: u32,
    pub round_length: u32,
    pub patch_shift: u32,
    pub vertex_shift: u32,
    pub first_control_output: u32,
    pub padding_a: u32,
    pub padding_b: u32,
}

/// `BatchParams` in `plan.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct BatchParams {
    pub draw_count: u32,
    pub max_patches: u32,
    pub max_cache_slots: u32,
    pub max_vertices: u32,
    pub max_primitives: u32,
    pub first_table: u32,
    pub first_cache_slot: u32,
    pub input_count: u32,
    pub input_vec4s: u32,
    pub control_output_vec4s: u32,
    pub output_count: u32,
    pub has_first_instance: u32,
    pub entry_step: u32,
    pub loses_first_instance: u32,
    pub skipped: u32,
    pub padding: u32,
}

/// `PlanHeader` in `plan.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PlanHeader {
    pub indexed: DrawParams,
    pub parameters: BatchParams,
    pub padding: [[u32; 4]; 7],
}

/// `DrawEntry` in `plan.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct DrawEntry {
    pub params: DrawParams,
    pub levels: [u32; 4],
    pub output_points: [u32; 4],
    pub unindexed: [u32; 4],
    pub indexed: [u32; 4],
    pub indexed_first_instance: [u32; 4],
    pub vertices: [u32; 4],
    pub vertices_first_instance: [u32; 4],
    pub padding: [[u32; 4]; 4],
}

/// What `expand.wgsl` leaves at the start of the work buffer, to be read back.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct GpuTotals {
    pub vertices: u32,
    pub primitives: u32,
    /// 1 more than the number of the first skipped draw, or 0.
    pub skipped: u32,
    pub padding: u32,
}

/// Names one set of draw parameters in the plan's buffer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum EntryId {
    /// The header, whose parameters the indexed draws are given. It has no arguments.
    Indexed,
    Batch,
    Draw(u32),
}

impl EntryId {
    /// Entries lie `stride` bytes apart. The plan has checked that they end within 32 bits.
    pub fn offset(self, stride: u32) -> u32 {
        stride
            * match self {
                Self::Indexed => 0,
                Self::Batch => 1,
                Self::Draw(number) => 2 + number,
            }
    }
}

/// The indirect arguments that a `DrawEntry` has, by the pass that takes them.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PassArguments {
    Vertices,
    Levels,
    OutputPoints,
    Indexed,
    Unindexed,
}

impl PassArguments {
    pub fn offset(self) -> u64 {
        (match self {
            Self::Vertices => offset_of!(DrawEntry, vertices),
            Self::Levels => offset_of!(DrawEntry, levels),
            Self::OutputPoints => offset_of!(DrawEntry, output_points),
            Self::Indexed => offset_of!(DrawEntry, indexed),
            Self::Unindexed => offset_of!(DrawEntry, unindexed),
        }) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::super::capture_types::{self, CaptureParams, IndexSource, Job, OutputRange, Run};
    use super::super::config::{PatchLayout, TessellatorMode};
    use super::super::{TessellatorProgram, work_buffer};
    use super::*;
    use crate::assembly::{Tessellation, WORKGROUP_SIZE};
    use crate::portable::Compute;
    use crate::portable::wgsl_layout::Wgsl;

    #[test]
    fn the_shaders_have_the_same_offsets_and_values() {
        let mode = TessellatorMode::new(&Tessellation::new(""));
        let drawing = Wgsl::parse(&TessellatorProgram::Expand(mode).source());
        drawing.assert_struct::<DrawParams>();
        drawing.assert_struct::<BatchParams>();
        drawing.assert_struct::<PlanHeader>();
        drawing.assert_struct::<DrawEntry>();
        drawing.assert_struct::<GpuTotals>();
        assert_eq!([size_of::<PlanHeader>(), size_of::<DrawEntry>()], [256; 2]);
        drawing.assert_constant("HEAD", PatchLayout::HEAD.into());
        drawing.assert_constant("WORKGROUP", WORKGROUP_SIZE);
        drawing.assert_constant("LANES", work_buffer::LANES);
        drawing.assert_constant("TILES", work_buffer::TILES);

        let capture = Wgsl::parse(&TessellatorProgram::Capture(mode).source());
        capture.assert_struct::<CaptureParams>();
        capture.assert_struct::<Job>();
        capture.assert_struct::<Run>();
        capture.assert_struct::<OutputRange>();
        capture.assert_words::<capture_types::JobCounts>("JOB_COUNT_WORDS");
        capture.assert_constant("COUNTER_WORDS", capture_types::COUNTER_WORDS);
        capture.assert_constant("PADDING_BLOCK", capture_types::PADDING_BLOCK.into());
        for (name, list) in [
            ("NO_LIST", IndexSource::None),
            ("CPU_LIST", IndexSource::Cpu),
            ("GPU_LIST", IndexSource::Gpu),
        ] {
            capture.assert_constant(name, list as u64);
        }
    }
}
