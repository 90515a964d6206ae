//! Compiled once for each major. The parent names its `wgpu`, and our two fronts for it.

pub mod gpu;
#[cfg(not(target_family = "wasm"))]
pub mod raw;

#[cfg(not(target_family = "wasm"))]
use super::restart_hal;
use super::{TEXTURE, restart, wgpu};
