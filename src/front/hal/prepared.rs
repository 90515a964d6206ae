//! Carries out the plan of a batch.

use std::num::NonZeroU64;

use wgh::{CommandEncoder as _, Device as _, vulkan};
use wgt::BufferUses as Uses;

use super::{PortablePipeline, changes, device_error, wgh, wgt};
use crate::assembly::{Budget, DeviceError, DrawError};
use crate::portable::{Batch, Draws, Indices, Job, Plan, Role, Route};

const UPLOADED: Uses = Uses::INDEX
    .union(Uses::UNIFORM)
    .union(Uses::STORAGE_READ_ONLY);
const REWRITTEN: Uses = Uses::INDEX.union(Uses::INDIRECT);

/// A batch that is ready to draw, and the buffers that this takes.
///
/// Prepare into it again to reuse them. Keep one for each batch and each frame in flight.
#[derive(Debug, Default)]
pub struct Prepared {
    plan: Plan,
    staging: Owned,
    /// By `Role`.
    owned: [Owned; Role::OWNED.len()],
    /// The user's indices and arguments, as second names for their handles.
    borrowed: [Option<vulkan::Buffer>; 2],
    bind_group: Option<vulkan::BindGroup>,
}

impl Prepared {
    /// Records the upload and the rewrite that `batch` needs. For buffers on a native pipeline, it
    /// records nothing. After an error, this draws nothing.
    ///
    /// A rewrite replaces the encoder's compute pipeline and its first compute bind group.
    ///
    /// # Safety
    ///
    /// - `encoder` is recording outside any pass. It, `pipeline`, the batch's buffers and all
    ///   earlier uses of `self` belong to `device`, which has finished those uses.
    /// - The batch's buffers hold its ranges, rounded up to 4 bytes, and live until the commands
    ///   have run. Indices are in the state `INDEX | STORAGE_READ_ONLY`, and arguments in
    ///   `INDIRECT | STORAGE_READ_ONLY`.
    pub unsafe fn prepare(
        &mut self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, vulkan::Buffer>,
    ) -> Result<(), DrawError> {
        let budget = &pipeline.commands.0.opened.budget;
        let mut prepare = || {
            self.plan.build(&pipeline.recipe, budget, batch)?;
            // SAFETY: by the caller. A second name for a buffer is never destroyed.
            unsafe {
                let mut borrow = |buffer: &vulkan::Buffer| {
                    vulkan::Buffer::from_raw(changes::raw_buffer(encoder, buffer))
                };
                if let Indices::Buffer { buffer, .. } = batch.indices {
                    self.borrowed[0] = Some(borrow(buffer));
                }
                if let Draws::Indirect { buffer, .. } = batch.draws {
                    self.borrowed[1] = Some(borrow(buffer));
                }
                self.upload(device, encoder, budget)?;
                if let Some(job) = self.plan.job {
                    self.rewrite(device, encoder, pipeline, &job)?;
                }
            }
            Ok(())
        };
        prepare().inspect_err(|_| self.plan.clear())
    }

    /// How the batch is drawn, once `prepare` has succeeded.
    pub fn route(&self) -> Route {
        self.plan.route
    }

    /// Binds the pipeline and the indices, and draws the batch. It may be drawn many times.
    ///
    /// # Safety
    ///
    /// - `pipeline` is the one that the batch was prepared with, and the commands of `prepare` run
    ///   before these.
    /// - The batch's buffers are still alive and in their states, until these commands have run.
    /// - `encoder` is in a render pass, with all else that wgpu-hal's draws need. On the native
    ///   route, that includes indirect arguments that stay within the indices.
    pub unsafe fn draw(&self, encoder: &mut vulkan::CommandEncoder, pipeline: &PortablePipeline) {
        let plan = &self.plan;
        if plan.is_empty() {
            return;
        }
        // SAFETY: by the caller. The plan's regions lie in the buffers of their roles.
        unsafe {
            pipeline.bind(encoder, plan.restart);
            if let Some((region, format)) = plan.indices
                && let Some(buffer) = self.buffer(region.role)
            {
                // The recipe has checked the format, and the plan the offset.
                let _ = pipeline
                    .commands
                    .set_index_buffer(encoder, buffer, region.offset, format);
                pipeline.commands.multi_draw_indexed(encoder, &plan.direct);
            } else {
                for draw in &plan.direct {
                    encoder.draw(
                        draw.first_index,
                        draw.index_count,
                        draw.first_instance,
                        draw.instance_count,
                    );
                }
            }
            if let Some((region, count)) = plan.indirect
                && let Some(buffer) = self.buffer(region.role)
            {
                match plan.indices {
                    Some(_) => encoder.draw_indexed_indirect(buffer, region.offset, count),
                    None => encoder.draw_indirect(buffer, region.offset, count),
                }
            }
        }
    }

    /// Frees the buffers. Dropping it instead leaks them, as with wgpu-hal's own objects.
    ///
    /// # Safety
    ///
    /// All its uses were on `device`, which has finished them.
    pub unsafe fn destroy(self, device: &vulkan::Device) {
        // SAFETY: by the caller.
        unsafe {
            if let Some(group) = self.bind_group {
                device.destroy_bind_group(group);
            }
            for owned in self.owned.into_iter().chain([self.staging]) {
                owned.destroy(device);
            }
        }
    }

    fn buffer(&self, role: Role) -> Option<&vulkan::Buffer> {
        match role {
            Role::Indices => self.borrowed[0].as_ref(),
            Role::Arguments => self.borrowed[1].as_ref(),
            owned => self.owned[owned as usize].buffer.as_ref(),
        }
    }

