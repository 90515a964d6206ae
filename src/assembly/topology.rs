//! wgpu knows five topologies, Vulkan eleven, and OpenGL four more. `Topology` has them all, with the
//! arithmetic that says how many primitives a run of indices makes.

use super::Features;

/// How indices become primitives: Vulkan's eleven
/// [topologies](https://docs.vulkan.org/spec/latest/chapters/drawing.html#drawing-primitive-topologies)
/// and OpenGL's line loop, quads and polygon.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias("VkPrimitiveTopology", "PrimitiveTopology", "D3D_PRIMITIVE_TOPOLOGY"))]
pub enum Topology {
    /// One point for each index.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_POINT_LIST",
        "GL_POINTS",
        "D3D_PRIMITIVE_TOPOLOGY_POINTLIST"
    ))]
    PointList,
    /// One line for each two indices.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_LINE_LIST",
        "GL_LINES",
        "D3D_PRIMITIVE_TOPOLOGY_LINELIST"
    ))]
    LineList,
    /// Line `i` is `(i, i + 1)`.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_LINE_STRIP",
        "GL_LINE_STRIP",
        "D3D_PRIMITIVE_TOPOLOGY_LINESTRIP"
    ))]
    LineStrip,
    /// A line strip that returns to its first vertex. Only the portable path draws it.
    #[doc(alias = "GL_LINE_LOOP")]
    LineLoop,
    /// One triangle for each three indices.
    #[default]
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST",
        "GL_TRIANGLES",
        "D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST"
    ))]
    TriangleList,
    /// Triangle `i` is `(i, i + 1, i + 2)` for even `i`, and `(i, i + 2, i + 1)` for odd.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP",
        "GL_TRIANGLE_STRIP",
        "D3D_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP"
    ))]
    TriangleStrip,
    /// Triangle `i` is `(i + 1, i + 2, 0)`.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN",
        "GL_TRIANGLE_FAN",
        "D3D_PRIMITIVE_TOPOLOGY_TRIANGLEFAN"
    ))]
    TriangleFan,
    /// One line and its two neighbours for each four indices.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY",
        "GL_LINES_ADJACENCY",
        "D3D_PRIMITIVE_TOPOLOGY_LINELIST_ADJ"
    ))]
    LineListWithAdjacency,
    /// Line `i` and its neighbours are `(i, i + 1, i + 2, i + 3)`.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY",
        "GL_LINE_STRIP_ADJACENCY",
        "D3D_PRIMITIVE_TOPOLOGY_LINESTRIP_ADJ"
    ))]
    LineStripWithAdjacency,
    /// One triangle and its three neighbours for each six indices.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST_WITH_ADJACENCY",
        "GL_TRIANGLES_ADJACENCY",
        "D3D_PRIMITIVE_TOPOLOGY_TRIANGLELIST_ADJ"
    ))]
    TriangleListWithAdjacency,
    /// A triangle strip on the even positions, with its neighbours on the odd ones.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP_WITH_ADJACENCY",
        "GL_TRIANGLE_STRIP_ADJACENCY",
        "D3D_PRIMITIVE_TOPOLOGY_TRIANGLESTRIP_ADJ"
    ))]
    TriangleStripWithAdjacency,
    /// One patch for each `control_points` indices. It needs tessellation stages.
    #[doc(alias(
        "VK_PRIMITIVE_TOPOLOGY_PATCH_LIST",
        "GL_PATCHES",
        "CONTROL_POINT_PATCHLIST"
    ))]
    PatchList {
        /// The size of a patch, from 1 to [`Limits::max_patch_size`](super::Limits).
        #[doc(alias("patchControlPoints", "GL_PATCH_VERTICES"))]
        control_points: u32,
    },
    /// One quad for each four indices. Only the portable path draws it, as two triangles that meet
    /// in the diagonal through the provoking vertex. `primitive_index` counts those.
    #[doc(alias = "GL_QUADS")]
    QuadList,
    /// Quad `i` is `(2i, 2i + 1, 2i + 3, 2i + 2)`. It is drawn as those of [`Self::QuadList`] are.
    #[doc(alias = "GL_QUAD_STRIP")]
    QuadStrip,
    /// One convex polygon for each run, whose first vertex always provokes. Only the portable path
    /// draws it, as the triangles `(0, i + 1, i + 2)`. `primitive_index` counts those.
    #[doc(alias = "GL_POLYGON")]
    Polygon,
}

