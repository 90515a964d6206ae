//! Turns a batch into uploads, dispatches and draws, without touching a device.

use super::calls::{Calls, argument_bytes};
use super::program::{BindingKind, Compute};
use super::upload::{Body, Upload};
use super::{Batch, Draws, Indices, Job, Recipe, Region, Role, Route};
use crate::assembly::{BASE_VERTEX, Budget, Draw, DrawError, IndexFormat};

/// What a front does for a batch: `build` it, `fill` the upload, dispatch `jobs`, and later record
/// `calls`.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub route: Route,
    pub jobs: Vec<Job>,
    pub calls: Calls,
    /// What the last batch was prepared for, unless that failed.
    recipe: Option<Recipe>,
    pub(super) upload: Upload,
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

/// A batch that has been checked.
pub(super) struct Work<'a, B> {
    pub recipe: &'a Recipe,
    pub budget: &'a Budget,
    pub batch: &'a Batch<'a, B>,
    pub format: IndexFormat,
    /// The restart value, if restart is on.
    pub marker: Option<u32>,
    /// How many indices a draw may address.
    pub index_count: u32,
}

/// Indirect arguments, wherever they lie.
#[derive(Clone, Copy)]
pub(super) struct Arguments {
    pub region: Region,
    pub count: u32,
    pub max_indices: u64,
}

impl<B> Work<'_, B> {
    pub fn is_indexed(&self) -> bool {
        !matches!(self.batch.indices, Indices::None)
    }

    /// The direct draws. Without indices, the base vertex is part of the range.
    pub fn direct(&self) -> impl Iterator<Item = Draw> + Clone {
        let draws = match self.batch.draws {
            Draws::Direct(draws) => draws,
            _ => &[],
        };
        let is_indexed = self.is_indexed();
        draws.iter().map(move |draw| match draw {
            _ if draw.is_empty() => Draw::new(0..0, 0, 0..0),
            _ if is_indexed => *draw,
            // `validate` refuses what overflows.
            _ => Draw {
                first_index: draw
                    .first_index
                    .checked_add_signed(draw.base_vertex)
                    .unwrap_or(u32::MAX),
                base_vertex: 0,
                ..*draw
            },
        })
    }

    /// From the first index of the direct draws to their last.
    pub fn span(&self) -> std::ops::Range<u32> {
        let drawn = self.direct().filter(|draw| !draw.is_empty());
        let start = drawn
            .clone()
            .map(|draw| draw.first_index)
            .min()
            .unwrap_or(0);
        start..drawn.map(|draw| draw.indices().end).max().unwrap_or(0)
    }

    /// The sum of the direct draws' index counts.
    pub fn total(&self) -> u64 {
        self.direct().map(|draw| u64::from(draw.index_count)).sum()
    }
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
                self.calls.arguments = self.arguments(&work)?.map(|arguments| arguments.region);
                Ok(())
            }
            Route::Cpu => self.reserve_lists(&work),
            _ => self.gpu(&work),
        }
    }

    /// The arguments of indirect draws, after their count has been applied.
    pub(super) fn arguments<B>(
        &mut self,
        work: &Work<'_, B>,
    ) -> Result<Option<Arguments>, DrawError> {
        let given = |offset: u64, count: u32, max_indices: u32| Arguments {
            region: Role::Arguments
                .region(offset, u64::from(count) * argument_bytes(work.is_indexed())),
            count,
            max_indices: max_indices.into(),
        };
        Ok(match work.batch.draws {
            Draws::Direct(_) => None,
            Draws::Indirect {
                offset,
                count,
                max_indices,
                ..
            } => Some(given(offset, count, max_indices)),
            Draws::IndirectCount {
                offset,
                count_offset,
                max_count,
                max_indices,
                ..
            } => {
                Some(self.apply_count(work, given(offset, max_count, max_indices), count_offset)?)
            }
        })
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
                self.place(work, span)?
            }
            // As on the GPU route, the buffer need only hold what the draws read.
            (None, Draws::Direct(_)) => self.place(work, 0..work.span().end)?,
            _ => self.place(work, 0..work.index_count)?,
        })
    }

    /// Where the GPU finds these of the indices. Those of a slice are uploaded.
    pub(super) fn place<B>(
        &mut self,
        work: &Work<'_, B>,
        indices: std::ops::Range<u32>,
    ) -> Result<Option<Region>, DrawError> {
        let [start, end] = [indices.start, indices.end]
            .map(|at| u64::from(at) * u64::from(work.format.byte_size()));
        match work.batch.indices {
            Indices::None => Ok(None),
            Indices::Buffer { offset, .. } => {
                Ok(Some(Role::Indices.region(offset + start, end - start)))
            }
            _ => self
                .upload
                .reserve(
                    Body::Bytes(start as usize..end as usize),
                    end - start,
                    work.budget,
                )
                .map(Some),
        }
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

pub(super) const FIRST_INDEX: &str = "the range of a 32-bit first index";

/// Checks what every route needs.
pub(super) fn validate<'a, B>(
    recipe: &'a Recipe,
    budget: &'a Budget,
    batch: &'a Batch<'a, B>,
) -> Result<Work<'a, B>, DrawError> {
    let restart = recipe.restart_for(batch.restart)?;
    let stated = batch.index_format.unwrap_or(recipe.options.index_format);
    let (format, count) = match batch.indices {
        Indices::None => (recipe.options.index_format, u32::MAX as usize),
        Indices::Uint8(indices) => (IndexFormat::Uint8, indices.len()),
        Indices::Uint16(indices) => (IndexFormat::Uint16, indices.len()),
        Indices::Uint32(indices) => (IndexFormat::Uint32, indices.len()),
        Indices::Buffer { offset, count, .. } => {
            offset_is_usable("indices.offset", offset, stated.byte_size().into())?;
            (stated, count as usize)
        }
    };
    if !recipe.options.formats().any(|taken| taken == format) {
        return Err(DrawError::IndexFormat {
            given: format,
            expected: recipe.options.index_format,
        });
    }
    let work = Work {
        recipe,
        budget,
        batch,
        format,
        marker: restart.then_some(recipe.marker(format)),
        index_count: u32::try_from(count).unwrap_or(u32::MAX),
    };
    match batch.draws {
        Draws::Direct(draws) => {
            DrawError::unless_within("the number of a draw", draws.len() as u64, u32::MAX.into())?
        }
        Draws::Indirect { offset, .. } => offset_is_usable("draws.offset", offset, 4)?,
        Draws::IndirectCount {
            offset,
            count_offset,
            ..
        } => {
            offset_is_usable("draws.offset", offset, 4)?;
            offset_is_usable("draws.count_offset", count_offset, 4)?;
        }
    }
    for draw in work.direct() {
        let end = u64::from(draw.first_index) + u64::from(draw.index_count);
        // Without indices, only the base vertex can take a range out of bounds.
        let field = if work.is_indexed() {
            "draws"
        } else {
            BASE_VERTEX
        };
        DrawError::unless_in_range(field, end, work.index_count.into())?;
    }
    Ok(work)
}

fn offset_is_usable(field: &'static str, value: u64, alignment: u64) -> Result<(), DrawError> {
    // No buffer is this large, and below it no sum of offsets and sizes overflows.
    DrawError::unless_in_range(field, value, u64::MAX / 2)?;
    DrawError::unless_aligned(field, value, alignment)
}
