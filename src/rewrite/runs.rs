//! Strips, fans and loops write up to three indices for each that they read, which is slow one at a
//! time. This module finds each run between markers, and expands it with vector shuffles. It takes
//! all that `lists` does not.

use fearless_simd::prelude::*;

use super::Order;
use super::indices::{BLOCK, IndexType, load, markers};
use super::output::{Drain, Output};
use crate::assembly::Topology;

#[inline(always)]
pub(super) fn rewrite<S: Simd, I: IndexType>(
    simd: S,
    order: Order,
    indices: &[I],
    marker: Option<u32>,
    output: &mut Output<'_, impl Drain>,
) {
    let pattern = Pattern::new(simd, order);
    // Strips and fans get a loop of their own, in which a run takes a tenth less time.
    if order.topology.step() == 1 && pattern.primitives > 0 && !pattern.is_wide {
        pattern.expand_all::<I, true>(indices, marker, output);
    } else {
        pattern.expand_all::<I, false>(indices, marker, output);
    }
}

/// Calls `run` with the start and the length of each run between markers.
#[inline(always)]
fn for_each_run<S: Simd, I: IndexType>(
    simd: S,
    indices: &[I],
    marker: Option<u32>,
    mut run: impl FnMut(usize, usize),
) {
    let mut start = 0;
    if let Some(marker) = marker {
        for (number, block) in indices.chunks(BLOCK).enumerate() {
            let mut bits = match block.try_into() {
                Ok(whole) => markers(simd, whole, marker),
                Err(_) => block.iter().rfold(0, |bits, &index| {
                    bits << 1 | u64::from(index.into() == marker)
                }),
            };
            while bits != 0 {
                let end = number * BLOCK + bits.trailing_zeros() as usize;
                run(start, end - start);
                start = end + 1;
                bits &= bits - 1;
            }
        }
    }
    run(start, indices.len() - start);
}

/// Three vectors hold a whole number of primitives, and an even number of triangles.
const VECTORS: usize = 3;

/// How one vector of output is made from a stretch of a run.
struct Shuffle<S: Simd> {
    /// Where its two vectors of input begin.
    starts: [usize; 2],
    bytes: <S::u32s as Bytes>::Bytes,
    /// The lanes that come from the second, or hold the centre.
    others: S::mask32s,
}

/// The shuffles that turn a stretch of a run into `VECTORS` vectors of output.
struct Pattern<S: Simd> {
    simd: S,
    order: Order,
    vectors: [Shuffle<S>; VECTORS],
    /// The primitives in those vectors, or 0 where the topology has no such pattern.
    primitives: usize,
    /// How far apart stretches begin, and how many indices are loaded for each.
    stride: usize,
    reach: usize,
    /// Whether any vector needs its second input.
    is_wide: bool,
}

/// The lanes of the widest vector.
const MAX_LANES: usize = 16;

impl<S: Simd> Pattern<S> {
    #[inline(always)]
    fn new(simd: S, order: Order) -> Self {
        let (topology, lanes) = (order.topology, S::u32s::LEN);
        let size = topology.vertices_per_primitive() as usize;
        let mut pattern = Self {
            simd,
            order,
            vectors: std::array::from_fn(|_| Shuffle {
                starts: [0; 2],
                bytes: SimdBase::splat(simd, 0),
                others: SimdMask::splat(simd, false),
            }),
            primitives: 0,
            stride: 0,
            reach: 0,
            is_wide: false,
        };
        if order.copies() || topology == Topology::TriangleStripWithAdjacency {
            return pattern;
        }
        let (mut primitive, mut vertex) = (0, 0);
        for vector in &mut pattern.vectors {
            let (mut sources, mut low, mut high) = ([None; MAX_LANES], usize::MAX, 0);
            for source in &mut sources[..lanes] {
                let corner = order.corner(primitive, vertex, usize::MAX);
                if corner > 0 || !order.has_centre() {
                    (*source, low, high) = (Some(corner), low.min(corner), high.max(corner));
                }
                vertex += 1;
                if vertex == size {
                    (primitive, vertex) = (primitive + 1, 0);
                }
            }
            // A lane that the first input does not reach lies within a vector of the highest.
            vector.starts = [low, (high + 1).saturating_sub(lanes).max(low)];
            let mut others = 0;
            for (lane, source) in sources[..lanes].iter().enumerate() {
                let is_other = source.is_none_or(|source| source >= low + lanes);
                others |= u64::from(is_other) << lane;
                let within =
                    source.map_or(0, |source| source - vector.starts[usize::from(is_other)]);
                for byte in 0..4 {
                    vector.bytes[4 * lane + byte] = (4 * within + byte) as u8;
                }
            }
            vector.others = SimdMask::from_bitmask(simd, others);
            pattern.reach = pattern.reach.max(vector.starts[1] + lanes);
            pattern.is_wide |= vector.starts[1] > low;
        }
        pattern.primitives = primitive;
        pattern.stride = primitive / topology.step_size().1 as usize * topology.step() as usize;
        pattern
    }

