//! Turns a batch into uploads, dispatches and draws, without touching a device.

use super::{Batch, Draws, Indices, Job, Recipe, Route};
use crate::assembly::{Budget, Draw, DrawError, IndexFormat, Quirks};
use crate::rewrite::{IndexType, bound, grow, rewrite_into};

/// The buffers of a plan. The first three belong to the `Prepared`, the rest to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Upload,
    Scratch,
    Output,
    Indices,
    Arguments,
}

impl Role {
    pub const OWNED: [Self; 3] = [Self::Upload, Self::Scratch, Self::Output];

    pub fn label(self) -> &'static str {
        match self {
            Self::Upload => "wgpu-restart upload",
            Self::Scratch => "wgpu-restart scratch",
            _ => "wgpu-restart output",
        }
    }
}

/// Bytes of one buffer. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub role: Role,
    pub offset: u64,
    pub size: u64,
}

/// What a front does for a batch: upload, dispatch `job`, and later bind `indices` and draw.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub route: Route,
    pub restart: bool,
    pub job: Option<Job>,
    pub indices: Option<(Region, IndexFormat)>,
    pub direct: Vec<Draw>,
    /// Indirect arguments, and how many.
    pub indirect: Option<(Region, u32)>,
    /// Only grows, so that a steady frame neither allocates nor clears it.
    words: Vec<u32>,
    uploaded_words: usize,
}

impl Plan {
    /// Leaves a plan that draws nothing.
    pub fn clear(&mut self) {
        self.job = None;
        self.indices = None;
        self.direct.clear();
        self.indirect = None;
        self.uploaded_words = 0;
    }

    pub fn is_empty(&self) -> bool {
        self.direct.is_empty() && self.indirect.is_none()
    }

    /// The contents of the `Upload` buffer.
    pub fn upload(&self) -> &[u8] {
        bytemuck::cast_slice(&self.words[..self.uploaded_words])
    }

    /// The bytes that one of the owned buffers must have.
    pub fn size(&self, role: Role) -> u64 {
        if role == Role::Upload {
            return self.upload().len() as u64;
        }
        let mut bound = self.job.iter().flat_map(|job| job.bindings);
        bound
            .find(|region| region.role == role)
            .map_or(0, |region| region.size)
    }

    pub fn build<B>(
        &mut self,
        recipe: &Recipe,
        budget: &Budget,
        batch: &Batch<'_, B>,
    ) -> Result<(), DrawError> {
        self.clear();
        self.restart = recipe.restart_for(batch.restart)?;
        let index_count = validate(recipe.format, batch)?;
        self.route = recipe.route_for(batch)?;
        let idle = match batch.draws {
            Draws::Direct(draws) => draws.iter().all(Draw::is_empty),
            Draws::Indirect { count, .. } => count == 0,
        };
        if idle || index_count == 0 {
            return Ok(());
        }
        match (self.route, batch.draws) {
            (Route::Native, _) => self.native(recipe, budget, batch),
            (Route::Cpu, Draws::Direct(draws)) => self.cpu(recipe, budget, batch.indices, draws),
            _ => self.gpu(recipe, budget, batch, index_count),
        }
    }

    fn native<B>(
        &mut self,
        recipe: &Recipe,
        budget: &Budget,
        batch: &Batch<'_, B>,
    ) -> Result<(), DrawError> {
        let indices = self.place(recipe.format, budget, batch.indices)?;
        self.indices = indices.map(|region| (region, recipe.format));
        match batch.draws {
            Draws::Direct(draws) => {
                let drawn = draws.iter().filter(|draw| !draw.is_empty());
                self.direct.extend(drawn.map(|draw| match indices {
                    Some(_) => *draw,
                    None => without_base_vertex(draw),
                }));
            }
            Draws::Indirect { offset, count, .. } => {
                self.indirect = Some((arguments(offset, count, indices.is_some()), count));
            }
        }
        Ok(())
    }

    fn cpu<B>(
        &mut self,
        recipe: &Recipe,
        budget: &Budget,
        indices: Indices<'_, B>,
        draws: &[Draw],
    ) -> Result<(), DrawError> {
        let drawn = || draws.iter().filter(|draw| !draw.is_empty());
        let lengths = drawn().map(|draw| bound(recipe.topology, draw.index_count.into()));
        let words = lengths.fold(0, u64::saturating_add);
        DrawError::unless_within("the range of a 32-bit first index", words, u32::MAX.into())?;
        self.reserve(words, budget)?;
        let marker = self.restart.then_some(recipe.marker);
        for draw in drawn() {
            let output = &mut self.words[self.uploaded_words..];
            let mut draw = *draw;
            let length = match indices {
                Indices::Uint8(indices) => rewrite_draw(recipe, indices, marker, &draw, output)?,
                Indices::Uint16(indices) => rewrite_draw(recipe, indices, marker, &draw, output)?,
                Indices::Uint32(indices) => rewrite_draw(recipe, indices, marker, &draw, output)?,
                _ => {
                    draw = without_base_vertex(&draw);
                    // A draw too short for one primitive has reserved nothing, however long it is.
                    let length = bound(recipe.topology, draw.index_count.into());
                    let vertices: Vec<u32> = draw.indices().take_while(|_| length > 0).collect();
                    rewrite_into(recipe.topology, &vertices, None, output)?
                }
            };
            if recipe.quirks.contains(Quirks::NO_BASE_VERTEX) {
                let base = std::mem::take(&mut draw.base_vertex);
                output[..length]
                    .iter_mut()
                    .for_each(|index| *index = index.wrapping_add_signed(base));
            }
            if length > 0 {
                draw.first_index = self.uploaded_words as u32;
                draw.index_count = length as u32;
                self.direct.push(draw);
                self.uploaded_words += length;
            }
        }
        let region = Region {
            role: Role::Upload,
            offset: 0,
            size: 4 * self.uploaded_words as u64,
        };
        self.indices = (region.size > 0).then_some((region, IndexFormat::Uint32));
        Ok(())
    }

