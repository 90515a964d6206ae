//! The buffers behind a plan's regions, and the calls that draw from them.

use std::num::NonZeroU64;
use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::context::Context;
use super::portable::index_format;
use super::{Recorder, scopes, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{Batch, Call, Calls, Capacity, Plan, Region, Role, Use};

#[derive(Debug, Default)]
pub(super) struct Buffers {
    /// By `Role`.
    buffers: [Option<wgpu::Buffer>; Role::COUNT],
    capacities: [Capacity; Role::OWNED.len()],
    /// Whether a buffer has been replaced since this was last reset.
    pub changed: bool,
}

impl Buffers {
    pub fn get(&self, role: Role) -> Option<&wgpu::Buffer> {
        self.buffers[role as usize].as_ref()
    }

    pub fn binding(&self, region: Region) -> Option<wgpu::BindingResource<'_>> {
        Some(wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: self.get(region.role)?,
            offset: region.offset,
            size: NonZeroU64::new(region.size),
        }))
    }

    pub fn set_indices<'a>(&'a self, pass: &mut impl Recorder<'a>, calls: &Calls) {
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
    pub fn draw<'a>(&'a self, pass: &mut impl Recorder<'a>, calls: &Calls, draws: Range<u32>) {
        let place = |region: Region| Some((self.get(region.role)?, region.offset));
        calls.record(draws, |call| match call {
            Call::Indexed(draws) => {
                for draw in draws.iter().filter(|draw| !draw.is_empty()) {
                    pass.record_indexed(draw.indices(), draw.base_vertex, draw.instances());
                }
            }
            Call::Plain(vertices, instances) => pass.record_plain(vertices, instances),
            Call::Indirect(arguments, count, limit) => {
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
        plan: &Plan,
    ) -> Result<(), DrawError> {
        for (role, buffer) in batch.buffers() {
            self.changed |= self.get(role) != buffer;
            self.buffers[role as usize] = buffer.cloned();
        }
        for (region, purpose) in plan
            .uses()
            .filter(|(region, _)| !Role::OWNED.contains(&region.role))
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
            DrawError::unless_in_range(field, region.end(), buffer.size())?;
        }
        Ok(())
    }

    /// Fits the buffer of an owned role to `needed` bytes.
    pub fn reserve(
        &mut self,
        context: &Context,
        role: Role,
        needed: u64,
    ) -> Result<(), DeviceError> {
        let size = self.get(role).map_or(0, wgpu::Buffer::size);
        let Some(size) = self.capacities[role as usize].replacement(
            size,
            needed,
            context.budget.max_buffer_size,
        ) else {
            return Ok(());
        };
        let usage = match role {
            // WebGL has no compute, and no index buffer with another use.
            Role::Upload if context.budget.check_compute().is_err() => {
                Usages::COPY_DST | Usages::INDEX
            }
            Role::Upload => Usages::COPY_DST | Usages::INDEX | Usages::STORAGE | Usages::UNIFORM,
            Role::Scratch | Role::Stored => Usages::STORAGE | Usages::COPY_DST,
            Role::Entries => Usages::STORAGE | Usages::UNIFORM | Usages::INDIRECT,
            _ => Usages::STORAGE | Usages::INDEX | Usages::INDIRECT,
        };
        let desc = wgpu::BufferDescriptor {
            label: Some(role.name()),
            size,
            usage,
            mapped_at_creation: false,
        };
        self.changed = true;
        self.buffers[role as usize] = (size > 0)
            .then(|| scopes::create(&context.device, || context.device.create_buffer(&desc)))
            .transpose()?;
        Ok(())
    }
}
