//! The emulated tessellator.

pub mod canvas;
mod capture;
mod capture_errors;
mod capturer;
mod careless;
mod memory;
pub mod pattern;
mod pictures;
mod points;
pub mod stages;
