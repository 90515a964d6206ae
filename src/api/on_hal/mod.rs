//! wgpu-hal's Vulkan backend cannot enable restart on lists, or add tessellation stages. This module
//! opens devices and creates pipelines that can.
//!
//! Open the device with [`open`], and create pipelines with [`create_render_pipeline`]. Both return
//! wgpu-hal's own types. [`Commands`] has the commands that wgpu-hal lacks, and
//! [`create_portable_pipeline`] with [`Prepared`] draws what the device cannot. [`IndexStream`] draws
//! any topology in the middle of a pass.

mod buffers;
mod commands;
mod context;
mod device;
mod kernels;
mod pipeline;
mod portable;
mod prepared;
mod stream;

use super::{bridge, convert, hal_compat as compat, naga, wgh, wgsl, wgt};
use crate::assembly::DeviceError;
pub use crate::vulkan::DeviceCreateArgs;
pub use commands::Commands;
pub(super) use device::state;
pub use device::{capabilities, enumerate_adapters, open, open_with_callback, probe};
pub use pipeline::create_render_pipeline;
pub(super) use portable::platform;
pub use portable::{PortablePipeline, create_portable_pipeline};
pub use prepared::{Bound, Prepared};
pub use stream::IndexStream;

type RenderPipelineDescriptor<'a> = wgh::RenderPipelineDescriptor<
    'a,
    wgh::vulkan::PipelineLayout,
    wgh::vulkan::ShaderModule,
    wgh::vulkan::PipelineCache,
>;

fn device_error(error: wgh::DeviceError) -> DeviceError {
    match error {
        wgh::DeviceError::OutOfMemory => DeviceError::OutOfMemory,
        wgh::DeviceError::Lost => DeviceError::Lost,
        wgh::DeviceError::Unexpected => DeviceError::Unexpected,
    }
}