/// What the rasterizer receives, which is all that wgpu needs to know of a topology.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Points,
    Lines,
    Triangles,
}

impl Topology {
    /// The list topology with the same kind of primitive, which draws rewritten indices.
    #[inline]
    pub const fn list(self) -> Self {
        match self {
            Self::LineStrip | Self::LineLoop => Self::LineList,
            Self::TriangleStrip | Self::TriangleFan => Self::TriangleList,
            Self::QuadList | Self::QuadStrip | Self::Polygon => Self::TriangleList,
            Self::LineStripWithAdjacency => Self::LineListWithAdjacency,
            Self::TriangleStripWithAdjacency => Self::TriangleListWithAdjacency,
            list => list,
        }
    }

    /// The list of the primitives that are drawn when no geometry stage takes their neighbours.
    pub(crate) const fn without_adjacency(self) -> Self {
        match self.list() {
            Self::LineListWithAdjacency => Self::LineList,
            Self::TriangleListWithAdjacency => Self::TriangleList,
            list => list,
        }
    }

    /// The number of vertices in one primitive, neighbours included. The primitives of quads and
    /// polygons are their triangles.
    pub const fn vertices_per_primitive(self) -> u32 {
        match self {
            Self::PointList => 1,
            Self::LineList | Self::LineStrip | Self::LineLoop => 2,
            Self::TriangleList | Self::TriangleStrip | Self::TriangleFan => 3,
            Self::QuadList | Self::QuadStrip | Self::Polygon => 3,
            Self::LineListWithAdjacency | Self::LineStripWithAdjacency => 4,
            Self::TriangleListWithAdjacency | Self::TriangleStripWithAdjacency => 6,
            Self::PatchList { control_points } => control_points,
        }
    }

    #[inline]
    pub(crate) const fn is_list(self) -> bool {
        matches!(
            self,
            Self::PointList
                | Self::LineList
                | Self::TriangleList
                | Self::LineListWithAdjacency
                | Self::TriangleListWithAdjacency
                | Self::PatchList { .. }
        )
    }

    /// Whether it is cut into triangles, which no driver does.
    pub(crate) const fn needs_triangulation(self) -> bool {
        matches!(self, Self::QuadList | Self::QuadStrip | Self::Polygon)
    }

    /// How many indices one step of a run reads, and how many primitives it gives.
    #[inline]
    pub(crate) const fn step_size(self) -> (u32, u32) {
        match self {
            Self::QuadList | Self::QuadStrip => (4, 2),
            _ => (self.vertices_per_primitive(), 1),
        }
    }

    /// How far apart consecutive primitives or quads of a run begin.
    #[inline]
    pub(crate) const fn step(self) -> u32 {
        match self {
            Self::TriangleStripWithAdjacency | Self::QuadStrip => 2,
            Self::QuadList => 4,
            _ if self.is_list() => self.vertices_per_primitive(),
            _ => 1,
        }
    }

    /// The number of primitives in a run of `length` indices.
    pub(crate) fn primitive_count(self, length: u64) -> u64 {
        let (read, given) = self.step_size();
        let Some(spare) = length.checked_sub(read.into()) else {
            return 0;
        };
        match self {
            Self::LineLoop => length,
            _ => spare
                .checked_div(self.step().into())
                .map_or(0, |further| (further + 1) * u64::from(given)),
        }
    }

    pub(crate) const fn class(self) -> Class {
        match self.list() {
            Self::PointList => Class::Points,
            Self::LineList | Self::LineListWithAdjacency => Class::Lines,
            _ => Class::Triangles,
        }
    }

    /// The feature that a native pipeline needs for restart on this topology:
    /// [`Features::LIST_RESTART`] for lists, and [`Features::PATCH_RESTART`] for patches.
    ///
    /// The result is empty for strips and fans, which restart on every device, and for the
    /// topologies that only the portable path draws.
    #[inline]
    pub fn restart_feature(self) -> Features {
        match self {
            Self::PatchList { .. } => Features::PATCH_RESTART,
            _ if self.is_list() => Features::LIST_RESTART,
            _ => Features::empty(),
        }
    }
}
