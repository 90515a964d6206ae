//! Tessellation stages in WGSL: checking them, and building shaders round them.

mod operations;
mod report;
mod signatures;
mod source;
mod stand_in;
mod varyings;
mod warnings;

use super::naga;
use signatures::{Points, Stages};
use source::Source;
pub(super) use source::Surroundings;
pub(super) use stand_in::stand_in;
