//! A dense or distant mesh has no edge that is long enough to be cut. Either route would still work on
//! each of its triangles, at many times the cost of Bevy's own draw. This module finds such entities
//! in each frame, and they are drawn with only their vertices displaced.
//!
//! That is the surface which level 1 gives, so an entity still meets a subdivided neighbour. Only
//! `Displacement` qualifies, as the levels of a user's shader cannot be foreseen. Neither can the
//! length of an edge that is skinned or morphed.

use bevy::ecs::query::QueryData;
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::SkinnedMesh;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::sync_world::{MainEntity, MainEntityHashSet};

use super::density::Cameras;
use super::displacement::{Displacement, TessellatedMaterial};
use super::instance_flags::InstanceFlags;
use super::material::MaterialOf;
use super::route::Routing;
use super::welding::WeldedMeshes;

/// An entity becomes undivided below the first level and stays so up to the second, so that a
/// trembling camera does not switch it in each frame. The second leaves room for rounding.
const ENTERING_LEVEL: f32 = 0.9;
const LEAVING_LEVEL: f32 = 0.999;

#[derive(Default, Resource)]
pub(super) struct Undivided {
    /// The visible entities that need no subdivision in this frame.
    pub entities: MainEntityHashSet,
    /// Whether the last frame had all the pipelines that draw them.
    pub can_be_drawn: bool,
}

#[derive(QueryData)]
pub(super) struct Candidate {
    entity: Entity,
    routing: &'static Routing,
    visibility: &'static ViewVisibility,
    mesh: &'static Mesh3d,
    material: &'static MaterialOf<Displacement>,
    transform: &'static GlobalTransform,
    is_skinned: Has<SkinnedMesh>,
    is_morphed: Has<MeshMorphWeights>,
}

pub(super) fn extract(
    mut undivided: ResMut<Undivided>,
    candidates: Extract<Query<Candidate>>,
    materials: Extract<Option<Res<Assets<TessellatedMaterial>>>>,
    welded: Extract<Res<WeldedMeshes>>,
    cameras: Res<Cameras>,
    flags: Res<InstanceFlags>,
) {
    let Some(materials) = &*materials else { return };
    let before = std::mem::take(&mut undivided.entities);
    let densities = cameras.densities();
    for candidate in &candidates {
        let entity = MainEntity::from(candidate.entity);
        // Bevy's own wireframe would not be displaced.
        if candidate.visibility.get()
            && !candidate.routing.shows_wireframe
            && let Some(material) = materials.get(candidate.material)
            && let Some(mesh) = welded.get(candidate.mesh.id())
        {
            let density = &densities[flags.layer_set(entity)];
            let pixels = mesh
                .extent
                .most_edge_pixels(candidate.transform.affine(), density);
            let level = if before.contains(&entity) {
                LEAVING_LEVEL
            } else {
                ENTERING_LEVEL
            };
            let is_rigid = !candidate.is_skinned && !candidate.is_morphed;
            if material.extension.max_level <= 1.0
                || is_rigid && pixels <= level * material.extension.edge_pixels
            {
                undivided.entities.insert(entity);
            }
        }
    }
}
