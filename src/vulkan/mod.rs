//! wgpu-hal builds its Vulkan pipelines in private, but calls Vulkan through a function table that it
//! is given. This layer opens the device, and wraps a few entries of that table to change what
//! wgpu-hal asks for. It is the unsafe core, on ash alone. Programs on plain ash get only the
//! mapping.

mod mapping;

#[cfg(feature = "_api")]
pub(crate) mod commands;
#[cfg(feature = "_api")]
mod device;
#[cfg(feature = "_api")]
pub(crate) mod dynamic;
#[cfg(feature = "_api")]
mod open;
#[cfg(feature = "_api")]
mod overrides;
#[cfg(feature = "_api")]
mod pending;
#[cfg(feature = "_api")]
mod probe;
#[cfg(feature = "_api")]
mod restart_index;
#[cfg(feature = "_api")]
mod setters;
#[cfg(feature = "_api")]
mod tagged;
#[cfg(feature = "_api")]
mod wrappers;

#[cfg(feature = "_api")]
pub use open::DeviceCreateArgs;
#[cfg(feature = "hal-29")]
pub(crate) use wrappers::reveal_buffer;
#[cfg(feature = "_api")]
pub(crate) use {
    device::{Device, OpenInfo},
    open::{add_extensions, create_device},
    overrides::PipelineOverrides,
    pending::{Task, intercept},
    probe::{Physical, Support},
};
