//! Bevy loads a glTF mesh as one entity and one mesh for each material, and those must not come apart
//! when they are displaced. This module finds the meshes that belong together, and keeps the seams of
//! each up to date.
//!
//! Meshes are welded together if their entities have one parent, one transform, and one height map that
//! lies on them alike. A mesh has only one copy on the GPU, so groups that share a mesh become one group.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy::ecs::message::MessageCursor;
use bevy::ecs::system::SystemParam;
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::ExtractedAssets;

use super::displacement::{Displacement, TessellatedMaterial};
use super::extent::MeshExtent;
use super::material::MaterialOf;
use super::seam_attributes;
use super::seams::Seams;
use super::support::DeviceSupport;
use super::vertices::Vertices;

/// The meshes that have had a `Displacement` since they last changed. Both worlds have this resource.
#[derive(Clone, Default, Resource)]
pub(super) struct WeldedMeshes(HashMap<AssetId<Mesh>, WeldedMesh>);

#[derive(Clone)]
pub(super) struct WeldedMesh {
    /// This mesh and those that it is welded to, in order.
    group: Arc<[AssetId<Mesh>]>,
    pub seams: Arc<Seams>,
    pub extent: MeshExtent,
}

impl WeldedMeshes {
    pub fn get(&self, mesh: AssetId<Mesh>) -> Option<&WeldedMesh> {
        self.0.get(&mesh)
    }

    fn is_current(&self, group: &[AssetId<Mesh>]) -> bool {
        // A group is stored for all its members at once, so equal pointers spare the comparing.
        let stored = |id: &AssetId<Mesh>| self.0.get(id).map(|mesh| &mesh.group);
        group.first().and_then(stored).is_some_and(|first| {
            **first == *group
                && group
                    .iter()
                    .all(|id| stored(id).is_some_and(|own| Arc::ptr_eq(own, first)))
        })
    }

    /// Returns the meshes whose seams have changed.
    fn weld(&mut self, group: Arc<[AssetId<Mesh>]>, meshes: &Assets<Mesh>) -> Vec<AssetId<Mesh>> {
        // A mesh that has given its data away keeps the seams that it has.
        for id in &*group {
            if let Some(old) = self.0.get_mut(id) {
                old.group = group.clone();
            }
        }
        let (ids, vertices): (Vec<AssetId<Mesh>>, Vec<Vertices>) = (group.iter())
            .filter_map(|&id| Some((id, Vertices::of(meshes.get(id)?)?)))
            .unzip();
        let mut changed = Vec::new();
        for ((id, seams), vertices) in ids.into_iter().zip(Seams::of(&vertices)).zip(&vertices) {
            if self.0.get(&id).is_none_or(|old| *old.seams != seams) {
                let (group, seams) = (group.clone(), Arc::new(seams));
                self.0.insert(
                    id,
                    WeldedMesh {
                        group,
                        seams,
                        extent: MeshExtent::of(vertices),
                    },
                );
                changed.push(id);
            }
        }
        changed
    }
}

type Displaced = MaterialOf<Displacement>;
type Part = (
    &'static Mesh3d,
    &'static Displaced,
    &'static Transform,
    Option<&'static ChildOf>,
);
type Rearranged = Or<(
    Changed<Mesh3d>,
    Changed<Displaced>,
    AssetChanged<Displaced>,
    Changed<ChildOf>,
    (Changed<Transform>, With<ChildOf>),
)>;

#[derive(SystemParam)]
pub(super) struct Parts<'w, 's> {
    all: Query<'w, 's, Part>,
    rearranged: Query<'w, 's, (), (With<Displaced>, Rearranged)>,
    removed: RemovedComponents<'w, 's, Displaced>,
    detached: RemovedComponents<'w, 's, ChildOf>,
    materials: Res<'w, Assets<TessellatedMaterial>>,
}

/// What the entities of meshes that are welded together have in common.
#[derive(Eq, Hash, PartialEq)]
struct Siblings {
    parent: Entity,
    transform: [u32; 12],
    /// With the material's `uv_transform`, as welding gives one mesh the other's UVs.
    height_map: Option<(AssetId<Image>, [u32; 6])>,
}