    /// Where the GPU finds `indices`. A slice is uploaded.
    pub(super) fn place<B>(
        &mut self,
        format: IndexFormat,
        budget: &Budget,
        indices: Indices<'_, B>,
    ) -> Result<Option<Region>, DrawError> {
        let bytes: &[u8] = match indices {
            Indices::None => return Ok(None),
            Indices::Buffer { offset, count, .. } => {
                return Ok(Some(Region {
                    role: Role::Indices,
                    offset,
                    size: u64::from(count) * u64::from(format.byte_size()),
                }));
            }
            Indices::Uint8(indices) => indices,
            Indices::Uint16(indices) => bytemuck::cast_slice(indices),
            Indices::Uint32(indices) => bytemuck::cast_slice(indices),
        };
        let (region, space) = self.allocate(bytes.len() as u64, budget)?;
        bytemuck::cast_slice_mut(space)[..bytes.len()].copy_from_slice(bytes);
        Ok(Some(region))
    }

    /// Appends `size` bytes to the upload, for the caller to fill.
    pub(super) fn allocate(
        &mut self,
        size: u64,
        budget: &Budget,
    ) -> Result<(Region, &mut [u32]), DrawError> {
        let start = self.uploaded_words;
        let end = start as u64 + size.div_ceil(4);
        self.reserve(end, budget)?;
        self.uploaded_words = end as usize;
        let region = Region {
            role: Role::Upload,
            offset: 4 * start as u64,
            size,
        };
        Ok((region, &mut self.words[start..self.uploaded_words]))
    }

    pub(super) fn uploaded_mut(&mut self) -> &mut [u32] {
        &mut self.words[..self.uploaded_words]
    }

    fn reserve(&mut self, words: u64, budget: &Budget) -> Result<(), DrawError> {
        DrawError::unless_within(
            "max_buffer_size",
            words.saturating_mul(4),
            budget.max_buffer_size,
        )?;
        Ok(grow(
            &mut self.words,
            usize::try_from(words).unwrap_or(usize::MAX),
        )?)
    }
}

impl Budget {
    /// The size of the buffer that replaces one of `old` bytes, with room to grow further.
    pub fn grown(&self, old: u64, needed: u64) -> u64 {
        needed.max((old + old / 2).min(self.max_buffer_size) / 4 * 4)
    }
}

fn rewrite_draw<I: IndexType + TryFrom<u32>>(
    recipe: &Recipe,
    indices: &[I],
    marker: Option<u32>,
    draw: &Draw,
    output: &mut [u32],
) -> Result<usize, DrawError> {
    let indices = &indices[draw.first_index as usize..][..draw.index_count as usize];
    let marker = marker.and_then(|marker| I::try_from(marker).ok());
    Ok(rewrite_into(recipe.topology, indices, marker, output)?)
}

/// Folds the base vertex of a non-indexed draw into its range. `validate` refuses what overflows.
fn without_base_vertex(draw: &Draw) -> Draw {
    Draw {
        first_index: draw
            .first_index
            .checked_add_signed(draw.base_vertex)
            .unwrap_or(u32::MAX),
        base_vertex: 0,
        ..*draw
    }
}

/// The user's indirect arguments.
pub(super) fn arguments(offset: u64, count: u32, indexed: bool) -> Region {
    Region {
        role: Role::Arguments,
        offset,
        size: u64::from(count) * if indexed { 20 } else { 16 },
    }
}

/// Checks what every route needs, and returns how many indices a draw may address.
fn validate<B>(expected: IndexFormat, batch: &Batch<'_, B>) -> Result<u32, DrawError> {
    let (given, count) = match batch.indices {
        Indices::None => (expected, u32::MAX as usize),
        Indices::Uint8(indices) => (IndexFormat::Uint8, indices.len()),
        Indices::Uint16(indices) => (IndexFormat::Uint16, indices.len()),
        Indices::Uint32(indices) => (IndexFormat::Uint32, indices.len()),
        Indices::Buffer { offset, count, .. } => {
            offset_is_usable("indices.offset", offset, expected.byte_size().into())?;
            (expected, count as usize)
        }
    };
    if given != expected {
        return Err(DrawError::IndexFormat { given, expected });
    }
    let count = u32::try_from(count).unwrap_or(u32::MAX);
    match batch.draws {
        Draws::Indirect { offset, .. } => offset_is_usable("draws.offset", offset, 4)?,
        Draws::Direct(draws) => {
            for draw in draws.iter().filter(|draw| !draw.is_empty()) {
                let first = match batch.indices {
                    Indices::None => without_base_vertex(draw).first_index,
                    _ => draw.first_index,
                };
                let end = u64::from(first) + u64::from(draw.index_count);
                DrawError::unless_in_range("draws", end, count.into())?;
            }
        }
    }
    Ok(count)
}

fn offset_is_usable(field: &'static str, value: u64, alignment: u64) -> Result<(), DrawError> {
    // No buffer is this large, and below it no sum of offsets and sizes overflows.
    DrawError::unless_in_range(field, value, u64::MAX / 2)?;
    DrawError::unless_aligned(field, value, alignment)
}
