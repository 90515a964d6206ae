//! Batches, routes and plans, which the fronts carry out. Nothing here knows a version of wgpu.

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

pub use batch::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
#[cfg(feature = "_api")]
pub(crate) use {
    calls::{Call, Calls, argument_bytes},
    memory::{Capacity, Patience, Region, Role, clear_and_trim},
    plan::{Plan, Use},
    program::{BindingKind, Compute, Dispatch, EntryPoint, Job, Program},
    route::{Platform, Recipe},
    upload::Writer,
};
