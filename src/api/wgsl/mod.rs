//! To wgpu, tessellation stages in WGSL are ordinary functions, so it cannot check them as stages.
//! This module does, with naga. It also builds the proxy stage that a device's tessellator needs.

mod check;
mod operations;
mod proxy;
mod report;
mod signatures;
mod source;
mod varyings;
mod warnings;

use super::naga;
pub(super) use check::{check_source, check_stages, find_entry};
pub(super) use proxy::{build_proxy, is_invariant, proxy};
pub(super) use signatures::{ControlPointArray, StageFunctions};
pub(super) use source::{PipelineInterface, Source};
pub(super) use varyings::{ComponentLimit, Passed, check_fit, location, packed_sizes};
