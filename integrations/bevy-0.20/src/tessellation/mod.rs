//! Tessellated materials.
//!
//! Bevy specializes and queues such a material as it does any other, and makes an undisplaced
//! pipeline for each pass. From each of their descriptors this module makes a second pipeline, which
//! the draw functions bind in its place. Bevy never compiles the material's two functions, so a
//! mistake in them cannot reach its error handler, which would quit.

mod bounds;
mod composer;
mod create;
mod density;
mod displacement;
mod draw;
mod material;
mod pipelines;

use std::hash::Hash;
use std::marker::PhantomData;

use bevy::asset::embedded_asset;
use bevy::camera::visibility::VisibilitySystems;
use bevy::prelude::*;
use bevy::render::{Render, RenderApp, RenderPlugin, RenderStartup, RenderSystems};
use bevy::shader::{ShaderRef, load_shader_library};

pub use displacement::Displacement;
pub use material::{Tessellate, Tessellated, TessellatedMaterial};
use pipelines::Registry;

/// Draws meshes that have a [`TessellatedMaterial<E>`]. Add it after Bevy's `DefaultPlugins`, in
/// place of a `MaterialPlugin`.
pub struct TessellationPlugin<E = Displacement>(PhantomData<E>);

impl<E> Default for TessellationPlugin<E> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<E: Tessellate> Plugin for TessellationPlugin<E>
where
    E::Data: Copy + Eq + Hash,
{
    fn build(&self, app: &mut App) {
        if !app.is_plugin_added::<SharedPlugin>() {
            app.add_plugins(SharedPlugin);
        }
        app.add_plugins(MaterialPlugin::<TessellatedMaterial<E>>::default())
            .add_systems(
                PostUpdate,
                (
                    bounds::restore::<E>.before(bounds::Pad),
                    bounds::pad::<E>.in_set(bounds::Pad),
                )
                    .after(VisibilitySystems::CalculateBounds)
                    .before(VisibilitySystems::CheckVisibility),
            );

        let name = E::type_path();
        let vertex_shaders = [
            E::vertex_shader(),
            E::prepass_vertex_shader(),
            E::deferred_vertex_shader(),
        ];
        if !matches!(
            vertex_shaders,
            [ShaderRef::Default, ShaderRef::Default, ShaderRef::Default]
        ) {
            error!("{name}: its vertex shaders are not used; move their work to `evaluate`");
        }
        let Some(render_app) = app.get_sub_app_mut(RenderApp) else {
            return;
        };
        let world = render_app.world_mut();
        let shader = world.resource::<AssetServer>().load(E::SHADER);
        let shaders = &mut world.resource_mut::<Registry>().shaders;
        shaders.insert(material::marker::<E>(), shader);
    }
}

/// What all tessellated materials share.
struct SharedPlugin;

impl Plugin for SharedPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<bounds::LongestEdges>().add_systems(
            PostUpdate,
            bounds::forget_changed_meshes.in_set(VisibilitySystems::CalculateBounds),
        );
        let render_plugins = app.get_added_plugins::<RenderPlugin>();
        let synchronous = render_plugins
            .iter()
            .any(|plugin| plugin.synchronous_pipeline_compilation);
        embedded_asset!(app, "displacement.wesl");
        load_shader_library!(app, "stages.wesl");
        crate::load_public_shader(app);

        let Some(render_app) = app.get_sub_app_mut(RenderApp) else {
            return;
        };
        render_app
            .insert_resource(Registry {
                shaders: default(),
                synchronous,
            })
            .add_systems(RenderStartup, (density::create, pipelines::start))
            .add_systems(ExtractSchedule, pipelines::extract_shaders)
            .add_systems(
                Render,
                (
                    density::update.in_set(RenderSystems::PrepareResources),
                    pipelines::update
                        .after(RenderSystems::Prepare)
                        .before(RenderSystems::Render),
                ),
            );
    }

    fn finish(&self, app: &mut App) {
        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            draw::replace_draw_functions(render_app.world_mut());
        }
    }
}
