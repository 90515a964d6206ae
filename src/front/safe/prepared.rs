//! Carries out the plan of a batch.

use std::num::NonZeroU64;

use wgpu::BufferUsages as Usages;

use super::kernels::Kernels;
use super::portable::{Shared, index_format};
use super::staging::Staging;
use super::{PortablePipeline, scopes, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{Batch, Draws, Indices, Job, Plan, Region, Role, Route};

/// A batch that is ready to draw, and the buffers that this takes.
///
/// Prepare into it again to reuse them. Keep one for each batch of a pass; frames can share it.
#[derive(Debug, Default)]
pub struct Prepared {
    plan: Plan,
    pipeline: Option<PortablePipeline>,
    /// By `Role`.
    buffers: [Option<wgpu::Buffer>; 5],
    staging: Staging,
}

impl Prepared {
    /// Records the upload and the rewrite that `batch` needs. For buffers on a native pipeline, it
    /// records nothing. After an error, this draws nothing.
    ///
    /// Submit `encoder` no later than the pass that draws the batch. Prepare again when the
    /// contents of its buffers change.
    pub fn prepare(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        let shared = &*pipeline.0;
        if self
            .pipeline
            .as_ref()
            .is_some_and(|last| !last.0.shares_device(shared))
        {
            *self = Self::default();
        }
        self.pipeline = Some(pipeline.clone());
        self.record(encoder, shared, batch)
            .inspect_err(|_| self.plan.clear())
    }

    /// How the batch is drawn, once `prepare` has succeeded.
    pub fn route(&self) -> Route {
        self.plan.route
    }

    /// Sets the pipeline alone, which wgpu needs before `set_immediates`.
    pub fn set_pipeline(&self, pass: &mut wgpu::RenderPass<'_>) {
        if let Some(pipeline) = &self.pipeline {
            pass.set_pipeline(pipeline.0.handles.handle(self.plan.restart));
        }
    }

    /// Sets the pipeline and the indices, and draws the batch. It may be drawn many times.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        let plan = &self.plan;
        if plan.is_empty() {
            return;
        }
        self.set_pipeline(pass);
        if let Some((region, format)) = plan.indices
            && let Some(buffer) = self.buffer(region.role)
        {
            pass.set_index_buffer(
                buffer.slice(region.offset..region.offset + region.size),
                index_format(format),
            );
            for draw in &plan.direct {
                pass.draw_indexed(draw.indices(), draw.base_vertex, draw.instances());
            }
        } else {
            for draw in &plan.direct {
                pass.draw(draw.indices(), draw.instances());
            }
        }
        if let Some((region, count)) = plan.indirect
            && let Some(buffer) = self.buffer(region.role)
        {
            match plan.indices {
                Some(_) => pass.multi_draw_indexed_indirect(buffer, region.offset, count),
                None => pass.multi_draw_indirect(buffer, region.offset, count),
            }
        }
    }

    fn buffer(&self, role: Role) -> Option<&wgpu::Buffer> {
        self.buffers[role as usize].as_ref()
    }

    fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        shared: &Shared,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        self.plan.build(&shared.recipe, &shared.budget, batch)?;
        self.buffers[Role::Indices as usize] = match batch.indices {
            Indices::Buffer { buffer, .. } => Some(buffer.clone()),
            _ => None,
        };
        self.buffers[Role::Arguments as usize] = match batch.draws {
            Draws::Indirect { buffer, .. } => Some(buffer.clone()),
            _ => None,
        };
        for region in self.plan.job.iter().flat_map(|job| job.bindings) {
            self.check(region, Usages::STORAGE, "STORAGE")?;
        }
        if let Some((region, _)) = self.plan.indices {
            self.check(region, Usages::INDEX, "INDEX")?;
        }
        if let Some((region, _)) = self.plan.indirect {
            self.check(region, Usages::INDIRECT, "INDIRECT")?;
        }

        let kernels = self
            .plan
            .job
            .map(|job| shared.kernels(job.indexed))
            .transpose()?;
        for role in Role::OWNED {
            self.reserve(shared, role)?;
        }
        if let Some(target) = &self.buffers[Role::Upload as usize]
            && !self.plan.upload().is_empty()
        {
            self.staging
                .upload(&shared.device, encoder, self.plan.upload(), target)?;
        }
        if let Some((job, kernels)) = self.plan.job.as_ref().zip(kernels) {
            self.rewrite(encoder, shared, job, kernels);
        }
        Ok(())
    }

    /// Checks one use of a user's buffer.
    fn check(&self, region: Region, usage: Usages, name: &'static str) -> Result<(), DrawError> {
        let (field, buffer) = match (region.role, self.buffer(region.role)) {
            (Role::Indices, Some(buffer)) => ("indices", buffer),
            (Role::Arguments, Some(buffer)) => ("draws", buffer),
            _ => return Ok(()),
        };
        if !buffer.usage().contains(usage) {
            return Err(DrawError::MissingUsage { field, usage: name });
        }
        DrawError::unless_in_range(field, region.offset + region.size, buffer.size())
    }

    fn reserve(&mut self, shared: &Shared, role: Role) -> Result<(), DeviceError> {
        let (size, needed) = (
            self.buffer(role).map_or(0, wgpu::Buffer::size),
            self.plan.size(role),
        );
        if size >= needed {
            return Ok(());
        }
        let usage = match role {
            // WebGL has no compute, and no index buffer with another use.
            Role::Upload if shared.budget.check_compute().is_err() => {
                Usages::COPY_DST | Usages::INDEX
            }
            Role::Upload => Usages::COPY_DST | Usages::INDEX | Usages::STORAGE | Usages::UNIFORM,
            Role::Scratch => Usages::STORAGE,
            _ => Usages::STORAGE | Usages::INDEX | Usages::INDIRECT,
        };
        let desc = wgpu::BufferDescriptor {
            label: Some(role.label()),
            size: shared.budget.grown(size, needed),
            usage,
            mapped_at_creation: false,
        };
        self.buffers[role as usize] = Some(scopes::create_buffer(&shared.device, &desc)?);
        Ok(())
    }

    fn rewrite(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        shared: &Shared,
        job: &Job,
        kernels: &Kernels,
    ) {
        let label = Some("wgpu-restart rewrite");
        let entry = |(binding, region): (u32, Region)| {
            let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: self.buffer(region.role)?,
                offset: region.offset,
                size: NonZeroU64::new(region.size),
            });
            Some(wgpu::BindGroupEntry { binding, resource })
        };
        let entries: Vec<wgpu::BindGroupEntry<'_>> =
            (0..).zip(job.bindings).filter_map(entry).collect();
        let group = shared.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &kernels.group_layout,
            entries: &entries,
        });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label,
            timestamp_writes: None,
        });
        pass.set_bind_group(0, &group, &[]);
        for (kernel, workgroups) in kernels.pipelines.iter().zip(job.workgroups) {
            pass.set_pipeline(kernel);
            pass.dispatch_workgroups(workgroups, 1, 1);
        }
    }
}
