//! What the device and the plugin add to a frame of 1,000 meshes with Bevy's own material.
//!
//! Three apps take turns: a stock one, one with this package, and a second stock one, whose ratio
//! shows the noise.

mod timing;

use bevy::camera::RenderTarget;
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;
use bevy::render::render_resource::TextureFormat;

const MESHES: u32 = 1000;

fn main() -> Result {
    for (name, batched) in [("batched", true), ("one draw each", false)] {
        let app = |with_package| timing::app(with_package, |world| populate(world, batched));
        timing::compare(name, 1.02, 150, [app(false)?, app(true)?, app(false)?])?;
    }
    Ok(())
}

/// The target and the shadow map are small, so that filling them does not hide the rest.
fn populate(world: &mut World, batched: bool) {
    let cube = Mesh3d(world.add_asset(Cuboid::from_length(0.5)));
    let white = MeshMaterial3d::<StandardMaterial>(world.add_asset(Color::WHITE));
    for index in 0..MESHES {
        let place = UVec3::new(index % 40, index / 40, 0).as_vec3() - Vec3::new(20.0, 12.0, 60.0);
        let mut entity = world.spawn((
            cube.clone(),
            white.clone(),
            Transform::from_translation(place),
        ));
        if !batched {
            entity.insert(NoAutomaticBatching);
        }
    }
    let sun = DirectionalLight {
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 1,
        ..default()
    };
    world.spawn((sun, cascades.build()));
    world.insert_resource(bevy::light::DirectionalLightShadowMap { size: 128 });
    let target = world.add_asset(Image::new_target_texture(
        128,
        128,
        TextureFormat::Rgba8UnormSrgb,
        None,
    ));
    world.spawn((
        Camera3d::default(),
        RenderTarget::from(target),
        DepthPrepass,
        Msaa::Off,
    ));
}
