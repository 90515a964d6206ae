//! Most users want a height map or a rounder model, and no shader to write. `Displacement` is the
//! ready material for both. Its shader is `displacement.wesl`.

use bevy::mesh::{MeshVertexBufferLayoutRef, UvChannel};
use bevy::pbr::{
    ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
};
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{
    AsBindGroup, AsBindGroupShaderType, RenderPipelineDescriptor, ShaderType,
    SpecializedMeshPipelineError,
};
use bevy::render::texture::GpuImage;
use bytemuck::{Pod, Zeroable};

use super::material::{Tessellate, Tessellated};
use super::{height_maps, seam_attributes};

/// A `StandardMaterial` on the surface that `E` makes.
pub type TessellatedMaterial<E = Displacement> = ExtendedMaterial<StandardMaterial, Tessellated<E>>;

/// Rounds a mesh by its normals, and raises it by a height map. Edges are cut by their size on
/// screen. A closed mesh stays closed, also across seams in its normals and UVs.
#[derive(Asset, AsBindGroup, Clone, Debug, Reflect)]
#[uniform(100, Settings)]
#[non_exhaustive]
pub struct Displacement {
    /// Heights from 0 to 1 in the red channel, as they are stored, even in an sRGB image. It is read
    /// at the first UV set, through the base material's `uv_transform`. A map whose sampler
    /// repeats is blurred where its detail is too fine for the vertices.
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
    /// Whether the base material's normal map holds only detail that the height map lacks, and so is
    /// applied on top of the height map's slope. By default it is taken to describe the same
    /// surface, as in a texture set, and shades alone.
    pub normal_map_is_detail: bool,
    /// The coarser levels of a height map that repeats, which the plugin fills in.
    #[texture(103, visibility(vertex))]
    #[sampler(104, visibility(vertex))]
    #[reflect(ignore)]
    pub(super) mipmap: Option<Handle<Image>>,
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
            normal_map_is_detail: false,
            mipmap: None,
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

    /// Sets [`normal_map_is_detail`](Self::normal_map_is_detail).
    #[must_use]
    pub fn with_normal_map_as_detail(mut self) -> Self {
        self.normal_map_is_detail = true;
        self
    }

    /// Whether the normal map of `base` already has the height map's slope.
    pub(super) fn is_shaded_by(&self, base: &StandardMaterial) -> bool {
        !self.normal_map_is_detail
            && base.normal_map_texture.is_some()
            && base.normal_map_channel == UvChannel::Uv0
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

impl MaterialExtension for Displacement {
    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        seam_attributes::specialize(&mut descriptor.vertex, layout)
    }
}

impl Tessellate for Displacement {
    const SHADER: &str = "embedded://bevy_wgpu_restart/tessellation/displacement.wesl";

    fn max_displacement(&self, longest_edge: f32) -> f32 {
        // A corner of weight w is at most (1 - w) edges away, and the sum of w (1 - w) is at most 2/3.
        let bulge = self.smoothing.abs() * longest_edge * 2.0 / 3.0;
        let top = self.offset + self.mapped_height();
        bulge + self.offset.abs().max(top.abs())
    }
}

/// `Settings` in `displacement.wesl`.
#[derive(Clone, Copy, Pod, ShaderType, Zeroable)]
#[repr(C)]
pub(super) struct Settings {
    pub height: f32,
    pub offset: f32,
    pub smoothing: f32,
    pub edge_pixels: f32,
    pub max_level: f32,
    pub remainder: f32,
    pub encoded_texels: u32,
    pub has_mipmap: u32,
}

impl AsBindGroupShaderType<Settings> for Displacement {
    fn as_bind_group_shader_type(&self, images: &RenderAssets<GpuImage>) -> Settings {
        let map = self.height_map.as_ref().and_then(|map| images.get(map));
        let is_srgb = map.is_some_and(|map| map.view_format().is_srgb());
        Settings {
            height: self.mapped_height(),
            offset: self.offset,
            smoothing: self.smoothing,
            edge_pixels: self.edge_pixels,
            max_level: self.max_level,
            remainder: map.map_or(0.0, height_maps::remainder_weight),
            encoded_texels: if is_srgb { 4 } else { 0 },
            has_mipmap: self.mipmap.is_some().into(),
        }
    }
}
