//! A list of triangles that is larger than the cache is limited by memory, and a plain store first
//! reads its cache line. A non-temporal store does not, which saves 14 to 46% of the time on one
//! processor. This module writes such lists that way, with AVX2.
//!
//! The store must be aligned, so each vector is made for its place in the output, and the end of one
//! run shares a vector with the beginning of the next. Markers are found on the way, so the stores
//! never pause.

use std::arch::x86_64::*;
use std::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::{Avx2, mask32x8, u32x8};

use super::{IndexType, Order};
use crate::assembly::Topology;

const LANES: usize = 8;

/// Three vectors hold eight triangles, after which the pattern repeats. A run may end in the fourth.
const VECTORS: usize = 4;

/// A run's first vector begins before the run, so its window begins so many triangles early.
const EARLY: usize = 4;

/// The indices that one window has.
const WINDOW: usize = 18;

/// The sources of a vector's lanes, and those that hold the centre.
type Pattern = (u32x8<Avx2>, mask32x8<Avx2>);

/// Whether `rewrite` takes these. A vector must not touch three quads, as it would from an odd lane.
pub(super) fn suits(topology: Topology, output: &[u32]) -> bool {
    match topology {
        Topology::TriangleStrip | Topology::TriangleFan | Topology::Polygon => true,
        Topology::QuadStrip => output.as_ptr().addr().is_multiple_of(8),
        _ => false,
    }
}

/// Rewrites what `suits` into room for its bound, and returns the length of the list.
pub(super) fn rewrite<I: IndexType>(
    simd: Avx2,
    order: Order,
    indices: &[I],
    marker: Option<u32>,
    output: &mut [u32],
) -> usize {
    let mut list = List {
        order,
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
        match order.topology {
            Topology::QuadStrip => simd.vectorize(
                #[inline(always)]
                || list.stream::<false, 2>(simd),
            ),
            _ if order.has_centre() => simd.vectorize(
                #[inline(always)]
                || list.stream::<true, 1>(simd),
            ),
            _ => simd.vectorize(
                #[inline(always)]
                || list.stream::<false, 1>(simd),
            ),
        }
    }
    while list.step() {}
    list.written
}

struct List<'a, I> {
    order: Order,
    indices: &'a [I],
    marker: Option<u32>,
    output: &'a mut [u32],
    /// Where the current run begins, and where its next triangle or quad does.
    start: usize,
    at: usize,
    written: usize,
}

