//! Carries out the plan of a batch.

use std::ops::{Range, RangeBounds};
use std::sync::Arc;

use super::buffers::Buffers;
use super::kernels::Kernels;
use super::portable::{Shared, index_format};
use super::staging::Staging;
use super::{PortablePipeline, Recorder, wgpu};
use crate::assembly::DrawError;
use crate::portable::{Batch, Call, Plan, Region, Role, Route, Writer};

/// A batch that is ready to draw, and the buffers that this takes.
///
/// Prepare into it again to reuse them. It holds one batch at a time, on the GPU too: keep one for
/// each batch of a frame. Frames can share it.
#[derive(Debug, Default)]
pub struct Prepared {
    plan: Plan,
    pipeline: Option<PortablePipeline>,
    buffers: Buffers,
    staging: Staging,
    revision: u64,
}

impl Prepared {
    /// Records the upload and the rewrite that `batch` needs. For buffers on a native pipeline, it
    /// records nothing. After an error, this draws nothing.
    ///
    /// A pass draws what was prepared last before it **in the order of submission**. So submit
    /// these commands before the passes that draw the batch, and after those that draw the batch
    /// before. Prepare again when the contents of its buffers change.
    ///
    /// An index buffer with only the usage `INDEX` works until a device needs the rewrite.
    /// [`Fallback::Force`](crate::Fallback::Force) shows that on any device.
    pub fn prepare(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        let shared = &*pipeline.0;
        if !self.is_on_device_of(shared) {
            *self = Self {
                revision: self.revision + 1,
                ..Self::default()
            };
        }
        self.pipeline = Some(pipeline.clone());
        let result = self
            .record(encoder, shared, batch)
            .inspect_err(|_| self.plan.clear());
        self.revision +=
            u64::from(std::mem::take(&mut self.buffers.changed) || self.plan.calls_changed());
        result
    }

    /// How the batch is drawn, once `prepare` has succeeded.
    pub fn route(&self) -> Route {
        self.plan.route
    }

    /// A number that `prepare` changes whenever drawing would record other commands. Record a render
    /// bundle again when it differs from what it was then.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Sets the pipeline alone, which wgpu needs before `set_immediates`. Draw with [`Self::draw`]:
    /// the pass's own `draw_indexed` is wrong on the devices where the pipeline rewrites.
    pub fn set_pipeline(&self, pass: &mut wgpu::RenderPass<'_>) {
        if let Some(pipeline) = &self.pipeline {
            pass.set_pipeline(pipeline.0.handles.handle(self.plan.calls.restart));
        }
    }

    /// Binds the pipeline that prepared the batch, and draws all of it. It may be drawn many times.
    ///
    /// This replaces the pass's index buffer, so set your own again before other draws.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        if let Some(pipeline) = self
            .pipeline
            .as_ref()
            .filter(|_| !self.plan.calls.is_empty())
        {
            self.bind_unchecked(pass, &pipeline.0)
                .record(pass, self.plan.calls.all());
        }
    }

    /// Sets `pipeline` and the indices in a pass or a bundle, for drawing ranges of the batch.
    ///
    /// Any pipeline will do that has the device, the topology, the restart setting and the options
    /// of the one that prepared it.
    pub fn bind<'a>(
        &'a self,
        pass: &mut impl Recorder<'a>,
        pipeline: &'a PortablePipeline,
    ) -> Result<Bound<'a>, DrawError> {
        if !self.is_on_device_of(&pipeline.0) {
            return Err(DrawError::PipelineMismatch { field: "device" });
        }
        self.plan.check(&pipeline.0.recipe)?;
        Ok(self.bind_unchecked(pass, &pipeline.0))
    }

    fn is_on_device_of(&self, pipeline: &Shared) -> bool {
        self.pipeline
            .as_ref()
            .is_none_or(|own| Arc::ptr_eq(&own.0.context, &pipeline.context))
    }

    fn bind_unchecked<'a>(
        &'a self,
        pass: &mut impl Recorder<'a>,
        pipeline: &'a Shared,
    ) -> Bound<'a> {
        pass.record_pipeline(pipeline.handles.handle(self.plan.calls.restart));
        if let Some((region, format)) = self.plan.calls.indices
            && let Some(buffer) = self.buffers.get(region.role)
        {
            pass.record_indices(
                buffer.slice(region.offset..region.end()),
                index_format(format),
            );
        }
        Bound { prepared: self }
    }

    fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &Shared,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<(), DrawError> {
        let (context, recipe, plan) = (&*pipeline.context, &pipeline.recipe, &mut self.plan);
        plan.build(recipe, &context.budget, batch)?;
        self.buffers.borrow(batch, plan)?;
        let kernels = plan.jobs.iter().map(|job| context.kernels(job.program));
        let kernels: Vec<Kernels> = kernels.collect::<Result<_, _>>()?;
        for role in Role::OWNED {
            self.buffers.reserve(context, role, plan.size(role))?;
        }
        self.staging.age();
        match (self.buffers.get(Role::Upload), plan.size(Role::Upload)) {
            (Some(target), size @ 1..) => {
                let fill = |write: Writer<'_>| plan.fill(recipe, &context.budget, batch, write);
                self.staging.upload(context, encoder, size, target, fill)?;
            }
            // Draws that are too short for a primitive are emptied.
            _ => _ = plan.fill(recipe, &context.budget, batch, &mut |_, _| {})?,
        }
        for (job, kernels) in plan.jobs.iter().zip(kernels) {
            let resources = job
                .bindings
                .iter()
                .filter_map(|&region| self.buffers.binding(region));
            kernels.dispatch(
                &context.device,
                encoder,
                resources,
                job.workgroups.iter().map(|&count| [count, 1]),
            );
        }
        Ok(())
    }
}

/// A batch whose pipeline and indices are set. It holds until the pass gets another of either.
#[derive(Clone, Copy, Debug)]
pub struct Bound<'a> {
    prepared: &'a Prepared,
}

impl<'a> Bound<'a> {
    /// Draws some of the batch's draws, which are numbered from 0, the empty ones too. Bind groups,
    /// vertex buffers and immediates may change between calls.
    #[inline]
    pub fn draw(
        &self,
        pass: &mut impl Recorder<'a>,
        draws: impl RangeBounds<u32>,
    ) -> Result<(), DrawError> {
        self.record(pass, self.prepared.plan.calls.select(draws)?);
        Ok(())
    }

    #[inline]
    fn record(&self, pass: &mut impl Recorder<'a>, draws: Range<u32>) {
        let Prepared { plan, buffers, .. } = self.prepared;
        let place = |region: Region| Some((buffers.get(region.role)?, region.offset));
        plan.calls.record(draws, |call| match call {
            Call::Indexed(draws) => {
                for draw in draws.iter().filter(|draw| !draw.is_empty()) {
                    pass.record_indexed(draw.indices(), draw.base_vertex, draw.instances());
                }
            }
            Call::Plain(vertices, instances) => pass.record_plain(vertices, instances),
            Call::Indirect(arguments, count, limit) => {
                if let Some(arguments) = place(arguments) {
                    pass.record_indirect(
                        plan.calls.indices.is_some(),
                        arguments,
                        count,
                        limit.and_then(place),
                    );
                }
            }
        });
    }
}
