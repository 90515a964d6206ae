//! Compiled once for each major. The parent names its `wgpu`, and our two fronts for it.

pub mod captured;
pub mod gpu;
#[cfg(not(target_family = "wasm"))]
pub mod raw;

use super::{TEXTURE, restart, wgpu};
#[cfg(not(target_family = "wasm"))]
use super::{VertexBytes, restart_hal};
