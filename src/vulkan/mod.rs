//! The unsafe core, on ash alone: probing, opening, and the entry points that wgpu-hal calls.

mod amend;
mod commands;
mod device;
mod open;
mod pending;
mod probe;
mod table;
mod tokens;

pub(crate) use amend::Amendment;
pub(crate) use device::{Device, Opened};
pub use open::DeviceCreateArgs;
pub(crate) use open::create_device;
pub(crate) use pending::{Task, intercept};
pub(crate) use probe::{Physical, Support};
#[cfg(feature = "hal-29")]
pub(crate) use table::reveal_buffer;
