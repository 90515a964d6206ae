//! Emulators learn of one small draw at a time, and want all of a frame's draws in one index buffer.
//! `IndexList` appends each as a plain list. It keeps its memory, and checks that each vertex fits.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::indices::DrawIndices;
use super::output::MAX_SPARE;
use super::table::Table;
use super::{Conversion, IndexType, Primitives, bound};
use crate::assembly::{ProvokingVertex, RewriteError};

/// The index type of an [`IndexList`]: `u16` or `u32`.
pub trait ListIndex: IndexType + Default + Sealed {}

pub trait Sealed: Sized {
    /// The greatest vertex of a list.
    #[doc(hidden)]
    const MAX_VERTEX: u32;
    /// The same memory, if it has 32-bit indices.
    #[doc(hidden)]
    fn as_words(indices: &mut [Self]) -> Option<&mut [u32]>;
    #[doc(hidden)]
    fn narrow(vertex: u32) -> Self;
}

impl ListIndex for u16 {}
impl Sealed for u16 {
    // Metal and WebGL2 cannot turn restart off, so 65535 would be a marker there.
    const MAX_VERTEX: u32 = 0xfffe;

    #[inline(always)]
    fn as_words(_: &mut [Self]) -> Option<&mut [u32]> {
        None
    }

    #[inline(always)]
    fn narrow(vertex: u32) -> Self {
        vertex as Self
    }
}

impl ListIndex for u32 {}
impl Sealed for u32 {
    const MAX_VERTEX: u32 = Self::MAX;

    #[inline(always)]
    fn as_words(indices: &mut [Self]) -> Option<&mut [u32]> {
        Some(indices)
    }

    #[inline(always)]
    fn narrow(vertex: u32) -> Self {
        vertex
    }
}

/// Draws of any topology, converted one at a time into one plain list of 16- or 32-bit indices.
///
/// The list needs no device. Upload [`Self::as_slice`], and draw each range that [`Self::push`] has
/// returned, as its [`Primitives::list_topology`], with restart off and a base vertex of 0.
///
/// ```
/// use wgpu_restart::{IndexList, Primitives, Topology};
///
/// let mut list = IndexList::<u16>::new();
/// let quad = list.push(Primitives::unindexed(Topology::QuadList, 0..4))?;
/// let strips = Primitives::indexed(Topology::LineStrip, &[0u8, 1, 2, 255, 3, 4]);
/// let lines = list.push(strips.with_restart_value(255).with_base_vertex(10))?;
///
/// assert_eq!((quad, lines), (0..6, 6..12));
/// assert_eq!(list.as_slice(), [0, 1, 2, 0, 2, 3, 10, 11, 11, 12, 13, 14]);
/// # Ok::<(), wgpu_restart::RewriteError>(())
/// ```
#[derive(Clone, Default)]
pub struct IndexList<I> {
    /// The list, and then spare places that need no clearing before they are written.
    storage: Vec<I>,
    length: usize,
    /// Where a draw for a 16-bit list waits until it is known to fit.
    words: Vec<u32>,
    target: ProvokingVertex,
}

impl<I: ListIndex> IndexList<I> {
    /// An empty list, for pipelines that take flat outputs from the first vertex.
    pub const fn new() -> Self {
        Self {
            storage: Vec::new(),
            length: 0,
            words: Vec::new(),
            target: ProvokingVertex::First,
        }
    }

    /// Says which vertex the pipelines that draw the list take flat outputs from. wgpu's take the
    /// last on OpenGL and WebGL2, and the first elsewhere.
    #[must_use]
    pub const fn with_target_provoking_vertex(mut self, vertex: ProvokingVertex) -> Self {
        self.target = vertex;
        self
    }

    /// Appends a draw, and returns its range in the list. The range is empty if the draw has no
    /// whole primitive. Nothing is allocated if the list has held the same draws before.
    ///
    /// After an error, the list is as it was. A vertex of a primitive that is below 0 with its base
    /// vertex, or too large for `I`, is [`RewriteError::VertexOutOfRange`]. A 16-bit list ends at
    /// 65534, as some backends always take 65535 for a marker.
    #[inline]
    pub fn push(&mut self, primitives: Primitives<'_>) -> Result<Range<u32>, RewriteError> {
        let (conversion, source) = (primitives.conversion(self.target)?, primitives.source);
        let ((index_count, greatest), start) = (source.extent(), self.length);
        // A short draw fits the spare places that follow every list.
        let most = match index_count < Table::of(conversion.order).short_limit.into() {
            true => 0,
            false => bound(conversion.order, index_count as u64),
        };
        if most.saturating_add(MAX_SPARE as u64) > (self.storage.len() - start) as u64 {
            self.grow(&conversion, source, most)?;
        }
        let (spare, base) = (&mut self.storage[start..], conversion.base_vertex);
        let always_fits = base >= 0 && u64::from(greatest) + base as u64 <= I::MAX_VERTEX.into();
        let count = match I::as_words(spare) {
            Some(words) => {
                let count = conversion.write(source, words, None);
                if !always_fits {
                    copy_checked::<I>(&words[..count], base, &mut [])?;
                }
                count
            }
            None => {
                lengthen(&mut self.words, most as usize + MAX_SPARE)?;
                let count = conversion.write(source, &mut self.words, None);
                copy_checked(&self.words[..count], base, spare)?;
                count
            }
        };
        self.length += count;
        Ok(start as u32..self.length as u32)
    }

