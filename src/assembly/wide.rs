//! wgpu draws lines and points one pixel wide, and WGSL has no word for a width or a point's coordinate.
//! `WideOptions` says how a pipeline widens them, and which locations stand for those two.

/// How `create_wide_pipeline` widens lines and points. The width itself is given for each draw.
///
/// By default, lines have butt ends and points are squares, as in Vulkan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
#[doc(alias("wideLines", "largePoints", "lineWidth", "glLineWidth", "glPointSize"))]
pub struct WideOptions<'a> {
    pub(crate) source: &'a str,
    pub(crate) fragment_source: Option<&'a str>,
    pub(crate) round_ends: bool,
    pub(crate) edges: bool,
    pub(crate) width_location: Option<u32>,
    pub(crate) point_coord_location: Option<u32>,
}

impl<'a> WideOptions<'a> {
    /// `source` is the WGSL that the descriptor's vertex module was made from, as wgpu does not give
    /// it back.
    pub const fn new(source: &'a str) -> Self {
        Self {
            source,
            fragment_source: None,
            round_ends: false,
            edges: false,
            width_location: None,
            point_coord_location: None,
        }
    }

    /// Gives the WGSL of the fragment module, if that is not the vertex module. Round ends need it,
    /// and so does a fragment stage that reads `primitive_index`.
    pub const fn with_fragment_source(mut self, source: &'a str) -> Self {
        self.fragment_source = Some(source);
        self
    }

    /// Ends each line in a half disc, which also closes the joins of a strip, and makes points discs.
    pub const fn with_round_ends(mut self, round: bool) -> Self {
        self.round_ends = round;
        self
    }

    /// Draws triangles, quads and polygons as their outlines, with no diagonals. Outlines are lines,
    /// and so are never culled.
    #[doc(alias = "wireframe")]
    pub const fn with_edges(mut self, edges: bool) -> Self {
        self.edges = edges;
        self
    }

    /// Takes each vertex's width or size, in pixels, from the `f32` that the vertex function returns
    /// at this location. The draw's own width multiplies it.
    #[doc(alias("gl_PointSize", "PointSize"))]
    pub const fn with_width_location(mut self, location: u32) -> Self {
        self.width_location = Some(location);
        self
    }

    /// Gives the fragment stage the coordinate within a point, as a `vec2f` at this location. It runs
    /// from 0 to 1, rightwards and downwards. What the vertex function returns there is replaced.
    #[doc(alias("gl_PointCoord", "PointCoord"))]
    pub const fn with_point_coord_location(mut self, location: u32) -> Self {
        self.point_coord_location = Some(location);
        self
    }
}
