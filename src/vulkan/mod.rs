//! The unsafe core, on ash alone: the mapping, probing, opening, and the entry points that wgpu-hal
//! calls. Programs on plain ash get only the mapping.

mod mapping;

#[cfg(feature = "_front")]
mod amend;
#[cfg(feature = "_front")]
pub(crate) mod commands;
#[cfg(feature = "_front")]
mod device;
#[cfg(feature = "_front")]
pub(crate) mod dynamic;
#[cfg(feature = "_front")]
mod open;
#[cfg(feature = "_front")]
mod pending;
#[cfg(feature = "_front")]
mod probe;
#[cfg(feature = "_front")]
mod restart_index;
#[cfg(feature = "_front")]
mod setters;
#[cfg(feature = "_front")]
mod table;
#[cfg(feature = "_front")]
mod tokens;

#[cfg(feature = "_front")]
pub use open::DeviceCreateArgs;
#[cfg(feature = "hal-29")]
pub(crate) use table::reveal_buffer;
#[cfg(feature = "_front")]
pub(crate) use {
    amend::Amendment,
    device::{Device, Opened},
    open::{add_extensions, create_device},
    pending::{Task, intercept},
    probe::{Physical, Support},
};
