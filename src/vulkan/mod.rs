//! The unsafe core, on ash alone: the mapping, probing, opening, and the entry points that wgpu-hal
//! calls. Programs on plain ash get only the mapping.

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
