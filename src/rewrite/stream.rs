//! Writes a list of triangles that is larger than the cache, with AVX2.
//!
//! A plain store first reads its cache line from memory, and a streaming store does not. It must be
//! aligned, so each vector is made for its place in the output, and the end of one run shares a
//! vector with the beginning of the next. Markers are found on the way, so the stores never pause.

use std::arch::x86_64::*;
use std::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::{Avx2, mask32x8, u32x8};

use super::IndexType;
use super::runs::corner;
use crate::assembly::Topology;

const LANES: usize = 8;

/// Three vectors hold eight triangles, after which the pattern repeats, a vector further on. A run
/// may end in the fourth.
const VECTORS: usize = 4;

/// A run's first vector begins before the run, so its window begins so many indices early.
const EARLY: usize = 4;

/// Where in the window each vector finds its indices, whichever lane the run begins in.
const OFFSETS: [usize; VECTORS] = [2, 5, 7, 10];
const WINDOW: usize = OFFSETS[VECTORS - 1] + LANES;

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
    let mut list = List {
        topology,
        indices,
        marker,
        output,
        start: 0,
        at: 0,
        written: 0,
    };
    while !list.can_stream() && list.step() {}
    if list.can_stream() {
        let _fence = Fence;
        match topology {
            Topology::TriangleFan => simd.vectorize(
                #[inline(always)]
                || list.stream::<true>(simd),
            ),
            _ => simd.vectorize(
                #[inline(always)]
                || list.stream::<false>(simd),
            ),
        }
    }
    while list.step() {}
    list.written
}

struct List<'a, I> {
    topology: Topology,
    indices: &'a [I],
    marker: Option<u32>,
    output: &'a mut [u32],
    /// Where the current run begins, and where its next triangle does.
    start: usize,
    at: usize,
    written: usize,
}

impl<I: IndexType> List<'_, I> {
    /// Writes one triangle or passes one marker, at the ends where no vector fits.
    fn step(&mut self) -> bool {
        let Some(three) = self.indices.get(self.at..self.at + 3) else {
            return false;
        };
        if let Some(end) = three
            .iter()
            .position(|&index| self.marker == Some(index.into()))
        {
            self.at += end + 1;
            self.start = self.at;
            return true;
        }
        for (vertex, slot) in self.output[self.written..][..3].iter_mut().enumerate() {
            let within = corner(self.topology, self.at - self.start, vertex, 0);
            *slot = self.indices[self.start + within].into();
        }
        (self.at, self.written) = (self.at + 1, self.written + 3);
        true
    }

    fn can_stream(&self) -> bool {
        self.at >= EARLY && self.written >= LANES && (self.at - self.start).is_multiple_of(2)
    }

    /// Goes on while whole windows and vectors fit. All that changes stays in registers, as plain
    /// stores between streaming ones slow them.
    #[inline(always)]
    fn stream<const FAN: bool>(&mut self, simd: Avx2) {
        let patterns: [[Pattern; VECTORS]; LANES] =
            from_fn(|taken| from_fn(|vector| pattern(simd, self.topology, taken, vector)));
        let (indices, marker) = (self.indices, self.marker.unwrap_or(0));
        let restarts = if self.marker.is_some() { u64::MAX } else { 0 };

        // The lanes of `unfinished` that are part of the list.
        let mut taken = self.output[self.written..].as_ptr().addr() / 4 % LANES;
        let aligned = &mut self.output[self.written - taken..];
        let mut unfinished = u32x8::from_fn(simd, |lane| *aligned.get(lane).unwrap_or(&0));
        let mut vectors = aligned.as_chunks_mut::<LANES>().0;
        let vector_count = vectors.len();
        // Both slices shrink, which takes fewer registers than positions in them would.
        let (mut input, mut run) = (&indices[self.at - EARLY..], &indices[self.start]);
        'runs: while let Some(window) = input.first_chunk::<WINDOW>() {
            let [first, second]: [u32; 2] = [window[EARLY].into(), window[EARLY + 1].into()];
            if (first == marker || second == marker) && restarts != 0 {
                let passed = 1 + usize::from(first != marker);
                (input, run) = (&input[passed..], &window[EARLY + passed]);
                continue;
            }
            let (patterns, hub) = (&patterns[taken % LANES], u32x8::splat(simd, (*run).into()));
            let kept = u32x8::from_fn(simd, |lane| lane as u32).simd_lt(taken as u32);
            unfinished = kept.select(unfinished, make::<I, FAN>(window, patterns, 0, hub));
            loop {
                let (Some(window), Some(room)) = (
                    input.first_chunk::<WINDOW>(),
                    vectors.first_chunk_mut::<3>(),
                ) else {
                    break 'runs;
                };
                // SAFETY: no address makes the instruction fault.
                unsafe {
                    _mm_prefetch::<_MM_HINT_T0>(window.as_ptr().wrapping_byte_add(2048).cast())
                };
                let made: [u32x8<Avx2>; VECTORS] = [
                    unfinished,
                    make::<I, FAN>(window, patterns, 1, hub),
                    make::<I, FAN>(window, patterns, 2, hub),
                    make::<I, FAN>(window, patterns, 3, hub),
                ];
                // A marker here is the last corner of one of the eight triangles.
                let ends = load(simd, &window[EARLY + 2..])
                    .simd_eq(marker)
                    .to_bitmask()
                    & restarts;
                if ends == 0 {
                    for (target, &vector) in room.iter_mut().zip(&made) {
                        // SAFETY: `vectors` is aligned, and loses what is stored to.
                        unsafe { store(target, vector) };
                    }
                    (input, vectors, unfinished) = (&input[LANES..], &mut vectors[3..], made[3]);
                    continue;
                }
                let triangles = ends.trailing_zeros() as usize % LANES;
                let lanes = taken % LANES + 3 * triangles;
                for (number, target) in room.iter_mut().enumerate() {
                    if lanes < LANES * (number + 1) {
                        break;
                    }
                    // SAFETY: as above.
                    unsafe { store(target, unfinished) };
                    unfinished = made[number + 1];
                }
                (input, run) = (&input[triangles + 3..], &window[EARLY + triangles + 3]);
                (vectors, taken) = (&mut vectors[lanes / LANES..], lanes % LANES);
                break;
            }
        }
        let streamed = LANES * (vector_count - vectors.len());
        let rest = &mut aligned[streamed..];
        rest[..taken].copy_from_slice(&<[u32; LANES]>::from(unfinished)[..taken]);
        let room = rest.len() - taken;
        self.written = self.output.len() - room;
        self.at = indices.len() - input.len() + EARLY;
        self.start = indices.element_offset(run).unwrap_or(self.at);
    }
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

