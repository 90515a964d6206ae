//! Strips, fans and loops write up to three indices for each that they read, which is slow one at a
//! time. This module finds each run between markers, and expands it with vector shuffles. It takes
//! all that `lists` does not.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::indices::{BLOCK, Index, load, markers_from, permute};
use super::output::{Drain, Output};
use super::table::{PERIOD, Table, VECTORS, Windows};
use super::{Order, scalar};

#[inline(always)]
pub(super) fn rewrite<S: Simd, I: Index>(
    simd: S,
    order: Order,
    indices: &[I],
    marker: Option<u32>,
    output: &mut Output<'_, impl Drain>,
) {
    let table = Table::of(order);
    match table.windows(S::u32s::LEN) {
        _ if indices.len() < S::u32s::LEN => scalar::rewrite(order, indices, marker, output),
        _ if table.copies && (marker.is_none() || table.is_irregular) => {
            let size = order.topology.step() as usize;
            for_each_run(
                simd,
                indices,
                marker,
                #[inline(always)]
                |run| output.extend(&indices[run.start..run.end - run.len() % size]),
            );
        }
        Some(windows) => {
            match windows.is_wide {
                true => Pattern::<S, true>::new(simd, table, windows)
                    .expand_all(indices, marker, output),
                false => Pattern::<S, false>::new(simd, table, windows)
                    .expand_all(indices, marker, output),
            }
        }
        None => scalar::rewrite(order, indices, marker, output),
    }
}

/// Calls `run` with each run between markers. `indices` fill a vector at least.
#[inline(always)]
fn for_each_run<S: Simd, I: Index>(
    simd: S,
    indices: &[I],
    marker: Option<u32>,
    mut run: impl FnMut(Range<usize>),
) {
    let mut start = 0;
    if let Some(marker) = marker {
        for block in (0..indices.len()).step_by(BLOCK) {
            let mut bits = markers_from(simd, indices, block, marker);
            while bits != 0 {
                let end = block + bits.trailing_zeros() as usize;
                run(start..end);
                start = end + 1;
                bits &= bits - 1;
            }
        }
    }
    run(start..indices.len());
}

/// How one vector of output is made from a stretch of a run.
struct Shuffle<S: Simd> {
    /// Where its two vectors of input begin.
    starts: [usize; 2],
    /// For each lane, the position that it takes.
    positions: S::u32s,
    /// The lanes that come from the second, or hold the centre.
    others: S::mask32s,
}

/// The shuffles that turn a stretch of a run into `VECTORS` vectors of output. `WIDE` says whether
/// any needs its second input.
struct Pattern<S: Simd, const WIDE: bool> {
    simd: S,
    table: &'static Table,
    vectors: [Shuffle<S>; VECTORS],
    /// How far apart stretches begin, and how many indices are loaded for each.
    stride: usize,
    reach: usize,
}

impl<S: Simd, const WIDE: bool> Pattern<S, WIDE> {
    #[inline(always)]
    fn new(simd: S, table: &'static Table, windows: Windows) -> Self {
        Self {
            simd,
            table,
            vectors: [
                Self::shuffle(simd, table, windows, 0),
                Self::shuffle(simd, table, windows, 1),
                Self::shuffle(simd, table, windows, 2),
            ],
            stride: windows.stride.into(),
            reach: usize::from(windows.reach).max(S::u32s::LEN),
        }
    }

    #[inline(always)]
    fn shuffle(simd: S, table: &'static Table, windows: Windows, vector: usize) -> Shuffle<S> {
        let lanes = S::u32s::LEN;
        let [first, second] = windows.starts[vector].map(u32::from);
        let positions = load(simd, &table.positions[vector * lanes..]);
        let others = match WIDE {
            true => positions.simd_ge(first + lanes as u32),
            false => positions.simd_eq(u32::from(table.centre)),
        };
        Shuffle {
            starts: [first as usize, second as usize],
            positions,
            others,
        }
    }

