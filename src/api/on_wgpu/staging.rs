//! A preparation uploads in the middle of a command encoder, where `Queue::write_buffer` will not do:
//! that takes effect before the whole submission, so a batch that is prepared twice in it would be
//! drawn wrongly. So each upload is copied from a staging buffer of its own.
//!
//! A staging buffer is mapped again once the GPU has read it, and then returns to a pool.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::context::Context;
use super::{compat, scopes, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{ShrinkPolicy, Writer};

#[derive(Debug, Default)]
pub(super) struct Staging {
    /// Each buffer that the GPU may still read has a weak reference to this.
    pool: Arc<Mutex<Pool>>,
    has_uploaded: bool,
}

#[derive(Debug, Default)]
struct Pool {
    /// The mapped buffers by size, each with the time of its return.
    free: BTreeMap<u64, Vec<(wgpu::Buffer, Clock)>>,
    now: Clock,
    has_returns: bool,
}

/// A frame may have one preparation or thousands, so idleness is counted in both.
#[derive(Clone, Copy, Debug, Default)]
struct Clock {
    preparations: u64,
    /// A frame is taken to begin when buffers have returned, or none is in use.
    frames: u64,
}

impl Pool {
    fn lock(pool: &Mutex<Self>) -> MutexGuard<'_, Self> {
        pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn put(&mut self, buffer: wgpu::Buffer) {
        let same_size = self.free.entry(buffer.size()).or_default();
        same_size.push((buffer, self.now));
    }

    /// The smallest buffer that holds `size` bytes, unless most of it would lie unused.
    fn take(&mut self, size: u64) -> Option<wgpu::Buffer> {
        let larger = self.free.range_mut(size..);
        let mut suitable = larger.take_while(|(own, _)| !ShrinkPolicy::LONG.is_wasted(**own, size));
        suitable.find_map(|(_, same_size)| Some(same_size.pop()?.0))
    }
}

impl Staging {
    /// Frees the buffers that no recent preparation has taken. Call this once for each preparation.
    pub fn age(&mut self, shrink_policy: ShrinkPolicy) {
        const IDLE_FRAMES: u64 = 2;
        let idle_preparations = u64::from(shrink_policy.preparations.min(16));
        let mut pool = Pool::lock(&self.pool);
        pool.now.preparations += 1;
        if !std::mem::take(&mut pool.has_returns) && Arc::weak_count(&self.pool) > 0 {
            return;
        }
        pool.now.frames += 1;
        let (now, mut idle) = (pool.now, Vec::new());
        pool.free.retain(|_, same_size| {
            let was_used = !same_size.is_empty();
            let count = same_size.partition_point(|(_, since)| {
                now.frames - since.frames > IDLE_FRAMES
                    && now.preparations - since.preparations > idle_preparations
            });
            idle.extend(same_size.drain(..count));
            was_used
        });
        // wgpu may run callbacks that lock the pool when it frees a buffer.
        drop(pool);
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

    /// Has `fill` write the first of these `bytes` of `target` and say how many, and records their
    /// copy.
    pub fn upload(
        &mut self,
        context: &Context,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: Range<u64>,
        fill: impl FnOnce(Writer<'_>) -> Result<u64, DrawError>,
    ) -> Result<(), DrawError> {
        let size = bytes.end - bytes.start;
        let free = Pool::lock(&self.pool).take(size);
        let buffer = free.map_or_else(|| create(context, size), Ok)?;
        let mut mapped = compat::mapped(buffer.slice(..size)).ok_or(DeviceError::Lost)?;
        let filled = fill(&mut |offset, bytes| {
            mapped
                .slice(offset..offset + bytes.len())
                .copy_from_slice(bytes)
        })?;
        drop(mapped);
        // A first upload may be the only one, and then no later call would free its buffer.
        let is_kept =
            std::mem::replace(&mut self.has_uploaded, true) || size <= ShrinkPolicy::LONG.small;
        // wgpu notes a copy of 0 bytes as a write, but gives it no barrier, nor the write after it.
        if filled == 0 {
            if is_kept {
                Pool::lock(&self.pool).put(buffer);
            }
            return Ok(());
        }
        buffer.unmap();
        encoder.copy_buffer_to_buffer(&buffer, 0, target, bytes.start, filled);
        if is_kept {
            let (pool, returning) = (Arc::downgrade(&self.pool), buffer.clone());
            encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Write, .., move |result| {
                if let (Ok(()), Some(pool)) = (result, pool.upgrade()) {
                    let mut pool = Pool::lock(&pool);
                    pool.put(returning);
                    pool.has_returns = true;
                }
            });
        }
        Ok(())
    }
}

fn create(context: &Context, size: u64) -> Result<wgpu::Buffer, DeviceError> {
    // Sizes come in steps of an eighth, so that a batch that varies finds its buffer.
    let step = (size.next_power_of_two() / 8).max(256);
    let desc = wgpu::BufferDescriptor {
        label: Some("wgpu-restart staging"),
        size: size
            .next_multiple_of(step)
            .min(context.limits.max_buffer_size / 4 * 4),
        usage: wgpu::BufferUsages::MAP_WRITE | wgpu::BufferUsages::COPY_SRC,
        mapped_at_creation: true,
    };
    scopes::create(&context.device, || context.device.create_buffer(&desc))
}
