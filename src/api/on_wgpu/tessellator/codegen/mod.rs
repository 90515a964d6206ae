//! Writes WGSL round the user's functions, as text.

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
