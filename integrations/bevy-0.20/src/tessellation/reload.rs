//! Shaders load late, and can be edited while the app runs. This module copies each new or changed
//! shader to the composer, and marks the pipelines that use it as out of date.

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::shader::Source;

use super::composer::SharedComposer;
use super::compute::capture::ComputeRoute;
use super::diagnostics::Reported;
use super::registry::Registry;
use super::variants::VariantCache;

/// What depends on the shaders. None of it exists before the renderer has started.
#[derive(SystemParam)]
pub(super) struct Dependents<'w> {
    composer: Res<'w, SharedComposer>,
    variants: ResMut<'w, VariantCache>,
    compute: ResMut<'w, ComputeRoute>,
    reported: ResMut<'w, Reported>,
}

pub(super) fn extract_shaders(
    dependents: Option<Dependents>,
    registry: Res<Registry>,
    shaders: Extract<Res<Assets<Shader>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
) {
    let Some(mut dependents) = dependents else {
        return;
    };
    let mut changed: Vec<AssetId<Shader>> = (events.read())
        .filter_map(|event| match *event {
            AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id } => {
                Some(id)
            }
            _ => None,
        })
        .collect();
    // Each device gets a new composer.
    if dependents.composer.is_changed() {
        changed = shaders.ids().collect();
    }
    if changed.is_empty() {
        return;
    }
    let mut composer = dependents.composer.lock();
    let mut outdated = Vec::new();
    for id in changed {
        let has_stages = (registry.materials.values()).any(|material| material.shader.id() == id);
        outdated.extend(match shaders.get(id) {
            Some(shader) if has_stages && !matches!(shader.source, Source::Wesl(_)) => {
                error!(
                    "{}: a tessellation shader must be WESL; end its name in `.wesl`",
                    shader.path
                );
                composer.remove(id)
            }
            Some(shader) => composer.insert(id, shader, has_stages),
            None => composer.remove(id),
        });
    }
    drop(composer);
    dependents.variants.shaders_changed(&outdated);
    dependents.compute.kernels.shaders_changed(&outdated);
    if !outdated.is_empty() {
        dependents.reported.errors.clear();
    }
}