    /// `SLIDES` promises a pattern that is not wide, and a primitive for each further index.
    #[inline(always)]
    fn expand_all<I: IndexType, const SLIDES: bool>(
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
            |start, length| self.expand::<I, SLIDES>(&indices[start..], length, output),
        );
    }

    /// Writes the primitives of the run `indices[..length]`.
    /// Vectors read and write past the run where the slices have room; the next run overwrites it.
    #[inline(always)]
    fn expand<I: IndexType, const SLIDES: bool>(
        &self,
        indices: &[I],
        length: usize,
        output: &mut Output<'_, impl Drain>,
    ) {
        let (order, topology) = (self.order, self.order.topology);
        let size = topology.vertices_per_primitive() as usize;
        if length < size {
            return;
        }
        if !SLIDES && order.copies() {
            return output.extend(&indices[..length - length % size]);
        }

        // A loop's last line comes below, and short runs cannot afford a division.
        let count = match SLIDES || topology.step() == 1 {
            true => length - size + 1,
            false => topology.primitive_count(length as u64) as usize,
        };
        let done = match self.primitives {
            _ if SLIDES => self.shuffle::<I, false>(indices, count, output),
            0 => 0,
            _ if self.is_wide => self.shuffle::<I, true>(indices, count, output),
            _ => self.shuffle::<I, false>(indices, count, output),
        };
        output.retreat(done.saturating_sub(count) * size);
        for primitive in done..count {
            for (vertex, slot) in output
                .spare(size)
                .unwrap_or_default()
                .iter_mut()
                .enumerate()
            {
                *slot = indices[order.corner(primitive, vertex, count)].into();
            }
            output.advance(size);
        }
        if topology == Topology::LineLoop {
            let [from, to] = if order.is_rotated() {
                [0, count]
            } else {
                [count, 0]
            };
            output.extend(&[indices[from], indices[to]]);
        }
    }

    /// Writes `count` primitives or some more while whole vectors fit, and returns how many.
    #[inline(always)]
    fn shuffle<I: IndexType, const WIDE: bool>(
        &self,
        indices: &[I],
        count: usize,
        output: &mut Output<'_, impl Drain>,
    ) -> usize {
        let lanes = S::u32s::LEN;
        let centre = S::u32s::splat(self.simd, indices[0].into());
        let (mut done, mut at) = (0, 0);
        while done < count {
            let (Some(window), Some(spare)) = (
                indices.get(at..at + self.reach),
                output.spare(VECTORS * lanes),
            ) else {
                break;
            };
            prefetch_after(spare);
            for (vector, spare) in self.vectors.iter().zip(spare.chunks_exact_mut(lanes)) {
                let first = load(self.simd, &window[vector.starts[0]..]).swizzle_dyn(vector.bytes);
                let other = if WIDE {
                    load(self.simd, &window[vector.starts[1]..]).swizzle_dyn(vector.bytes)
                } else {
                    centre
                };
                vector.others.select(other, first).store_slice(spare);
            }
            output.advance(VECTORS * lanes);
            (done, at) = (done + self.primitives, at + self.stride);
        }
        done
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
