//! A list may go to a slice, or to mapped GPU memory, which is slow to read. The SIMD loops write too
//! much and then step back, which needs reading. So `Output` writes either straight into a slice, or
//! into a small piece that stays in the cache and is handed on when full.

use std::convert::Infallible;

use super::indices::Index;

pub(super) trait Drain {
    fn take(&mut self, piece: &[u32]);
}

/// Takes each piece of a list.
pub(crate) type TakePiece<'a> = &'a mut dyn FnMut(&[u32]);

impl Drain for TakePiece<'_> {
    #[inline(always)]
    fn take(&mut self, piece: &[u32]) {
        self(piece);
    }
}

/// With this type, the loops that fill a slice hold no call, and keep their vectors in registers.
pub(super) const NO_DRAIN: Option<Infallible> = None;

impl Drain for Infallible {
    fn take(&mut self, _: &[u32]) {
        match *self {}
    }
}

/// The most that is asked for at once.
pub(super) const MAX_SPARE: usize = 128;

pub(super) struct Output<'a, D> {
    buffer: &'a mut [u32],
    filled: usize,
    drain: Option<D>,
    /// The base vertex. Whoever writes to the spare places adds it, wrapping.
    pub base: u32,
}

impl<'a, D: Drain> Output<'a, D> {
    /// Without `drain`, `buffer` holds the longest list that the input can give. With it, `buffer`
    /// holds `MAX_SPARE`.
    #[inline(always)]
    pub fn new(buffer: &'a mut [u32], drain: Option<D>, base: u32) -> Self {
        Self {
            buffer,
            filled: 0,
            drain,
            base,
        }
    }

    /// The next `count` places, unless a slice ends before them.
    #[inline(always)]
    pub fn spare(&mut self, count: usize) -> Option<&mut [u32]> {
        self.all_spare(count).get_mut(..count)
    }

    /// All places that are left: at least `count`, unless a slice ends before them.
    #[inline(always)]
    pub fn all_spare(&mut self, count: usize) -> &mut [u32] {
        if self.filled + count > self.buffer.len()
            && let Some(drain) = &mut self.drain
        {
            drain.take(&self.buffer[..self.filled]);
            self.filled = 0;
        }
        &mut self.buffer[self.filled..]
    }

    /// Keeps so many of the indices that were written to the spare places.
    #[inline(always)]
    pub fn advance(&mut self, count: usize) {
        self.filled += count;
    }

    /// Takes back the end of the last advance.
    #[inline(always)]
    pub fn retreat(&mut self, count: usize) {
        self.filled -= count;
    }

    #[inline(always)]
    pub fn extend<I: Index>(&mut self, indices: &[I]) {
        let base = self.base;
        let step = if self.drain.is_some() {
            MAX_SPARE
        } else {
            usize::MAX
        };
        for part in indices.chunks(step) {
            for (slot, &index) in self
                .spare(part.len())
                .unwrap_or_default()
                .iter_mut()
                .zip(part)
            {
                *slot = index.to_vertex_index().wrapping_add(base);
            }
            self.advance(part.len());
        }
    }

    /// The number of indices that are in the buffer.
    #[inline(always)]
    pub fn filled(&self) -> usize {
        self.filled
    }
}
