//! A compute pass cannot use the vertex buffers and the mesh bind group that Bevy gives to a draw.
//! This module uploads the same data for the kernels: the meshes, their poses, and a uniform for
//! each entity.

use std::any::TypeId;

use bevy::core_pipeline::prepass::MotionVectorPrepass;
use bevy::ecs::system::SystemParam;
use bevy::pbr::{MeshUniform, PreparedMaterial, RenderMaterialInstances};
use bevy::prelude::*;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::globals::GlobalsBuffer;
use bevy::render::material_bind_groups::MaterialBindGroupAllocators;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{BindGroup, StorageBuffer};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntity;
use bevy::render::texture::GpuImage;
use bevy::render::view::{ExtractedView, RenderVisibilityRanges, ViewUniformOffset, ViewUniforms};

use super::mesh_data::MeshDataBuffer;
use super::surfaces::{Surface, Surfaces};
use crate::tessellation::instance_flags::InstanceFlags;

type CameraView = (
    &'static ExtractedView,
    &'static ViewUniformOffset,
    Has<MotionVectorPrepass>,
);

#[derive(SystemParam)]
pub(in crate::tessellation) struct SceneParams<'w, 's> {
    pub(super) surfaces: Res<'w, Surfaces>,
    flags: Res<'w, InstanceFlags>,
    pub(super) cameras: Query<'w, 's, CameraView, With<Camera3d>>,
    pub(super) views: Res<'w, ViewUniforms>,
    pub(super) globals: Res<'w, GlobalsBuffer>,
    pub(super) meshes: Res<'w, RenderAssets<RenderMesh>>,
    pub(super) images: Res<'w, RenderAssets<GpuImage>>,
    ranges: Res<'w, RenderVisibilityRanges>,
    instances: Res<'w, RenderMaterialInstances>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    groups: Res<'w, MaterialBindGroupAllocators>,
}

/// An entity's material, as Bevy has prepared it.
pub(super) struct BoundMaterial<'a> {
    pub type_id: TypeId,
    pub prepared: &'a PreparedMaterial,
    pub bind_group: &'a BindGroup,
}

impl SceneParams<'_, '_> {
    pub(super) fn material(&self, entity: MainEntity) -> Option<BoundMaterial<'_>> {
        let id = self.instances.instances.get(&entity)?.asset_id;
        let prepared = self.materials.get(id)?;
        let slab = self
            .groups
            .get(&id.type_id())?
            .get(prepared.binding.group)?;
        Some(BoundMaterial {
            type_id: id.type_id(),
            prepared,
            bind_group: slab.bind_group()?,
        })
    }
}

/// The buffers that the kernels read.
#[derive(Default)]
pub(super) struct Inputs {
    pub mesh_data: MeshDataBuffer,
    /// One for each visible surface.
    pub meshes: StorageBuffer<Vec<MeshUniform>>,
    pub poses: StorageBuffer<Vec<Vec4>>,
}

impl Inputs {
    pub fn upload(&mut self, scene: &SceneParams, device: &RenderDevice, queue: &RenderQueue) {
        let visible = &scene.surfaces.visible;
        let mesh_data = visible
            .iter()
            .filter_map(|surface| surface.data.as_deref().ok());
        self.mesh_data.admit(mesh_data, device, queue);
        let uniform = |surface: &Surface| {
            let data = surface.data.as_deref().ok();
            let range = scene.ranges.lod_index_for_entity(surface.entity);
            MeshUniform {
                first_vertex_index: data
                    .and_then(|data| self.mesh_data.first_row(data))
                    .unwrap_or(0),
                flags: surface.uniform.flags
                    | scene.flags.bits(surface.entity)
                    | u32::from(range.map_or(u16::MAX, u16::from)),
                ..surface.uniform.clone()
            }
        };
        self.meshes.set(visible.iter().map(uniform).collect());
        self.meshes.write_buffer(device, queue);
        self.poses.set(scene.surfaces.pose_rows.clone());
        self.poses.write_buffer(device, queue);
    }
}