    /// The indices of all draws since the list was made or cleared.
    #[inline]
    pub fn as_slice(&self) -> &[I] {
        &self.storage[..self.length]
    }

    /// Empties the list, and keeps its memory.
    #[inline]
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// How many indices it has memory for.
    pub(crate) fn capacity(&self) -> usize {
        self.storage.len()
    }

    /// Takes back the draws from `length` on.
    pub(crate) fn truncate(&mut self, length: u32) {
        self.length = self.length.min(length as usize);
    }

    /// Makes room for `most` more indices.
    #[cold]
    fn grow(
        &mut self,
        conversion: &Conversion,
        source: DrawIndices<'_>,
        most: u64,
    ) -> Result<(), RewriteError> {
        let length = most.saturating_add((self.length + MAX_SPARE) as u64);
        let length = u32::try_from(length).map_err(|_| RewriteError::ListTooLong)?;
        // A range costs its caller nothing, and may ask for gigabytes that it cannot fill. Its middle
        // or its beginning shows most such mistakes at once.
        if let (DrawIndices::Range { first, .. }, 8..) = (source, most) {
            let (base, middle) = (conversion.base_vertex, most as usize / 2);
            let vertices = [0, 1, middle, middle + 1].map(|number| {
                (first + conversion.order.position(number) as u32).wrapping_add_signed(base)
            });
            copy_checked::<I>(&vertices, base, &mut [])?;
        }
        lengthen(&mut self.storage, length as usize)?;
        self.storage.truncate(u32::MAX as usize);
        Ok(())
    }
}

impl<I: ListIndex + std::fmt::Debug> std::fmt::Debug for IndexList<I> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries(self.as_slice()).finish()
    }
}

#[inline]
fn lengthen<T: Clone + Default>(items: &mut Vec<T>, length: usize) -> Result<(), RewriteError> {
    if let Some(more @ 1..) = length.checked_sub(items.len()) {
        // Growing by an eighth keeps the time linear, and the memory close to what is used.
        let more = more.max(items.len() / 8);
        items
            .try_reserve_exact(more)
            .map_err(|_| RewriteError::OutOfMemory)?;
        items.resize(items.len() + more, T::default());
    }
    Ok(())
}

/// Checks vertices that have had `base` added, wrapping, and copies them if `list` holds them.
#[inline]
fn copy_checked<I: ListIndex>(
    vertices: &[u32],
    base: i32,
    list: &mut [I],
) -> Result<(), RewriteError> {
    // A sum that has wrapped lies below a positive base, or above all that a negative one can give.
    let fitting = base.max(0) as u32..=I::MAX_VERTEX.min(u32::MAX.saturating_add_signed(base));
    let [least, greatest] = match vertices.len() {
        ..64 => copy(vertices, list),
        _ => dispatch!(Level::new(), _simd => copy(vertices, list)),
    };
    let Some(wrapped) = [greatest, least]
        .into_iter()
        .find(|vertex| !fitting.contains(vertex) && !vertices.is_empty())
    else {
        return Ok(());
    };
    Err(RewriteError::VertexOutOfRange {
        vertex: i64::from(wrapped.wrapping_sub(base as u32)) + i64::from(base),
        max: I::MAX_VERTEX,
    })
}

/// Returns the least and the greatest vertex.
#[inline(always)]
fn copy<I: ListIndex>(vertices: &[u32], list: &mut [I]) -> [u32; 2] {
    let (mut least, mut greatest) = (u32::MAX, 0);
    let mut see = |vertex: u32| (least, greatest) = (least.min(vertex), greatest.max(vertex));
    match list.get_mut(..vertices.len()) {
        Some(list) => list.iter_mut().zip(vertices).for_each(|(slot, &vertex)| {
            *slot = I::narrow(vertex);
            see(vertex);
        }),
        None => vertices.iter().copied().for_each(see),
    }
    [least, greatest]
}
