//! Turns a batch into uploads, dispatches and draws, without touching a device.

use super::calls::Calls;
use super::checked::{FIRST_INDEX, Work, validate};
use super::fill::{fill, reserve_lists};
use super::gpu::GpuPlanner;
use super::program::{BindingKind, Compute};
use super::upload::{Body, Upload};
use super::{Batch, Draws, Job, Recipe, Region, Role, Route, Writer};
use crate::assembly::{Budget, DrawError};

/// What a front does for a batch: `build` it, `fill` the upload, dispatch `jobs`, and later record
/// `calls`.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub route: Route,
    pub jobs: Vec<Job>,
    pub calls: Calls,
    /// What the last batch was prepared for, unless that failed.
    recipe: Option<Recipe>,
    upload: Upload,
    /// The calls of the batch before.
    earlier: Calls,
}

/// What a buffer is read as.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Use {
    Storage,
    Index,
    Indirect,
}

impl Plan {
    /// Leaves a plan that draws nothing.
    pub fn clear(&mut self) {
        self.recipe = None;
        self.jobs.clear();
        self.calls.clear();
        self.upload.clear();
    }

    pub fn build<B>(
        &mut self,
        recipe: &Recipe,
        budget: &Budget,
        batch: &Batch<'_, B>,
    ) -> Result<(), DrawError> {
        std::mem::swap(&mut self.calls, &mut self.earlier);
        self.clear();
        self.recipe = Some(*recipe);
        self.calls.shows_draw_index = budget.draw_index;
        let work = validate(recipe, budget, batch)?;
        let route = recipe.route_for(batch, work.format)?;
        self.route = route;
        self.calls.restart = work.marker.is_some() && route == Route::Native;
        self.calls.count = match batch.draws {
            Draws::Direct(draws) => draws.len() as u32,
            Draws::Indirect { count, .. }
            | Draws::IndirectCount {
                max_count: count, ..
            } => count,
        };
        let is_idle = matches!(batch.draws, Draws::Direct(_)) && work.total() == 0;
        if is_idle || self.calls.count == 0 || work.index_count == 0 {
            return Ok(());
        }
        self.calls.direct.extend(work.direct());
        if route != Route::Native && !work.is_indexed() {
            self.calls
                .vertex_ends
                .extend(work.direct().map(|draw| draw.indices().end));
        }
        match route {
            Route::Native => {
                self.calls.indices = self
                    .native_indices(&work)?
                    .map(|region| (region, work.format));
                self.calls.arguments = self
                    .on_gpu()
                    .arguments(&work)?
                    .map(|arguments| arguments.region);
                Ok(())
            }
            Route::Cpu => reserve_lists(&mut self.upload, &work),
            _ => self.on_gpu().rewrite(&work),
        }
    }

    /// Writes the upload of the batch that was built, and returns its size. That completes the calls.
    pub fn fill<B>(
        &mut self,
        recipe: &Recipe,
        budget: &Budget,
        batch: &Batch<'_, B>,
        write: Writer<'_>,
    ) -> Result<u64, DrawError> {
        let work = validate(recipe, budget, batch)?;
        fill(&self.upload, &mut self.calls, &work, write)
    }

    fn on_gpu(&mut self) -> GpuPlanner<'_> {
        GpuPlanner {
            route: self.route,
            upload: &mut self.upload,
            jobs: &mut self.jobs,
            calls: &mut self.calls,
        }
    }

    fn native_indices<B>(&mut self, work: &Work<'_, B>) -> Result<Option<Region>, DrawError> {
        Ok(match (work.batch.indices.bytes(), work.batch.draws) {
            // Only what direct draws use is uploaded: each on its own, or all that they span.
            (Some(_), Draws::Direct(_)) if work.total() < work.span().len() as u64 => {
                let size = u64::from(work.format.byte_size());
                let mut end = 0;
                for draw in &mut self.calls.direct {
                    draw.first_index = (end / size) as u32;
                    end += (size * u64::from(draw.index_count)).next_multiple_of(4);
                }
                DrawError::unless_within(FIRST_INDEX, end / size, u32::MAX.into())?;
                Some(self.upload.reserve(Body::EachDraw, end, work.budget)?)
            }
            (Some(_), Draws::Direct(_)) => {
                let span = work.span();
                for draw in &mut self.calls.direct {
                    draw.first_index = draw.first_index.saturating_sub(span.start);
                }
                self.upload.locate_indices(work, span)?
            }
            // As on the GPU route, the buffer need only hold what the draws read.
            (None, Draws::Direct(_)) => self.upload.locate_indices(work, 0..work.span().end)?,
            _ => self.upload.locate_indices(work, 0..work.index_count)?,
        })
    }

    /// The bytes that one of the owned buffers must have. The upload may turn out shorter.
    pub fn size(&self, role: Role) -> u64 {
        if role == Role::Upload {
            return self.upload.size();
        }
        let bound = self.jobs.iter().flat_map(|job| &job.bindings);
        bound
            .filter(|region| region.role == role)
            .map(Region::end)
            .max()
            .unwrap_or(0)
    }

    /// Each region that is read, for a front that can check the user's buffers. That of a storage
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
        self.recipe.is_some()
    }

    /// Checks that a pipeline can draw what was prepared.
    pub fn check(&self, pipeline: &Recipe) -> Result<(), DrawError> {
        match self
            .recipe
            .and_then(|prepared| prepared.difference(pipeline))
        {
            Some(field) => Err(DrawError::PipelineMismatch { field }),
            None => Ok(()),
        }
    }
}
