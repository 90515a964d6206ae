//! Checks tessellation stages in WGSL, and builds the stand-in that a device's tessellator needs.

mod check;
mod operations;
mod report;
mod signatures;
mod source;
mod stand_in;
mod varyings;
mod warnings;

use super::naga;
pub(super) use check::check_stages;
pub(super) use signatures::{Points, Stages};
pub(super) use source::{Source, Surroundings};
pub(super) use stand_in::{build_stand_in, is_invariant, stand_in};
pub(super) use varyings::{ComponentLimit, Passed, check_fit, packed_sizes};
