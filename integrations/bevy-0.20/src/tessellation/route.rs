//! An entity can be subdivided by the tessellator or by a compute pass, depending on the device,
//! the settings and its wireframe. This module has the settings, and chooses for each entity. It
//! keeps Bevy from batching the entities that need draws of their own.

use std::any::TypeId;

use bevy::ecs::query::QueryData;
use bevy::pbr::wireframe::{NoWireframe, Wireframe, WireframeConfig};
use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;

use super::displacement::Displacement;
use super::material::{MaterialOf, Tessellate};
use super::support::DeviceSupport;
use super::welding::WeldedMeshes;

/// What all tessellated materials share. It is a resource, and can change at any time.
#[derive(Clone, Debug, Resource)]
#[non_exhaustive]
pub struct TessellationSettings {
    /// The most bytes that all surfaces' vertices and indices take on the compute route. Where more
    /// are wanted, the surfaces get coarser. The default is 128 MiB, for about 3 million triangles.
    pub budget: u64,
    /// What subdivides, on a device that has the choice.
    pub route: Route,
}

impl Default for TessellationSettings {
    fn default() -> Self {
        Self {
            budget: 128 << 20,
            route: Route::Automatic,
        }
    }
}

impl TessellationSettings {
    /// Sets [`budget`](Self::budget).
    #[must_use]
    pub fn with_budget(mut self, bytes: u64) -> Self {
        self.budget = bytes;
        self
    }

    /// Sets [`route`](Self::route).
    #[must_use]
    pub fn with_route(mut self, route: Route) -> Self {
        self.route = route;
        self
    }
}

/// What subdivides, on a device from [`render_plugin`](crate::render_plugin) that has a tessellator.
/// Other devices take the compute route, as does an entity with a wireframe.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Route {
    /// The tessellator, except on lavapipe, which garbles draws of more than 65,536 vertices.
    #[default]
    Automatic,
    /// The tessellator, in each pass.
    Hardware,
    /// A compute pass, once in each frame.
    Compute,
}

impl Route {
    pub(super) fn uses_tessellator(self, support: DeviceSupport) -> bool {
        support.has_tessellator
            && match self {
                Self::Automatic => !support.garbles_large_draws || !support.has_compute,
                Self::Hardware => true,
                Self::Compute => !support.has_compute,
            }
    }
}

/// Choosing comes after every material's [`release`], for an entity that changes its material's type.
#[derive(Clone, Debug, Eq, Hash, PartialEq, SystemSet)]
pub(super) struct Choose;

/// On the hardware route, a mesh with so many triangles gains more from skipping the tessellator
/// than from sharing a draw.
const DENSE: usize = 4096;

/// Marks an entity that Bevy must not batch, as it has triangles of its own, or may change its
/// pipeline from one frame to the next.
#[derive(Clone, Copy, Component, PartialEq)]
#[component(clone_behavior = Ignore)]
pub(super) struct Routing {
    /// The type path of the material's extension.
    pub material: &'static str,
    pub is_computed: bool,
    pub is_welded: bool,
    pub shows_wireframe: bool,
    /// Whether `NoAutomaticBatching` is ours, and not the user's.
    was_batched: bool,
}

impl Routing {
    fn remove(&self, mut entity: EntityCommands<'_>) {
        entity.try_remove::<Self>();
        if self.was_batched {
            entity.try_remove::<NoAutomaticBatching>();
        }
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
pub(super) struct Routed {
    entity: Entity,
    mesh: &'static mut Mesh3d,
    routing: Option<&'static Routing>,
    is_unbatched: Has<NoAutomaticBatching>,
    has_wireframe: Has<Wireframe>,
    refuses_wireframe: Has<NoWireframe>,
}

pub(super) fn choose<E: Tessellate>(
    mut commands: Commands,
    mut entities: Query<Routed, With<MaterialOf<E>>>,
    support: Res<DeviceSupport>,
    settings: Res<TessellationSettings>,
    wireframes: Option<Res<WireframeConfig>>,
    welded: Res<WeldedMeshes>,
) {
    let uses_tessellator = settings.route.uses_tessellator(*support);
    let is_welded = TypeId::of::<E>() == TypeId::of::<Displacement>();
    for mut routed in &mut entities {
        let shows_wireframe = wireframes.as_ref().is_some_and(|wireframes| {
            routed.has_wireframe || (wireframes.global && !routed.refuses_wireframe)
        });
        let is_computed = support.has_compute && (!uses_tessellator || shows_wireframe);
        let is_dense =
            || (welded.get(routed.mesh.id())).is_some_and(|mesh| mesh.extent.triangles >= DENSE);
        let wanted =
            (is_computed || uses_tessellator && is_welded && is_dense()).then(|| Routing {
                material: E::type_path(),
                is_computed,
                is_welded,
                shows_wireframe,
                was_batched: !routed.is_unbatched
                    || routed.routing.is_some_and(|old| old.was_batched),
            });
        match (routed.routing, wanted) {
            (Some(old), None) => old.remove(commands.entity(routed.entity)),
            (old, Some(wanted)) if old != Some(&wanted) || !routed.is_unbatched => {
                (commands.entity(routed.entity)).try_insert((wanted, NoAutomaticBatching));
            }
            _ => continue,
        }
        // This makes Bevy sort the entity into its batches anew.
        routed.mesh.set_changed();
    }
}

/// Takes the mark from entities that have lost the material.
pub(super) fn release<E: Tessellate>(
    mut commands: Commands,
    mut removed: RemovedComponents<MaterialOf<E>>,
    entities: Query<&Routing, Without<MaterialOf<E>>>,
) {
    for entity in removed.read() {
        if let Ok(routing) = entities.get(entity) {
            routing.remove(commands.entity(entity));
        }
    }
}
