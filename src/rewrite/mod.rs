//! IndexType rewriting: on the CPU, and the plan of the portable path, which the fronts carry out.

mod batch;
mod cpu;
#[cfg(feature = "_front")]
mod gpu;
mod lists;
#[cfg(feature = "_front")]
mod plan;
#[cfg(feature = "_front")]
mod route;
mod runs;

pub use batch::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
pub use cpu::{IndexType, rewrite, rewrite_bound, rewrite_into};
#[cfg(feature = "_front")]
pub(crate) use {
    gpu::{BINDINGS, BindingKind, ENTRY_POINTS, Job, SHADER, shader_constants},
    plan::{Budget, Plan, Region, Role},
    route::{Platform, Recipe},
};
