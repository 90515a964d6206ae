//! The CPU rewrite: slices in, slices out.

mod indices;
mod lists;
#[cfg(test)]
mod reference;
mod runs;
mod slices;

#[cfg(test)]
use crate::assembly::Topology;
pub use indices::IndexType;
pub(crate) use slices::{bound, grow};
pub use slices::{rewrite, rewrite_bound, rewrite_into};
