//! Compiled once for each major, which the parent names.

pub mod judge;
#[cfg(not(target_family = "wasm"))]
pub mod modes;
#[cfg(not(target_family = "wasm"))]
mod on_hal;
mod on_wgpu;
pub mod stream;

#[cfg(not(target_family = "wasm"))]
use super::major::{captured, raw, restart_hal};
use super::major::{gpu, restart, wgpu};
