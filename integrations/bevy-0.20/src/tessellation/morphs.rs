//! Bevy gives an entity its morph targets only when it extracts the entity for a second time. Whether
//! that happens depends on the frame in which the entity's material becomes ready, and so on the order
//! of Bevy's systems, which any plugin changes. This module asks for the second extraction, so that
//! adding the plugin cannot stop a model from morphing.

use bevy::mesh::morph::MeshMorphWeights;
use bevy::pbr::{MeshesToReextractNextFrame, MorphIndices, RenderMeshInstances};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::sync_world::MainEntity;

type Morphed = (With<Mesh3d>, With<MeshMorphWeights>);

/// Runs before Bevy extracts meshes. Without GPU preprocessing, Bevy extracts all in each frame.
pub(super) fn extract_again(
    morphed: Extract<Query<Entity, Morphed>>,
    instances: Res<RenderMeshInstances>,
    indices: Option<Res<MorphIndices>>,
    again: Option<ResMut<MeshesToReextractNextFrame>>,
) {
    let Some((indices, mut again)) = indices.zip(again) else {
        return;
    };
    again.extend(morphed.iter().map(MainEntity::from).filter(|&entity| {
        instances.mesh_asset_id(entity).is_some()
            && indices.morph_descriptor_index(entity).is_none()
    }));
}
