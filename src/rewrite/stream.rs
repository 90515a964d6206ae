//! Writes a list that is larger than the cache.
//!
//! A plain store first reads its cache line from memory, and a streaming store does not.

use std::arch::x86_64::{__m128i, _mm_loadu_si128, _mm_sfence, _mm_stream_si128};

/// The indices in a cache line.
const LINE: usize = 16;

pub(super) struct Stream<'a> {
    output: &'a mut [u32],
    written: usize,
}

impl<'a> Stream<'a> {
    pub fn new(output: &'a mut [u32]) -> Self {
        Self { output, written: 0 }
    }

    /// Writes as much of `piece` as ends at a cache line, and returns how many indices that was.
    pub fn write_lines(&mut self, piece: &[u32]) -> usize {
        let rest = &mut self.output[self.written..];
        let lead = (rest.as_ptr().addr().wrapping_neg() / 4 % LINE).min(piece.len());
        if lead > 0 {
            rest[..lead].copy_from_slice(&piece[..lead]);
        }
        let lines = piece[lead..].as_chunks::<LINE>().0;
        for (target, line) in rest[lead..].as_chunks_mut::<LINE>().0.iter_mut().zip(lines) {
            let (target, line) = (
                target.as_mut_ptr().cast::<__m128i>(),
                line.as_ptr().cast::<__m128i>(),
            );
            for quarter in 0..4 {
                // SAFETY: x86-64 has SSE2, both lines hold four vectors, and `lead` has aligned the
                // target. Nothing touches it again before the fence in `drop`.
                unsafe {
                    _mm_stream_si128(target.add(quarter), _mm_loadu_si128(line.add(quarter)))
                };
            }
        }
        let taken = lead + LINE * lines.len();
        self.written += taken;
        taken
    }

    /// Writes the end of the list, and returns its length.
    pub fn finish(self, tail: &[u32]) -> usize {
        self.output[self.written..][..tail.len()].copy_from_slice(tail);
        self.written + tail.len()
    }
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        // SAFETY: x86-64 has SSE.
        unsafe { _mm_sfence() };
    }
}
