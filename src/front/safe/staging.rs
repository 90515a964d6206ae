//! Uploads through reused buffers.
//!
//! `Queue::write_buffer` would allocate each time, and would take effect before the whole
//! submission, so that a batch prepared twice in it would be drawn wrongly.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::context::Context;
use super::{changes, scopes, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{Patience, Writer};

#[derive(Debug, Default)]
pub(super) struct Staging {
    stages: Vec<Stage>,
    has_uploaded: bool,
}

#[derive(Debug)]
struct Stage {
    buffer: wgpu::Buffer,
    is_mapped: Arc<AtomicBool>,
    /// The preparations since it was last taken.
    idle: usize,
}

impl Staging {
    /// Lets go of what no recent preparation has taken. Call it once for each.
    pub fn age(&mut self, patience: Patience) {
        // In a steady state each has its turn within one round.
        let patience = patience.preparations.min(16) as usize + 2 * self.stages.len();
        self.stages.retain_mut(|stage| {
            stage.idle += 1;
            // With no callback left to map it, its commands were dropped or its mapping failed.
            let is_alive =
                Arc::strong_count(&stage.is_mapped) > 1 || stage.is_mapped.load(Ordering::Acquire);
            is_alive && stage.idle <= patience
        });
    }

    /// [`Self::upload`] of all of `bytes`.
    pub fn upload_all(
        &mut self,
        context: &Context,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: Range<u64>,
        fill: impl FnOnce(Writer<'_>),
    ) -> Result<(), DrawError> {
        let size = bytes.end - bytes.start;
        self.upload(context, encoder, target, bytes, |write| {
            fill(write);
            Ok(size)
        })
    }

    /// Has `fill` write the first of these `bytes` of `target` and say how many, and records their copy.
    pub fn upload(
        &mut self,
        context: &Context,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: Range<u64>,
        fill: impl FnOnce(Writer<'_>) -> Result<u64, DrawError>,
    ) -> Result<(), DrawError> {
        let size = bytes.end - bytes.start;
        let suits = |stage: &Stage| {
            let own = stage.buffer.size();
            own >= size
                && !Patience::LONG.is_wasted(own, size)
                && stage.is_mapped.load(Ordering::Acquire)
        };
        let free = self
            .stages
            .iter()
            .enumerate()
            .filter(|(_, stage)| suits(stage));
        let buffer = match free.min_by_key(|(_, stage)| stage.buffer.size()) {
            Some((at, _)) => self.stages.swap_remove(at).buffer,
            None => {
                // Sizes come in steps of an eighth, so that a batch that varies finds its buffer.
                let step = (size.next_power_of_two() / 8).max(256);
                let desc = wgpu::BufferDescriptor {
                    label: Some("wgpu-restart staging"),
                    size: size
                        .next_multiple_of(step)
                        .min(context.budget.max_buffer_size / 4 * 4),
                    usage: wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC,
                    mapped_at_creation: true,
                };
                scopes::create(&context.device, || context.device.create_buffer(&desc))?
            }
        };
        let mut mapped = changes::mapped(buffer.slice(..size)).ok_or(DeviceError::Lost)?;
        let filled = fill(&mut |offset, bytes| {
            mapped
                .slice(offset..offset + bytes.len())
                .copy_from_slice(bytes)
        })?;
        drop(mapped);
        buffer.unmap();
        encoder.copy_buffer_to_buffer(&buffer, 0, target, bytes.start, filled);

        // A first upload may be the only one, and then no later call would let its buffer go.
        if std::mem::replace(&mut self.has_uploaded, true) || size <= Patience::LONG.small {
            let is_mapped: Arc<AtomicBool> = Arc::default();
            let flag = Arc::clone(&is_mapped);
            encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Write, .., move |result| {
                flag.store(result.is_ok(), Ordering::Release);
            });
            self.stages.push(Stage {
                buffer,
                is_mapped,
                idle: 0,
            });
        }
        Ok(())
    }
}
