//! Writes WGSL round the user's functions, as text.

mod attributes;
mod calls;
mod capture;
mod edits;
mod entry_points;
mod module;
mod names;
mod outline;
mod packing;
mod points;
#[cfg(test)]
mod tests;
mod tokens;

use super::super::super::{naga, wgsl, wgt};
pub use attributes::{POSITION, check_layout};
pub use capture::{CAPTURING, capture};
pub use entry_points::{ENTRY_POINTS, store};
pub use module::{Target, emulate};
pub use names::renamed;
