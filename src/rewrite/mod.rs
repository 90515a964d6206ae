//! Every device can draw a plain list, but not every one has restart, fans or quads. This layer
//! rewrites any topology's indices to the list that has the same primitives. It works on slices, on
//! the CPU, and needs no device.

mod dispatch;
mod index_list;
mod indices;
mod lists;
#[cfg(target_arch = "x86_64")]
mod non_temporal;
mod order;
mod output;
mod primitives;
#[cfg(test)]
mod reference;
mod runs;
mod scalar;
mod short;
mod slices;
mod table;

#[cfg(test)]
use crate::assembly::{ProvokingVertex, Topology};
pub(crate) use dispatch::{Conversion, Piece};
pub use index_list::{IndexList, ListIndex};
pub(crate) use indices::DrawIndices;
pub use indices::IndexType;
pub(crate) use order::{Kept, Order};
pub use primitives::Primitives;
pub use slices::{rewrite, rewrite_bound, rewrite_into, rewrite_turned, rewrite_turned_into};
pub(crate) use table::bound;
