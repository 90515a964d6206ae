//! A batch comes from the user, and may name indices that do not exist. The checks that every route
//! needs are made once, here, so that the steps after them can trust the batch.

use super::{Batch, Draws, Indices, RouteConfig};
use crate::assembly::{BASE_VERTEX, DeviceLimits, Draw, DrawError, IndexFormat};

/// A batch that has been checked.
pub(super) struct CheckedBatch<'a, B> {
    pub route_config: &'a RouteConfig,
    pub limits: &'a DeviceLimits,
    pub batch: &'a Batch<'a, B>,
    pub format: IndexFormat,
    /// The restart value, if restart is on.
    pub marker: Option<u32>,
    /// How many indices a draw may address.
    pub index_count: u32,
}

impl<B> CheckedBatch<'_, B> {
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

pub(super) const FIRST_INDEX: &str = "the range of a 32-bit first index";

/// Checks what every route needs.
pub(super) fn validate<'a, B>(
    route_config: &'a RouteConfig,
    limits: &'a DeviceLimits,
    batch: &'a Batch<'a, B>,
) -> Result<CheckedBatch<'a, B>, DrawError> {
    let restart = route_config.restart_for(batch.restart)?;
    let stated = batch
        .index_format
        .unwrap_or(route_config.options.index_format);
    let (format, count) = match batch.indices {
        Indices::None => (route_config.options.index_format, u32::MAX as usize),
        Indices::Uint8(indices) => (IndexFormat::Uint8, indices.len()),
        Indices::Uint16(indices) => (IndexFormat::Uint16, indices.len()),
        Indices::Uint32(indices) => (IndexFormat::Uint32, indices.len()),
        Indices::Buffer { offset, count, .. } => {
            offset_is_usable("indices.offset", offset, stated.byte_size().into())?;
            (stated, count as usize)
        }
    };
    if !route_config.options.formats().any(|taken| taken == format) {
        return Err(DrawError::IndexFormat {
            given: format,
            expected: route_config.options.index_format,
        });
    }
    let checked = CheckedBatch {
        route_config,
        limits,
        batch,
        format,
        marker: (restart && route_config.can_match(format)).then_some(route_config.marker(format)),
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
    for draw in checked.direct() {
        let end = u64::from(draw.first_index) + u64::from(draw.index_count);
        // Without indices, only the base vertex can take a range out of bounds.
        let field = if checked.is_indexed() {
            "draws"
        } else {
            BASE_VERTEX
        };
        DrawError::unless_in_range(field, end, checked.index_count.into())?;
    }
    Ok(checked)
}

fn offset_is_usable(field: &'static str, value: u64, alignment: u64) -> Result<(), DrawError> {
    // No buffer is this large, and below it no sum of offsets and sizes overflows.
    DrawError::unless_in_range(field, value, u64::MAX / 2)?;
    DrawError::unless_aligned(field, value, alignment)
}