#[inline(always)]
fn make<I: IndexType, const FAN: bool>(
    window: &[I],
    patterns: &[Pattern; VECTORS],
    number: usize,
    hub: u32x8<Avx2>,
) -> u32x8<Avx2> {
    let (loaded, (sources, hubs)) = (load(hub.simd, &window[OFFSETS[number]..]), patterns[number]);
    // SAFETY: these types prove that the processor has AVX2.
    let moved = unsafe { _mm256_permutevar8x32_epi32(loaded.into(), sources.into()) };
    let moved = moved.simd_into(hub.simd);
    if FAN { hubs.select(hub, moved) } else { moved }
}

/// One instruction. From single lanes, the compiler would piece overlapping loads together.
#[inline(always)]
fn load<I: IndexType>(simd: Avx2, indices: &[I]) -> u32x8<Avx2> {
    let from = indices[..LANES].as_ptr();
    // SAFETY: `simd` proves that the processor has AVX2, and each arm reads `LANES` indices.
    let loaded = unsafe {
        match size_of::<I>() {
            4 => _mm256_loadu_si256(from.cast()),
            2 => _mm256_cvtepu16_epi32(_mm_loadu_si128(from.cast())),
            _ => _mm256_cvtepu8_epi32(_mm_loadl_epi64(from.cast())),
        }
    };
    loaded.simd_into(simd)
}

/// # Safety
///
/// `target` is aligned to its size, and nothing touches it again before a `Fence` is dropped.
#[inline(always)]
unsafe fn store(target: &mut [u32; LANES], vector: u32x8<Avx2>) {
    // SAFETY: by the caller, and the vector's type proves that the processor has AVX2.
    unsafe { _mm256_stream_si256(target.as_mut_ptr().cast(), vector.into()) }
}

/// Orders the streaming stores before all later accesses, also on a panic.
struct Fence;

impl Drop for Fence {
    fn drop(&mut self) {
        // SAFETY: x86-64 has SSE.
        unsafe { _mm_sfence() };
    }
}
