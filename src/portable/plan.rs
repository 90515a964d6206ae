//! wgpu and wgpu-hal, in three versions each, must all do the same for a batch. So what to do is
//! worked out once, here, without touching a device. The result is a `RewritePlan` of uploads,
//! dispatches and draw calls.

use super::calls::DrawCalls;
use super::checked::{CheckedBatch, FIRST_INDEX, validate};
use super::fill::{fill, reserve_lists};
use super::gpu::GpuPlanner;
use super::program::{BindingKind, Compute};
use super::upload::{Body, Upload};
use super::{Batch, BufferRole, ComputeJob, Draws, Region, Route, RouteConfig, Writer};
use crate::assembly::{DeviceLimits, DrawError};

/// What the API does for a batch: `build` it, `fill` the upload, dispatch `jobs`, and later record
/// `calls`.
#[derive(Debug, Default)]
pub(crate) struct RewritePlan {
    pub route: Route,
    pub jobs: Vec<ComputeJob>,
    pub calls: DrawCalls,
    /// What the last batch was prepared for, unless that failed.
    route_config: Option<RouteConfig>,
    upload: Upload,
    /// The calls of the batch before.
    earlier: DrawCalls,
}

/// What a buffer is read as.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Use {
    Storage,
    Index,
    Indirect,
}

impl RewritePlan {
    /// Leaves a plan that draws nothing.
    pub fn clear(&mut self) {
        self.route_config = None;
        self.jobs.clear();
        self.calls.clear();
        self.upload.clear();
    }

    pub fn build<B>(
        &mut self,
        route_config: &RouteConfig,
        limits: &DeviceLimits,
        batch: &Batch<'_, B>,
    ) -> Result<(), DrawError> {
        std::mem::swap(&mut self.calls, &mut self.earlier);
        self.clear();
        self.route_config = Some(*route_config);
        self.calls.shows_draw_index = limits.draw_index;
        let checked = validate(route_config, limits, batch)?;
        let route = route_config.route_for(batch, checked.format)?;
        self.route = route;
        self.calls.restart = checked.marker.is_some() && route == Route::Native;
        self.calls.count = match batch.draws {
            Draws::Direct(draws) => draws.len() as u32,
            Draws::Indirect { count, .. }
            | Draws::IndirectCount {
                max_count: count, ..
            } => count,
        };
        let is_idle = matches!(batch.draws, Draws::Direct(_)) && checked.total() == 0;
        if is_idle || self.calls.count == 0 || checked.index_count == 0 {
            return Ok(());
        }
        self.calls.direct.extend(checked.direct());
        if route != Route::Native && !checked.is_indexed() {
            self.calls
                .vertex_ends
                .extend(checked.direct().map(|draw| draw.indices().end));
        }
        match route {
            Route::Native => {
                self.calls.indices = self
                    .native_indices(&checked)?
                    .map(|region| (region, checked.format));
                self.calls.arguments = self
                    .on_gpu()
                    .arguments(&checked)?
                    .map(|arguments| arguments.region);
                Ok(())
            }
            Route::Cpu => reserve_lists(&mut self.upload, &checked),
            _ => self.on_gpu().rewrite(&checked),
        }
    }

    /// Writes the upload of the batch that was built, and returns its size. That completes the calls.
    pub fn fill<B>(
        &mut self,
        route_config: &RouteConfig,
        limits: &DeviceLimits,
        batch: &Batch<'_, B>,
        write: Writer<'_>,
    ) -> Result<u64, DrawError> {
        let checked = validate(route_config, limits, batch)?;
        fill(&self.upload, &mut self.calls, &checked, write)
    }

    fn on_gpu(&mut self) -> GpuPlanner<'_> {
        GpuPlanner {
            route: self.route,
            upload: &mut self.upload,
            jobs: &mut self.jobs,
            calls: &mut self.calls,
        }
    }

    fn native_indices<B>(
        &mut self,
        checked: &CheckedBatch<'_, B>,
    ) -> Result<Option<Region>, DrawError> {
        Ok(match (checked.batch.indices.bytes(), checked.batch.draws) {
            // Only what direct draws use is uploaded: each on its own, or all that they span.
            (Some(_), Draws::Direct(_)) if checked.total() < checked.span().len() as u64 => {
                let size = u64::from(checked.format.byte_size());
                let mut end = 0;
                for draw in &mut self.calls.direct {
                    draw.first_index = (end / size) as u32;
                    end += (size * u64::from(draw.index_count)).next_multiple_of(4);
                }
                DrawError::unless_within(FIRST_INDEX, end / size, u32::MAX.into())?;
                Some(self.upload.reserve(Body::EachDraw, end, checked.limits)?)
            }
            (Some(_), Draws::Direct(_)) => {
                let span = checked.span();
                for draw in &mut self.calls.direct {
                    draw.first_index = draw.first_index.saturating_sub(span.start);
                }
                self.upload.locate_indices(checked, span)?
            }
            // As on the GPU route, the buffer need only hold what the draws read.
            (None, Draws::Direct(_)) => {
                self.upload.locate_indices(checked, 0..checked.span().end)?
            }
            _ => self
                .upload
                .locate_indices(checked, 0..checked.index_count)?,
        })
    }

    /// The bytes that one of the owned buffers must have. The upload may turn out shorter.
    pub fn size(&self, role: BufferRole) -> u64 {
        if role == BufferRole::Upload {
            return self.upload.size();
        }
        let bound = self.jobs.iter().flat_map(|job| &job.bindings);
        bound
            .filter(|region| region.role == role)
            .map(Region::end)
            .max()
            .unwrap_or(0)
    }

    /// Each region that is read, for an API that can check the user's buffers. That of a storage
    /// binding ends at a whole word.
    pub fn uses(&self) -> impl Iterator<Item = (Region, Use)> {
        let bound = self
            .jobs
            .iter()
            .flat_map(|job| job.bindings.iter().zip(job.program.bindings()));
        let read = bound.filter(|(_, kind)| **kind == BindingKind::Read);
        read.map(|(region, _)| (*region, Use::Storage))
            .chain(self.calls.indices.map(|(region, _)| (region, Use::Index)))
            .chain(self.calls.arguments.map(|region| (region, Use::Indirect)))
    }

    /// Whether drawing records other calls than for the batch before.
    pub fn calls_changed(&self) -> bool {
        self.calls != self.earlier
    }

    /// Whether the last batch was prepared without an error.
    pub fn is_built(&self) -> bool {
        self.route_config.is_some()
    }

    /// Checks that a pipeline can draw what was prepared.
    pub fn check(&self, pipeline: &RouteConfig) -> Result<(), DrawError> {
        match self
            .route_config
            .and_then(|prepared| prepared.difference(pipeline))
        {
            Some(field) => Err(DrawError::PipelineMismatch { field }),
            None => Ok(()),
        }
    }
}
