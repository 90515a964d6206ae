//! In a list with restart, only the unfinished primitives must go. A branch at each marker would be
//! mispredicted, so this finds whole primitives by bit arithmetic, and compresses or rearranges them.
//! Short runs therefore cost what long ones do.

use fearless_simd::prelude::*;
use fearless_simd::{u8x16, u32x4};

use super::indices::{BLOCK, Index, load, markers};
use super::output::{Drain, Output};
use super::table::Table;
use super::{Order, scalar};
use crate::assembly::Topology;

/// A primitive must end in the block after the one where it begins.
const MAX_SIZE: u32 = 32;

/// Whether `rewrite` takes it. What is rearranged must fit one small vector.
pub(super) fn suits(order: Order) -> bool {
    let (topology, size) = (order.topology, order.topology.step());
    match Table::of(order).copies {
        true => size <= MAX_SIZE,
        false if order.list() != topology.list() => false,
        false => topology == Topology::QuadList || (topology.is_list() && size <= 4),
    }
}

#[inline(always)]
pub(super) fn rewrite<S: Simd, I: Index>(
    simd: S,
    order: Order,
    indices: &[I],
    marker: u32,
    output: &mut Output<'_, impl Drain>,
) {
    let needs_triangulation = order.topology.needs_triangulation();
    // With a constant size the bit arithmetic unrolls, which matters most for small primitives.
    match (order.topology.step(), Table::of(order).copies) {
        (2, true) => compress(simd, 2, indices, marker, output),
        (3, true) => compress(simd, 3, indices, marker, output),
        (size, true) => compress(simd, size, indices, marker, output),
        (2, _) => rearrange::<_, _, 2, 2, 1>(simd, order, indices, marker, output),
        (3, _) => rearrange::<_, _, 3, 3, 1>(simd, order, indices, marker, output),
        _ if needs_triangulation => {
            rearrange::<_, _, 4, 3, 2>(simd, order, indices, marker, output)
        }
        _ => rearrange::<_, _, 4, 4, 1>(simd, order, indices, marker, output),
    }
}

/// Makes `PARTS` primitives of `SIZE` vertices from each `READ` indices.
#[inline(always)]
fn rearrange<S: Simd, I: Index, const READ: usize, const SIZE: usize, const PARTS: usize>(
    simd: S,
    order: Order,
    indices: &[I],
    marker: u32,
    output: &mut Output<'_, impl Drain>,
) {
    let (positions, base) = (&Table::of(order).positions, output.base);
    let shuffles: [u8x16<S>; PARTS] = std::array::from_fn(|part| {
        let corner = |byte: usize| positions[part * SIZE + byte / 4 % SIZE];
        u8x16::from_fn(simd, |byte| 4 * corner(byte) + byte as u8 % 4)
    });
    let most = BLOCK.div_ceil(READ);
    let (mut rest, mut offset) = (indices, 0);
    let mut here = (rest.first_chunk()).map_or(0, |block| markers(simd, block, marker));
    while let Some(both) = rest.first_chunk::<{ 2 * BLOCK }>() {
        let next = markers(simd, &both.as_chunks().0[1], marker);
        let mut begins = beginnings(READ as u32, here, next, &mut offset);
        let count = begins.count_ones() as usize;
        // The further block of input leaves room for what is stored in vain.
        let wanted = most * PARTS * SIZE + 4;
        let spare = &mut output.spare(wanted).unwrap_or_default()[..wanted];
        for number in 0..most {
            let from = &both[begins.trailing_zeros() as usize..][..4];
            let vector = u32x4::from_fn(simd, |lane| from[lane].to_vertex_index()) + base;
            for (part, &shuffle) in shuffles.iter().enumerate() {
                let at = (number * PARTS + part) * SIZE;
                vector
                    .swizzle_dyn(shuffle)
                    .store_slice(&mut spare[at..at + 4]);
            }
            begins &= begins.wrapping_sub(1);
        }
        output.advance(count * PARTS * SIZE);
        (rest, here) = (&rest[BLOCK..], next);
    }
    scalar::rewrite(order, &rest[offset as usize..], Some(marker), output);
}

