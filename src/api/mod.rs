//! The API on wgpu-hal and wgpu.
//!
//! There is one source, in the directories beside this file. Each major includes it, under its own
//! names for wgpu's crates, and supplies the few functions in which the majors differ.
#![allow(clippy::duplicate_mod)]

#[cfg(feature = "hal-29")]
pub mod v29;
#[cfg(feature = "hal-30")]
pub mod v30;
#[cfg(feature = "hal-31")]
pub mod v31;
