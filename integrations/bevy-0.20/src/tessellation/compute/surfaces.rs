//! The compute route runs in the render world, where Bevy keeps too little of an entity. This
//! module extracts each entity that takes the route and that some view sees, with its mesh data and
//! its pose.

use std::sync::Arc;

use bevy::camera::visibility::VisibilityRange;
use bevy::ecs::entity::EntityHashMap;
use bevy::ecs::query::QueryData;
use bevy::light::{NotShadowReceiver, TransmittedShadowReceiver};
use bevy::mesh::MeshTag;
use bevy::pbr::{Lightmap, MeshFlags, MeshTransforms, MeshUniform, PreviousGlobalTransform};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::sync_world::{MainEntity, MainEntityHashSet};

use super::mesh_data::MeshData;
use super::pose::{Pose, SkinningQueries};
use crate::tessellation::route::Routing;
use crate::tessellation::seams::Seams;
use crate::tessellation::undivided::Undivided;
use crate::tessellation::welding::WeldedMeshes;

type Readable = Result<Arc<MeshData>, &'static str>;

#[derive(Default, Resource)]
pub(in crate::tessellation) struct Surfaces {
    pub(super) visible: Vec<Surface>,
    pub(super) pose_rows: Vec<Vec4>,
    last_poses: EntityHashMap<Pose>,
    /// By the mesh, and whether it is welded.
    mesh_data: HashMap<(AssetId<Mesh>, bool), CachedMeshData>,
}

struct CachedMeshData {
    data: Readable,
    is_used: bool,
    /// The mesh gives its data away, so this could not be made again.
    is_only_copy: bool,
}

pub(super) struct Surface {
    pub entity: MainEntity,
    pub material: &'static str,
    pub mesh: AssetId<Mesh>,
    pub data: Readable,
    pub lightmap: Option<AssetId<Image>>,
    /// The uniform's skin index is the first row of its pose. The mesh data's row and the visibility range are
    /// not in it yet.
    pub uniform: MeshUniform,
}

#[derive(QueryData)]
pub(in crate::tessellation) struct SurfaceQuery {
    entity: Entity,
    routing: &'static Routing,
    visibility: &'static ViewVisibility,
    mesh: &'static Mesh3d,
    transform: &'static GlobalTransform,
    previous_transform: Option<&'static PreviousGlobalTransform>,
    tag: Option<&'static MeshTag>,
    lightmap: Option<&'static Lightmap>,
    range: Option<&'static VisibilityRange>,
    refuses_shadows: Has<NotShadowReceiver>,
    takes_transmitted_shadows: Has<TransmittedShadowReceiver>,
}

pub(in crate::tessellation) fn extract(
    surfaces: ResMut<Surfaces>,
    sources: Extract<Query<SurfaceQuery>>,
    skinning: Extract<SkinningQueries>,
    meshes: Extract<Res<Assets<Mesh>>>,
    welded: Extract<Res<WeldedMeshes>>,
    undivided: Res<Undivided>,
    mut events: Extract<MessageReader<AssetEvent<Mesh>>>,
) {
    let surfaces = surfaces.into_inner();
    for event in events.read() {
        if let AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Unused { id } =
            *event
        {
            surfaces.mesh_data.remove(&(id, false));
            surfaces.mesh_data.remove(&(id, true));
        }
    }
    // A captured entity stays so until it can be drawn undivided, or it would vanish for a while.
    let must_stay: MainEntityHashSet = (surfaces.visible.drain(..))
        .filter(|_| !undivided.can_be_drawn)
        .map(|surface| surface.entity)
        .collect();
    // The empty pose, for all that have none.
    surfaces.pose_rows = vec![Vec4::ZERO];
    let last_poses = std::mem::take(&mut surfaces.last_poses);
    for source in sources.iter().filter(|source| source.routing.is_computed) {
        let entity = MainEntity::from(source.entity);
        let is_captured = source.visibility.get()
            && (!undivided.entities.contains(&entity) || must_stay.contains(&entity));
        let key = (source.mesh.id(), source.routing.is_welded);
        if !surfaces.mesh_data.contains_key(&key)
            && let Some(mesh) = meshes.get(key.0)
        {
            let is_only_copy = !mesh
                .asset_usage
                .contains(bevy::asset::RenderAssetUsages::MAIN_WORLD);
            if is_only_copy || is_captured {
                let (seams, no_seams) = (welded.get(key.0).filter(|_| key.1), Seams::default());
                let data = MeshData::new(mesh, seams.map_or(&no_seams, |welded| &welded.seams))
                    .map(Arc::new);
                surfaces.mesh_data.insert(
                    key,
                    CachedMeshData {
                        data,
                        is_used: true,
                        is_only_copy,
                    },
                );
            }
        }
        let Some(cached) = surfaces.mesh_data.get_mut(&key) else {
            continue;
        };
        cached.is_used = true;
        if !is_captured {
            continue;
        }
        let pose = (cached.data.as_ref())
            .map_or(Pose::default(), |data| skinning.pose(source.entity, data));
        let mut pose_row = 0;
        if !pose.is_empty() {
            pose_row = surfaces.pose_rows.len() as u32;
            let previous = last_poses.get(&source.entity).unwrap_or(&pose);
            pose.write(previous, &mut surfaces.pose_rows);
            surfaces.last_poses.insert(source.entity, pose);
        }
        surfaces.visible.push(Surface {
            entity,
            material: source.routing.material,
            mesh: key.0,
            data: cached.data.clone(),
            lightmap: source.lightmap.map(|lightmap| lightmap.image.id()),
            uniform: uniform(&source, pose_row),
        });
    }
    (surfaces.mesh_data)
        .retain(|_, cached| std::mem::take(&mut cached.is_used) || cached.is_only_copy);
}

fn uniform(source: &SurfaceQueryItem<'_, '_>, pose_row: u32) -> MeshUniform {
    let current = source.transform.affine();
    let mut flags = MeshFlags::empty();
    for (flag, is_set) in [
        (MeshFlags::SHADOW_RECEIVER, !source.refuses_shadows),
        (
            MeshFlags::TRANSMITTED_SHADOW_RECEIVER,
            source.takes_transmitted_shadows,
        ),
        (
            MeshFlags::AABB_BASED_VISIBILITY_RANGE,
            source.range.is_some_and(|range| range.use_aabb),
        ),
        (
            MeshFlags::SIGN_DETERMINANT_MODEL_3X3,
            current.matrix3.determinant().is_sign_positive(),
        ),
    ] {
        flags.set(flag, is_set);
    }
    let transforms = MeshTransforms {
        world_from_local: current.into(),
        previous_world_from_local: source
            .previous_transform
            .map_or(current, |last| last.0)
            .into(),
        flags: flags.bits(),
    };
    let (pose, tag) = (Some(pose_row), source.tag.map(|tag| **tag));
    let mut uniform = MeshUniform::new(&transforms, 0, default(), None, pose, None, tag, None);
    if let Some(Lightmap { uv_rect, .. }) = source.lightmap {
        let [min, max] = [uv_rect.min, uv_rect.max].map(|uv| (65535.0 * uv).round().as_uvec2());
        uniform.lightmap_uv_rect = UVec2::new(min.x | min.y << 16, max.x | max.y << 16);
    }
    uniform
}
