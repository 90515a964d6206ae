//! Checks tessellation stages in WGSL, and builds the stand-in that a device's tessellator needs.

mod check;
mod operations;
mod proxy;
mod report;
mod signatures;
mod source;
mod varyings;
mod warnings;

use super::naga;
pub(super) use check::check_stages;
pub(super) use proxy::{build_stand_in, is_invariant, stand_in};
pub(super) use signatures::{Points, Stages};
pub(super) use source::{Source, Surroundings};
pub(super) use varyings::{ComponentLimit, Passed, check_fit, packed_sizes};
