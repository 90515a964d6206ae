//! What most tests need, on the newest major.

use support::gpu::Gpu;
use support::messages;
pub use support::messages::take_errors;
pub use support::{gpu, raw, restart, restart_hal};
pub use wgpu::BufferUsages as Usages;
pub use wgpu::hal::{CommandEncoder as _, Device as _};
pub use wgpu_restart::*;

pub use crate::each_major::rig::*;

/// What `DOTS` draws from `INDICES` with restart, and without.
pub const ON: &[usize] = &[1, 3];
pub const OFF: &[usize] = &[1, 3, 7];

pub fn gl_adapter() -> wgpu::Adapter {
    messages::listen();
    find_adapter(&gpu::instance(wgpu::Backends::GL), LAVAPIPE)
}

impl Rig {
    /// A device that wgpu opened by itself.
    pub fn stock(adapter: wgpu::Adapter) -> Self {
        let opened = pollster::block_on(adapter.request_device(&gpu::device_descriptor(&adapter)));
        Gpu::new(adapter, opened.unwrap()).into()
    }
}
