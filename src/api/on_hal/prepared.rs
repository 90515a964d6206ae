//! A batch's plan only says what to upload, dispatch and draw. `Prepared` records that on wgpu-hal,
//! with the barriers that wgpu would add by itself.

use std::num::NonZeroU64;
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

use wgh::{CommandEncoder as _, Device as _, vulkan};

use super::buffers::{Buffers, WRITTEN, barrier, read_state};
use super::context::Context;
use super::kernels::Kernels;
use super::{Commands, PortablePipeline, compat, device_error, wgh};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{
    Batch, BindingKind, BufferRole, Compute, ComputeJob, DrawCall, Region, RewritePlan, Route,
    Writer,
};

/// A batch that is ready to draw, and the buffers that this takes.
///
/// Prepare into it again to reuse them. Keep one for each batch and each frame in flight, and end
/// each with [`Self::destroy`].
#[derive(Debug, Default)]
pub struct Prepared {
    plan: RewritePlan,
    buffers: Buffers,
    /// One for each job.
    bind_groups: Vec<vulkan::BindGroup>,
    /// Holds their layouts, which must outlive them even if every pipeline is destroyed first.
    context: Option<Arc<Context>>,
}

impl Prepared {
    /// Records the upload and the rewrite that `batch` needs. For buffers on a native pipeline, it
    /// records nothing, unless one is a count. After an error, this draws nothing.
    ///
    /// A rewrite or a count replaces the encoder's compute pipeline and its first compute bind group.
    ///
    /// # Safety
    ///
    /// - `encoder` is recording outside any pass. It, `pipeline`, the batch's buffers and all
    ///   earlier uses of `self` belong to `device`, which has finished those uses.
    /// - The batch's buffers hold its ranges, rounded up to 4 bytes, and live until the commands
    ///   have run. Indices are in the state `INDEX | STORAGE_READ_ONLY`, and arguments and counts in
    ///   `INDIRECT | STORAGE_READ_ONLY`.
    pub unsafe fn prepare(
        &mut self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, vulkan::Buffer>,
    ) -> Result<(), DrawError> {
        let (context, route_config, plan) =
            (&pipeline.context, &pipeline.route_config, &mut self.plan);
        let limits = &context.commands.0.opened.limits;
        let mut prepare = || {
            plan.build(route_config, limits, batch)?;
            // SAFETY: by the caller, nothing uses what is replaced. The plan is within the limits.
            unsafe {
                self.bind_groups
                    .drain(..)
                    .for_each(|group| device.destroy_bind_group(group));
                if !plan.jobs.is_empty() {
                    self.context.get_or_insert_with(|| Arc::clone(context));
                }
                self.buffers.fit(device, encoder, limits, batch, plan)?;
                let size = plan.size(BufferRole::Upload);
                let fill = |write: Writer<'_>| plan.fill(route_config, limits, batch, write);
                self.buffers.upload(device, encoder, size, fill)?;
                for job in &plan.jobs {
                    let run =
                        |kernels: &Kernels| dispatch(device, encoder, kernels, &self.buffers, job);
                    self.bind_groups
                        .push(context.with_kernels(device, job.program, run)?);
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
    /// This replaces the encoder's index buffer, so bind your own again before other draws.
    ///
    /// # Safety
    ///
    /// - `pipeline` is the one that the batch was prepared with, and the commands of `prepare` run
    ///   before these.
    /// - The batch's buffers are still alive and in their states, until these commands have run.
    /// - `encoder` is in a render pass, with all else that wgpu-hal's draws need. On the native
    ///   route, that includes indirect arguments that stay within the indices.
    pub unsafe fn draw(&self, encoder: &mut vulkan::CommandEncoder, pipeline: &PortablePipeline) {
        if !self.plan.calls.is_empty() {
            // SAFETY: by the caller.
            unsafe {
                self.bind_unchecked(encoder, pipeline)
                    .record(encoder, self.plan.calls.all())
            };
        }
    }

    /// Binds `pipeline` and the indices, for drawing ranges of the batch.
    ///
    /// `pipeline` must have the topology, the restart setting, the provoking vertex and the options
    /// of the one that prepared the batch. Any other is [`DrawError::PipelineMismatch`].
    ///
    /// # Safety
    ///
    /// `encoder` is in a render pass that suits `pipeline`, and all three are on one device. The
    /// batch's buffers are alive until these commands have run.
    pub unsafe fn bind<'a>(
        &'a self,
        encoder: &mut vulkan::CommandEncoder,
        pipeline: &'a PortablePipeline,
    ) -> Result<Bound<'a>, DrawError> {
        self.plan.check(&pipeline.route_config)?;
        // SAFETY: by the caller.
        Ok(unsafe { self.bind_unchecked(encoder, pipeline) })
    }

    /// # Safety
    ///
    /// As for `bind`, and the pipeline matches.
    unsafe fn bind_unchecked<'a>(
        &'a self,
        encoder: &mut vulkan::CommandEncoder,
        pipeline: &'a PortablePipeline,
    ) -> Bound<'a> {
        let (calls, commands) = (&self.plan.calls, &pipeline.context.commands);
        // SAFETY: by the caller. The plan's regions lie in the buffers of their roles.
        unsafe {
            pipeline.bind(encoder, calls.restart);
            if let Some((region, format)) = calls.indices
                && let Some(buffer) = self.buffers.get(region.role)
            {
                // The route configuration has checked the format, and the plan the offset.
                let _ = commands.set_index_buffer(encoder, buffer, region.offset, format);
                let marker = pipeline.route_config.marker(format);
                if calls.restart && marker != format.marker() {
                    // The route configuration is native only where the feature is enabled, and the
                    // value fits.
                    let _ = commands.set_restart_value(encoder, format, marker);
                }
            }
        }
        Bound {
            prepared: self,
            commands,
        }
    }

