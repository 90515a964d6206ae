//! Compiled once for each major, which the parent names.

pub mod judge;
pub mod modes;
#[cfg(not(target_family = "wasm"))]
mod on_hal;
mod on_wgpu;
pub mod runner;
pub mod stream;
pub mod tessellator;
pub mod wide;

use super::major::{captured, gpu, restart, wgpu};
#[cfg(not(target_family = "wasm"))]
use super::major::{raw, restart_hal};
