//! No one loop is the fastest for every draw. This module chooses one by the draw's length, its
//! topology and the processor. All but the largest rewrites pass through it.

use fearless_simd::{Level, dispatch};

use super::indices::{DrawIndices, Index};
use super::output::{Drain, Output, TakePiece};
use super::table::Table;
use super::{Order, lists, runs, scalar, short};

/// `lists` leaves up to two blocks to a scalar loop, which outweighs its gain in a shorter draw.
const MIN_FOR_LISTS: usize = 512;

/// How one draw is rewritten.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conversion {
    pub order: Order,
    pub marker: Option<u32>,
    /// Added to each vertex of the list, wrapping.
    pub base_vertex: i32,
}

/// The memory for a list that is handed on in pieces. It stays in the cache.
pub(crate) type Piece = [u32; 1024];

impl Conversion {
    /// Hands the list to `take` in pieces, for memory that cannot be read.
    pub fn write_pieces(&self, source: DrawIndices<'_>, piece: &mut Piece, take: TakePiece<'_>) {
        let left = self.write(source, piece, Some(&mut *take));
        take(&piece[..left]);
    }

    /// Takes the arguments of `Output::new`, and returns how many indices are in `buffer` at the end.
    pub(super) fn write(
        &self,
        source: DrawIndices<'_>,
        buffer: &mut [u32],
        drain: Option<TakePiece<'_>>,
    ) -> usize {
        match source {
            DrawIndices::Range { first, count } => self.write_range(first, count, buffer, drain),
            DrawIndices::Uint8(indices) => self.write_slice(indices, buffer, drain),
            DrawIndices::Uint16(indices) => self.write_slice(indices, buffer, drain),
            DrawIndices::Uint32(indices) => self.write_slice(indices, buffer, drain),
            DrawIndices::BigEndian16(indices) => self.write_slice(indices, buffer, drain),
            DrawIndices::BigEndian32(indices) => self.write_slice(indices, buffer, drain),
        }
    }

    #[inline(never)]
    fn write_range(
        &self,
        first: u32,
        count: u32,
        buffer: &mut [u32],
        drain: Option<TakePiece<'_>>,
    ) -> usize {
        let mut output = Output::new(buffer, drain, first.wrapping_add_signed(self.base_vertex));
        scalar::expand(self.order, count as usize, |at| at as u32, &mut output);
        output.filled()
    }

    #[inline(always)]
    pub(super) fn write_slice<I: Index>(
        &self,
        indices: &[I],
        buffer: &mut [u32],
        drain: Option<impl Drain>,
    ) -> usize {
        let table = Table::of(self.order);
        if indices.len() >= table.short_limit.into() {
            let is_long = indices.len() >= MIN_FOR_LISTS;
            return self.write_with_vectors(Level::new(), is_long, indices, buffer, drain);
        }
        short::rewrite(table, indices, self.marker, self.base_vertex as u32, buffer)
    }

    #[inline(never)]
    pub(super) fn write_with_vectors<I: Index>(
        &self,
        level: Level,
        is_long: bool,
        indices: &[I],
        buffer: &mut [u32],
        drain: Option<impl Drain>,
    ) -> usize {
        let (order, base) = (self.order, self.base_vertex as u32);
        // Each arm makes its own `Output`, which so stays in registers.
        match self.marker {
            Some(marker) if is_long && lists::suits(order) => dispatch!(level, simd => {
                let mut output = Output::new(buffer, drain, base);
                lists::rewrite(simd, order, indices, marker, &mut output);
                output.filled()
            }),
            marker => dispatch!(level, simd => {
                let mut output = Output::new(buffer, drain, base);
                runs::rewrite(simd, order, indices, marker, &mut output);
                output.filled()
            }),
        }
    }
}
