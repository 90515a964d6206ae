//! A device may lack restart or a topology, and the same program should still draw. This layer
//! chooses a route for each batch of draws: native, or rewritten on the CPU or the GPU. It makes a
//! plan of uploads, dispatches and draw calls, which `api` carries out. Nothing here knows a version
//! of wgpu.

mod batch;
#[cfg(feature = "_api")]
mod calls;
#[cfg(feature = "_api")]
mod checked;
#[cfg(feature = "_api")]
mod fill;
#[cfg(feature = "_api")]
mod gpu;
#[cfg(feature = "_api")]
mod gpu_types;
#[cfg(feature = "_api")]
mod memory;
#[cfg(feature = "_api")]
mod plan;
#[cfg(feature = "_api")]
mod program;
#[cfg(feature = "_api")]
mod route;
#[cfg(feature = "_api")]
mod upload;
#[cfg(all(test, feature = "_api"))]
pub(crate) mod wgsl_layout;
#[cfg(feature = "_api")]
mod wide;

pub use batch::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
#[cfg(feature = "_api")]
pub(crate) use {
    calls::{DrawCall, DrawCalls, argument_bytes},
    gpu_types::ARGUMENTS_SOURCE,
    memory::{BufferRole, Capacity, Region, ShrinkPolicy, clear_and_trim},
    plan::{RewritePlan, Use},
    program::{BindingKind, Compute, ComputeJob, Dispatch, EntryPoint, RewriteProgram},
    route::{Platform, RouteConfig},
    upload::Writer,
    wide::{MAX_PULLED, Viewport, WideParams, WideShape},
};