    /// Frees the buffers and bind groups. Always call this: dropping a `Prepared` that owns any
    /// logs an error and leaks them. After the GPU route, the leaked bind group also makes wgpu-hal
    /// panic when the device is dropped.
    ///
    /// # Safety
    ///
    /// All its uses were on `device`, which has finished them.
    pub unsafe fn destroy(mut self, device: &vulkan::Device) {
        // SAFETY: by the caller.
        unsafe {
            self.bind_groups
                .drain(..)
                .for_each(|group| device.destroy_bind_group(group));
            std::mem::take(&mut self.buffers).destroy(device);
            if let Some(context) = self.context.take() {
                context.release(device);
            }
        }
    }
}

impl Drop for Prepared {
    fn drop(&mut self) {
        if self.buffers.owns_any() || self.context.is_some() {
            log::error!(
                "a wgpu-hal `Prepared` was dropped, which leaks its memory and may make the drop of \
                 its device panic; call `Prepared::destroy` instead"
            );
        }
    }
}

/// A batch whose pipeline and indices are bound. It holds until the encoder gets another of either.
#[derive(Clone, Copy, Debug)]
pub struct Bound<'a> {
    prepared: &'a Prepared,
    commands: &'a Commands,
}

impl Bound<'_> {
    /// Draws some of the batch's draws, which are numbered from 0, the empty ones too. Bind groups,
    /// vertex buffers and immediates may change between calls.
    ///
    /// # Safety
    ///
    /// This still holds in `encoder`, and the rest is as for [`Prepared::draw`].
    #[inline]
    pub unsafe fn draw(
        &self,
        encoder: &mut vulkan::CommandEncoder,
        draws: impl RangeBounds<u32>,
    ) -> Result<(), DrawError> {
        let draws = self.prepared.plan.calls.select(draws)?;
        // SAFETY: by the caller.
        unsafe { self.record(encoder, draws) };
        Ok(())
    }

    /// # Safety
    ///
    /// As for `draw`, with draws that the batch has.
    #[inline]
    unsafe fn record(&self, encoder: &mut vulkan::CommandEncoder, draws: Range<u32>) {
        let Prepared { plan, buffers, .. } = self.prepared;
        let place = |region: Region| Some((buffers.get(region.role)?, region.offset));
        // SAFETY: by the caller. The plan's regions lie in the buffers of their roles.
        plan.calls.record(draws, |call| unsafe {
            match call {
                // One command for many would count them in a shader's draw index.
                DrawCall::Indexed(draws) if self.commands.0.opened.limits.draw_index => {
                    draws
                        .chunks(1)
                        .for_each(|draw| self.commands.multi_draw_indexed(encoder, draw));
                }
                DrawCall::Indexed(draws) => self.commands.multi_draw_indexed(encoder, draws),
                DrawCall::Plain(vertices, _) if vertices.is_empty() => {}
                DrawCall::Plain(vertices, instances) => {
                    encoder.draw(
                        vertices.start,
                        vertices.end - vertices.start,
                        instances.start,
                        instances.end - instances.start,
                    );
                }
                DrawCall::Indirect(arguments, count, limit) => {
                    let Some((buffer, offset)) = place(arguments) else {
                        return;
                    };
                    match (plan.calls.indices.is_some(), limit.and_then(place)) {
                        (true, None) => encoder.draw_indexed_indirect(buffer, offset, count),
                        (false, None) => encoder.draw_indirect(buffer, offset, count),
                        (true, Some((limit, at))) => {
                            encoder.draw_indexed_indirect_count(buffer, offset, limit, at, count)
                        }
                        (false, Some((limit, at))) => {
                            encoder.draw_indirect_count(buffer, offset, limit, at, count)
                        }
                    }
                }
            }
        });
    }
}

