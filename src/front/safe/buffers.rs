//! The buffers behind a plan's regions.

use std::num::NonZeroU64;

use wgpu::BufferUsages as Usages;

use super::context::Context;
use super::{scopes, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{Batch, Capacity, Plan, Region, Role, Use};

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
            Role::Scratch => Usages::STORAGE,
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
            .then(|| scopes::create_buffer(&context.device, &desc))
            .transpose()?;
        Ok(())
    }
}
