//! A wide line or point is drawn as quads, whose vertex stage reads the rewritten list. `WideShape` says
//! how many quads a list makes, and what `shaders/wide.wgsl` is compiled with. It also checks a batch,
//! and gives each draw its parameters.

use bytemuck::{Pod, Zeroable};

use super::calls::{DrawCalls, argument_bytes};
use super::gpu_types::ARGUMENTS_SOURCE;
use super::{Batch, Draws, Fallback, Indices, Platform, PortableOptions, Route, RouteConfig};
use crate::assembly::{Assembly, Class, DrawError, PipelineError, Quirks, Topology, WideOptions};

/// The most vertex buffers that `WideParams` has room for, which is all that wgpu allows.
pub(crate) const MAX_PULLED: usize = 16;

/// `WideParams` in `wide.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct WideParams {
    pub viewport: Viewport,
    pub width: f32,
    pub base_vertex: u32,
    pub first_index: u32,
    pub index_count: u32,
    pub is_counted_by_gpu: u32,
    pub arguments: u32,
    pub first_words: [u32; MAX_PULLED],
}

/// A width and a height, in pixels.
pub(crate) type Viewport = [f32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WideShape {
    pub is_points: bool,
    pub is_round: bool,
    /// So many indices of the list give so many lines or points.
    face_indices: u32,
    face_primitives: u32,
    /// Only the CPU's rewrite shows where a polygon ends.
    needs_slice: bool,
}

impl WideShape {
    /// Also gives the rewrite that makes the list. That list is never rotated, as the shader chooses
    /// the provoking vertex itself.
    pub fn new(
        assembly: &Assembly<'_>,
        options: &PortableOptions,
        wide: &WideOptions<'_>,
        platform: Platform,
    ) -> Result<(Self, RouteConfig), PipelineError> {
        let topology = assembly.topology;
        let is_patches = matches!(topology, Topology::PatchList { .. });
        if is_patches || assembly.tessellation.is_some() || assembly.spirv != Default::default() {
            let cause = "what further stages make cannot be widened; capture the patches, and draw that mesh";
            return Err(PipelineError::wide("assembly", cause));
        }
        if topology.class() == Class::Triangles && !wide.edges {
            let cause = format!("{topology:?} has no width; draw its outlines `with_edges`");
            return Err(PipelineError::wide("topology", cause));
        }
        let is_points = topology.class() == Class::Points;
        if wide.point_coord_location.is_some() && !is_points {
            let cause = "only a point has a coordinate; leave it out for lines";
            return Err(PipelineError::wide("point_coord_location", cause));
        }
        if options.fallback == Fallback::Forbid {
            let reason = "wide lines and points are always drawn from a plain list".to_owned();
            return Err(PipelineError::FallbackForbidden { reason });
        }
        let unrotated = Assembly {
            provoking_vertex: None,
            ..assembly.clone()
        };
        let platform = Platform {
            features: None,
            quirks: platform.quirks - Quirks::LAST_VERTEX_PROVOKES,
            ..platform
        };
        let mut route_config = RouteConfig::rewriting(&unrotated, options, platform)?;
        let (face_indices, face_primitives) = match (topology, topology.class()) {
            (_, Class::Points) => (1, 1),
            (_, Class::Lines) => (2, 1),
            (Topology::Polygon, _) => {
                route_config.keep_edges();
                (2, 1)
            }
            (Topology::QuadList | Topology::QuadStrip, _) => (6, 4),
            _ => (3, 3),
        };
        let shape = Self {
            is_points,
            is_round: wide.round_ends,
            face_indices,
            face_primitives,
            needs_slice: topology == Topology::Polygon,
        };
        Ok((shape, route_config))
    }

    /// The quads of one line or point.
    pub fn quads(self) -> u32 {
        if self.is_round && !self.is_points {
            3
        } else {
            1
        }
    }

    fn corners(self) -> u32 {
        2 * self.quads() + 2
    }

    /// The indices that draw the quads of a list of so many.
    pub fn quad_indices(self, list_length: u64) -> u64 {
        let faces = list_length / u64::from(self.face_indices);
        faces * u64::from(self.face_primitives * self.quads() * 6)
    }

    /// Each quad's two triangles, which are counter-clockwise. Every batch draws the first of these.
    pub fn quad(self, number: u32) -> [u32; 6] {
        let first = number / self.quads() * self.corners() + number % self.quads() * 2;
        [first, first + 1, first + 2, first + 2, first + 1, first + 3]
    }

    /// `wide.wgsl`, with the constants that it needs.
    pub fn source(self, group: u32, clips_depth: bool) -> String {
        format!(
            "const GROUP = {group};\nconst CORNERS = {}u;\nconst IS_ROUND = {};\nconst CLIPS_DEPTH = {clips_depth};\n\
             const FACE_INDICES = {}u;\nconst FACE_PRIMITIVES = {}u;\n{ARGUMENTS_SOURCE}{}",
            self.corners(),
            self.is_round,
            self.face_indices,
            self.face_primitives,
            include_str!("../../shaders/wide.wgsl"),
        )
    }

    /// Checks all but the buffers, and gives the indices that the quads of the longest draw may need.
    pub fn check<B>(
        self,
        route_config: &RouteConfig,
        batch: &Batch<'_, B>,
        viewport: Viewport,
        widths: &[f32],
    ) -> Result<u64, DrawError> {
        let Draws::Direct(draws) = batch.draws else {
            let cause = "wide lines and points cannot be drawn indirectly; use `Draws::Direct`";
            return Err(DrawError::wide("draws", cause));
        };
        if self.needs_slice && matches!(batch.indices, Indices::Buffer { .. }) {
            let cause =
                "the outlines of polygons are found on the CPU; pass a slice, or draw a `LineLoop`";
            return Err(DrawError::wide("indices", cause));
        }
        if !viewport.iter().all(|side| side.is_finite() && *side > 0.0) {
            let cause = format!(
                "it is {viewport:?}; give the width and height of the pass's viewport, in pixels"
            );
            return Err(DrawError::wide("viewport", cause));
        }
        if widths.len() != 1 && widths.len() != draws.len() {
            let cause = format!(
                "there are {}; give one for all draws, or one for each of the {}",
                widths.len(),
                draws.len()
            );
            return Err(DrawError::wide("widths", cause));
        }
        if let Some(width) = (widths.iter()).find(|width| !(width.is_finite() && **width >= 0.0)) {
            let cause = format!("one is {width}; give a number of pixels, from 0 on");
            return Err(DrawError::wide("widths", cause));
        }
        let drawn = draws.iter().filter(|draw| !draw.is_empty());
        let longest = drawn.map(|draw| draw.index_count).max().unwrap_or(0);
        let indices = self.quad_indices(route_config.list_bound(longest.into()));
        DrawError::unless_within(
            "the range of a 32-bit index count",
            indices,
            u32::MAX.into(),
        )
        .map_err(|error| error.with_remedy("split the draw"))?;
        Ok(indices)
    }
}

impl WideParams {
    /// The parameters for one draw of a rewritten batch, and the most indices that its list has.
    pub fn for_draw(
        self,
        route_config: &RouteConfig,
        route: Route,
        calls: &DrawCalls,
        number: usize,
    ) -> (Self, u64) {
        let draw = calls.direct[number];
        if route == Route::Gpu {
            let params = Self {
                is_counted_by_gpu: 1,
                arguments: (number as u64 * argument_bytes(true) / 4) as u32,
                ..self
            };
            return (params, route_config.list_bound(draw.index_count.into()));
        }
        let params = Self {
            base_vertex: draw.base_vertex as u32,
            first_index: draw.first_index,
            index_count: draw.index_count,
            ..self
        };
        (params, draw.index_count.into())
    }
}

#[cfg(test)]
mod tests {
    use super::super::wgsl_layout::Wgsl;
    use super::*;

    #[test]
    fn the_shader_has_the_same_offsets() {
        let shape = WideShape {
            is_points: false,
            is_round: true,
            face_indices: 2,
            face_primitives: 1,
            needs_slice: false,
        };
        Wgsl::parse(&shape.source(0, true)).assert_struct::<WideParams>();
    }
}
