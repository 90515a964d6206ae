//! A user's tessellation shader must work with all of `StandardMaterial`, in every pass.
//! `Tessellated` wraps the user's extension for that. The wrapper adds the binding for the cameras,
//! and the attributes that Bevy leaves out of depth passes, and it marks the pipelines'
//! descriptors.

use bevy::ecs::system::{SystemParamItem, lifetimeless::SRes};
use bevy::mesh::{MeshAttributeCompressionFlags, MeshVertexBufferLayoutRef};
use bevy::pbr::{
    ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, AsBindGroupError, BindGroupBuilder, BindGroupLayout, BindGroupLayoutEntry,
    RenderPipelineDescriptor, ShaderStages, SpecializedMeshPipelineError,
};
use bevy::render::renderer::RenderDevice;
use bevy::shader::{ShaderDefVal, ShaderRef};

use super::density::DensityBuffer;

/// A material extension whose shader subdivides a mesh's triangles, and places the new vertices.
///
/// The extension's bindings, fragment shaders and `specialize` work as in any [`MaterialExtension`]. Its vertex
/// shaders are not used, it is never bindless, and binding 999 is taken.
pub trait Tessellate: MaterialExtension {
    /// The asset path of a WESL shader with these two functions:
    ///
    /// ```wgsl
    /// import bevy_wgpu_restart::tessellation::{Levels, Point};
    ///
    /// fn control(points: array<Point, 3>) -> Levels
    /// fn evaluate(points: array<Point, 3>, coord: vec3f, levels: Levels) -> Point
    /// ```
    const SHADER: &str;

    /// How far `evaluate` can move a point, on a mesh whose longest edge is `longest_edge`. Both
    /// are in world units. An entity's `Aabb` is padded by it, unless it has `NoAutoAabb`.
    fn max_displacement(&self, longest_edge: f32) -> f32;

    /// The [`TessellatedMaterial`](crate::TessellatedMaterial) that shades this surface as `base`, which can be a colour.
    fn with_base(
        self,
        base: impl Into<StandardMaterial>,
    ) -> ExtendedMaterial<StandardMaterial, Tessellated<Self>> {
        ExtendedMaterial {
            base: base.into(),
            extension: Tessellated(self),
        }
    }
}

pub(super) type MaterialOf<E> = MeshMaterial3d<ExtendedMaterial<StandardMaterial, Tessellated<E>>>;

/// The `extension` of a [`TessellatedMaterial`](crate::TessellatedMaterial).
#[derive(Asset, Clone, Debug, Default, Deref, DerefMut, TypePath)]
pub struct Tessellated<E: Tessellate>(#[dependency] pub E);

/// The definition by which `E`'s descriptors are found in Bevy's pipeline cache.
pub(super) fn marker<E: Tessellate>() -> ShaderDefVal {
    format!("tessellated by {}", E::type_path()).into()
}

impl<E: Tessellate> AsBindGroup for Tessellated<E> {
    type Data = E::Data;
    type Param = (E::Param, SRes<DensityBuffer>);

    fn label() -> &'static str {
        E::label()
    }

    fn bind_group_data(&self) -> Self::Data {
        self.0.bind_group_data()
    }

    fn build_bind_group(
        &self,
        layout: &BindGroupLayout,
        device: &RenderDevice,
        (param, density): &mut SystemParamItem<'_, '_, Self::Param>,
        _: bool,
        output: &mut BindGroupBuilder,
    ) -> Result<(), AsBindGroupError> {
        self.0
            .build_bind_group(layout, device, param, true, output)?;
        output.push(density.binding());
        Ok(())
    }

    fn bind_group_layout_entries(device: &RenderDevice, _: bool) -> Vec<BindGroupLayoutEntry> {
        let mut entries = E::bind_group_layout_entries(device, true);
        entries.push(DensityBuffer::layout_entry());
        // What the vertex stage may use, the compute route needs.
        for entry in &mut entries {
            if entry.visibility.contains(ShaderStages::VERTEX) {
                entry.visibility |= ShaderStages::COMPUTE;
            }
        }
        entries
    }
}

impl<E: Tessellate> MaterialExtension for Tessellated<E> {
    fn fragment_shader() -> ShaderRef {
        E::fragment_shader()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        E::prepass_fragment_shader()
    }

    fn deferred_fragment_shader() -> ShaderRef {
        E::deferred_fragment_shader()
    }

    fn alpha_mode() -> Option<AlphaMode> {
        E::alpha_mode()
    }

    fn enable_prepass() -> bool {
        E::enable_prepass()
    }

    fn enable_shadows() -> bool {
        E::enable_shadows()
    }

    fn enable_oit() -> bool {
        E::enable_oit()
    }

    fn specialize(
        pipeline: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        add_directions(descriptor, layout)?;
        let key = MaterialExtensionKey {
            mesh_key: key.mesh_key,
            bind_group_data: key.bind_group_data,
        };
        E::specialize(pipeline, descriptor, layout, key)?;
        descriptor.vertex.shader_defs.push(marker::<E>());
        Ok(())
    }
}

/// Bevy leaves normals and tangents out of depth and shadow passes, and displacement needs them.
fn add_directions(
    descriptor: &mut RenderPipelineDescriptor,
    layout: &MeshVertexBufferLayoutRef,
) -> Result<(), SpecializedMeshPipelineError> {
    let vertex = &mut descriptor.vertex;
    let with_directions = ShaderDefVal::from("NORMAL_PREPASS_OR_DEFERRED_PREPASS");
    if !vertex.shader_defs.contains(&"PREPASS_PIPELINE".into())
        || vertex.shader_defs.contains(&with_directions)
    {
        return Ok(());
    }
    vertex.shader_defs.push(with_directions);
    let directions = [
        (
            Mesh::ATTRIBUTE_NORMAL,
            3,
            "VERTEX_NORMALS",
            MeshAttributeCompressionFlags::COMPRESS_NORMAL,
        ),
        (
            Mesh::ATTRIBUTE_TANGENT,
            4,
            "VERTEX_TANGENTS",
            MeshAttributeCompressionFlags::COMPRESS_TANGENT,
        ),
    ];
    for (attribute, location, name, compressed) in directions {
        if let Some(buffer) = vertex.buffers.first_mut()
            && layout.0.contains(attribute)
        {
            let added = layout
                .0
                .get_layout(&[attribute.at_shader_location(location)])?;
            buffer.attributes.extend(added.attributes);
            vertex.shader_defs.push(name.into());
            if layout.0.get_attribute_compression().contains(compressed) {
                vertex.shader_defs.push(format!("{name}_COMPRESSED").into());
            }
        }
    }
    Ok(())
}
