//! Strips, fans and loops: find each run between markers, and expand it with vector shuffles.

use fearless_simd::prelude::*;

use super::indices::{BLOCK, IndexType, load, markers};
use super::output::{Drain, Output};
use crate::assembly::Topology;

#[inline(always)]
pub(super) fn rewrite<S: Simd, I: IndexType>(
    simd: S,
    topology: Topology,
    indices: &[I],
    marker: Option<u32>,
    output: &mut Output<'_, impl Drain>,
) {
    let pattern = Pattern::new(simd, topology);
    for_each_run(
        simd,
        indices,
        marker,
        #[inline(always)]
        |start, length| pattern.expand(&indices[start..], length, output),
    );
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

/// The shuffles that turn a stretch of a run into `VECTORS` vectors of output.
struct Pattern<S: Simd> {
    simd: S,
    topology: Topology,
    /// For each vector: where its input begins, its shuffle, and its lanes that hold a fan's hub.
    vectors: [(usize, <S::u32s as Bytes>::Bytes, S::mask32s); VECTORS],
    /// The primitives in those vectors, or 0 where the topology has no such pattern.
    primitives: usize,
}

impl<S: Simd> Pattern<S> {
    #[inline(always)]
    fn new(simd: S, topology: Topology) -> Self {
        let lanes = S::u32s::LEN;
        let size = topology.vertices_per_primitive() as usize;
        let blank = (0, SimdBase::splat(simd, 0), SimdMask::splat(simd, false));
        let mut pattern = Self {
            simd,
            topology,
            vectors: [blank; VECTORS],
            primitives: 0,
        };
        if topology.is_list() || topology.step() != 1 {
            return pattern;
        }
        pattern.primitives = VECTORS * lanes / size;
        for (number, vector) in pattern.vectors.iter_mut().enumerate() {
            let first = number * lanes / size;
            let mut hubs = 0;
            let mut shuffle: <S::u32s as Bytes>::Bytes = SimdBase::splat(simd, 0);
            for lane in 0..lanes {
                let slot = number * lanes + lane;
                if topology == Topology::TriangleFan && slot % size == 2 {
                    hubs |= 1 << lane;
                    continue;
                }
                let source = corner(topology, slot / size, slot % size, usize::MAX) - first;
                for byte in 0..4 {
                    shuffle[4 * lane + byte] = (4 * source + byte) as u8;
                }
            }
            *vector = (first, shuffle, SimdMask::from_bitmask(simd, hubs));
        }
        pattern
    }

    /// Writes the primitives of the run `indices[..length]`.
    /// Vectors read and write past the run where the slices have room; the next run overwrites it.
    #[inline(always)]
    fn expand<I: IndexType>(
        &self,
        indices: &[I],
        length: usize,
        output: &mut Output<'_, impl Drain>,
    ) {
        let (topology, lanes) = (self.topology, S::u32s::LEN);
        let size = topology.vertices_per_primitive() as usize;
        if length < size {
            return;
        }
        if topology.is_list() {
            return output.extend(&indices[..length - length % size]);
        }

        let mut done = 0;
        let count = if self.primitives == 0 {
            topology.primitive_count(length as u64) as usize
        } else {
            let count = length - size + 1;
            let hub = S::u32s::splat(self.simd, indices[0].into());
            while done < count {
                let (Some(window), Some(room)) = (
                    indices.get(done..done + self.primitives + lanes),
                    output.room(VECTORS * lanes),
                ) else {
                    break;
                };
                prefetch_after(room);
                for (&(first, shuffle, hubs), room) in
                    self.vectors.iter().zip(room.chunks_exact_mut(lanes))
                {
                    let vector = load(self.simd, &window[first..]).swizzle_dyn(shuffle);
                    hubs.select(hub, vector).store_slice(room);
                }
                output.advance(VECTORS * lanes);
                done += self.primitives;
            }
            output.retreat(done.saturating_sub(count) * size);
            count
        };
        for primitive in done..count {
            for (vertex, slot) in output.room(size).unwrap_or_default().iter_mut().enumerate() {
                *slot = indices[corner(topology, primitive, vertex, count)].into();
            }
            output.advance(size);
        }
        if topology == Topology::LineLoop {
            output.extend(&[indices[count], indices[0]]);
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

/// The position in its run of one vertex of a primitive, in a strip or fan of `count` primitives.
#[inline(always)]
pub(super) fn corner(topology: Topology, primitive: usize, vertex: usize, count: usize) -> usize {
    let odd = primitive % 2;
    match topology {
        Topology::TriangleStrip => primitive + [0, 1 + odd, 2 - odd][vertex],
        Topology::TriangleFan => [primitive + 1, primitive + 2, 0][vertex],
        Topology::TriangleStripWithAdjacency => {
            let base = 2 * primitive;
            let before = if primitive == 0 { 1 } else { base - 2 };
            let after = base + if primitive + 1 == count { 5 } else { 6 };
            if odd == 0 {
                [base, before, base + 2, after, base + 4, base + 3][vertex]
            } else {
                [base, base + 3, base + 4, after, base + 2, before][vertex]
            }
        }
        _ => primitive + vertex,
    }
}
