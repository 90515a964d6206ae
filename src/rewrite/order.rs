//! Each topology takes its primitives' vertices from other places in a run, and the provoking vertex
//! rotates them again. Every rewrite must agree on that order. `Order` is the one table of it.

use crate::assembly::{Class, ProvokingVertex, Topology};

/// A topology, and how its primitives are rotated to move their provoking vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Order {
    pub topology: Topology,
    /// For even and odd primitives: by how many corners a triangle's vertices move on, or 1 for a
    /// line that is reversed.
    pub rotations: [u8; 2],
    /// The quads of a list are cut through their second and last vertices.
    pub cuts_through_last: bool,
}

impl Order {
    /// Puts the vertex that provokes by the convention `asked` where `drawn` takes it from.
    pub fn new(topology: Topology, asked: ProvokingVertex, drawn: ProvokingVertex) -> Self {
        let is_last = asked == ProvokingVertex::Last;
        // Which corner provokes, before any rotation.
        let corners: [u8; 2] = match topology {
            _ if !is_last => [0, 0],
            Topology::Polygon => [0, 0],
            Topology::TriangleFan => [1, 1],
            Topology::TriangleStrip
            | Topology::TriangleStripWithAdjacency
            | Topology::QuadStrip => [2, 1],
            _ => [2, 2],
        };
        let target: u8 = if drawn == ProvokingVertex::Last { 2 } else { 0 };
        let rotations = match (topology, topology.class()) {
            (Topology::PatchList { .. }, _) | (_, Class::Points) => [0; 2],
            (_, Class::Lines) => [u8::from(asked != drawn); 2],
            (_, Class::Triangles) => corners.map(|corner| (3 + target - corner) % 3),
        };
        Self {
            topology,
            rotations,
            cuts_through_last: is_last && topology == Topology::QuadList,
        }
    }

    #[inline(always)]
    pub fn is_rotated(self) -> bool {
        self.rotations != [0; 2]
    }

    /// Whether whole primitives are copied as they are.
    #[inline(always)]
    pub(super) fn copies(self) -> bool {
        self.topology.is_list() && !self.is_rotated()
    }

    /// Whether every primitive has the first vertex of its run.
    #[inline(always)]
    pub(super) fn has_centre(self) -> bool {
        matches!(self.topology, Topology::TriangleFan | Topology::Polygon)
    }

    /// The position of one vertex of a primitive, in a run of `count` primitives.
    #[inline(always)]
    pub(super) fn corner(self, primitive: usize, vertex: usize, count: usize) -> usize {
        let odd = primitive % 2;
        let vertex = match usize::from(self.rotations[odd]) {
            0 => vertex,
            rotation => match self.topology.vertices_per_primitive() as usize {
                size @ (2 | 4) => size - 1 - vertex,
                size => (vertex + size - rotation * size / 3) % size,
            },
        };
        match self.topology {
            Topology::LineStrip | Topology::LineLoop | Topology::LineStripWithAdjacency => {
                primitive + vertex
            }
            Topology::TriangleStrip => primitive + [0, 1 + odd, 2 - odd][vertex],
            Topology::TriangleFan => [primitive + 1, primitive + 2, 0][vertex],
            Topology::Polygon => [0, primitive + 1, primitive + 2][vertex],
            Topology::QuadList if self.cuts_through_last => {
                2 * (primitive - odd) + [odd, 1 + odd, 3][vertex]
            }
            Topology::QuadList => 2 * (primitive - odd) + [0, 1 + odd, 2 + odd][vertex],
            Topology::QuadStrip => primitive - odd + [0, 1 + 2 * odd, 3 - odd][vertex],
            Topology::TriangleStripWithAdjacency => {
                let base = 2 * primitive;
                let before = if primitive == 0 { 1 } else { base - 2 };
                let after = base + if primitive + 1 == count { 5 } else { 6 };
                if odd == 0 {
                    [base, before, base + 2, after, base + 4, base + 3][vertex]
                } else {
                    [base, base + 3, base + 4, after, base + 2, before][vertex]
                }
            }
            list => primitive * list.vertices_per_primitive() as usize + vertex,
        }
    }
}
