//! Writes a list of triangles that is larger than the cache, with AVX2.
//!
//! A plain store first reads its cache line from memory, and a streaming store does not. It must be
//! aligned, so each vector is made for its place in the output, and the end of one run shares a
//! vector with the beginning of the next.

use std::arch::x86_64::*;
use std::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::{Avx2, mask32x8, u32x8};

use super::indices::{IndexType, load};
use super::runs::{corner, for_each_run};
use crate::assembly::Topology;

const LANES: usize = 8;

/// Three vectors hold eight triangles, after which the pattern repeats, a vector further on.
const VECTORS: usize = 3;

/// A run's first vector begins before the run, so its window begins so many indices early.
const EARLY: usize = 4;

/// Where in the window each vector finds its indices, whichever lane the run begins in.
const OFFSETS: [usize; VECTORS] = [2, 5, 7];
const WINDOW: usize = 2 * LANES;

/// The sources of a vector's lanes, and those that hold a fan's hub.
type Pattern = (u32x8<Avx2>, mask32x8<Avx2>);

/// Rewrites a triangle strip or fan into room for its bound, and returns the length of the list.
pub(super) fn rewrite<I: IndexType>(
    simd: Avx2,
    topology: Topology,
    indices: &[I],
    marker: Option<u32>,
    output: &mut [u32],
) -> usize {
    let Some(source) = Source::new(indices) else {
        return 0;
    };
    let patterns: [[Pattern; VECTORS]; LANES] =
        from_fn(|taken| from_fn(|vector| pattern(simd, topology, taken, vector)));
    // The first aligned vector can begin before the output, so it is kept aside.
    let outside = output.as_ptr().addr() / 4 % LANES;
    let lead = (LANES - outside).min(output.len());
    let mut first = [0; LANES];
    let fence = Fence;
    let (whole, last, taken) = simd.vectorize(
        #[inline(always)]
        || {
            let mut stream = Stream {
                simd,
                first: &mut first,
                rest: output[lead..].as_chunks_mut().0,
                whole: 0,
                unfinished: u32x8::splat(simd, 0),
                taken: outside,
            };
            for_each_run(
                simd,
                indices,
                marker,
                #[inline(always)]
                |start, length| stream.expand(&patterns, &source, start, length),
            );
            (
                stream.whole,
                <[u32; LANES]>::from(stream.unfinished),
                stream.taken,
            )
        },
    );
    drop(fence);
    if whole == 0 {
        output[..taken - outside].copy_from_slice(&last[outside..taken]);
    } else {
        output[..lead].copy_from_slice(&first[outside..]);
        output[LANES * whole - outside..][..taken].copy_from_slice(&last[..taken]);
    }
    LANES * whole + taken - outside
}

fn pattern(simd: Avx2, topology: Topology, taken: usize, vector: usize) -> Pattern {
    let (mut sources, mut hubs) = ([0; LANES], 0);
    for (lane, source) in sources.iter_mut().enumerate() {
        let slot = 3 * EARLY + LANES * vector + lane - taken;
        if topology == Topology::TriangleFan && slot % 3 == 2 {
            hubs |= 1 << lane;
        } else {
            *source = (corner(topology, slot / 3, slot % 3, 0) - OFFSETS[vector]) as u32;
        }
    }
    (
        u32x8::from_slice(simd, &sources),
        mask32x8::from_bitmask(simd, hubs),
    )
}

/// The indices, with padded copies of both ends for the windows that hang over them.
struct Source<'a, I> {
    indices: &'a [I],
    head: [I; 2 * WINDOW],
    tail: [I; 2 * WINDOW],
}

impl<'a, I: IndexType> Source<'a, I> {
    fn new(indices: &'a [I]) -> Option<Self> {
        let padding = *indices.first()?;
        let around = |middle: usize| {
            from_fn(|at| {
                *indices
                    .get((middle + at).wrapping_sub(WINDOW))
                    .unwrap_or(&padding)
            })
        };
        Some(Self {
            indices,
            head: around(0),
            tail: around(indices.len()),
        })
    }

    /// The window that begins `EARLY` indices before `at`, which is within the indices.
    #[inline(always)]
    fn window(&self, at: usize) -> &[I] {
        let from = if at < EARLY {
            &self.head[WINDOW + at - EARLY..]
        } else if at - EARLY + WINDOW > self.indices.len() {
            &self.tail[WINDOW + at - EARLY - self.indices.len()..]
        } else {
            &self.indices[at - EARLY..]
        };
        &from[..WINDOW]
    }
}

/// All of it stays in registers, as plain stores between streaming ones slow them.
struct Stream<'a> {
    simd: Avx2,
    first: &'a mut [u32; LANES],
    /// The aligned vectors after the first.
    rest: &'a mut [[u32; LANES]],
    /// The vectors that are written.
    whole: usize,
    unfinished: u32x8<Avx2>,
    /// The lanes of `unfinished` that are taken, or lie before the output.
    taken: usize,
}

impl Stream<'_> {
    #[inline(always)]
    fn expand<I: IndexType>(
        &mut self,
        patterns: &[[Pattern; VECTORS]; LANES],
        source: &Source<'_, I>,
        start: usize,
        length: usize,
    ) {
        if length < 3 {
            return;
        }
        let (simd, patterns) = (self.simd, &patterns[self.taken % LANES]);
        let hub = u32x8::splat(simd, source.indices[start].into());
        let mut kept = u32x8::from_fn(simd, |lane| lane as u32).simd_lt(self.taken as u32);
        self.taken += 3 * (length - 2);
        let mut at = start;
        loop {
            let window = source.window(at);
            // SAFETY: no address makes the instruction fault.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(window.as_ptr().wrapping_byte_add(2048).cast()) };
            for (offset, &(sources, hubs)) in OFFSETS.into_iter().zip(patterns) {
                let loaded = load(simd, &window[offset..]);
                // SAFETY: `simd` proves that the processor has AVX2.
                let moved = unsafe { _mm256_permutevar8x32_epi32(loaded.into(), sources.into()) };
                self.unfinished =
                    kept.select(self.unfinished, hubs.select(hub, moved.simd_into(simd)));
                if self.taken < LANES {
                    return;
                }
                self.store();
                kept = mask32x8::splat(simd, false);
            }
            at += LANES;
        }
    }

    #[inline(always)]
    fn store(&mut self) {
        match self.rest.get_mut(self.whole.wrapping_sub(1)) {
            // SAFETY: the processor has AVX2, and `target` is one aligned vector. Nothing touches it
            // again before the `Fence`.
            Some(target) => unsafe {
                _mm256_stream_si256(target.as_mut_ptr().cast(), self.unfinished.into())
            },
            None => *self.first = self.unfinished.into(),
        }
        (self.whole, self.taken) = (self.whole + 1, self.taken - LANES);
    }
}

/// Orders the streaming stores before all later accesses, also on a panic.
struct Fence;

impl Drop for Fence {
    fn drop(&mut self) {
        // SAFETY: x86-64 has SSE.
        unsafe { _mm_sfence() };
    }
}
