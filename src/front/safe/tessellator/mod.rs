//! Carries out the plans of `crate::tessellator`.

mod barriers;
mod capture;
mod emulation;
mod emulator;
mod memory;
mod points;
mod request;
mod setup;
pub mod text;
mod totals;

pub use capture::{CapturePipeline, create_capture_pipeline};
pub(super) use emulation::{Emulation, Sizing};
pub(super) use emulator::{Emulator, Tessellator};
pub(super) use points::Bind;
pub use request::{Capture, CaptureDescriptor};

const LABEL: Option<&str> = Some("wgpu-restart tessellator");
