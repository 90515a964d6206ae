//! Each pipeline variant is slow to make, and most apps use only one route. So the systems that
//! route entities note here which variants each type of material needs in this frame.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::Extract;

use super::material::{MaterialOf, Tessellate};
use super::route::Routing;

/// The variants that this frame needs, for each type of material. No others are made.
#[derive(Default, Deref, DerefMut, Resource)]
pub(super) struct Requests(HashMap<&'static str, Request>);

#[derive(Default)]
pub(super) struct Request {
    /// Whichever of the two routes the device and the settings give.
    pub hardware_or_vertices: bool,
    pub compute: bool,
    /// Why an entity could not take the compute route.
    pub fallback_reason: Option<String>,
}

pub(super) fn extract<E: Tessellate>(
    mut requests: ResMut<Requests>,
    entities: Extract<Query<Option<&Routing>, With<MaterialOf<E>>>>,
) {
    let request = Request {
        hardware_or_vertices: entities
            .iter()
            .any(|routing| routing.is_none_or(|routing| !routing.is_computed)),
        ..default()
    };
    requests.insert(E::type_path(), request);
}
