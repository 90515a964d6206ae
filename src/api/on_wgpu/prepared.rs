//! Uploads and compute cannot be recorded inside a render pass, so a batch is prepared first and
//! drawn later. `Prepared` holds it in between. It runs the rewrite and the emulator, and tells a
//! render bundle's owner when to record again.

use std::ops::{Range, RangeBounds};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::portable::{PipelineState, PortablePipeline};
use super::recorder::Recorder;
use super::rewrite::Rewrite;
use super::tessellator::{Bind, EmulatedBatch, Sizing, Tessellator};
use super::wgpu;
use super::wide::{WideBatch, WideInputs};
use crate::assembly::DrawError;
use crate::portable::{Batch, Route, ShrinkPolicy};
use crate::tessellator::check_bounds;

/// A batch that is ready to draw, and the buffers that this takes.
///
/// Prepare into it again to reuse them. It holds one batch at a time, on the GPU too: keep one for
/// each batch of a frame. Frames can share it.
#[derive(Debug, Default)]
pub struct Prepared {
    pipeline: Option<PortablePipeline>,
    rewrite: Rewrite,
    emulated: EmulatedBatch,
    wide: WideBatch,
    revision: u64,
    /// Whether a bundle has been recorded at this revision. Memory then stays as it is.
    is_in_bundle: AtomicBool,
}

