//! The passes of a capture read tables that the CPU writes. These are their rows, field for field as
//! in `jobs.wgsl` and `capture.wgsl`.

use bytemuck::{Pod, Zeroable};

/// `CaptureParams` in `jobs.wgsl`. The work buffer is addressed in vec4s of 16 bytes.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct CaptureParams {
    pub run: u32,
    pub run_count: u32,
    pub patch_count: u32,
    pub job_count: u32,
    pub output_range_count: u32,
    pub jobs: u32,
    pub output_ranges: u32,
    pub runs: u32,
    pub patches: u32,
    pub patch_vec4s: u32,
    pub list: u32,
    pub stride: u32,
    pub vertex_shift: u32,
    pub index_shift: u32,
    pub padding_blocks: u32,
    pub max_workgroups: u32,
}

/// `Job` in `jobs.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Job {
    pub first_patch: u32,
    pub patches_in_an_instance: u32,
    pub first_instance: u32,
    pub output_range: u32,
    pub first_index: u32,
    pub index_count: u32,
    pub base_vertex: u32,
    pub padding: u32,
}

/// `Run` in `jobs.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    pub first_patch: u32,
    pub end_patch: u32,
    pub first_vertex: u32,
    pub end_vertex: u32,
}

/// `OutputRange` in `capture.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct OutputRange {
    pub first_vertex: u32,
    pub first_index: u32,
    pub vertex_count: u32,
    pub index_count: u32,
    pub first_patch: u32,
    pub first_padding_block: u32,
    pub group: u32,
    pub exact_levels: u32,
}

/// What `Capture::with_counts` gets for each job. `capture.wgsl` has a constant for each word.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct JobCounts {
    made_vertices: u32,
    made_indices: u32,
    wanted_vertices: u32,
    wanted_indices: u32,
}

/// Where the control stage finds its indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IndexSource {
    None,
    Cpu,
    Gpu,
}

// These two mirror `capture.wgsl`.
pub(super) const COUNTER_WORDS: u64 = 70;
pub(super) const PADDING_BLOCK: u32 = 4096;
