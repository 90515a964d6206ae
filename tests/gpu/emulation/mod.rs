//! The emulated tessellator.

pub mod canvas;
mod capture;
mod capture_edges;
mod capture_errors;
pub mod capturer;
mod careless;
mod memory;
pub mod pattern;
mod pictures;
mod points;
pub mod stages;
