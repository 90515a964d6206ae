//! The user's tessellation functions are not entry points, so nothing would call them. This module
//! writes the WGSL that does: vertex stages for the emulator, and compute stages for a capture.
//! `edit` joins that to the user's source.

mod attributes;
mod calls;
mod capture;
mod entry_points;
mod lazy_points;
mod module;
mod packing;
#[cfg(test)]
mod tests;

use super::super::super::{naga, wgsl, wgt};
use super::super::edit;
pub use attributes::{POSITION, check_layout};
pub use capture::{CAPTURE_CONTROL, CAPTURE_EVALUATION, capture};
pub use entry_points::{DRAW, STORE_LEVELS, STORE_OUTPUT_POINT, STORE_VERTEX, store};
pub use module::{CodegenTarget, emulate};
