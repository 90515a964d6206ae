//! A plan names its buffers only by role. This module creates those that a `Prepared` owns, and
//! checks the user's, so that a wrong size or usage is a typed error and no panic of wgpu's.

use std::num::NonZeroU64;
use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::context::Context;
use super::recorder::Recorder;
use super::{scopes, wgpu};
use crate::assembly::{DeviceError, DrawError, IndexFormat, MAX_COUNT};
use crate::portable::{
    Batch, BufferRole, Capacity, DrawCall, DrawCalls, Draws, Indices, Region, RewritePlan,
    ShrinkPolicy, Use, argument_bytes,
};

/// No route of the API on wgpu binds 8-bit indices.
pub(super) fn index_format(format: IndexFormat) -> wgpu::IndexFormat {
    match format {
        IndexFormat::Uint32 => wgpu::IndexFormat::Uint32,
        _ => wgpu::IndexFormat::Uint16,
    }
}

/// Checks that the buffer of indirect draws holds them. Otherwise a wild count would be reported as
/// beyond some limit of the device.
pub(super) fn check_arguments(batch: &Batch<'_, wgpu::Buffer>) -> Result<(), DrawError> {
    let (field, buffer, offset, count) = match batch.draws {
        Draws::Indirect {
            buffer,
            offset,
            count: count @ 1..,
            ..
        } => ("draws", buffer, offset, count),
        Draws::IndirectCount {
            buffer,
            offset,
            max_count: count @ 1..,
            ..
        } => (MAX_COUNT, buffer, offset, count),
        _ => return Ok(()),
    };
    let bytes = u64::from(count) * argument_bytes(!matches!(batch.indices, Indices::None));
    DrawError::unless_in_range(field, offset.saturating_add(bytes), buffer.size())
}

/// A buffer that follows the size that is needed.
#[derive(Debug, Default)]
pub(super) struct GrowableBuffer {
    buffer: Option<wgpu::Buffer>,
    capacity: Capacity,
    /// How often the buffer has been replaced.
    pub generation: u64,
}

impl GrowableBuffer {
    pub fn get(&self) -> Option<&wgpu::Buffer> {
        self.buffer.as_ref()
    }

    pub fn release(&mut self) {
        self.generation += u64::from(self.buffer.take().is_some());
    }

    /// Fits the buffer to the size in `desc`, and never grows it past `limit` for that.
    pub fn fit(
        &mut self,
        device: &wgpu::Device,
        mut desc: wgpu::BufferDescriptor<'_>,
        limit: u64,
        shrink_policy: ShrinkPolicy,
    ) -> Result<(), DeviceError> {
        let size = self.get().map_or(0, wgpu::Buffer::size);
        if let Some(size) = self
            .capacity
            .replacement(size, desc.size, limit, shrink_policy)
        {
            (desc.size, self.generation) = (size, self.generation + 1);
            self.buffer = (size > 0)
                .then(|| scopes::create(device, || device.create_buffer(&desc)))
                .transpose()?;
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(super) struct Buffers {
    /// By `BufferRole`. The user's are only held.
    buffers: [GrowableBuffer; BufferRole::COUNT],
}

impl Buffers {
    /// A number that grows whenever a buffer is replaced.
    pub fn generation(&self) -> u64 {
        self.buffers.iter().map(|buffer| buffer.generation).sum()
    }

    pub fn get(&self, role: BufferRole) -> Option<&wgpu::Buffer> {
        self.buffers[role as usize].get()
    }

    pub fn binding(&self, region: Region) -> Option<wgpu::BindingResource<'_>> {
        Some(wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: self.get(region.role)?,
            offset: region.offset,
            size: NonZeroU64::new(region.size),
        }))
    }

    pub fn set_indices<'a>(&'a self, pass: &mut impl Recorder<'a>, calls: &DrawCalls) {
        if let Some((region, format)) = calls.indices
            && let Some(buffer) = self.get(region.role)
        {
            pass.record_indices(
                buffer.slice(region.offset..region.end()),
                index_format(format),
            );
        }
    }

    #[inline]
    pub fn draw<'a>(&'a self, pass: &mut impl Recorder<'a>, calls: &DrawCalls, draws: Range<u32>) {
        let place = |region: Region| Some((self.get(region.role)?, region.offset));
        calls.record(draws, |call| match call {
            DrawCall::Indexed(draws) => {
                for draw in draws.iter().filter(|draw| !draw.is_empty()) {
                    pass.record_indexed(draw.indices(), draw.base_vertex, draw.instances());
                }
            }
            DrawCall::Plain(vertices, instances) => pass.record_plain(vertices, instances),
            DrawCall::Indirect(arguments, count, limit) => {
                if let Some(arguments) = place(arguments) {
                    pass.record_indirect(
                        calls.indices.is_some(),
                        arguments,
                        count,
                        limit.and_then(place),
                    );
                }
            }
        });
    }

    /// Takes the user's buffers, and checks each use that the plan makes of them.
    pub fn borrow(
        &mut self,
        batch: &Batch<'_, wgpu::Buffer>,
        plan: &RewritePlan,
    ) -> Result<(), DrawError> {
        for (role, buffer) in batch.buffers() {
            let held = &mut self.buffers[role as usize];
            held.generation += u64::from(held.get() != buffer);
            held.buffer = buffer.cloned();
        }
        for (region, purpose) in plan
            .uses()
            .filter(|(region, _)| !BufferRole::OWNED.contains(&region.role))
        {
            let (field, buffer) = (
                region.role.name(),
                self.get(region.role).ok_or(DeviceError::Unexpected)?,
            );
            let (needed, usage) = match purpose {
                Use::Storage => (Usages::STORAGE, "STORAGE"),
                Use::Index => (Usages::INDEX, "INDEX"),
                Use::Indirect => (Usages::INDIRECT, "INDIRECT"),
            };
            if !buffer.usage().contains(needed) {
                return Err(DrawError::MissingUsage { field, usage });
            }
            if region.role == BufferRole::Indices
                && matches!(purpose, Use::Storage)
                && region.end() == buffer.size().next_multiple_of(4)
            {
                DrawError::unless_aligned("indices.buffer.size", buffer.size(), 4)?;
            }
            DrawError::unless_in_range(field, region.end(), buffer.size())?;
        }
        Ok(())
    }

    pub fn release_users(&mut self) {
        self.buffers[BufferRole::OWNED.len()..].fill_with(GrowableBuffer::default);
    }

    /// Fits the buffer of an owned role to `needed` bytes.
    pub fn reserve(
        &mut self,
        context: &Context,
        role: BufferRole,
        needed: u64,
        shrink_policy: ShrinkPolicy,
    ) -> Result<(), DeviceError> {
        let usage = match role {
            // WebGL has no storage, and no index buffer with another use.
            BufferRole::Upload if context.limits.max_storage_buffers == 0 => {
                Usages::COPY_DST | Usages::INDEX
            }
            BufferRole::Upload => {
                Usages::COPY_DST | Usages::INDEX | Usages::STORAGE | Usages::UNIFORM
            }
            BufferRole::Scratch => Usages::STORAGE,
            _ => Usages::STORAGE | Usages::INDEX | Usages::INDIRECT,
        };
        let desc = wgpu::BufferDescriptor {
            label: Some(role.name()),
            size: needed,
            usage,
            mapped_at_creation: false,
        };
        self.buffers[role as usize].fit(
            &context.device,
            desc,
            context.limits.max_buffer_size,
            shrink_policy,
        )
    }
}
