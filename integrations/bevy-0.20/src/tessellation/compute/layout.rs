//! The kernels that write captured vertices and the pipelines that draw them must agree on every
//! layout. This module has those layouts, and changes one of Bevy's descriptors to use them.

use bevy::mesh::VertexBufferLayout;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::{
    sampler, storage_buffer_read_only_sized, texture_2d, uniform_buffer_sized,
};
use bevy::render::render_resource::{BindGroupLayoutDescriptor, RenderPipelineDescriptor};
use bevy::shader::ShaderDefVal;
use wgpu::{SamplerBindingType, ShaderStages, TextureSampleType, VertexFormat};

use crate::tessellation::create::writes_motion;

pub(super) const POSITION: usize = 0;
const PREVIOUS_POSITION: usize = 1;

/// In the order of their locations, each with the definition that the mesh needs to have it.
/// The previous position always has its place, so that one variant serves with and without motion.
const ATTRIBUTES: [(VertexFormat, Option<&str>); 8] = [
    (VertexFormat::Float32x3, None),
    (VertexFormat::Float32x3, None),
    (VertexFormat::Float32x3, None),
    (VertexFormat::Uint32, None),
    (VertexFormat::Float32x2, Some("VERTEX_UVS_A")),
    (VertexFormat::Float32x2, Some("VERTEX_UVS_B")),
    (VertexFormat::Float32x4, Some("VERTEX_TANGENTS")),
    (VertexFormat::Float32x4, Some("VERTEX_COLORS")),
];

pub(super) fn vertices(defs: &[ShaderDefVal], has_motion: bool) -> VertexBufferLayout {
    let mut layout = VertexBufferLayout::default();
    for (shader_location, (format, needed)) in (0..).zip(ATTRIBUTES) {
        if needed.is_none_or(|name| defs.contains(&name.into())) {
            layout.attributes.push(wgpu::VertexAttribute {
                format,
                offset: layout.array_stride,
                shader_location,
            });
            layout.array_stride += format.size();
        }
    }
    if !has_motion {
        layout.attributes.remove(PREVIOUS_POSITION);
    }
    layout
}

/// `view` and `globals`, where Bevy's main pass has them.
pub(super) fn view_group() -> BindGroupLayoutDescriptor {
    let entries = [(0, true), (11, false)].map(|(binding, is_dynamic)| {
        uniform_buffer_sized(is_dynamic, None).build(binding, ShaderStages::COMPUTE)
    });
    BindGroupLayoutDescriptor::new("tessellation view", &entries)
}

/// `mesh`, where Bevy has it, and then the two arrays of `patches.wesl`.
pub(super) fn patch_group() -> BindGroupLayoutDescriptor {
    let entries = [0, 20, 21].map(|binding| {
        storage_buffer_read_only_sized(false, None).build(binding, ShaderStages::COMPUTE)
    });
    BindGroupLayoutDescriptor::new("tessellation patches", &entries)
}

/// The group that replaces Bevy's mesh group, in which only the GPU knows an entity's index.
pub(super) fn mesh_group(is_lightmapped: bool) -> BindGroupLayoutDescriptor {
    let entries = [
        storage_buffer_read_only_sized(false, None).build(0, ShaderStages::VERTEX_FRAGMENT),
        texture_2d(TextureSampleType::Float { filterable: true }).build(4, ShaderStages::FRAGMENT),
        sampler(SamplerBindingType::Filtering).build(5, ShaderStages::FRAGMENT),
    ];
    let count = if is_lightmapped { 3 } else { 1 };
    BindGroupLayoutDescriptor::new("tessellation meshes", &entries[..count])
}

pub(in crate::tessellation) fn is_wireframe(descriptor: &RenderPipelineDescriptor) -> bool {
    (descriptor.label.as_ref()).is_some_and(|label| label.starts_with("wireframe_3d"))
}

/// One of Bevy's descriptors, changed to draw captured vertices.
pub(in crate::tessellation) fn for_captured(
    original: &RenderPipelineDescriptor,
) -> RenderPipelineDescriptor {
    let mut descriptor = original.clone();
    let is_lightmapped = original.vertex.shader_defs.contains(&"LIGHTMAP".into());
    let defs = &original.vertex.shader_defs;
    descriptor.vertex.buffers = vec![vertices(defs, writes_motion(defs))];
    descriptor.vertex.constants.clear();
    descriptor.layout[2] = mesh_group(is_lightmapped);
    if let Some(fragment) = &mut descriptor.fragment {
        let unwanted = ["WIREFRAME_WIDE", "MULTIPLE_LIGHTMAPS_IN_ARRAY"].map(ShaderDefVal::from);
        fragment.shader_defs.retain(|def| !unwanted.contains(def));
    }
    // Wide lines are pulled from the mesh's own buffers, so they become thin ones.
    if is_wireframe(original) {
        descriptor.layout.truncate(3);
        descriptor.primitive.polygon_mode = wgpu::PolygonMode::Line;
    }
    descriptor
}
