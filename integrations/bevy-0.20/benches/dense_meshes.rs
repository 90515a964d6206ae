//! Most meshes of an ordinary scene need no subdivision, and should cost about what they do in stock
//! Bevy. This compares a frame with a torus of 200,000 triangles on each route against a stock one.

mod timing;

use bevy::camera::RenderTarget;
use bevy::light::{CascadeShadowConfigBuilder, DirectionalLightShadowMap};
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bevy_wgpu_restart::{
    Displacement, Route, Tessellate, TessellatedMaterial, TessellationSettings,
};

fn main() -> Result {
    let stock = || {
        timing::app(false, |world| {
            let material = MeshMaterial3d::<StandardMaterial>(world.add_asset(Color::WHITE));
            populate(world, material);
        })
    };
    for (name, route) in [("compute", Route::Compute), ("hardware", Route::Hardware)] {
        let displaced = timing::app(true, |world| {
            world.insert_resource(TessellationSettings::default().with_route(route));
            let relief = Displacement::default()
                .with_smoothing(0.6)
                .with_height_map(world.add_asset(Image::default()), 0.02);
            let material = world.add_asset(relief.with_base(Color::WHITE));
            populate(world, MeshMaterial3d::<TessellatedMaterial>(material));
        })?;
        let name = format!("a torus of 200,000 triangles, with the {name} route chosen");
        timing::compare(&name, 3.0, 15, [stock()?, displaced, stock()?])?;
    }
    Ok(())
}

fn populate(world: &mut World, material: impl Bundle) {
    let torus = Torus::default()
        .mesh()
        .major_resolution(500)
        .minor_resolution(200);
    let torus = Mesh3d(world.add_asset(torus));
    world.spawn((torus, material));
    let sun = DirectionalLight {
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 1,
        maximum_distance: 10.0,
        ..default()
    };
    let from = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::ZERO, Vec3::Y);
    world.spawn((sun, cascades.build(), from(-3.0, 2.0, 1.0)));
    world.insert_resource(DirectionalLightShadowMap { size: 1024 });
    let target = Image::new_target_texture(640, 400, TextureFormat::Rgba8UnormSrgb, None);
    let target = RenderTarget::from(world.add_asset::<Image>(target));
    world.spawn((Camera3d::default(), target, from(0.0, 1.5, 3.0), Msaa::Off));
}