impl Prepared {
    /// Records the upload and the rewrite that `batch` needs. For buffers on a native pipeline, it
    /// records nothing, unless one is a count. After an error, this draws nothing.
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
        self.prepare_any(encoder, pipeline, batch, None, None)
    }

    /// [`Self::prepare`] for a pipeline from [`create_patch_pipeline`](super::create_patch_pipeline).
    /// Any other portable pipeline works too.
    ///
    /// Where the tessellator is emulated, the vertex and control functions run in these commands,
    /// and see resources as they are then. So prepare again when those change. `bind` is called in
    /// each of those passes with the number of each draw. It sets the bind groups, vertex buffers
    /// and immediates, as before drawing. With a tessellator it is not called.
    ///
    /// The closure need only set what those functions read. It is also called on passes that are
    /// thrown away, and what wgpu refuses there is [`DrawError::Binding`]. Whether it sets all that
    /// is read is checked only when the pipeline is new to `self`, or the batch has more draws than
    /// before. To leave something out later invalidates `encoder`. So does any mistake in a browser,
    /// where a scissor beyond 64 by 64 is one.
    ///
    /// An emulated tessellator draws [`Indices::Buffer`](crate::Indices) and indirect draws
    /// indirectly. So with those, a first instance above 0 needs wgpu's `INDIRECT_FIRST_INSTANCE`.
    ///
    /// One batch of many draws is far cheaper than many batches.
    pub fn prepare_with(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, wgpu::Buffer>,
        mut bind: impl FnMut(&mut wgpu::RenderPass<'_>, u32),
    ) -> Result<(), DrawError> {
        self.prepare_any(encoder, pipeline, batch, Some(&mut bind), None)
    }

    /// [`Self::prepare`] for a pipeline from [`create_wide_pipeline`](super::create_wide_pipeline). The
    /// batch's draws must be direct.
    ///
    /// - `vertex_buffers` has one for each slot of the descriptor. Those that step by vertex need the
    ///   usage `STORAGE`. Drawing uses these, and not the pass's own.
    /// - `viewport` is the width and the height of the viewport that will be drawn to, in pixels.
    /// - `widths` has the width of lines or the size of points, in pixels: one for all draws, or one for
    ///   each.
    ///
    /// Prepare again when one of those or the indices change. The vertex function runs when the batch is
    /// drawn, so the contents of vertex buffers and of your bind groups may change without that.
    pub fn prepare_wide(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, wgpu::Buffer>,
        vertex_buffers: &[wgpu::BufferSlice<'_>],
        viewport: [f32; 2],
        widths: &[f32],
    ) -> Result<(), DrawError> {
        let inputs = WideInputs {
            vertex_buffers,
            viewport,
            widths,
        };
        self.prepare_any(encoder, pipeline, batch, None, Some(inputs))
    }

    fn prepare_any(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &PortablePipeline,
        batch: &Batch<'_, wgpu::Buffer>,
        bind: Option<Bind<'_>>,
        wide: Option<WideInputs<'_>>,
    ) -> Result<(), DrawError> {
        let shared = &*pipeline.0;
        if !self.is_on_device_of(shared) {
            *self = Self {
                revision: self.revision + 1,
                ..Self::default()
            };
        }
        let was_alike = self.check(shared).is_ok();
        *self.is_in_bundle.get_mut() &= was_alike;
        self.pipeline = Some(pipeline.clone());
        let generations = |own: &Self| {
            [
                own.rewrite.buffers.generation(),
                own.emulated.generation(),
                own.wide.generation(),
            ]
        };
        let before = generations(self);
        let result = self
            .record(encoder, shared, batch, bind, wide)
            .inspect_err(|_| {
                self.rewrite.plan.clear();
                self.emulated.plan.clear();
                self.wide.clear();
            });
        let replaced = generations(self) != before;
        if replaced || !was_alike || result.is_err() || self.rewrite.plan.calls_changed() {
            self.revision += 1;
            *self.is_in_bundle.get_mut() = false;
        }
        result
    }

    /// How the batch is drawn, once `prepare` has succeeded.
    pub fn route(&self) -> Route {
        match self
            .pipeline
            .as_ref()
            .map(|pipeline| &pipeline.0.tessellator)
        {
            Some(Tessellator::Emulated(_)) => Route::Emulated,
            _ => self.rewrite.plan.route,
        }
    }

    /// A number that `prepare` changes whenever drawing would record other commands. Record a render
    /// bundle again when it differs from what it was then.
    ///
    /// Once a bundle has been recorded, preparing the same batch again leaves the number as it is,
    /// and the bundle valid. Without a bundle, memory follows the work, so the number may also change
    /// some preparations after the batch has shrunk, or an emulated tessellator's levels have changed.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Sets the pipeline alone, which wgpu needs before `set_immediates`. Draw with [`Self::draw`]:
    /// the pass's own `draw_indexed` is wrong on the devices where the pipeline rewrites.
    pub fn set_pipeline(&self, pass: &mut wgpu::RenderPass<'_>) {
        if let Some(pipeline) = &self.pipeline {
            pass.set_pipeline(pipeline.0.handles.handle(self.rewrite.plan.calls.restart));
        }
    }

    /// Binds the pipeline that prepared the batch, and draws all of it. It may be drawn many times.
    ///
    /// This replaces the pass's index buffer, and for wide lines its vertex buffers. Wide lines and an
    /// emulated tessellator also replace the first bind group that the layout leaves free. Set your own
    /// again before other draws.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        if let Some(pipeline) = self
            .pipeline
            .as_ref()
            .filter(|_| !self.rewrite.plan.calls.is_empty())
        {
            self.bind_unchecked(pass, &pipeline.0)
                .record(pass, self.rewrite.plan.calls.all());
        }
    }

    /// Sets `pipeline` and the indices in a pass or a bundle, for drawing ranges of the batch.
    ///
    /// `pipeline` must have the device, the topology, the restart setting, the provoking vertex and
    /// the options of the one that prepared the batch, and for patches its domain, spacing, winding and
    /// point mode. Any other is [`DrawError::PipelineMismatch`].
    ///
    /// For patches, give both pipelines the same vertex, control and output point functions, and
    /// let them differ only from `evaluate` on. An emulated tessellator reuses what those functions
    /// returned during the preparation, while a real one runs this pipeline's own.
    ///
    /// Wide pipelines must have the same ends, and read the same vertex buffers.
    pub fn bind<'a>(
        &'a self,
        pass: &mut impl Recorder<'a>,
        pipeline: &'a PortablePipeline,
    ) -> Result<Bound<'a>, DrawError> {
        self.check(&pipeline.0)?;
        if pass.records_a_bundle() {
            self.is_in_bundle.store(true, Ordering::Relaxed);
        }
        Ok(self.bind_unchecked(pass, &pipeline.0))
    }

    /// Checks that a pipeline can draw what was prepared.
    fn check(&self, pipeline: &PipelineState) -> Result<(), DrawError> {
        if !self.is_on_device_of(pipeline) {
            return Err(DrawError::PipelineMismatch { field: "device" });
        }
        let own = (self.pipeline.as_ref()).filter(|_| self.rewrite.plan.is_built());
        let own = own.map(|PortablePipeline(own)| own);
        // This comes first, as it also makes the two routes differ.
        if own.is_some_and(|own| own.wide.is_some() != pipeline.wide.is_some()) {
            return Err(DrawError::PipelineMismatch {
                field: "being wide",
            });
        }
        self.rewrite.plan.check(&pipeline.route_config)?;
        let difference = own.and_then(|own| {
            (own.tessellator.difference(&pipeline.tessellator))
                .or_else(|| own.wide.as_ref()?.difference(pipeline.wide.as_ref()?))
        });
        difference.map_or(Ok(()), |field| Err(DrawError::PipelineMismatch { field }))
    }

    fn is_on_device_of(&self, pipeline: &PipelineState) -> bool {
        self.pipeline
            .as_ref()
            .is_none_or(|own| Arc::ptr_eq(&own.0.context, &pipeline.context))
    }

    fn bind_unchecked<'a>(
        &'a self,
        pass: &mut impl Recorder<'a>,
        pipeline: &'a PipelineState,
    ) -> Bound<'a> {
        pass.record_pipeline(pipeline.handles.handle(self.rewrite.plan.calls.restart));
        let drawing = if let Some(pipelines) = pipeline.tessellator.pipelines() {
            self.emulated.set_indices(pass);
            Drawing::Emulated {
                group: pipelines.group,
            }
        } else if let Some(wide) = &pipeline.wide {
            self.wide.set_indices(pass);
            Drawing::Wide { group: wide.group }
        } else {
            (self.rewrite.buffers).set_indices(pass, &self.rewrite.plan.calls);
            Drawing::Plain
        };
        Bound {
            prepared: self,
            drawing,
        }
    }

    fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        pipeline: &PipelineState,
        batch: &Batch<'_, wgpu::Buffer>,
        bind: Option<Bind<'_>>,
        wide: Option<WideInputs<'_>>,
    ) -> Result<(), DrawError> {
        let (context, route_config) = (&*pipeline.context, &pipeline.route_config);
        // Refused on every route, so that a program does not work on some devices only.
        if !matches!(pipeline.tessellator, Tessellator::None) {
            bind.as_ref().ok_or(DrawError::MissingResources)?;
            check_bounds(batch)?;
        }
        let (rewrite, emulated) = (&mut self.rewrite, &mut self.emulated);
        let pipelines = pipeline.tessellator.pipelines();
        let wide = match (&pipeline.wide, wide) {
            (Some(own), Some(inputs)) => Some(WideBatch::build(
                context,
                own,
                route_config,
                rewrite,
                batch,
                inputs,
            )?),
            (None, None) => rewrite.build(context, route_config, batch).map(|()| None)?,
            (Some(_), None) => {
                return Err(DrawError::wide(
                    "pipeline",
                    "it is wide; call `prepare_wide`",
                ));
            }
            (None, Some(_)) => {
                return Err(DrawError::wide(
                    "pipeline",
                    "it is not wide; create it with `create_wide_pipeline`",
                ));
            }
        };
        let (shrink_policy, is_recorded) = match pipelines {
            Some(pipelines) => {
                (emulated.plan).build(
                    &pipelines.config,
                    &mut rewrite.plan,
                    route_config,
                    &context.limits,
                    batch,
                )?;
                // It has taken the lists of the CPU, and uploads them with its own.
                (ShrinkPolicy::SHORT, rewrite.plan.route == Route::Gpu)
            }
            None => {
                emulated.plan.clear();
                (ShrinkPolicy::LONG, true)
            }
        };
        let is_in_bundle = *self.is_in_bundle.get_mut();
        rewrite.staging.age(shrink_policy);
        let shrink_policy = if is_in_bundle {
            ShrinkPolicy::ENDLESS
        } else {
            shrink_policy
        };
        rewrite.reserve(context, shrink_policy, is_recorded)?;
        if is_recorded {
            rewrite.record(encoder, context, route_config, batch)?;
        }
        (self.wide).record(context, encoder, route_config, rewrite, wide, shrink_policy)?;
        let sizing = Sizing {
            max_bytes: route_config.options.tessellation_budget,
            greatest_level: batch.greatest_level,
            is_in_bundle: is_in_bundle && !rewrite.plan.calls_changed(),
        };
        emulated.reserve(context, pipelines, sizing)?;
        match pipelines.zip(bind) {
            Some((pipelines, bind)) => emulated.run(context, pipelines, encoder, rewrite, bind),
            None => Ok(()),
        }
    }
}

