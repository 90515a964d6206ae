//! Chooses, for each entity, what subdivides it.

use std::any::TypeId;

use bevy::ecs::query::QueryData;
use bevy::pbr::wireframe::{NoWireframe, Wireframe, WireframeConfig};
use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;
use bevy::render::renderer::{RenderAdapter, RenderAdapterInfo, RenderDevice};

use super::material::MaterialOf;
use super::{Displacement, Tessellate};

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

/// What the device can do. It is in both worlds.
#[derive(Clone, Copy, Default, Resource)]
pub(super) struct Abilities {
    pub has_tessellator: bool,
    pub has_compute: bool,
    garbles_large_draws: bool,
}

impl Abilities {
    pub fn uses_tessellator(self, route: Route) -> bool {
        self.has_tessellator
            && match route {
                Route::Automatic => !self.garbles_large_draws || !self.has_compute,
                Route::Hardware => true,
                Route::Compute => !self.has_compute,
            }
    }
}

pub(super) fn find_abilities(
    mut abilities: ResMut<Abilities>,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapter>,
    info: Res<RenderAdapterInfo>,
) {
    use wgpu::DownlevelFlags as Flags;
    let needed = Flags::COMPUTE_SHADERS | Flags::INDIRECT_EXECUTION | Flags::BASE_VERTEX;
    let limits = device.limits();
    *abilities = Abilities {
        has_tessellator: has_tessellator(&device),
        has_compute: adapter.get_downlevel_capabilities().flags.contains(needed)
            && limits.max_compute_invocations_per_workgroup > 0
            && limits.max_storage_buffers_per_shader_stage >= 5,
        garbles_large_draws: info.driver == "llvmpipe",
    };
}

#[cfg(all(feature = "primitive-restart", not(target_family = "wasm")))]
fn has_tessellator(device: &RenderDevice) -> bool {
    let features = wgpu_restart::wgpu30::capabilities(device.wgpu_device()).features;
    features.contains(wgpu_restart::Features::TESSELLATION)
}

#[cfg(not(all(feature = "primitive-restart", not(target_family = "wasm"))))]
fn has_tessellator(_: &RenderDevice) -> bool {
    false
}

/// Choosing comes after every material's [`release`], for an entity that changes its material's type.
#[derive(Clone, Debug, Eq, Hash, PartialEq, SystemSet)]
pub(super) struct Choose;

/// Marks an entity that is to take the compute route. It has triangles of its own, so Bevy must not
/// batch it.
#[derive(Component)]
#[component(clone_behavior = Ignore)]
pub(super) struct Computed {
    /// The type path of the material's extension.
    pub material: &'static str,
    pub is_sewn: bool,
    /// Whether `NoAutomaticBatching` is ours, and not the user's.
    was_batched: bool,
}

impl Computed {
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
    computed: Option<&'static Computed>,
    is_unbatched: Has<NoAutomaticBatching>,
    has_wireframe: Has<Wireframe>,
    refuses_wireframe: Has<NoWireframe>,
}

pub(super) fn choose<E: Tessellate>(
    mut commands: Commands,
    mut entities: Query<Routed, With<MaterialOf<E>>>,
    abilities: Res<Abilities>,
    settings: Res<TessellationSettings>,
    wireframes: Option<Res<WireframeConfig>>,
) {
    let uses_tessellator = abilities.uses_tessellator(settings.route);
    for mut routed in &mut entities {
        let shows_wires = wireframes.as_ref().is_some_and(|wireframes| {
            routed.has_wireframe || (wireframes.global && !routed.refuses_wireframe)
        });
        let computes = abilities.has_compute && (!uses_tessellator || shows_wires);
        match routed.computed {
            Some(computed) if !computes => computed.remove(commands.entity(routed.entity)),
            _ if computes && !(routed.computed.is_some() && routed.is_unbatched) => {
                let computed = Computed {
                    material: E::type_path(),
                    is_sewn: TypeId::of::<E>() == TypeId::of::<Displacement>(),
                    was_batched: !routed.is_unbatched,
                };
                (commands.entity(routed.entity)).try_insert((computed, NoAutomaticBatching));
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
    entities: Query<&Computed, Without<MaterialOf<E>>>,
) {
    for entity in removed.read() {
        if let Ok(computed) = entities.get(entity) {
            computed.remove(commands.entity(entity));
        }
    }
}
