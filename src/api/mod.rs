//! Users are on three major versions of wgpu, whose types are all distinct. The API is written once,
//! in the directories beside this file. Each major includes that source under its own names for
//! wgpu's crates, and supplies the few functions in which the majors differ.
#![allow(clippy::duplicate_mod)]

#[cfg(feature = "hal-29")]
pub mod v29;
#[cfg(feature = "hal-30")]
pub mod v30;
#[cfg(feature = "hal-31")]
pub mod v31;
