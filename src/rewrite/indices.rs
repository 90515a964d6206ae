//! Indices come in three widths, and the rewrite should be written once. This module has the trait
//! for the three, and reads any of them into SIMD vectors of 32 bits.

use fearless_simd::prelude::*;

/// An index type: `u8`, `u16` or `u32`.
pub trait IndexType: Copy + Into<u32> + Sealed {}

pub trait Sealed {}

macro_rules! index {
    ($($type:ty),*) => {$(
        impl Sealed for $type {}
        impl IndexType for $type {}
    )*};
}
index!(u8, u16, u32);

/// The indices that one bit mask covers.
pub(super) const BLOCK: usize = 64;

/// Loads the first vector of `indices`, widened to 32 bits.
#[inline(always)]
pub(super) fn load<S: Simd, I: IndexType>(simd: S, indices: &[I]) -> S::u32s {
    let indices = &indices[..S::u32s::LEN];
    S::u32s::from_fn(simd, |lane| indices[lane].into())
}

/// Sets bit `i` where `block[i]` is the marker.
#[inline(always)]
pub(super) fn markers<S: Simd, I: IndexType>(simd: S, block: &[I; BLOCK], marker: u32) -> u64 {
    let mut bits = 0;
    for lane in (0..BLOCK).step_by(S::u32s::LEN) {
        bits |= load(simd, &block[lane..]).simd_eq(marker).to_bitmask() << lane;
    }
    bits
}
