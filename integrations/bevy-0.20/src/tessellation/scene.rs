//! A loaded glTF scene comes with Bevy's own material on each of its meshes, and spawns some frames
//! after it is asked for. This module exchanges those materials for tessellated ones as the meshes
//! appear, and keeps the two in step.

use bevy::ecs::entity::EntityHashSet;
use bevy::ecs::lifecycle::HookContext;
use bevy::ecs::system::SystemParam;
use bevy::ecs::world::DeferredWorld;
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;

use super::displacement::{Displacement, TessellatedMaterial};
use super::material::{MaterialOf, Tessellate};

/// Tessellates every mesh of this entity and its descendants that has a `StandardMaterial`.
///
/// ```no_run
/// # use bevy::prelude::*;
/// # use bevy_wgpu_restart::{Displacement, TessellatedScene};
/// # fn set_up(mut commands: Commands, assets: Res<AssetServer>) {
/// let round = TessellatedScene(Displacement::default().with_smoothing(0.6));
/// commands.spawn((WorldAssetRoot(assets.load("statue.glb#Scene0")), round));
/// # }
/// ```
///
/// Each `StandardMaterial` becomes the base of a [`TessellatedMaterial<E>`], which follows changes
/// to that material and to this component. Removing the component gives the meshes their own
/// materials back. A descendant can have a `TessellatedScene` of its own, with any `E`.
#[derive(Clone, Component, Debug, Default, Deref, DerefMut)]
#[component(on_remove = unmark)]
#[require(Root)]
pub struct TessellatedScene<E: Tessellate = Displacement>(pub E);

/// Shows a `TessellatedScene` to the systems for other types of material.
#[derive(Component, Default)]
pub(super) struct Root;

fn unmark(mut world: DeferredWorld, context: HookContext) {
    world.commands().entity(context.entity).try_remove::<Root>();
}

type Standard = MeshMaterial3d<StandardMaterial>;

/// What a mesh had before a scene's root gave it a tessellated material.
#[derive(Component)]
pub(super) struct Exchanged<E: Tessellate> {
    root: Entity,
    standard: Handle<StandardMaterial>,
    tessellated: Handle<TessellatedMaterial<E>>,
}

type Rearranged<E> = Or<(
    Changed<TessellatedScene<E>>,
    Added<Root>,
    Changed<Children>,
    Changed<Standard>,
)>;

/// A run condition, which spares [`exchange`] its walk in most frames.
pub(super) fn may_have_changed<E: Tessellate>(
    rearranged: Query<(), Rearranged<E>>,
    mut removed: RemovedComponents<TessellatedScene<E>>,
    mut detached: RemovedComponents<ChildOf>,
    mut events: MessageReader<AssetEvent<StandardMaterial>>,
) -> bool {
    removed.read().count() + detached.read().count() + events.read().count() > 0
        || !rearranged.is_empty()
}

/// A run condition, so that an app without such scenes pays nothing.
pub(super) fn is_in_use<E: Tessellate>(
    roots: Query<(), With<TessellatedScene<E>>>,
    exchanged: Query<(), With<Exchanged<E>>>,
) -> bool {
    !roots.is_empty() || !exchanged.is_empty()
}

#[derive(SystemParam)]
pub(super) struct Scenes<'w, 's, E: Tessellate> {
    roots: Query<'w, 's, (Entity, Ref<'static, TessellatedScene<E>>)>,
    any_roots: Query<'w, 's, (), With<Root>>,
    children: Query<'w, 's, &'static Children>,
    standard: Query<'w, 's, &'static Standard>,
    exchanged: Query<'w, 's, (Entity, &'static Exchanged<E>)>,
}

impl<E: Tessellate> Scenes<'_, '_, E> {
    /// The root and its descendants, without those that a nearer root has.
    fn members(&self, root: Entity) -> Vec<Entity> {
        let mut members: Vec<Entity> = vec![root];
        let mut next = 0;
        while let Some(&parent) = members.get(next) {
            let children = self.children.get(parent).into_iter().flatten();
            let is_root =
                |child: Entity| self.roots.contains(child) || self.any_roots.contains(child);
            members.extend(children.filter(|&&child| !is_root(child)));
            next += 1;
        }
        members
    }
}

pub(super) fn exchange<E: Tessellate>(
    mut commands: Commands,
    scenes: Scenes<E>,
    mut events: MessageReader<AssetEvent<StandardMaterial>>,
    bases: Res<Assets<StandardMaterial>>,
    mut materials: ResMut<Assets<TessellatedMaterial<E>>>,
) -> Result {
    let modified: HashSet<AssetId<StandardMaterial>> = (events.read())
        .filter_map(|event| match *event {
            AssetEvent::Modified { id } => Some(id),
            _ => None,
        })
        .collect();
    // The meshes of one scene that shared a material still do, so that Bevy can batch them.
    let mut shared: HashMap<_, Handle<TessellatedMaterial<E>>> = (scenes.exchanged.iter())
        .map(|(_, old)| ((old.root, old.standard.id()), old.tessellated.clone()))
        .collect();
    for (&(root, standard), tessellated) in &shared {
        if let Ok((_, scene)) = scenes.roots.get(root)
            && (scene.is_changed() || modified.contains(&standard))
            && let Some(base) = bases.get(standard)
        {
            materials.insert(tessellated, scene.0.clone().with_base(base.clone()))?;
        }
    }

    let mut in_scenes = EntityHashSet::default();
    for (root, scene) in &scenes.roots {
        for member in scenes.members(root) {
            in_scenes.insert(member);
            let standard = match (scenes.standard.get(member), scenes.exchanged.get(member)) {
                (Ok(standard), _) => &standard.0,
                (_, Ok((_, old))) if old.root != root => &old.standard,
                _ => continue,
            };
            let Some(base) = bases.get(standard) else {
                continue;
            };
            let tessellated = (shared.entry((root, standard.id())))
                .or_insert_with(|| materials.add(scene.0.clone().with_base(base.clone())));
            let exchanged = Exchanged {
                root,
                standard: standard.clone(),
                tessellated: tessellated.clone(),
            };
            (commands.entity(member).try_remove::<Standard>())
                .try_insert((MeshMaterial3d(tessellated.clone()), exchanged));
        }
    }
    for (entity, old) in &scenes.exchanged {
        if !in_scenes.contains(&entity) {
            (commands
                .entity(entity)
                .try_remove::<(MaterialOf<E>, Exchanged<E>)>())
            .try_insert_if_new(MeshMaterial3d(old.standard.clone()));
        }
    }
    Ok(())
}
