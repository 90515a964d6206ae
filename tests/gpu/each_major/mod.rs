//! Compiled once for each major, which the parent names.

mod names;
pub mod rig;
mod stream;
mod wide;
pub mod wrappers;

use super::major::{gpu, raw, restart, restart_hal, wgpu};
use super::suite::{self, judge};
