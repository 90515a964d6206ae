//! A prepared batch is drawn later, whole or in ranges, in a pass or a bundle, on wgpu or wgpu-hal.
//! `DrawCalls` holds the calls that this takes, so that each API only has to translate them.

use std::ops::{Bound, Range, RangeBounds};

use super::{Region, clear_and_trim};
use crate::assembly::{Draw, DrawError, IndexFormat};

/// The size of wgpu's `DrawIndexedIndirectArgs`, or of its `DrawIndirectArgs`.
pub(crate) const fn argument_bytes(indexed: bool) -> u64 {
    if indexed { 20 } else { 16 }
}

/// All that drawing records, but for the pipeline and the buffers behind the regions.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct DrawCalls {
    /// Whether the driver restarts. A rewritten list has no marker.
    pub restart: bool,
    pub indices: Option<(Region, IndexFormat)>,
    /// The number of draws in the batch. Empty ones keep their places.
    pub count: u32,
    /// With `arguments` too, these only say which draws are empty and what instances they have.
    pub direct: Vec<Draw>,
    /// Where the vertices of each draw end, if it was given without indices and rewritten.
    pub(super) vertex_ends: Vec<u32>,
    pub(super) arguments: Option<Region>,
    /// How many of the arguments are not empty, where the device can use that.
    pub(super) limit: Option<Region>,
    /// Whether shaders can read their draw index.
    pub(super) shows_draw_index: bool,
}

pub(crate) enum DrawCall<'a> {
    /// Draws with indices. Some may be empty.
    Indexed(&'a [Draw]),
    /// Vertices and instances. With no vertex it only has wgpu check the ends of both ranges,
    /// which the draws that follow would not.
    Plain(Range<u32>, Range<u32>),
    /// The first arguments, their number, and a count in a buffer that may cut them short.
    Indirect(Region, u32, Option<Region>),
}

impl DrawCalls {
    pub(super) fn clear(&mut self) {
        (self.indices, self.arguments, self.limit, self.count) = (None, None, None, 0);
        clear_and_trim(&mut self.direct);
        clear_and_trim(&mut self.vertex_ends);
    }

    pub fn is_empty(&self) -> bool {
        self.arguments.is_none() && self.direct.iter().all(Draw::is_empty)
    }

    /// A reversed range is empty.
    #[inline]
    pub fn select(&self, draws: impl RangeBounds<u32>) -> Result<Range<u32>, DrawError> {
        let position = |bound: Bound<&u32>, past: [u64; 2], open: u32| match bound {
            Bound::Included(&at) => u64::from(at) + past[0],
            Bound::Excluded(&at) => u64::from(at) + past[1],
            Bound::Unbounded => open.into(),
        };
        let end = position(draws.end_bound(), [1, 0], self.count);
        DrawError::unless_in_range("draws", end, self.count.into())?;
        Ok(position(draws.start_bound(), [0, 1], 0).min(end) as u32..end as u32)
    }

    pub fn all(&self) -> Range<u32> {
        0..self.count
    }

    /// The numbers of the draws that may have a primitive.
    pub fn drawn(&self) -> impl Iterator<Item = u32> {
        self.all().filter(|&number| {
            self.direct
                .get(number as usize)
                .is_none_or(|draw| !draw.is_empty())
        })
    }

    /// `draws` comes from `select`.
    #[inline]
    pub fn record(&self, draws: Range<u32>, mut call: impl FnMut(DrawCall<'_>)) {
        let from = |arguments: Region, first: u32| Region {
            offset: arguments.offset + u64::from(first) * argument_bytes(self.indices.is_some()),
            ..arguments
        };
        let (numbers, count) = (draws.start as usize..draws.end as usize, draws.len() as u32);
        let direct = self.direct.get(numbers.clone()).unwrap_or_default();
        let drawn = draws
            .clone()
            .zip(direct)
            .filter(|(_, draw)| !draw.is_empty());
        match (self.arguments, self.indices) {
            _ if draws.is_empty() => {}
            (Some(arguments), _) if self.direct.is_empty() => {
                let limit = self.limit.filter(|_| draws.start == 0);
                call(DrawCall::Indirect(
                    from(arguments, draws.start),
                    count,
                    limit,
                ));
            }
            (None, Some(_)) if self.vertex_ends.is_empty() => call(DrawCall::Indexed(direct)),
            (_, None) => {
                drawn.for_each(|(_, draw)| call(DrawCall::Plain(draw.indices(), draw.instances())))
            }
            (arguments, Some(_)) => {
                let Some(instances) = drawn.clone().map(|(_, draw)| draw.instances().end).max()
                else {
                    return;
                };
                let ends = self.vertex_ends.get(numbers).unwrap_or_default();
                let end = ends.iter().copied().max().unwrap_or(0);
                call(DrawCall::Plain(end..end, 0..instances));
                match arguments {
                    None => call(DrawCall::Indexed(direct)),
                    // One call for each, so that the index is 0, as in a direct draw.
                    Some(arguments) if self.shows_draw_index => drawn.for_each(|(number, _)| {
                        call(DrawCall::Indirect(from(arguments, number), 1, None))
                    }),
                    Some(arguments) => call(DrawCall::Indirect(
                        from(arguments, draws.start),
                        count,
                        None,
                    )),
                }
            }
        }
    }
}