    #[inline(always)]
    fn expand_all<I: Index>(
        &self,
        indices: &[I],
        marker: Option<u32>,
        output: &mut Output<'_, impl Drain>,
    ) {
        for_each_run(
            self.simd,
            indices,
            marker,
            #[inline(always)]
            |run| self.expand(indices, run, output),
        );
    }

    /// Writes the primitives of a run. Vectors read and write past it where the slices have room, and
    /// the next run overwrites that.
    #[inline(always)]
    fn expand<I: Index>(
        &self,
        indices: &[I],
        run: Range<usize>,
        output: &mut Output<'_, impl Drain>,
    ) {
        let (table, width) = (self.table, VECTORS * S::u32s::LEN);
        if run.len() < table.min_run.into() {
            return;
        }
        let (count, base) = (table.count(run.len() as u64) as usize, output.base);
        let centre = S::u32s::splat(self.simd, indices[run.start].to_vertex_index());
        let (mut done, mut rest, mut has_room) = (0, &indices[run.start..], true);
        while done < count && has_room && rest.len() >= self.reach {
            let before = done;
            for spare in output.all_spare(width).chunks_exact_mut(width) {
                let Some(window) = rest.get(..self.reach).filter(|_| done < count) else {
                    break;
                };
                prefetch_after(spare);
                self.store(
                    centre,
                    base,
                    spare,
                    #[inline(always)]
                    |start| {
                        // The limit changes nothing, and spares a check in each step.
                        let from = start.min(self.reach - S::u32s::LEN);
                        (load(self.simd, &window[from..]), start)
                    },
                );
                (done, rest) = (done + width, &rest[self.stride.min(self.reach)..]);
            }
            output.advance(done - before);
            has_room = done > before;
        }
        let mut at = indices.len() - rest.len();
        // At the end of the indices, a vector is loaded from as far on as it fits.
        while done < count {
            let last = indices.len() - S::u32s::LEN;
            let mut own = [0; PERIOD];
            let (spare, is_own) = match output.spare(width) {
                Some(spare) => (spare, false),
                None => (&mut own[..width], true),
            };
            self.store(
                centre,
                base,
                spare,
                #[inline(always)]
                |start| {
                    let from = last.min(at + start);
                    (load(self.simd, &indices[from..]), from.wrapping_sub(at))
                },
            );
            let kept = width.min(count - done);
            if is_own {
                output
                    .spare(kept)
                    .unwrap_or_default()
                    .copy_from_slice(&own[..kept]);
            }
            output.advance(kept);
            (done, at) = (done + kept, at + self.stride);
        }
        output.retreat(done - count);
        scalar::close(
            table,
            run.len(),
            |position| indices[run.start + position].to_vertex_index(),
            output,
        );
    }

    /// Fills `spare`. `input` gives a vector that has all that is needed from a start in the stretch,
    /// and where that vector begins.
    #[inline(always)]
    fn store(
        &self,
        centre: S::u32s,
        base: u32,
        spare: &mut [u32],
        input: impl Fn(usize) -> (S::u32s, usize),
    ) {
        for (vector, spare) in self
            .vectors
            .iter()
            .zip(spare.chunks_exact_mut(S::u32s::LEN))
        {
            let (first, start) = input(vector.starts[0]);
            let first = permute(self.simd, first, vector.positions - start as u32);
            let other = match WIDE {
                true => {
                    let (second, start) = input(vector.starts[1]);
                    permute(self.simd, second, vector.positions - start as u32)
                }
                false => centre,
            };
            (vector.others.select(other, first) + base).store_slice(spare);
        }
    }
}

/// Asks for the memory a page further on than `output`. Strips write more than they read, and
/// waiting for those cache lines is most of their time.
#[inline(always)]
fn prefetch_after(output: &[u32]) {
    #[cfg(target_arch = "x86_64")]
    for line in output.chunks(16) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and no address makes it fault.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().wrapping_add(1024).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = output;
}
