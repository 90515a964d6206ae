//! The emulated tessellator's patterns, sizes and plans. `shaders/tessellator` has its passes, and
//! a front carries them out. Nothing here knows a version of wgpu.

mod lists;
mod plan;
mod program;
mod room;
mod shape;
mod table;
mod words;

pub(crate) use plan::{Plan, Sizes, check_bounds};
pub(crate) use program::{Program, stages_source, store_source};
pub(crate) use room::{Counts, Extent, Room, Totals};
pub(crate) use shape::{Packing, Shape, Subdivision};
pub(crate) use words::{Arguments, Entry, UNIFORM_BYTES};
