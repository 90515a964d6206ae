//! Carries out the plans of `crate::tessellator`.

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
