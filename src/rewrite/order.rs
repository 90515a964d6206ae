//! Each topology takes its primitives' vertices from other places in a run, and the provoking vertex
//! rotates them again. Every rewrite must agree on that order. `Order` is the one definition of it.

use crate::assembly::{Class, ProvokingVertex, RewriteError, Topology};

/// What the list keeps of each primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kept {
    All,
    NoAdjacency,
    /// The outline of each triangle, quad or polygon, as lines. Points and lines stay as they are,
    /// without adjacency.
    Edges,
}

/// Says where in a run each index of the list comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Order {
    pub topology: Topology,
    pub kept: Kept,
    /// Whether the last vertex provokes in the input, and in the pipeline that draws the list.
    pub(super) is_last_asked: bool,
    pub(super) is_last_drawn: bool,
}

impl Order {
    /// Puts the vertex that provokes by the convention `asked` where `drawn` takes it from.
    #[inline]
    pub const fn new(topology: Topology, asked: ProvokingVertex, drawn: ProvokingVertex) -> Self {
        Self {
            topology,
            kept: Kept::All,
            is_last_asked: matches!(asked, ProvokingVertex::Last),
            is_last_drawn: matches!(drawn, ProvokingVertex::Last),
        }
    }

    #[inline]
    pub const fn keeping(self, kept: Kept) -> Self {
        Self { kept, ..self }
    }

    /// Refuses what patches cannot do.
    #[inline]
    pub(super) fn check(self) -> Result<(), RewriteError> {
        match self.topology {
            Topology::PatchList { .. } if self.is_last_asked => {
                Err(RewriteError::NoProvokingVertex)
            }
            Topology::PatchList { control_points: 0 } => Err(RewriteError::EmptyPatch),
            Topology::PatchList { .. } if self.kept == Kept::Edges => Err(RewriteError::NoEdges),
            _ => Ok(()),
        }
    }

    /// The topology of the list.
    #[inline]
    pub const fn list(self) -> Topology {
        match self.kept {
            Kept::All => self.topology.list(),
            _ if self.outlines() => Topology::LineList,
            _ => self.topology.without_adjacency(),
        }
    }

    /// Whether the list has lines in place of the topology's triangles.
    #[inline]
    pub(super) const fn outlines(self) -> bool {
        matches!(self.kept, Kept::Edges)
            && matches!(self.topology.without_adjacency(), Topology::TriangleList)
    }

    pub(super) const fn reverses_lines(self) -> bool {
        self.is_last_asked != self.is_last_drawn
    }

    /// Whether the quads of a list are cut through their second and last vertices.
    pub const fn cuts_through_last(self) -> bool {
        self.is_last_asked && matches!(self.topology, Topology::QuadList)
    }

    /// For even and odd primitives: by how many corners a triangle's vertices move on, or 1 for a
    /// line that is reversed.
    pub const fn rotations(self) -> [u8; 2] {
        // Which corner provokes, before any rotation.
        let [even, odd]: [u8; 2] = match self.topology {
            _ if !self.is_last_asked => [0, 0],
            Topology::Polygon => [0, 0],
            Topology::TriangleFan => [1, 1],
            Topology::TriangleStrip
            | Topology::TriangleStripWithAdjacency
            | Topology::QuadStrip => [2, 1],
            _ => [2, 2],
        };
        let target: u8 = if self.is_last_drawn { 2 } else { 0 };
        match (self.topology, self.topology.class()) {
            (Topology::PatchList { .. }, _) | (_, Class::Points) => [0; 2],
            (_, Class::Lines) => [self.reverses_lines() as u8; 2],
            (_, Class::Triangles) => [(3 + target - even) % 3, (3 + target - odd) % 3],
        }
    }

    /// Whether every primitive has the first vertex of its run.
    #[inline(always)]
    pub(super) const fn has_centre(self) -> bool {
        match self.topology {
            Topology::TriangleFan => true,
            Topology::Polygon => !self.outlines(),
            _ => false,
        }
    }

    /// The position in a run of the list's index `number`. The line that closes a loop or a
    /// polygon's outline is not counted, and a strip with adjacency is taken to have no end.
    pub(super) const fn position(self, number: usize) -> usize {
        if self.outlines() {
            let (line, end) = (number / 2, (number % 2) ^ self.reverses_lines() as usize);
            let first = ProvokingVertex::First;
            return match self.topology {
                Topology::Polygon => line + end,
                Topology::QuadList => line / 4 * 4 + (line + end) % 4,
                Topology::QuadStrip => line / 4 * 2 + [0, 1, 3, 2][(line + end) % 4],
                triangles => (Self::new(triangles, first, first).keeping(Kept::NoAdjacency))
                    .position(line / 3 * 3 + (line + end) % 3),
            };
        }
        let size = self.list().vertices_per_primitive() as usize;
        let vertex = match size == self.topology.vertices_per_primitive() as usize {
            true => number % size,
            // A line lies between its neighbours, and a triangle's follow each of its vertices.
            false if size == 2 => 1 + number % 2,
            false => 2 * (number % 3),
        };
        self.corner(number / size, vertex, usize::MAX)
    }

    /// The position of one vertex of a whole primitive, in a run of `count` primitives.
    #[inline(always)]
    pub(super) const fn corner(self, primitive: usize, vertex: usize, count: usize) -> usize {
        let odd = primitive % 2;
        let vertex = match self.rotations()[odd] as usize {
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
            Topology::QuadList if self.is_last_asked => {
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