    /// # Safety
    ///
    /// As for `prepare`.
    unsafe fn upload(
        &mut self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        budget: &Budget,
    ) -> Result<(), DeviceError> {
        let bytes = self.plan.upload();
        let Some(size) = NonZeroU64::new(bytes.len() as u64) else {
            return Ok(());
        };
        let range = 0..size.get();
        // SAFETY: by the caller, nothing uses the two buffers. Both hold `size` bytes.
        unsafe {
            let role = Role::Upload;
            let staging = self.staging.reserve(
                device,
                budget,
                role,
                size.get(),
                Uses::MAP_WRITE | Uses::COPY_SRC,
            )?;
            let target = self.owned[role as usize].reserve(
                device,
                budget,
                role,
                size.get(),
                UPLOADED | Uses::COPY_DST,
            )?;
            let mapping = device
                .map_buffer(staging, range.clone())
                .map_err(device_error)?;
            mapping
                .ptr
                .as_ptr()
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            if !mapping.is_coherent {
                device.flush_mapped_ranges(staging, [range].into_iter());
            }
            device.unmap_buffer(staging);
            let copy = wgh::BufferCopy {
                src_offset: 0,
                dst_offset: 0,
                size,
            };
            encoder.copy_buffer_to_buffer(staging, target, [copy].into_iter());
            encoder.transition_buffers([barrier(target, Uses::COPY_DST, UPLOADED)].into_iter());
        }
        Ok(())
    }

    /// # Safety
    ///
    /// As for `prepare`, and `job` is the plan's, whose upload is recorded.
    unsafe fn rewrite(
        &mut self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        pipeline: &PortablePipeline,
        job: &Job,
    ) -> Result<(), DeviceError> {
        const WRITTEN: Uses = Uses::STORAGE_READ_WRITE;
        let budget = &pipeline.commands.0.opened.budget;
        // SAFETY: by the caller, nothing uses what is replaced. The plan is within the limits.
        unsafe {
            let kernels = pipeline.kernels(device, job.indexed)?;
            if let Some(group) = self.bind_group.take() {
                device.destroy_bind_group(group);
            }
            for (role, usage) in [
                (Role::Scratch, WRITTEN),
                (Role::Output, WRITTEN | REWRITTEN),
            ] {
                self.owned[role as usize].reserve(
                    device,
                    budget,
                    role,
                    self.plan.size(role),
                    usage,
                )?;
            }
            let buffer = |role: Role| self.buffer(role).ok_or(DeviceError::Unexpected);
            let (mut buffers, mut entries) = (Vec::new(), Vec::new());
            for (binding, region) in (0..).zip(job.bindings) {
                let size = NonZeroU64::new(region.size).ok_or(DeviceError::Unexpected)?;
                buffers.push(wgh::BufferBinding::new_unchecked(
                    buffer(region.role)?,
                    region.offset,
                    size,
                ));
                entries.push(wgh::BindGroupEntry {
                    binding,
                    resource_index: binding,
                    count: 1,
                });
            }
            let (scratch, output) = (buffer(Role::Scratch)?, buffer(Role::Output)?);
            let group = device.create_bind_group(&wgh::BindGroupDescriptor {
                label: None,
                layout: &kernels.group_layout,
                buffers: &buffers,
                samplers: &[],
                textures: &[],
                entries: &entries,
                acceleration_structures: &[],
                external_textures: &[],
            });
            let group = group.map_err(device_error)?;

            encoder.begin_compute_pass(&wgh::ComputePassDescriptor {
                label: Some("wgpu-restart rewrite"),
                timestamp_writes: None,
            });
            encoder.set_bind_group(&kernels.layout, 0, &group, &[]);
            for (kernel, workgroups) in kernels.pipelines.iter().zip(job.workgroups) {
                encoder.transition_buffers(
                    [scratch, output]
                        .map(|buffer| barrier(buffer, WRITTEN, WRITTEN))
                        .into_iter(),
                );
                encoder.set_compute_pipeline(kernel);
                changes::DISPATCH(encoder, [workgroups, 1, 1]);
            }
            encoder.end_compute_pass();
            encoder.transition_buffers([barrier(output, WRITTEN, REWRITTEN)].into_iter());
            self.bind_group = Some(group);
        }
        Ok(())
    }
}

fn barrier(
    buffer: &vulkan::Buffer,
    from: Uses,
    to: Uses,
) -> wgh::BufferBarrier<'_, vulkan::Buffer> {
    wgh::BufferBarrier {
        buffer,
        usage: wgh::StateTransition { from, to },
    }
}

/// A buffer that only grows.
#[derive(Debug, Default)]
struct Owned {
    buffer: Option<vulkan::Buffer>,
    size: u64,
}

impl Owned {
    /// # Safety
    ///
    /// As for `destroy`, and `needed` is above 0 and within the budget.
    unsafe fn reserve(
        &mut self,
        device: &vulkan::Device,
        budget: &Budget,
        role: Role,
        needed: u64,
        usage: Uses,
    ) -> Result<&vulkan::Buffer, DeviceError> {
        if self.size < needed {
            let desc = wgh::BufferDescriptor {
                label: Some(role.label()),
                size: budget.grown(self.size, needed),
                usage,
                memory_flags: wgh::MemoryFlags::empty(),
            };
            // SAFETY: by the caller.
            let created = unsafe {
                std::mem::take(self).destroy(device);
                device.create_buffer(&desc)
            };
            self.buffer = Some(changes::created_buffer(created.map_err(device_error)?));
            self.size = desc.size;
        }
        self.buffer.as_ref().ok_or(DeviceError::Unexpected)
    }

    /// # Safety
    ///
    /// The buffer was made on `device`, which has finished all commands that use it.
    unsafe fn destroy(self, device: &vulkan::Device) {
        if let Some(buffer) = self.buffer {
            // SAFETY: by the caller.
            unsafe { device.destroy_buffer(buffer) };
        }
    }
}
