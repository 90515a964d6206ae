//! Every device can draw a plain list, but not every one has restart, fans or quads. This layer
//! rewrites any topology's indices to the list that has the same primitives. It works on slices, on
//! the CPU, and needs no device.

mod indices;
mod lists;
#[cfg(target_arch = "x86_64")]
mod non_temporal;
mod order;
mod output;
#[cfg(test)]
mod reference;
mod runs;
mod slices;

#[cfg(test)]
use crate::assembly::{ProvokingVertex, Topology};
pub use indices::IndexType;
pub(crate) use order::Order;
pub(crate) use slices::{bound, rewrite_in_pieces};
pub use slices::{rewrite, rewrite_bound, rewrite_into, rewrite_turned, rewrite_turned_into};
