//! A list may go to a slice, or to mapped GPU memory, which is slow to read. The SIMD loops write too
//! much and then step back, which needs reading. So `Output` writes either straight into a slice, or
//! into a small piece that stays in the cache and is handed on when full.

use std::convert::Infallible;

pub(super) trait Drain {
    /// Takes the beginning of a piece, and returns how many indices that was.
    fn take(&mut self, piece: &mut [u32]) -> usize;
}

impl Drain for &mut dyn FnMut(&mut [u32]) -> usize {
    fn take(&mut self, piece: &mut [u32]) -> usize {
        self(piece)
    }
}

/// With this type, the loops that fill a slice hold no call, and keep their vectors in registers.
pub(super) const NO_DRAIN: Option<Infallible> = None;

impl Drain for Infallible {
    fn take(&mut self, _: &mut [u32]) -> usize {
        match *self {}
    }
}

/// The most that is asked for at once.
pub(super) const MAX_SPARE: usize = 128;

pub(super) struct Output<'a, D> {
    buffer: &'a mut [u32],
    filled: usize,
    drain: Option<D>,
}

impl<'a, D: Drain> Output<'a, D> {
    /// Without `drain`, `buffer` holds the longest list that the input can give. With it, draining
    /// `buffer` leaves `MAX_SPARE`.
    #[inline(always)]
    pub fn new(buffer: &'a mut [u32], drain: Option<D>) -> Self {
        Self {
            buffer,
            filled: 0,
            drain,
        }
    }

    /// The next `count` places, unless a slice ends before them.
    #[inline(always)]
    pub fn spare(&mut self, count: usize) -> Option<&mut [u32]> {
        if self.filled + count > self.buffer.len() {
            self.filled = spill(&mut self.buffer[..self.filled], self.drain.as_mut()?);
        }
        self.buffer.get_mut(self.filled..self.filled + count)
    }

    /// Keeps so many of the indices that were written to the room.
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
    pub fn extend<I: Copy + Into<u32>>(&mut self, indices: &[I]) {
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
                *slot = index.into();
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

/// Returns how many indices are left, at the beginning.
#[inline(never)]
fn spill(piece: &mut [u32], drain: &mut impl Drain) -> usize {
    let taken = drain.take(piece);
    piece.copy_within(taken.., 0);
    piece.len() - taken
}