#[inline(always)]
fn compress<S: Simd, I: Index>(
    simd: S,
    size: u32,
    indices: &[I],
    marker: u32,
    output: &mut Output<'_, impl Drain>,
) {
    let (blocks, _) = indices.as_chunks::<BLOCK>();
    // Where the next primitive may begin, counted from the current block.
    let mut offset = 0;
    let (mut done, base) = (0, output.base);
    if let Some((first, rest)) = blocks.split_first() {
        let mut here = markers(simd, first, marker);
        for (block, following) in blocks.iter().zip(rest) {
            let next = markers(simd, following, marker);
            let carried = (1 << offset) - 1;
            let begins = beginnings(size, here, next, &mut offset);
            let keep = (begins << size).wrapping_sub(begins) | carried;
            // The output never leads the input, and a further block of input follows.
            let spare = &mut output.spare(BLOCK).unwrap_or_default()[..BLOCK];
            let mut kept = 0;
            for lane in (0..BLOCK).step_by(S::u32s::LEN) {
                let bits = (keep >> lane) & (u64::MAX >> (64 - S::u32s::LEN));
                store_kept(
                    simd,
                    &block[lane..],
                    bits,
                    base,
                    &mut spare[kept..kept + S::u32s::LEN],
                );
                kept += bits.count_ones() as usize;
            }
            output.advance(kept);
            here = next;
            done += BLOCK;
        }
    }

    let (unfinished, tail) = indices[done..].split_at(offset as usize);
    output.extend(unfinished);
    for run in tail.split(|&index| index.to_vertex_index() == marker) {
        let whole = run.len() - run.len() % size as usize;
        output.extend(&run[..whole]);
    }
}

/// Stores the lanes of a vector of `indices` that `bits` names. The rest of `spare` gets anything.
#[inline(always)]
fn store_kept<S: Simd, I: Index>(simd: S, indices: &[I], bits: u64, base: u32, spare: &mut [u32]) {
    // There `compress` would turn the bits into a mask and back, and clear the other lanes.
    #[cfg(target_arch = "x86_64")]
    if let fearless_simd::Level::Avx2(_) = simd.level() {
        let sources = load(simd, &SOURCES[bits as usize]);
        return super::indices::permute(simd, load(simd, indices) + base, sources)
            .store_slice(spare);
    }
    (load(simd, indices) + base)
        .compress(SimdMask::from_bitmask(simd, bits))
        .store_slice(spare);
}

/// For each byte, the positions of its set bits.
#[cfg(target_arch = "x86_64")]
static SOURCES: [[u8; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < table.len() {
        let (mut rest, mut lane) = (byte, 0);
        while rest != 0 {
            table[byte][lane] = rest.trailing_zeros() as u8;
            (rest, lane) = (rest & (rest - 1), lane + 1);
        }
        byte += 1;
    }
    table
};

/// Sets a bit for each index of the block that begins a whole primitive, and moves `offset` on
/// to the next block. `here` and `next` are the markers of the two blocks.
#[inline(always)]
fn beginnings(size: u32, here: u64, next: u64, offset: &mut u32) -> u64 {
    // A primitive cannot begin where one of the following `size` indices is a marker.
    let (mut blocked, mut beyond, mut covered) = (here, next, 1);
    while covered < size {
        let shift = covered.min(size - covered);
        blocked |= blocked >> shift | beyond << (64 - shift);
        beyond |= beyond >> shift;
        covered += shift;
    }

    // Primitives begin after a marker and every `size` indices from there: a parallel prefix.
    let mut free = !blocked;
    let mut begins = (here << 1 | 1 << *offset) & free;
    let mut stride = size;
    while stride < 64 {
        begins |= free & begins << stride;
        free &= free << stride;
        stride *= 2;
    }

    *offset = (begins >> (64 - size)).checked_ilog2().unwrap_or(0);
    begins
}
