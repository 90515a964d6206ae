//! The emulated tessellator.

pub mod canvas;
pub mod pattern;
mod pictures;
mod points;
mod stages;
