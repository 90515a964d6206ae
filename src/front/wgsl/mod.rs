//! Tessellation stages in WGSL: checking them, and building shaders round them.

mod emulation;
mod operations;
mod packing;
mod report;
mod signatures;
mod source;
mod stand_in;
mod text;
mod varyings;
mod warnings;

use super::naga;
pub(super) use emulation::{ENTRY_POINTS, Target, emulate, store};
use signatures::Stages;
use source::Source;
pub(super) use source::Surroundings;
pub(super) use stand_in::stand_in;
