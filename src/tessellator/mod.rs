//! The emulated tessellator's patterns, sizes and plans. `shaders/tessellator` has its passes, and
//! a front carries them out. Nothing here knows a version of wgpu.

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
