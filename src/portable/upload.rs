//! What a plan uploads. Indices go from the user's slice to the mapped memory, and nowhere else.

use std::ops::Range;

use super::patches::{Listed, PARAMETER_WORDS};
use super::plan::{FIRST_INDEX, Work, validate};
use super::{Batch, Indices, Plan, Recipe, Region, Role};
use crate::assembly::{Budget, Draw, DrawError, IndexFormat, Quirks, RewriteError};
use crate::rewrite::{bound, rewrite_in_pieces};

/// Writes bytes at an offset of the upload.
pub(crate) type Writer<'a> = &'a mut dyn FnMut(usize, &[u8]);

/// The largest that a device may ask for.
pub(super) const UNIFORM_ALIGNMENT: u64 = 256;

/// The indices. They come first, as some drivers drop the offset of an index buffer.
#[derive(Clone, Debug)]
pub(super) enum Body {
    /// Of the slice.
    Bytes(Range<usize>),
    /// The indices of each direct draw, from a new word.
    EachDraw,
    /// The list of each direct draw.
    Lists,
}

#[derive(Debug, Default)]
pub(super) struct Upload {
    body: Option<(Body, u64)>,
    /// Parameters and arguments.
    tail: Vec<u32>,
}

impl Upload {
    pub fn clear(&mut self) {
        self.tail.clear();
        self.body = None;
    }

    /// Where the tail begins.
    fn start(&self) -> u64 {
        let alignment = if self.tail.is_empty() {
            4
        } else {
            UNIFORM_ALIGNMENT
        };
        self.body
            .as_ref()
            .map_or(0, |(_, size)| size.next_multiple_of(alignment))
    }

    pub fn size(&self) -> u64 {
        self.start() + 4 * self.tail.len() as u64
    }

    /// Adds `count` zeros after the body, where a uniform binding may begin.
    pub fn allocate(&mut self, count: u64, budget: &Budget) -> Result<Region, DrawError> {
        let region =
            Role::Upload.region(self.size().next_multiple_of(UNIFORM_ALIGNMENT), 4 * count);
        DrawError::unless_within("max_buffer_size", region.end(), budget.max_buffer_size)?;
        let length = (region.end() - self.start().next_multiple_of(UNIFORM_ALIGNMENT)) / 4;
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        self.tail
            .try_reserve(length - self.tail.len())
            .map_err(|_| RewriteError::OutOfMemory)?;
        self.tail.resize(length, 0);
        Ok(region)
    }

    /// The words of what `allocate` gave.
    pub fn words(&mut self, region: Region) -> &mut [u32] {
        let first = (region.offset - self.start()) as usize / 4;
        &mut self.tail[first..][..region.size as usize / 4]
    }

    /// Call this before `allocate`.
    pub fn reserve(&mut self, body: Body, size: u64, budget: &Budget) -> Result<Region, DrawError> {
        DrawError::unless_within(
            "max_buffer_size",
            size.next_multiple_of(4),
            budget.max_buffer_size,
        )?;
        self.body = Some((body, size));
        Ok(Role::Upload.region(0, size))
    }
}

impl Plan {
    /// Makes room for the longest lists that the direct draws can give.
    pub(super) fn reserve_lists<B>(&mut self, work: &Work<'_, B>) -> Result<(), DrawError> {
        let is_emulated = work.recipe.packing.is_some();
        let lengths = work
            .direct()
            .map(|draw| work.recipe.list_bound(draw.index_count.into()));
        // For the vertex pass, a list may be followed by its vertices once each.
        let words = lengths
            .fold(0, u64::saturating_add)
            .saturating_mul(1 + u64::from(is_emulated));
        DrawError::unless_within(FIRST_INDEX, words, u32::MAX.into())?;
        self.upload.reserve(Body::Lists, 4 * words, work.budget)?;
        if is_emulated {
            self.upload.allocate(
                PARAMETER_WORDS + 7 * u64::from(self.calls.count),
                work.budget,
            )?;
        }
        Ok(())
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
        let (bytes, size) = (
            batch.indices.bytes().unwrap_or_default(),
            work.format.byte_size() as usize,
        );
        let mut end = 0;
        match self.upload.body.as_ref().map(|(body, _)| body.clone()) {
            None => {}
            Some(Body::Bytes(range)) => {
                write(end, &bytes[range.clone()]);
                end += range.len();
            }
            Some(Body::EachDraw) => {
                for draw in work.direct() {
                    let own = &bytes[size * draw.first_index as usize..]
                        [..size * draw.index_count as usize];
                    write(end, own);
                    end += own.len().next_multiple_of(4);
                }
            }
            Some(Body::Lists) => end = self.write_lists(&work, write)?,
        }
        if self.upload.tail.is_empty() {
            return Ok(end.next_multiple_of(4) as u64);
        }
        write(
            self.upload.start() as usize,
            bytemuck::cast_slice(&self.upload.tail),
        );
        Ok(self.upload.size())
    }

