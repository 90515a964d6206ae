//! Batches, routes and plans, which the fronts carry out. Nothing here knows a version of wgpu.

mod batch;
#[cfg(feature = "_front")]
mod calls;
#[cfg(feature = "_front")]
mod checked;
#[cfg(feature = "_front")]
mod fill;
#[cfg(feature = "_front")]
mod gpu;
#[cfg(feature = "_front")]
mod gpu_types;
#[cfg(feature = "_front")]
mod memory;
#[cfg(feature = "_front")]
mod plan;
#[cfg(feature = "_front")]
mod program;
#[cfg(feature = "_front")]
mod route;
#[cfg(feature = "_front")]
mod upload;
#[cfg(all(test, feature = "_front"))]
pub(crate) mod wgsl_layout;

pub use batch::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
#[cfg(feature = "_front")]
pub(crate) use {
    calls::{Call, Calls, argument_bytes},
    memory::{Capacity, Patience, Region, Role, clear_and_trim},
    plan::{Plan, Use},
    program::{BindingKind, Compute, Dispatch, EntryPoint, Job, Program},
    route::{Platform, Recipe},
    upload::Writer,
};
