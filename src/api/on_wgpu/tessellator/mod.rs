//! `crate::tessellator` only plans, as it knows no version of wgpu. This module creates the pipelines
//! and the memory for its plans, and records their passes.

mod barriers;
mod batch;
mod capture;
pub mod codegen;
mod memory;
mod pipelines;
mod prepass;
mod readback;
mod request;
mod setup;

pub(super) use batch::{EmulatedBatch, Sizing};
pub use capture::{CapturePipeline, create_capture_pipeline};
pub(super) use pipelines::{EmulatedPipelines, Tessellator};
pub(super) use prepass::Bind;
pub use request::{Capture, CaptureDescriptor};

const LABEL: Option<&str> = Some("wgpu-restart tessellator");
