//! The shaders must know a little about each entity that Bevy does not tell them, such as its render
//! layers. A binding for that would split Bevy's batches, and a shader definition would split the
//! pipelines that tiles must share. So this module writes it into unused bits of Bevy's `mesh[].flags`.

use bevy::camera::visibility::RenderLayers;
use bevy::pbr::{MeshInputUniform, MeshUniform, RenderMeshInstances};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::batching::gpu_preprocessing::BatchedInstanceBuffers;
use bevy::render::sync_world::{MainEntity, MainEntityHashMap};

use super::density::Cameras;
use super::displacement::{Displacement, TessellatedMaterial};
use super::material::{MaterialOf, Tessellate};

/// `LAYER_SET_SHIFT` and `LAYER_SET_MASK` in `tessellation.wesl`.
pub(super) const LAYER_SET_SHIFT: u32 = 16;
pub(super) const LAYER_SET_MASK: u32 = 31;
/// `NORMAL_MAP_HAS_SLOPE` in `displacement.wesl`.
pub(super) const NORMAL_MAP_HAS_SLOPE: u32 = 1 << 21;
const ALL_BITS: u32 = (LAYER_SET_MASK << LAYER_SET_SHIFT) | NORMAL_MAP_HAS_SLOPE;

/// The systems that fill [`InstanceFlags`], after the cameras are known.
#[derive(Clone, Debug, Eq, Hash, PartialEq, SystemSet)]
pub(super) struct ExtractFlags;

/// This frame's flags, for the entities that have any.
///
/// Whatever takes an entity's last flag also makes Bevy write its flags anew.
#[derive(Default, Resource)]
pub(super) struct InstanceFlags(MainEntityHashMap<u32>);

impl InstanceFlags {
    pub fn bits(&self, entity: MainEntity) -> u32 {
        self.0.get(&entity).copied().unwrap_or(0)
    }

    /// The index of the entity's pixel density.
    pub fn layer_set(&self, entity: MainEntity) -> usize {
        ((self.bits(entity) >> LAYER_SET_SHIFT) & LAYER_SET_MASK) as usize
    }

    fn add(&mut self, entity: Entity, bits: u32) {
        if bits != 0 {
            *self.0.entry(entity.into()).or_default() |= bits;
        }
    }
}

pub(super) fn clear(mut flags: ResMut<InstanceFlags>) {
    flags.0.clear();
}

type Layered = (Entity, &'static RenderLayers);

pub(super) fn extract_layers<E: Tessellate>(
    mut flags: ResMut<InstanceFlags>,
    mut cameras: ResMut<Cameras>,
    entities: Extract<Query<Layered, With<MaterialOf<E>>>>,
) {
    for (entity, layers) in &entities {
        flags.add(entity, cameras.layer_set(layers) << LAYER_SET_SHIFT);
    }
}

pub(super) fn extract_normal_maps(
    mut flags: ResMut<InstanceFlags>,
    entities: Extract<Query<(Entity, &MaterialOf<Displacement>)>>,
    materials: Extract<Option<Res<Assets<TessellatedMaterial>>>>,
) {
    let Some(materials) = &*materials else { return };
    for (entity, material) in &entities {
        if (materials.get(material))
            .is_some_and(|material| material.extension.is_shaded_by(&material.base))
        {
            flags.add(entity, NORMAL_MAP_HAS_SLOPE);
        }
    }
}

/// Runs between Bevy's collecting of meshes and its upload. The compute route has its own uniforms.
pub(super) fn write(
    flags: Res<InstanceFlags>,
    mut instances: ResMut<RenderMeshInstances>,
    buffers: Option<ResMut<BatchedInstanceBuffers<MeshUniform, MeshInputUniform>>>,
) {
    for (&entity, &bits) in &flags.0 {
        let merged = |old: u32| (old & !ALL_BITS) | bits;
        if let RenderMeshInstances::CpuBuilding(instances) = &mut *instances {
            if let Some(instance) = instances.get_mut(&entity) {
                instance.transforms.flags = merged(instance.transforms.flags);
            }
        } else if let Some(instance) = instances.render_mesh_queue_data(entity)
            && let Some(buffers) = &buffers
        {
            let (inputs, index) = (
                &buffers.current_input_buffer,
                instance.current_uniform_index.0,
            );
            let input = inputs.get_unchecked(index);
            let flags = merged(input.flags);
            if flags != input.flags {
                inputs.set(index, MeshInputUniform { flags, ..input });
            }
        }
    }
}
