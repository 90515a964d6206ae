//! A material that is missing or not subdivided must say why. Every pass has pipelines of its own,
//! and each would say the same. This module logs each shader error, and each reason for the
//! vertices-only route, once.

use bevy::platform::collections::HashSet;
use bevy::prelude::*;

use super::compute::mesh_data::NOT_A_LIST;
use super::registry::Registry;
use super::requests::Requests;
use super::route::TessellationSettings;
use super::support::DeviceSupport;
use super::variants::{VariantCache, Variants};

/// What has been logged already.
#[derive(Default, Resource)]
pub(super) struct Reported {
    /// An edit to a shader clears these, so an error that outlives it is logged again.
    pub errors: HashSet<String>,
    fallback_reasons: HashSet<String>,
}

pub(super) fn report(
    mut reported: ResMut<Reported>,
    all: Res<VariantCache>,
    registry: Res<Registry>,
    requests: Res<Requests>,
    support: Res<DeviceSupport>,
    settings: Res<TessellationSettings>,
) {
    let uses_tessellator = settings.route.uses_tessellator(*support);
    for variants in all.iter() {
        let shader = (variants.material.as_ref())
            .map_or(&registry.captured_shader, |material| &material.shader);
        for pipeline in [
            &variants.compute,
            &variants.hardware,
            &variants.vertices_only,
        ] {
            if let Some(message) = pipeline.current_error()
                && is_new(&mut reported.errors, message)
            {
                let path = shader.path().cloned().unwrap_or_default();
                error!("{path}: its material is not drawn until this is fixed:\n{message}");
            }
        }
        if !(variants.is_list && uses_tessellator)
            && let Some(reason) = fallback_reason(variants, &requests, *support)
            && is_new(&mut reported.fallback_reasons, reason)
        {
            warn!("vertices are displaced with no subdivision, as {reason}");
        }
    }
}

fn is_new(logged: &mut HashSet<String>, text: &str) -> bool {
    !logged.contains(text) && logged.insert(text.to_owned())
}

fn fallback_reason<'a>(
    variants: &Variants,
    requests: &'a Requests,
    support: DeviceSupport,
) -> Option<&'a str> {
    let request = requests.get(variants.material.as_ref()?.name)?;
    // A shader that fails on both routes has an error, and that is all there is to say.
    if variants.vertices_only.ready.is_none() || !variants.vertices_only.is_current() {
        None
    } else if !variants.is_list {
        Some(NOT_A_LIST)
    } else if !support.has_compute {
        Some("the device has no compute shaders")
    } else {
        request.fallback_reason.as_deref()
    }
}
