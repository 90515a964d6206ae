//! Tessellation needs systems in both of Bevy's worlds, each at a certain place among Bevy's own.
//! This module is the one place that adds and orders them. What all types of material share is
//! added only once.

use std::hash::Hash;
use std::marker::PhantomData;

use bevy::asset::{AssetEventSystems, embedded_asset, load_embedded_asset};
use bevy::camera::visibility::VisibilitySystems;
use bevy::ecs::component::Mutable;
use bevy::mesh::mark_3d_meshes_as_changed_if_their_assets_changed;
use bevy::pbr::{MeshExtractionSystems, check_entities_needing_specialization};
use bevy::prelude::*;
use bevy::render::erased_render_asset::prepare_erased_assets;
use bevy::render::render_asset::{AssetExtractionSystems, prepare_assets};
use bevy::render::renderer::RenderDevice;
use bevy::render::texture::GpuImage;
use bevy::render::{Extract, Render, RenderApp, RenderPlugin, RenderStartup, RenderSystems};
use bevy::shader::{ShaderRef, load_shader_library};

use super::compute::{capture, surfaces};
use super::displacement::{Displacement, TessellatedMaterial};
use super::material::{self, Tessellate};
use super::registry::{RegisteredMaterial, Registry};
use super::route::{self, TessellationSettings};
use super::{
    bounds, composer, density, diagnostics, draw, height_maps, instance_flags, mipmaps, morphs,
    reload, requests, scene, support, undivided, variants, welding,
};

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
                scene::exchange::<E>
                    .run_if(scene::is_in_use::<E>.and_then(scene::may_have_changed::<E>))
                    .before(route::release::<E>)
                    .before(bounds::restore::<E>),
            )
            .add_systems(
                PostUpdate,
                (
                    bounds::restore::<E>.before(bounds::Pad),
                    bounds::pad::<E>.in_set(bounds::Pad),
                )
                    .after(VisibilitySystems::CalculateBounds)
                    .before(VisibilitySystems::CheckVisibility),
            )
            .add_systems(
                PostUpdate,
                (
                    route::release::<E>.before(route::Choose),
                    route::choose::<E>
                        .in_set(route::Choose)
                        .before(check_entities_needing_specialization::<TessellatedMaterial<E>>),
                ),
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
        let materials = &mut world.resource_mut::<Registry>().materials;
        materials.insert(material::marker::<E>(), RegisteredMaterial { name, shader });
        render_app.add_systems(
            ExtractSchedule,
            (
                requests::extract::<E>,
                instance_flags::extract_layers::<E>.in_set(instance_flags::ExtractFlags),
            ),
        );
    }
}

/// What all tessellated materials share.
struct SharedPlugin;

impl Plugin for SharedPlugin {
    fn build(&self, app: &mut App) {
        #[cfg(feature = "gltf")]
        crate::scene_types::register(app);
        let mipmaps = mipmaps::Mipmaps::new(app);
        app.insert_resource(mipmaps)
            .init_resource::<bounds::LongestEdges>()
            .init_resource::<TessellationSettings>()
            .init_resource::<support::DeviceSupport>()
            .init_resource::<welding::WeldedMeshes>()
            .configure_sets(PostUpdate, route::Choose.before(AssetEventSystems))
            .add_systems(
                PostUpdate,
                (
                    bounds::forget_changed_meshes.in_set(VisibilitySystems::CalculateBounds),
                    support::detect
                        .run_if(resource_exists_and_changed::<RenderDevice>)
                        .before(route::Choose),
                    mipmaps::update
                        .run_if(
                            resource_exists::<Assets<TessellatedMaterial>>
                                .and_then(resource_exists::<Assets<Image>>),
                        )
                        .after(route::Choose)
                        .before(AssetEventSystems),
                    welding::update
                        .run_if(resource_exists::<Assets<TessellatedMaterial>>)
                        .after(AssetEventSystems)
                        .before(mark_3d_meshes_as_changed_if_their_assets_changed),
                ),
            );
        let render_plugins = app.get_added_plugins::<RenderPlugin>();
        let synchronous = render_plugins
            .iter()
            .any(|plugin| plugin.synchronous_pipeline_compilation);
        embedded_asset!(app, "displacement.wesl");
        embedded_asset!(app, "compute/captured.wesl");
        load_shader_library!(app, "compute/patches.wesl");
        load_shader_library!(app, "vertex_stage.wesl");
        load_shader_library!(app, "stages.wesl");
        crate::public_shader::load(app);
        let captured_shader = load_embedded_asset!(app, "compute/captured.wesl");

        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            render_app.insert_resource(Registry {
                materials: default(),
                captured_shader,
                synchronous,
            });
            build_render_app(render_app);
        }
    }
}

fn build_render_app(render_app: &mut SubApp) {
    render_app
        .init_resource::<TessellationSettings>()
        .init_resource::<support::DeviceSupport>()
        .init_resource::<welding::WeldedMeshes>()
        .init_resource::<requests::Requests>()
        .init_resource::<undivided::Undivided>()
        .init_resource::<density::Cameras>()
        .init_resource::<instance_flags::InstanceFlags>()
        .init_resource::<surfaces::Surfaces>()
        .add_systems(
            RenderStartup,
            (
                density::create,
                composer::create,
                // These belong to a device, and this runs again after one is lost.
                reset::<variants::VariantCache>,
                reset::<capture::ComputeRoute>,
                reset::<diagnostics::Reported>,
                // Later than `finish`, in which the wireframe plugin adds its own.
                draw::replace_draw_functions.run_if(run_once),
            ),
        )
        .add_systems(
            ExtractSchedule,
            (
                morphs::extract_again.before(MeshExtractionSystems),
                (density::extract, instance_flags::clear).before(instance_flags::ExtractFlags),
                instance_flags::extract_normal_maps.in_set(instance_flags::ExtractFlags),
                reload::extract_shaders,
                extract_changed::<TessellationSettings>,
                extract_changed::<support::DeviceSupport>,
                extract_changed::<welding::WeldedMeshes>,
                // Bevy takes the data out of some meshes.
                (undivided::extract, surfaces::extract)
                    .chain()
                    .after(instance_flags::ExtractFlags)
                    .before(AssetExtractionSystems),
            ),
        )
        .add_systems(
            Render,
            (
                // Holding back only Bevy's images would make its materials a frame late.
                (welding::amend_extracted, height_maps::convert_extracted)
                    .after(RenderSystems::ExtractCommands)
                    .before(RenderSystems::PrepareAssets),
                instance_flags::write
                    .after(RenderSystems::PrepareMeshes)
                    .before(RenderSystems::Queue),
                // A material would vanish for a frame if it came before its new mipmap.
                (|| {})
                    .after(prepare_assets::<GpuImage>)
                    .before(prepare_erased_assets::<material::MaterialOf<Displacement>>),
                density::upload.in_set(RenderSystems::PrepareResources),
                (capture::capture, variants::update, diagnostics::report)
                    .chain()
                    .after(RenderSystems::Prepare)
                    .before(RenderSystems::Render),
            ),
        );
}

fn extract_changed<R: Clone + Resource<Mutability = Mutable>>(
    mut copy: ResMut<R>,
    original: Extract<Res<R>>,
) {
    if original.is_changed() {
        R::clone_from(&mut copy, &original);
    }
}

fn reset<R: Default + Resource>(mut commands: Commands) {
    commands.insert_resource(R::default());
}
