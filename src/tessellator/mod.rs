//! WebGPU, Metal and many Vulkan devices have no tessellator, and none lets a program keep its
//! output. This layer plans the passes that take its place, for drawing and for capture.
//! `shaders/tessellator` has those passes, `api` records them, and `docs/internals.md` draws them.
//! Nothing here knows a version of wgpu.

mod job;
pub use job::CaptureJob;

#[cfg(feature = "_api")]
mod capture;
#[cfg(feature = "_api")]
mod capture_types;
#[cfg(feature = "_api")]
mod config;
#[cfg(feature = "_api")]
mod gpu_types;
#[cfg(feature = "_api")]
mod lists;
#[cfg(feature = "_api")]
mod output_capacity;
#[cfg(feature = "_api")]
mod plan;
#[cfg(feature = "_api")]
mod program;
#[cfg(feature = "_api")]
mod vertex_hash;
#[cfg(feature = "_api")]
mod work_buffer;

#[cfg(feature = "_api")]
pub(crate) use {
    capture::{CapturePlan, CaptureTargets, PARAMETER_BYTES},
    capture_types::IndexSource,
    config::{PatchConfig, PatchLayout, TessellatorMode},
    gpu_types::{EntryId, GpuTotals, PassArguments, UNIFORM_BYTES},
    output_capacity::{OutputCapacity, OutputCounts, TextureExtent, Totals},
    plan::{OffsetSizes, PassSizes, TessellationPlan, check_bounds},
    program::{TessellatorProgram, captured_stages_source, stages_source, store_source},
};
