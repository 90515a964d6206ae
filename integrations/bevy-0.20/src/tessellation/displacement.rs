//! The material that needs no shader.

use bevy::pbr::MaterialExtension;
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, ShaderType};

use super::Tessellate;

/// Rounds a mesh by its normals, and raises it by a height map. Edges are cut by their size on
/// screen, and triangles that share an edge's positions, normals and heights leave no crack.
#[derive(Asset, AsBindGroup, Clone, Debug, Reflect)]
#[uniform(100, Settings)]
#[non_exhaustive]
pub struct Displacement {
    /// Heights from 0 to 1 in the red channel, which should be loaded with `is_srgb` off. It is read
    /// at the first UV set, through the base material's `uv_transform`.
    #[texture(101, visibility(vertex))]
    #[sampler(102, visibility(vertex))]
    #[dependency]
    pub height_map: Option<Handle<Image>>,
    /// How far a 1 in the map lies above a 0, in world units.
    pub height: f32,
    /// How far a 0 in the map lies above the mesh, in world units. The default is 0.
    pub offset: f32,
    /// Phong smoothing, from 0 for flat triangles, which is the default, to 1. Spheres look best
    /// at about 0.6.
    pub smoothing: f32,
    /// The length on screen that edges are cut to. The default is 8 pixels.
    pub edge_pixels: f32,
    /// The most pieces that an edge is cut into. The default is 63.
    pub max_level: f32,
}

impl Default for Displacement {
    fn default() -> Self {
        Self {
            height_map: None,
            height: 0.0,
            offset: 0.0,
            smoothing: 0.0,
            edge_pixels: 8.0,
            max_level: 63.0,
        }
    }
}

impl Displacement {
    /// Sets [`height_map`](Self::height_map) and [`height`](Self::height).
    #[must_use]
    pub fn with_height_map(mut self, height_map: Handle<Image>, height: f32) -> Self {
        (self.height_map, self.height) = (Some(height_map), height);
        self
    }

    /// Sets [`offset`](Self::offset).
    #[must_use]
    pub fn with_offset(mut self, offset: f32) -> Self {
        self.offset = offset;
        self
    }

    /// Sets [`smoothing`](Self::smoothing).
    #[must_use]
    pub fn with_smoothing(mut self, smoothing: f32) -> Self {
        self.smoothing = smoothing;
        self
    }

    /// Sets [`edge_pixels`](Self::edge_pixels) and [`max_level`](Self::max_level).
    #[must_use]
    pub fn with_detail(mut self, edge_pixels: f32, max_level: f32) -> Self {
        (self.edge_pixels, self.max_level) = (edge_pixels, max_level);
        self
    }

    /// Bevy binds a white image in place of a missing one.
    fn mapped_height(&self) -> f32 {
        if self.height_map.is_some() {
            self.height
        } else {
            0.0
        }
    }
}

impl MaterialExtension for Displacement {}

impl Tessellate for Displacement {
    const SHADER: &str = "embedded://bevy_wgpu_restart/tessellation/displacement.wesl";

    fn max_displacement(&self, longest_edge: f32) -> f32 {
        // A corner of weight w is at most (1 - w) edges away, and the sum of w (1 - w) is at most 2/3.
        let bulge = self.smoothing.abs() * longest_edge * 2.0 / 3.0;
        let top = self.offset + self.mapped_height();
        bulge + self.offset.abs().max(top.abs())
    }
}

#[derive(ShaderType)]
struct Settings {
    height: f32,
    offset: f32,
    smoothing: f32,
    edge_pixels: f32,
    max_level: f32,
}

impl From<&Displacement> for Settings {
    fn from(displacement: &Displacement) -> Self {
        Self {
            height: displacement.mapped_height(),
            offset: displacement.offset,
            smoothing: displacement.smoothing,
            edge_pixels: displacement.edge_pixels,
            max_level: displacement.max_level,
        }
    }
}