/// A batch whose pipeline and indices are set. It holds until the pass gets another of either.
#[derive(Clone, Copy, Debug)]
pub struct Bound<'a> {
    prepared: &'a Prepared,
    drawing: Drawing,
}

/// What draws a batch. This crate's own stages have the number of their bind group.
#[derive(Clone, Copy, Debug)]
enum Drawing {
    Plain,
    Emulated { group: u32 },
    Wide { group: u32 },
}

impl<'a> Bound<'a> {
    /// Draws some of the batch's draws, which are numbered from 0, the empty ones too. Bind groups,
    /// vertex buffers and immediates may change between calls. Wide lines always read the vertex buffers
    /// that they were prepared with.
    ///
    /// An emulated tessellator has already run the vertex and control functions, with what the closure
    /// of `prepare_with` set. Only `evaluate` and the fragment stage see a change here, so one draw
    /// that is drawn for two objects may put both in one place. Give each object a draw of its own.
    #[inline]
    pub fn draw(
        &self,
        pass: &mut impl Recorder<'a>,
        draws: impl RangeBounds<u32>,
    ) -> Result<(), DrawError> {
        self.record(pass, self.prepared.rewrite.plan.calls.select(draws)?);
        Ok(())
    }

    #[inline]
    fn record(&self, pass: &mut impl Recorder<'a>, draws: Range<u32>) {
        let Prepared {
            rewrite: Rewrite { plan, buffers, .. },
            emulated,
            wide,
            ..
        } = self.prepared;
        match self.drawing {
            Drawing::Plain => buffers.draw(pass, &plan.calls, draws),
            _ if draws.is_empty() => {}
            Drawing::Emulated { group } => emulated.draw(pass, group, draws, plan.calls.count),
            Drawing::Wide { group } => wide.draw(pass, group, draws),
        }
    }
}
