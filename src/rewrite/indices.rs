//! Indices come in three widths and two byte orders, and the rewrite should be written once. This
//! module has the traits for those types, and reads any of them into SIMD vectors of 32 bits.

use fearless_simd::prelude::*;

/// An index type: `u8`, `u16` or `u32`.
pub trait IndexType: Copy + Into<u32> + Sealed {}

/// What an index is stored as. A bound of `IndexType` brings these methods into users' scope, so their
/// names must not be ones that a trait of theirs would have.
pub trait Sealed: Copy {
    #[doc(hidden)]
    fn to_vertex_index(self) -> u32;
    #[doc(hidden)]
    fn index_source(indices: &[Self]) -> DrawIndices<'_>;
}
pub(super) use Sealed as Index;

/// The indices of one draw.
#[derive(Clone, Copy, Debug)]
pub enum DrawIndices<'a> {
    /// A draw without indices has `count` vertices in a row. `first + count` fits 32 bits.
    Range {
        first: u32,
        count: u32,
    },
    Uint8(&'a [u8]),
    Uint16(&'a [u16]),
    Uint32(&'a [u32]),
    BigEndian16(&'a [[u8; 2]]),
    BigEndian32(&'a [[u8; 4]]),
}

impl DrawIndices<'_> {
    /// The number of indices, and a value that none exceeds.
    #[inline(always)]
    pub(super) fn extent(self) -> (usize, u32) {
        match self {
            Self::Range { first, count } => (count as usize, (first + count).saturating_sub(1)),
            Self::Uint8(indices) => (indices.len(), u8::MAX.into()),
            Self::Uint16(indices) => (indices.len(), u16::MAX.into()),
            Self::Uint32(indices) => (indices.len(), u32::MAX),
            Self::BigEndian16(indices) => (indices.len(), u16::MAX.into()),
            Self::BigEndian32(indices) => (indices.len(), u32::MAX),
        }
    }
}

macro_rules! index {
    ($($variant:ident: $type:ty = $read:expr;)*) => {$(
        impl Sealed for $type {
            #[inline(always)]
            fn to_vertex_index(self) -> u32 {
                $read(self).into()
            }

            #[inline(always)]
            fn index_source(indices: &[Self]) -> DrawIndices<'_> {
                DrawIndices::$variant(indices)
            }
        }
    )*};
}
index! {
    Uint8: u8 = u8::from;
    Uint16: u16 = u16::from;
    Uint32: u32 = u32::from;
    BigEndian16: [u8; 2] = u16::from_be_bytes;
    BigEndian32: [u8; 4] = u32::from_be_bytes;
}
impl IndexType for u8 {}
impl IndexType for u16 {}
impl IndexType for u32 {}

/// The indices that one bit mask covers.
pub(super) const BLOCK: usize = 64;

/// Loads the first vector of `indices`, widened to 32 bits.
#[inline(always)]
pub(super) fn load<S: Simd, I: Index>(simd: S, indices: &[I]) -> S::u32s {
    let indices = &indices[..S::u32s::LEN];
    S::u32s::from_fn(simd, |lane| indices[lane].to_vertex_index())
}

/// Sets bit `i` where `block[i]` is the marker.
#[inline(always)]
pub(super) fn markers<S: Simd, I: Index>(simd: S, block: &[I; BLOCK], marker: u32) -> u64 {
    let mut bits = 0;
    for lane in (0..BLOCK).step_by(S::u32s::LEN) {
        bits |= load(simd, &block[lane..]).simd_eq(marker).to_bitmask() << lane;
    }
    bits
}

/// The same for up to a block of `indices` from `start`. Its last vector may reach back before that.
#[inline(always)]
pub(super) fn markers_from<S: Simd, I: Index>(
    simd: S,
    indices: &[I],
    start: usize,
    marker: u32,
) -> u64 {
    let (rest, lanes) = (&indices[start..], S::u32s::LEN);
    if let Some(block) = rest.first_chunk() {
        return markers(simd, block, marker);
    }
    let mut bits = 0;
    for lane in (0..rest.len()).step_by(lanes) {
        let back = (lane + lanes).saturating_sub(rest.len());
        let found = load(simd, &indices[start + lane - back..]).simd_eq(marker);
        bits |= found.to_bitmask() >> back << lane;
    }
    bits
}

/// Gives each lane the element of `vector` that `sources` names, modulo the number of lanes.
#[inline(always)]
pub(super) fn permute<S: Simd>(simd: S, vector: S::u32s, sources: S::u32s) -> S::u32s {
    // AVX2 has an instruction for this, and needs several to move bytes.
    #[cfg(target_arch = "x86_64")]
    if let fearless_simd::Level::Avx2(avx2) = simd.level() {
        use fearless_simd::u32x8;
        let [vector, sources] =
            [vector, sources].map(|both| u32x8::from_slice(avx2, both.as_slice()));
        // SAFETY: `avx2` proves that the processor has the instruction.
        let moved = unsafe {
            std::arch::x86_64::_mm256_permutevar8x32_epi32(vector.into(), sources.into())
        };
        return S::u32s::from_slice(simd, u32x8::simd_from(avx2, moved).as_slice());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = simd;
    let lane = sources & (S::u32s::LEN as u32 - 1);
    let bytes = lane * 0x0404_0404 + u32::from_ne_bytes([0, 1, 2, 3]);
    vector.swizzle_dyn(bytes.to_bytes())
}
