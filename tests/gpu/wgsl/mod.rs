//! Tessellation stages in WGSL.

pub mod errors;
mod stages;
pub mod tessellation;