/// The same for 0 and -0.
fn bits(value: f32) -> u32 {
    (value + 0.0).to_bits()
}

impl Parts<'_, '_> {
    fn have_changed(&mut self) -> bool {
        self.removed.read().count() + self.detached.read().count() > 0
            || !self.rearranged.is_empty()
    }

    fn groups(&self, is_usable: impl Fn(AssetId<Mesh>) -> bool) -> Vec<Vec<AssetId<Mesh>>> {
        let mut groups = DisjointSets::default();
        let mut first_meshes: HashMap<Siblings, AssetId<Mesh>> = default();
        for (mesh, material, transform, parent) in &self.all {
            if !is_usable(mesh.id()) {
                continue;
            }
            let first = parent.map_or(mesh.id(), |parent| {
                let height_map = self.materials.get(material).and_then(|material| {
                    let uv_transform = material.base.uv_transform.to_cols_array().map(bits);
                    Some((material.extension.height_map.as_ref()?.id(), uv_transform))
                });
                let siblings = Siblings {
                    parent: parent.parent(),
                    transform: transform.compute_affine().to_cols_array().map(bits),
                    height_map,
                };
                *first_meshes.entry(siblings).or_insert(mesh.id())
            });
            groups.join(first, mesh.id());
        }
        groups.into_sets()
    }
}

/// Union-find. Each mesh points to another of its set, and the root points to itself.
#[derive(Default)]
struct DisjointSets(BTreeMap<AssetId<Mesh>, AssetId<Mesh>>);

impl DisjointSets {
    fn root(&mut self, mut id: AssetId<Mesh>) -> AssetId<Mesh> {
        loop {
            match *self.0.entry(id).or_insert(id) {
                next if next == id => return id,
                next => id = next,
            }
        }
    }

    fn join(&mut self, first: AssetId<Mesh>, second: AssetId<Mesh>) {
        let (first, second) = (self.root(first), self.root(second));
        self.0.insert(second, first);
    }

    /// Each set is in order.
    fn into_sets(mut self) -> Vec<Vec<AssetId<Mesh>>> {
        let all: Vec<AssetId<Mesh>> = self.0.keys().copied().collect();
        let mut sets: HashMap<AssetId<Mesh>, Vec<AssetId<Mesh>>> = default();
        for id in all {
            sets.entry(self.root(id)).or_default().push(id);
        }
        sets.into_values().collect()
    }
}

/// Runs once this frame's asset events are known, and before Bevy acts on them.
pub(super) fn update(
    mut parts: Parts,
    mut events: ResMut<Messages<AssetEvent<Mesh>>>,
    mut cursor: Local<MessageCursor<AssetEvent<Mesh>>>,
    meshes: Res<Assets<Mesh>>,
    mut welded: ResMut<WeldedMeshes>,
) {
    let mut replaced: HashSet<AssetId<Mesh>> = default();
    for event in cursor.read(&events) {
        if let AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Unused { id } =
            *event
        {
            replaced.insert(id);
            if welded.0.contains_key(&id) {
                welded.0.remove(&id);
            }
        }
    }
    if !parts.have_changed() && replaced.is_empty() {
        return;
    }
    let has_data = |mesh: &Mesh| mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).is_ok();
    let groups =
        parts.groups(|id| welded.0.contains_key(&id) || meshes.get(id).is_some_and(has_data));
    for group in groups {
        if !welded.is_current(&group) {
            // The GPU may have these already, and the event sends them again.
            let changed = welded.weld(group.into(), &meshes).into_iter();
            let unsent = changed.filter(|id| !replaced.contains(id));
            events.write_batch(unsent.map(|id| AssetEvent::Modified { id }));
        }
    }
    cursor.clear(&events);
}

/// Changes the copies that are on their way to the GPU, so the user's assets stay as they are.
pub(super) fn amend_extracted(
    mut meshes: ResMut<ExtractedAssets<RenderMesh>>,
    welded: Res<WeldedMeshes>,
    support: Res<DeviceSupport>,
) {
    for (id, mesh) in &mut meshes.extracted {
        if let Some(welded) = welded.get(*id) {
            seam_attributes::insert(mesh, &welded.seams, support.has_tessellator);
        }
    }
}
