//! wgpu has five topologies, and restart on strips only. This module adds the rest, and its callers
//! need no `unsafe`.
//!
//! Open the device with [`request_device`], and create pipelines with [`create_render_pipeline`].
//! Both return wgpu's own types. [`create_dynamic_pipeline`] switches restart between draws, and
//! [`create_portable_pipeline`] with [`Prepared`] draws the same primitives on every backend.
//! [`create_patch_pipeline`] does so for patches, with or without a tessellator, and
//! [`create_capture_pipeline`] tessellates them into buffers. [`IndexStream`] draws any topology
//! in the middle of a pass, and [`create_wide_pipeline`] draws wide lines and large points.

mod buffers;
mod chunks;
mod context;
mod device;
mod edit;
mod generated;
mod kernels;
#[cfg_attr(target_family = "wasm", path = "without_vulkan.rs")]
mod native;
mod patch_pipeline;
mod pipeline;
mod portable;
mod prepared;
mod recorder;
mod rewrite;
mod scopes;
mod staging;
mod stream;
pub(super) mod tessellator;
mod wide;
mod wide_pipeline;

use super::{convert, wgpu, wgpu_compat as compat};
#[cfg(feature = "_report")]
pub use device::workarounds;
pub use device::{capabilities, probe, request_device};
pub use patch_pipeline::create_patch_pipeline;
pub use pipeline::{DynamicPipeline, create_dynamic_pipeline, create_render_pipeline};
pub use portable::{PortablePipeline, create_portable_pipeline};
pub use prepared::{Bound, Prepared};
pub use recorder::Recorder;
pub use stream::{IndexStream, StreamPass};
pub use tessellator::{Capture, CaptureDescriptor, CapturePipeline, create_capture_pipeline};
pub use wide_pipeline::create_wide_pipeline;
