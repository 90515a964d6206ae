//! An emulator learns everything about a draw at once: its mode, its indices in some format, its restart
//! value and its base vertex. `Primitives` holds that, as a value that costs nothing to make.

use std::ops::Range;

use super::indices::DrawIndices;
use super::{Conversion, IndexType, Kept, Order, bound};
use crate::assembly::{IndexFormat, ProvokingVertex, RewriteError, Topology};

/// One draw, for an [`IndexList`](crate::IndexList) or an `IndexStream` to convert.
///
/// At first a draw has no restart value, a base vertex of 0, and the first vertex provoking.
/// Primitives with adjacency lose their neighbours, as a plain pipeline has no geometry stage.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Primitives<'a> {
    topology: Topology,
    pub(super) source: DrawIndices<'a>,
    restart_value: Option<u32>,
    base_vertex: i32,
    provoking_vertex: ProvokingVertex,
    kept: Kept,
    /// The bytes after the last whole index.
    stray_bytes: u8,
}

impl<'a> Primitives<'a> {
    #[inline]
    const fn new(topology: Topology, source: DrawIndices<'a>) -> Self {
        Self {
            topology,
            source,
            restart_value: None,
            base_vertex: 0,
            provoking_vertex: ProvokingVertex::First,
            kept: Kept::NoAdjacency,
            stray_bytes: 0,
        }
    }

    /// A draw with 8-, 16- or 32-bit indices.
    #[inline]
    #[doc(alias = "glDrawElements")]
    pub fn indexed<I: IndexType>(topology: Topology, indices: &'a [I]) -> Self {
        Self::new(topology, I::index_source(indices))
    }

    /// A draw without indices. A restart value has no effect on it, and a reversed range is empty.
    #[inline]
    #[doc(alias = "glDrawArrays")]
    pub const fn unindexed(topology: Topology, vertices: Range<u32>) -> Self {
        let (first, count) = (vertices.start, vertices.end.saturating_sub(vertices.start));
        Self::new(topology, DrawIndices::Range { first, count })
    }

    /// A draw with big-endian indices, at any alignment. `bytes` must hold a whole number of them.
    #[inline]
    pub const fn from_be_bytes(topology: Topology, bytes: &'a [u8], format: IndexFormat) -> Self {
        let source = match format {
            IndexFormat::Uint8 => DrawIndices::Uint8(bytes),
            IndexFormat::Uint16 => DrawIndices::BigEndian16(bytes.as_chunks().0),
            IndexFormat::Uint32 => DrawIndices::BigEndian32(bytes.as_chunks().0),
        };
        Self {
            stray_bytes: (bytes.len() % format.byte_size() as usize) as u8,
            ..Self::new(topology, source)
        }
    }

    /// Turns restart on, with `value` as the marker. Each index is compared with it before the base
    /// vertex is added. A value that is too wide for the format matches nothing, as in OpenGL.
    #[inline]
    #[doc(alias = "glPrimitiveRestartIndex")]
    pub const fn with_restart_value(mut self, value: u32) -> Self {
        self.restart_value = Some(value);
        self
    }

    /// Adds `base_vertex` to each vertex.
    #[inline]
    #[doc(alias = "glDrawElementsBaseVertex")]
    pub const fn with_base_vertex(mut self, base_vertex: i32) -> Self {
        self.base_vertex = base_vertex;
        self
    }

    /// Says which vertex of each primitive gives its flat outputs. OpenGL's default is the last.
    #[inline]
    #[doc(alias = "glProvokingVertex")]
    pub const fn with_provoking_vertex(mut self, vertex: ProvokingVertex) -> Self {
        self.provoking_vertex = vertex;
        self
    }

    /// Gives the outline of each triangle, quad or polygon as lines, with no diagonals. Points and lines
    /// stay as they are, and patches are refused.
    ///
    /// Each outline is a line loop in the face's own order. So an edge that two faces share comes
    /// twice, and each line has a provoking vertex of its own. Lines are never culled.
    #[inline]
    #[doc(alias("wireframe", "glPolygonMode"))]
    pub const fn edges(mut self) -> Self {
        self.kept = Kept::Edges;
        self
    }

    /// The topology that draws the converted indices: a list of points, lines, triangles or patches.
    /// `try_into` gives wgpu's type for the first three.
    #[inline]
    pub const fn list_topology(&self) -> Topology {
        self.order(ProvokingVertex::First).list()
    }

    /// The length of the list, for a draw without indices. A wild count costs such a draw's caller
    /// nothing, so a stream checks it before it converts.
    #[inline]
    pub(crate) fn count_of_range(&self) -> Option<u64> {
        match self.source {
            DrawIndices::Range { count, .. } => {
                Some(bound(self.order(ProvokingVertex::First), count.into()))
            }
            _ => None,
        }
    }

    #[inline]
    const fn order(&self, target: ProvokingVertex) -> Order {
        Order::new(self.topology, self.provoking_vertex, target).keeping(self.kept)
    }

    /// `target` is the convention of the pipeline that draws the list.
    #[inline]
    pub(super) fn conversion(&self, target: ProvokingVertex) -> Result<Conversion, RewriteError> {
        if self.stray_bytes > 0 {
            let bytes = self.stray_bytes.into();
            return Err(RewriteError::PartialIndex { bytes });
        }
        let order = self.order(target);
        order.check()?;
        Ok(Conversion {
            order,
            marker: self.restart_value,
            base_vertex: self.base_vertex,
        })
    }
}