impl<I: IndexType> List<'_, I> {
    /// Writes one triangle or quad, or passes one marker, at the ends where no vector fits.
    fn step(&mut self) -> bool {
        let (read, triangles) = self.order.topology.step_size();
        let (step, triangles) = (self.order.topology.step() as usize, triangles as usize);
        let Some(next) = self.indices.get(self.at..self.at + read as usize) else {
            return false;
        };
        if let Some(end) = next
            .iter()
            .position(|&index| self.marker == Some(index.into()))
        {
            self.at += end + 1;
            self.start = self.at;
            return true;
        }
        let first = (self.at - self.start) / step * triangles;
        for (number, slot) in self.output[self.written..][..3 * triangles]
            .iter_mut()
            .enumerate()
        {
            let within = self.order.corner(first + number / 3, number % 3, 0);
            *slot = self.indices[self.start + within].into();
        }
        (self.at, self.written) = (self.at + step, self.written + 3 * triangles);
        true
    }

    fn can_stream(&self) -> bool {
        (2 * EARLY..self.indices.len()).contains(&self.at)
            && self.written >= LANES
            && (self.at - self.start).is_multiple_of(2)
    }

    /// Goes on while whole windows and vectors fit. All that changes stays in registers, as plain
    /// stores between streaming ones slow them.
    #[inline(always)]
    fn stream<const FAN: bool, const STEP: usize>(&mut self, simd: Avx2) {
        let patterns: [[Pattern; VECTORS]; LANES] =
            from_fn(|taken| from_fn(|vector| pattern::<STEP>(simd, self.order, taken, vector)));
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
            let (patterns, centre) = (&patterns[taken % LANES], u32x8::splat(simd, (*run).into()));
            let kept = u32x8::from_fn(simd, |lane| lane as u32).simd_lt(taken as u32);
            unfinished = kept.select(
                unfinished,
                make::<I, FAN, STEP>(window, patterns, 0, centre),
            );
            loop {
                let (Some(window), Some(spare)) = (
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
                    make::<I, FAN, STEP>(window, patterns, 1, centre),
                    make::<I, FAN, STEP>(window, patterns, 2, centre),
                    make::<I, FAN, STEP>(window, patterns, 3, centre),
                ];
                // A marker here cuts the eight triangles short.
                let ends = load(simd, &window[EARLY + 2..])
                    .simd_eq(marker)
                    .to_bitmask()
                    & restarts;
                if ends == 0 {
                    for (target, &vector) in spare.iter_mut().zip(&made) {
                        // SAFETY: `vectors` is aligned, and loses what is stored to.
                        unsafe { store(target, vector) };
                    }
                    (input, vectors, unfinished) = (&input[LANES..], &mut vectors[3..], made[3]);
                    continue;
                }
                let end = ends.trailing_zeros() as usize % LANES;
                let triangles = end / STEP * STEP;
                let lanes = taken % LANES + 3 * triangles;
                for (number, target) in spare.iter_mut().enumerate() {
                    if lanes < LANES * (number + 1) {
                        break;
                    }
                    // SAFETY: as above.
                    unsafe { store(target, unfinished) };
                    unfinished = made[number + 1];
                }
                let passed = end + 3;
                (input, run) = (&input[passed..], &window[EARLY + passed]);
                (vectors, taken) = (&mut vectors[lanes / LANES..], lanes % LANES);
                break;
            }
        }
        let streamed = LANES * (vector_count - vectors.len());
        let rest = &mut aligned[streamed..];
        rest[..taken].copy_from_slice(&<[u32; LANES]>::from(unfinished)[..taken]);
        let spare = rest.len() - taken;
        self.written = self.output.len() - spare;
        self.at = indices.len() - input.len() + EARLY;
        self.start = (std::ptr::from_ref(run).addr() - indices.as_ptr().addr()) / size_of::<I>();
    }
}

/// Where in the window a vector finds its indices.
#[inline(always)]
fn offset<const STEP: usize>(vector: usize) -> usize {
    match STEP {
        1 => [1, 4, 7, 9][vector],
        _ => [2, 4, 6, 10][vector],
    }
}

fn pattern<const STEP: usize>(simd: Avx2, order: Order, taken: usize, vector: usize) -> Pattern {
    let (mut sources, mut centres) = ([0; LANES], 0);
    for (lane, source) in sources.iter_mut().enumerate() {
        let slot = 3 * EARLY + LANES * vector + lane - taken;
        match order.corner(slot / 3, slot % 3, 0) {
            0 if order.has_centre() => centres |= 1 << lane,
            // It wraps only for quads from an odd lane, whose patterns are not used.
            corner => *source = corner.wrapping_sub(offset::<STEP>(vector)) as u32,
        }
    }
    (
        u32x8::from_slice(simd, &sources),
        mask32x8::from_bitmask(simd, centres),
    )
}

#[inline(always)]
fn make<I: IndexType, const FAN: bool, const STEP: usize>(
    window: &[I],
    patterns: &[Pattern; VECTORS],
    number: usize,
    centre: u32x8<Avx2>,
) -> u32x8<Avx2> {
    let loaded = load(centre.simd, &window[offset::<STEP>(number)..]);
    let (sources, centres) = patterns[number];
    // SAFETY: these types prove that the processor has AVX2.
    let moved = unsafe { _mm256_permutevar8x32_epi32(loaded.into(), sources.into()) };
    let moved = moved.simd_into(centre.simd);
    if FAN {
        centres.select(centre, moved)
    } else {
        moved
    }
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
