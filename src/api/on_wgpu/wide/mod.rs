//! wgpu draws every line and point one pixel wide. This module draws them as quads instead. A generated
//! vertex stage reads both ends from the rewritten list and the user's vertex buffers, calls the user's
//! vertex function for each, and moves one corner. `shaders/wide.wgsl` has the geometry.

mod batch;
mod formats;
mod fragment;
mod inputs;
mod pipeline;
mod vertex;

pub(super) use batch::{WideBatch, WideInputs};
pub(super) use pipeline::WidePipeline;

const LABEL: Option<&str> = Some("wgpu-restart wide lines");
