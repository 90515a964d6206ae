//! Batches, routes and plans, which the fronts carry out. Nothing here knows a version of wgpu.

mod batch;
#[cfg(feature = "_front")]
mod gpu;
#[cfg(feature = "_front")]
mod plan;
#[cfg(feature = "_front")]
mod route;

pub use batch::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
#[cfg(feature = "_front")]
pub(crate) use {
    gpu::{BINDINGS, BindingKind, ENTRY_POINTS, Job, SHADER, shader_constants},
    plan::{Plan, Region, Role},
    route::{Platform, Recipe},
};
