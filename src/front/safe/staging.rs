//! Uploads through reused buffers.
//!
//! `Queue::write_buffer` would allocate each time, and would take effect before the whole
//! submission, so that a batch prepared twice in it would be drawn wrongly.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{changes, scopes, wgpu};
use crate::assembly::DeviceError;

#[derive(Debug, Default)]
pub(super) struct Staging {
    /// Each with whether it is mapped again.
    buffers: Vec<(wgpu::Buffer, Arc<AtomicBool>)>,
}

impl Staging {
    /// Records a copy of `bytes` to the start of `target`.
    pub fn upload(
        &mut self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        bytes: &[u8],
        target: &wgpu::Buffer,
    ) -> Result<(), DeviceError> {
        // With no callback left to map it, a buffer's commands were dropped or its mapping failed.
        self.buffers.retain(|(buffer, ready)| {
            buffer.size() == target.size()
                && (Arc::strong_count(ready) > 1 || ready.load(Ordering::Acquire))
        });
        let free = self
            .buffers
            .iter()
            .position(|(_, ready)| ready.swap(false, Ordering::AcqRel));
        if free.is_none() {
            let desc = wgpu::BufferDescriptor {
                label: Some("wgpu-restart staging"),
                size: target.size(),
                usage: wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC,
                mapped_at_creation: true,
            };
            self.buffers
                .push((scopes::create_buffer(device, &desc)?, Arc::default()));
        }
        let (buffer, ready) = &self.buffers[free.unwrap_or(self.buffers.len() - 1)];
        let size = bytes.len() as u64;
        changes::mapped(buffer.slice(..size))
            .ok_or(DeviceError::Lost)?
            .copy_from_slice(bytes);
        buffer.unmap();
        encoder.copy_buffer_to_buffer(buffer, 0, target, 0, size);
        let ready = Arc::clone(ready);
        encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Write, .., move |result| {
            ready.store(result.is_ok(), Ordering::Release);
        });
        Ok(())
    }
}
