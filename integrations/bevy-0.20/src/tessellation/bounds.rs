//! Bevy culls an entity by the bounding box of its plain mesh, which a displaced surface can leave.
//! This module pads the box by the material's greatest displacement, and restores it when the
//! material goes.

use bevy::asset::AssetEvent;
use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::NoAutoAabb;
use bevy::ecs::query::QueryData;
use bevy::math::Vec3A;
use bevy::mesh::PrimitiveTopology;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::displacement::TessellatedMaterial;
use super::material::{MaterialOf, Tessellate};
use super::vertices::Vertices;

/// Padding comes after every material's [`restore`], for an entity that changes its material's type.
#[derive(Clone, Debug, Eq, Hash, PartialEq, SystemSet)]
pub(super) struct Pad;

/// An entity's box before and after padding. Any other box on it is a new one from Bevy.
#[derive(Component)]
pub(super) struct Padding {
    plain: Aabb,
    padded: Aabb,
}

/// In each mesh's own units. `None` where its triangles cannot be read.
#[derive(Default, Resource)]
pub(super) struct LongestEdges(HashMap<AssetId<Mesh>, Option<f32>>);

pub(super) fn forget_changed_meshes(
    mut events: MessageReader<AssetEvent<Mesh>>,
    mut edges: ResMut<LongestEdges>,
) {
    for event in events.read() {
        if let AssetEvent::Modified { id } | AssetEvent::Removed { id } = event {
            edges.0.remove(id);
        }
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Bounded {
    entity: Entity,
    mesh: &'static Mesh3d,
    transform: &'static GlobalTransform,
    aabb: &'static mut Aabb,
    padding: Option<&'static mut Padding>,
}

type NeedsPadding<E> = (
    Without<NoAutoAabb>,
    Or<(
        Changed<Aabb>,
        Changed<GlobalTransform>,
        Changed<MaterialOf<E>>,
        AssetChanged<MaterialOf<E>>,
    )>,
);

pub(super) fn pad<E: Tessellate>(
    mut commands: Commands,
    mut entities: Query<(Bounded, &MaterialOf<E>), NeedsPadding<E>>,
    materials: Res<Assets<TessellatedMaterial<E>>>,
    meshes: Res<Assets<Mesh>>,
    mut edges: ResMut<LongestEdges>,
) {
    for (mut bounded, material) in &mut entities {
        let Some(material) = materials.get(material) else {
            continue;
        };
        let plain = match &bounded.padding {
            Some(padding) if padding.padded == *bounded.aabb => padding.plain,
            _ => *bounded.aabb,
        };
        let mesh = bounded.mesh.id();
        let edge = edges
            .0
            .entry(mesh)
            .or_insert_with(|| longest_edge(meshes.get(mesh)?));
        let edge = edge.unwrap_or(2.0 * plain.half_extents.length());

        let world_from_local = bounded.transform.affine().matrix3;
        let stretch = column_lengths(world_from_local).max_element();
        let reach = material.extension.max_displacement(edge * stretch);
        // A ball in world space is an ellipsoid in the mesh's, which these extents enclose.
        let margin = reach.abs() * column_lengths(world_from_local.inverse().transpose());
        let padded = Aabb {
            center: plain.center,
            half_extents: plain.half_extents
                + if margin.is_finite() {
                    margin
                } else {
                    Vec3A::ZERO
                },
        };
        bounded.aabb.set_if_neq(padded);
        match &mut bounded.padding {
            Some(padding) => **padding = Padding { plain, padded },
            None => {
                commands
                    .entity(bounded.entity)
                    .try_insert(Padding { plain, padded });
            }
        }
    }
}

/// Takes the padding from entities that have lost the material.
pub(super) fn restore<E: Tessellate>(
    mut removed: RemovedComponents<MaterialOf<E>>,
    mut entities: Query<(&mut Aabb, &Padding), Without<MaterialOf<E>>>,
) {
    for entity in removed.read() {
        if let Ok((mut aabb, padding)) = entities.get_mut(entity)
            && *aabb == padding.padded
        {
            *aabb = padding.plain;
        }
    }
}

fn column_lengths(matrix: Mat3A) -> Vec3A {
    Vec3A::from_array([0, 1, 2].map(|column| matrix.col(column).length()))
}

fn longest_edge(mesh: &Mesh) -> Option<f32> {
    let is_list = mesh.primitive_topology() == PrimitiveTopology::TriangleList;
    Some(Vertices::of(mesh).filter(|_| is_list)?.longest_edge())
}
