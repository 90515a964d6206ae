//! A plan names its buffers only by role, and wgpu-hal neither tracks nor frees any. This module
//! creates them, follows their sizes, uploads to them, and knows the state that each is left in.

use std::num::NonZeroU64;

use wgh::{CommandEncoder as _, Device as _, vulkan};
use wgt::BufferUses as Uses;

use super::{compat, device_error, wgh, wgt};
use crate::assembly::{DeviceError, DeviceLimits, DrawError};
use crate::portable::{Batch, BufferRole, Capacity, RewritePlan, ShrinkPolicy, Writer};

pub(super) const WRITTEN: Uses = Uses::STORAGE_READ_WRITE;

/// The state of an owned buffer once it has been filled.
pub(super) fn read_state(role: BufferRole) -> Uses {
    match role {
        BufferRole::Upload => Uses::INDEX | Uses::UNIFORM | Uses::STORAGE_READ_ONLY,
        BufferRole::Output => Uses::INDEX | Uses::INDIRECT,
        BufferRole::Counted => Uses::INDIRECT | Uses::STORAGE_READ_ONLY,
        _ => WRITTEN,
    }
}

pub(super) fn barrier(
    buffer: &vulkan::Buffer,
    from: Uses,
    to: Uses,
) -> wgh::BufferBarrier<'_, vulkan::Buffer> {
    wgh::BufferBarrier {
        buffer,
        usage: wgh::StateTransition { from, to },
    }
}

#[derive(Debug, Default)]
pub(super) struct Buffers {
    staging: Owned,
    /// By `BufferRole`.
    owned: [Owned; BufferRole::OWNED.len()],
    /// The user's, as second names for their handles. These are never destroyed.
    borrowed: [Option<vulkan::Buffer>; BufferRole::COUNT - BufferRole::OWNED.len()],
}

impl Buffers {
    pub fn get(&self, role: BufferRole) -> Option<&vulkan::Buffer> {
        match self.owned.get(role as usize) {
            Some(owned) => owned.buffer.as_ref(),
            None => self.borrowed[role as usize - self.owned.len()].as_ref(),
        }
    }

    pub fn owns_any(&self) -> bool {
        let mut all = self.owned.iter().chain([&self.staging]);
        all.any(|owned| owned.buffer.is_some())
    }

    /// Takes the user's buffers, and fits the owned ones to the plan.
    ///
    /// # Safety
    ///
    /// As for `Prepared::prepare`, and the plan is within `limits`.
    pub unsafe fn fit(
        &mut self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        limits: &DeviceLimits,
        batch: &Batch<'_, vulkan::Buffer>,
        plan: &RewritePlan,
    ) -> Result<(), DeviceError> {
        // SAFETY: by the caller, nothing uses what is replaced.
        unsafe {
            for (slot, (_, buffer)) in self.borrowed.iter_mut().zip(batch.buffers()) {
                *slot = buffer
                    .map(|buffer| vulkan::Buffer::from_raw(compat::raw_buffer(encoder, buffer)));
            }
            for (owned, role) in self.owned.iter_mut().zip(BufferRole::OWNED) {
                let filling = if role == BufferRole::Upload {
                    Uses::COPY_DST
                } else {
                    WRITTEN
                };
                owned.fit(
                    device,
                    limits,
                    role,
                    plan.size(role),
                    filling | read_state(role),
                )?;
            }
            self.staging.fit(
                device,
                limits,
                BufferRole::Upload,
                plan.size(BufferRole::Upload),
                Uses::MAP_WRITE | Uses::COPY_SRC,
            )
        }
    }

    /// Has `fill` write at most `size` bytes and say how many, and records their copy.
    ///
    /// # Safety
    ///
    /// As for `Prepared::prepare`, and `fit` has made room for `size` bytes.
    pub unsafe fn upload(
        &self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        size: u64,
        fill: impl FnOnce(Writer<'_>) -> Result<u64, DrawError>,
    ) -> Result<(), DrawError> {
        let (Some(staging), Some(target), 1..) =
            (&self.staging.buffer, self.get(BufferRole::Upload), size)
        else {
            return fill(&mut |_, _| {}).map(drop);
        };
        // SAFETY: by the caller, nothing uses the two buffers. Each write stays within the mapping.
        unsafe {
            let mapping = device.map_buffer(staging, 0..size).map_err(device_error)?;
            let filled = fill(&mut |offset, bytes| {
                if (offset + bytes.len()) as u64 <= size {
                    mapping
                        .ptr
                        .as_ptr()
                        .add(offset)
                        .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                }
            });
            if !mapping.is_coherent {
                device.flush_mapped_ranges(staging, std::iter::once(0..size));
            }
            device.unmap_buffer(staging);
            if let Some(size) = NonZeroU64::new(filled?) {
                let copy = wgh::BufferCopy {
                    src_offset: 0,
                    dst_offset: 0,
                    size,
                };
                encoder.copy_buffer_to_buffer(staging, target, [copy].into_iter());
                encoder.transition_buffers(
                    [barrier(
                        target,
                        Uses::COPY_DST,
                        read_state(BufferRole::Upload),
                    )]
                    .into_iter(),
                );
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// The buffers were made on `device`, which has finished all commands that use them.
    pub unsafe fn destroy(self, device: &vulkan::Device) {
        for buffer in self
            .owned
            .into_iter()
            .chain([self.staging])
            .filter_map(|owned| owned.buffer)
        {
            // SAFETY: by the caller.
            unsafe { device.destroy_buffer(buffer) };
        }
    }
}

#[derive(Debug, Default)]
struct Owned {
    buffer: Option<vulkan::Buffer>,
    size: u64,
    capacity: Capacity,
}

impl Owned {
    /// # Safety
    ///
    /// As for `Buffers::destroy`, and `needed` is within the budget.
    unsafe fn fit(
        &mut self,
        device: &vulkan::Device,
        limits: &DeviceLimits,
        role: BufferRole,
        needed: u64,
        usage: Uses,
    ) -> Result<(), DeviceError> {
        let Some(size) = self.capacity.replacement(
            self.size,
            needed,
            limits.max_buffer_size,
            ShrinkPolicy::LONG,
        ) else {
            return Ok(());
        };
        let desc = wgh::BufferDescriptor {
            label: Some(role.name()),
            size,
            usage,
            memory_flags: wgh::MemoryFlags::empty(),
        };
        // SAFETY: by the caller.
        unsafe {
            if let Some(old) = std::mem::take(self).buffer {
                device.destroy_buffer(old);
            }
            if size > 0 {
                self.buffer = Some(compat::created_buffer(
                    device.create_buffer(&desc).map_err(device_error)?,
                ));
                self.size = size;
            }
        }
        Ok(())
    }
}
