//! Tessellation stages in WGSL: checking them, and building shaders round them.

mod calls;
mod check;
mod emulation;
mod entry_points;
mod names;
mod operations;
mod outline;
mod packing;
mod points;
mod report;
mod signatures;
mod source;
mod stand_in;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod varyings;
mod warnings;

use super::naga;
pub(super) use emulation::{Target, emulate};
pub(super) use entry_points::{ENTRY_POINTS, store};
pub(super) use names::renamed;
pub(super) use source::Surroundings;
pub(super) use stand_in::stand_in;