/// Records a job, and returns the bind group that it uses.
///
/// # Safety
///
/// As for `Prepared::prepare`. The kernels are the job's, and what it reads has been recorded.
unsafe fn dispatch(
    device: &vulkan::Device,
    encoder: &mut vulkan::CommandEncoder,
    kernels: &Kernels,
    buffers: &Buffers,
    job: &ComputeJob,
) -> Result<vulkan::BindGroup, DeviceError> {
    let (mut bindings, mut entries, mut written) = (Vec::new(), Vec::new(), Vec::new());
    for ((binding, region), &kind) in (0..).zip(&job.bindings).zip(job.program.bindings()) {
        let buffer = buffers.get(region.role).ok_or(DeviceError::Unexpected)?;
        let size = NonZeroU64::new(region.size).ok_or(DeviceError::Unexpected)?;
        bindings.push(wgh::BufferBinding::new_unchecked(
            buffer,
            region.offset,
            size,
        ));
        entries.push(wgh::BindGroupEntry {
            binding,
            resource_index: binding,
            count: 1,
        });
        written.extend((kind == BindingKind::Write).then_some((buffer, read_state(region.role))));
    }
    // SAFETY: by the caller.
    unsafe {
        let group = device.create_bind_group(&wgh::BindGroupDescriptor {
            label: None,
            layout: &kernels.group_layout,
            buffers: &bindings,
            samplers: &[],
            textures: &[],
            entries: &entries,
            acceleration_structures: &[],
            external_textures: &[],
        });
        let group = group.map_err(device_error)?;
        encoder.begin_compute_pass(&wgh::ComputePassDescriptor {
            label: Some(job.program.label()),
            timestamp_writes: None,
        });
        encoder.set_bind_group(&kernels.layout, 0, &group, &[]);
        for (kernel, workgroups) in job
            .dispatches
            .iter()
            .filter_map(|dispatch| dispatch.find(&kernels.pipelines))
        {
            encoder.transition_buffers(
                written
                    .iter()
                    .map(|&(buffer, _)| barrier(buffer, WRITTEN, WRITTEN)),
            );
            encoder.set_compute_pipeline(kernel);
            compat::DISPATCH(encoder, [workgroups, 1, 1]);
        }
        encoder.end_compute_pass();
        encoder.transition_buffers(
            written
                .iter()
                .map(|&(buffer, state)| barrier(buffer, WRITTEN, state)),
        );
        Ok(group)
    }
}