    /// Returns where the lists end.
    fn write_lists<B>(
        &mut self,
        work: &Work<'_, B>,
        write: Writer<'_>,
    ) -> Result<usize, DrawError> {
        let (recipe, mut end) = (work.recipe, 0);
        let (marker, is_emulated) = (
            self.calls.restart.then_some(recipe.marker(work.format)),
            recipe.packing.is_some(),
        );
        let mut ranges: Vec<[u32; 2]> = Vec::new();
        for draw in &mut self.calls.direct {
            let (given, first, mut range) = (*draw, end, [u32::MAX, 0]);
            let folds = is_emulated || recipe.quirks.contains(Quirks::NO_BASE_VERTEX);
            let base = if folds {
                std::mem::take(&mut draw.base_vertex)
            } else {
                0
            };
            rewrite_draw(work, &given, marker, &mut |piece| {
                let length = recipe.keep_drawn(piece);
                let piece = &mut piece[..length];
                if folds {
                    piece
                        .iter_mut()
                        .for_each(|index| *index = index.wrapping_add_signed(base));
                    range = piece.iter().fold(range, |[least, most], &index| {
                        [least.min(index), most.max(index)]
                    });
                }
                write(end, bytemuck::cast_slice(piece));
                end += size_of_val(piece);
            })?;
            (draw.first_index, draw.index_count) = ((first / 4) as u32, ((end - first) / 4) as u32);
            ranges.extend(is_emulated.then_some(range));
        }
        if is_emulated {
            self.emulate_lists(work, &ranges, &mut end, write)?;
        }
        self.calls.indices =
            (end > 0).then_some((Role::Upload.region(0, end as u64), IndexFormat::Uint32));
        Ok(end)
    }

    /// Tessellates the lists, which have these least and greatest vertices.
    fn emulate_lists<B>(
        &mut self,
        work: &Work<'_, B>,
        ranges: &[[u32; 2]],
        end: &mut usize,
        write: Writer<'_>,
    ) -> Result<(), DrawError> {
        let (start, size) = (
            self.upload.start(),
            work.recipe.topology.vertices_per_primitive(),
        );
        let (arguments, range_words) =
            self.upload.tail[PARAMETER_WORDS as usize..].split_at_mut(5 * ranges.len());
        range_words.copy_from_slice(ranges.as_flattened());
        let (mut patches, mut slots) = (0u64, 0u64);
        for ((draw, words), &[least, most]) in self
            .calls
            .direct
            .iter_mut()
            .zip(arguments.as_chunks_mut().0)
            .zip(ranges)
        {
            *words = [
                draw.index_count,
                draw.instance_count,
                draw.first_index,
                0,
                draw.first_instance,
            ];
            let (span, instances) = (
                (u64::from(most) + 1).saturating_sub(least.into()),
                u64::from(draw.instance_count),
            );
            patches = patches.saturating_add(u64::from(draw.index_count / size) * instances);
            slots = slots.saturating_add(span.saturating_mul(instances));
            // Patches share vertices. Indices are kept, as a draw without would have to fit the vertex buffers.
            if span < draw.index_count.into() {
                (draw.first_index, draw.index_count) = ((*end / 4) as u32, span as u32);
                for first in (least..=most).step_by(256) {
                    let piece: [u32; 256] = std::array::from_fn(|at| first.wrapping_add(at as u32));
                    let piece = &piece[..=((most - first) as usize).min(255)];
                    write(*end, bytemuck::cast_slice(piece));
                    *end += size_of_val(piece);
                }
            }
        }
        let arguments = start / 4 + PARAMETER_WORDS;
        let listed = Listed {
            list: Role::Upload.region(0, self.upload.size()),
            parameters: Role::Upload.region(start, 4 * PARAMETER_WORDS),
            starts: [
                arguments as u32,
                (arguments + 5 * ranges.len() as u64) as u32,
            ],
            unranged: 0,
            patches,
            slots,
        };
        self.emulate(work, listed)
    }
}

fn rewrite_draw<B>(
    work: &Work<'_, B>,
    draw: &Draw,
    marker: Option<u32>,
    take: &mut dyn FnMut(&mut [u32]),
) -> Result<(), RewriteError> {
    let topology = work.recipe.topology;
    // A draw too short for one primitive has reserved nothing, however long it is.
    if bound(topology, draw.index_count.into()) == 0 {
        return Ok(());
    }
    let range = draw.first_index as usize..draw.indices().end as usize;
    match work.batch.indices {
        Indices::Uint8(indices) => rewrite_in_pieces(topology, &indices[range], marker, take),
        Indices::Uint16(indices) => rewrite_in_pieces(topology, &indices[range], marker, take),
        Indices::Uint32(indices) => rewrite_in_pieces(topology, &indices[range], marker, take),
        _ => {
            let mut vertices: Vec<u32> = Vec::new();
            vertices
                .try_reserve_exact(range.len())
                .map_err(|_| RewriteError::OutOfMemory)?;
            vertices.extend(draw.indices());
            rewrite_in_pieces(topology, &vertices, None, take);
        }
    }
    Ok(())
}
