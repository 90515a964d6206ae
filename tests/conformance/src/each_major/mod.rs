//! Compiled once for each major, which the parent names.

pub mod judge;
#[cfg(not(target_family = "wasm"))]
pub mod modes;
#[cfg(not(target_family = "wasm"))]
mod on_hal;
mod on_wgpu;

use super::major::{gpu, restart, wgpu};
#[cfg(not(target_family = "wasm"))]
use super::major::{raw, restart_hal};
