//! The emulated tessellator's patterns, sizes and plans. `shaders/tessellator` has its passes, and
//! a front carries them out. Nothing here knows a version of wgpu.

mod job;
pub use job::CaptureJob;

#[cfg(feature = "_front")]
mod capture;
#[cfg(feature = "_front")]
mod capture_types;
#[cfg(feature = "_front")]
mod gpu_types;
#[cfg(feature = "_front")]
mod lists;
#[cfg(feature = "_front")]
mod plan;
#[cfg(feature = "_front")]
mod program;
#[cfg(feature = "_front")]
mod room;
#[cfg(feature = "_front")]
mod shape;
#[cfg(feature = "_front")]
mod table;
#[cfg(feature = "_front")]
mod work_buffer;

#[cfg(feature = "_front")]
pub(crate) use {
    capture::{CapturePlan, PARAMETER_BYTES, Request},
    capture_types::List,
    gpu_types::{Arguments, Entry, GpuTotals, UNIFORM_BYTES},
    plan::{Placing, Plan, Sizes, check_bounds},
    program::{Program, captured_stages_source, stages_source, store_source},
    room::{Counts, Extent, Room, Totals},
    shape::{Packing, Shape, Subdivision},
};
