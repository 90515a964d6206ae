//! The emulated tessellator.

pub mod canvas;
mod careless;
mod memory;
pub mod pattern;
mod pictures;
mod points;
mod stages;
