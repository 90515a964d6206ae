//! The API on wgpu, with no `unsafe`.
//!
//! Open the device with [`request_device`], and create pipelines with [`create_render_pipeline`].
//! Both return wgpu's own types. [`create_dynamic_pipeline`] switches restart between draws, and
//! [`create_portable_pipeline`] with [`Prepared`] draws the same primitives on every backend.

mod buffers;
mod context;
mod device;
mod kernels;
#[cfg_attr(target_family = "wasm", path = "without_vulkan.rs")]
mod native;
mod pipeline;
mod portable;
mod prepared;
mod recorder;
mod scopes;
mod staging;

use super::{convert, safe_changes as changes, wgpu};
pub use device::{capabilities, probe, request_device};
pub use pipeline::{DynamicPipeline, create_dynamic_pipeline, create_render_pipeline};
pub use portable::{PortablePipeline, create_portable_pipeline};
pub use prepared::{Bound, Prepared};
pub use recorder::Recorder;
