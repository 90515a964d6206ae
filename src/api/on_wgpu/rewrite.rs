//! Drawing, capture and wide lines all begin by uploading and rewriting a batch's indices. `Rewrite` records
//! that plan on wgpu, and keeps its buffers and bind groups for the next batch.

use super::buffers::{Buffers, check_arguments};
use super::context::Context;
use super::kernels::{Kernels, begin_compute, bind_group};
use super::staging::Staging;
use super::wgpu;
use crate::assembly::{DeviceLimits, DrawError};
use crate::portable::{
    Batch, BufferRole, Compute, ComputeJob, RewritePlan, RouteConfig, ShrinkPolicy, Writer,
};

/// For each batch: `build`, `reserve` and `record`.
#[derive(Debug, Default)]
pub(super) struct Rewrite {
    pub plan: RewritePlan,
    pub buffers: Buffers,
    pub staging: Staging,
    /// One for each job of the plan.
    kernels: Vec<Kernels>,
    /// The last jobs, each with its bind group and the generation of the buffers in it.
    groups: Vec<(ComputeJob, u64, wgpu::BindGroup)>,
}

impl Rewrite {
    pub fn build(
        &mut self,
        context: &Context,
        route_config: &RouteConfig,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        self.build_within(context, &context.limits, route_config, batch)
    }

    pub fn build_within(
        &mut self,
        context: &Context,
        limits: &DeviceLimits,
        route_config: &RouteConfig,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        match self.plan.build(route_config, limits, batch) {
            Ok(()) if self.plan.calls.is_empty() => {}
            built @ (Ok(()) | Err(DrawError::Limit { .. })) => check_arguments(batch).and(built)?,
            Err(error) => return Err(error),
        }
        self.buffers.borrow(batch, &self.plan)?;
        // Before any buffer: a device that cannot run them may refuse their buffers' usages too.
        self.kernels.clear();
        for job in &self.plan.jobs {
            (self.kernels).push(context.rewrite.get(&context.device, job.program)?);
        }
        Ok(())
    }

    /// Fits the buffers to the plan, or lets them go in time if it will not be recorded.
    pub fn reserve(
        &mut self,
        context: &Context,
        shrink_policy: ShrinkPolicy,
        is_recorded: bool,
    ) -> Result<(), DrawError> {
        self.groups.retain(|(job, ..)| self.plan.jobs.contains(job));
        for role in BufferRole::OWNED {
            let size = if is_recorded { self.plan.size(role) } else { 0 };
            self.buffers.reserve(context, role, size, shrink_policy)?;
        }
        Ok(())
    }

    /// Lets go of the last batch's buffers, and of the bind groups that hold them.
    pub fn release_users_buffers(&mut self) {
        self.groups.clear();
        self.buffers.release_users();
    }

    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        context: &Context,
        route_config: &RouteConfig,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        let (device, plan) = (&context.device, &mut self.plan);
        let size = plan.size(BufferRole::Upload);
        let mut fill = |write: Writer<'_>| plan.fill(route_config, &context.limits, batch, write);
        match self.buffers.get(BufferRole::Upload).filter(|_| size > 0) {
            Some(target) => self
                .staging
                .upload(context, encoder, target, 0..size, fill)?,
            // Draws that are too short for a primitive are emptied.
            None => _ = fill(&mut |_, _| {})?,
        }

        let generation = self.buffers.generation();
        self.groups.retain(|(_, own, _)| *own == generation);
        for (job, kernels) in plan.jobs.iter().zip(&self.kernels) {
            let label = Some(job.program.label());
            let kept = self.groups.iter().position(|(known, ..)| known == job);
            let at = kept.unwrap_or_else(|| {
                let resources =
                    (job.bindings.iter()).filter_map(|&region| self.buffers.binding(region));
                let group = bind_group(device, label, &kernels.layout, resources);
                self.groups.push((job.clone(), generation, group));
                self.groups.len() - 1
            });
            kernels.dispatch(
                &mut begin_compute(encoder, label),
                &self.groups[at].2,
                &job.dispatches,
            );
        }
        Ok(())
    }
}
