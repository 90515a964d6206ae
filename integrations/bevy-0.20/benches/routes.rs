//! A frame on the compute route, against one on the hardware route. It needs a tessellator.

mod timing;

use bevy::camera::RenderTarget;
use bevy::light::{CascadeShadowConfigBuilder, DirectionalLightShadowMap};
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use bevy::render::renderer::RenderDevice;
use bevy_wgpu_restart::wgpu_restart::{Features, wgpu30};
use bevy_wgpu_restart::{
    Displacement, Route, Tessellate, TessellatedMaterial, TessellationSettings,
};

type Populate = fn(&mut World);

fn main() -> Result {
    let rows: [(&str, f64, Populate); 2] = [
        ("a terrain of 50,600 triangles", 1.2, terrain),
        ("200 entities of 260 triangles", 1.5, crowd),
    ];
    for (name, target, populate) in rows {
        let app = |route| {
            timing::app(true, |world| {
                world.insert_resource(TessellationSettings::default().with_route(route));
                populate(world);
                light_and_camera(world);
            })
        };
        let hardware = app(Route::Hardware)?;
        let device = hardware.world().resource::<RenderDevice>().wgpu_device();
        if !wgpu30::capabilities(device)
            .features
            .contains(Features::TESSELLATION)
        {
            return Err("the device has no tessellator to compare with".into());
        }
        timing::compare(
            name,
            target,
            30,
            [hardware, app(Route::Compute)?, app(Route::Hardware)?],
        )?;
    }
    Ok(())
}

/// Every edge is cut into `level` pieces.
fn material(world: &mut World, height: f32, level: f32) -> MeshMaterial3d<TessellatedMaterial> {
    let size = Extent3d {
        width: 128,
        height: 128,
        depth_or_array_layers: 1,
    };
    let hill =
        |texel: u32| (0.2 * (texel % 128) as f32).sin() * (0.13 * (texel / 128) as f32).sin();
    let texels = (0..128 * 128)
        .map(|texel| (127.5 + 127.0 * hill(texel)) as u8)
        .collect();
    let map = Image::new(
        size,
        TextureDimension::D2,
        texels,
        TextureFormat::R8Unorm,
        default(),
    );
    let relief = Displacement::default().with_height_map(world.add_asset(map), height);
    MeshMaterial3d(world.add_asset(relief.with_detail(0.01, level).with_base(Color::WHITE)))
}

/// 200 patches of 253 triangles.
fn terrain(world: &mut World) {
    let plane = Plane3d::new(Vec3::Y, Vec2::splat(10.0))
        .mesh()
        .subdivisions(9);
    let surface = (Mesh3d(world.add_asset(plane)), material(world, 1.5, 13.0));
    world.spawn(surface);
}

/// Each has 20 patches of 13 triangles.
fn crowd(world: &mut World) {
    let ball = Sphere::new(0.4)
        .mesh()
        .kind(bevy::mesh::SphereKind::Ico { subdivisions: 0 });
    let surface = (Mesh3d(world.add_asset(ball)), material(world, 0.1, 3.0));
    for index in 0..200 {
        let place = Vec3::new((index % 10) as f32 - 4.5, 0.0, 4.0 - (index / 10) as f32);
        world.spawn((surface.clone(), Transform::from_translation(place)));
    }
}

fn light_and_camera(world: &mut World) {
    let sun = DirectionalLight {
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 4,
        first_cascade_far_bound: 10.0,
        maximum_distance: 30.0,
        ..default()
    };
    let from = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::ZERO, Vec3::Y);
    world.spawn((sun, cascades.build(), from(-3.0, 2.0, 1.0)));
    world.insert_resource(DirectionalLightShadowMap { size: 1024 });
    let target = Image::new_target_texture(640, 400, TextureFormat::Rgba8UnormSrgb, None);
    let target = RenderTarget::from(world.add_asset::<Image>(target));
    world.spawn((Camera3d::default(), target, from(0.0, 5.0, 12.0), Msaa::Off));
}
