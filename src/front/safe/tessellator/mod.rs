//! Carries out the plans of `crate::tessellator`.

mod emulation;
mod emulator;
mod memory;
mod points;
pub mod text;
mod totals;

pub(super) use emulation::Emulation;
pub(super) use emulator::{Emulator, Tessellator};
pub(super) use points::Bind;

const LABEL: Option<&str> = Some("wgpu-restart tessellator");
