//! An island and a sea, both from flat tiles, and balloons from icosahedra.
//!
//! Space switches subdivision of the island and the balloons. Edit `assets/sea.wesl` while it runs.
//! `--frames N` quits so many frames after the last shader has loaded.

mod island;

use bevy::input::common_conditions::input_just_pressed;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::mesh::VertexAttributeValues;
use bevy::pbr::MaterialExtension;
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy_wgpu_restart::{
    Displacement, Tessellate, TessellatedMaterial, TessellationPlugin, render_plugin,
};

const SKY: Color = Color::srgb(0.78, 0.8, 0.86);
const PEAK: f32 = 4.6;
const MAX_LEVEL: f32 = 47.0;

#[derive(Asset, AsBindGroup, Clone, TypePath)]
struct Sea {
    #[uniform(100)]
    height: f32,
}

impl MaterialExtension for Sea {
    fn enable_shadows() -> bool {
        false
    }
}

impl Tessellate for Sea {
    const SHADER: &str = "sea.wesl";

    fn max_displacement(&self, _: f32) -> f32 {
        self.height
    }
}

fn main() -> Result<AppExit> {
    let frames = std::env::args()
        .skip_while(|argument| argument != "--frames")
        .nth(1);
    let frames: Option<u32> = frames.map(|count| count.parse()).transpose()?;
    let mut render = render_plugin(default())?;
    // So that the few frames have everything in them.
    render.synchronous_pipeline_compilation = frames.is_some();
    let quit = move |mut shaders: MessageReader<AssetEvent<Shader>>,
                     mut count: Local<u32>,
                     mut exit: MessageWriter<AppExit>| {
        *count = if shaders.read().count() > 0 {
            0
        } else {
            *count + 1
        };
        if Some(*count) == frames {
            exit.write(AppExit::Success);
        }
    };
    let window = WindowPlugin {
        primary_window: Some(Window {
            resolution: (960, 540).into(),
            ..default()
        }),
        ..default()
    };
    Ok(App::new()
        .add_plugins(DefaultPlugins.set(render).set(window))
        .add_plugins(TessellationPlugin::<Displacement>::default())
        .add_plugins(TessellationPlugin::<Sea>::default())
        .insert_resource(ClearColor(SKY))
        .add_systems(Startup, (land, sea, balloons, light_and_camera))
        .add_systems(
            Update,
            (quit, switch.run_if(input_just_pressed(KeyCode::Space))),
        )
        .run())
}

/// A flat square around the origin, as `count` by `count` meshes of 32 triangles that share one map.
fn tiles(side: f32, count: u32) -> impl Iterator<Item = Mesh> {
    let size = side / count as f32;
    (0..count * count).map(move |index| {
        let cell = UVec2::new(index % count, index / count).as_vec2();
        let centre = (cell + 0.5) * size - 0.5 * side;
        let plane = Plane3d::new(Vec3::Y, Vec2::splat(0.5 * size))
            .mesh()
            .subdivisions(3);
        let mut tile = plane
            .build()
            .translated_by(Vec3::new(centre.x, 0.0, centre.y));
        if let Some(VertexAttributeValues::Float32x2(uvs)) =
            tile.attribute_mut(Mesh::ATTRIBUTE_UV_0)
        {
            for uv in uvs {
                *uv = ((cell + Vec2::from(*uv)) / count as f32).into();
            }
        }
        tile
    })
}

fn land(mut commands: Commands, assets: Res<AssetServer>) {
    let (heights, colours) = island::maps();
    let material = Displacement::default()
        .with_height_map(assets.add(heights), PEAK)
        .with_offset(-island::SHORE * PEAK)
        .with_detail(5.0, MAX_LEVEL)
        .with_base(StandardMaterial {
            base_color_texture: Some(assets.add(colours)),
            perceptual_roughness: 0.9,
            reflectance: 0.2,
            ..default()
        });
    let material = assets.add(material);
    for tile in tiles(16.0, 4) {
        commands.spawn((Mesh3d(assets.add(tile)), MeshMaterial3d(material.clone())));
    }
}

fn sea(mut commands: Commands, assets: Res<AssetServer>) {
    let material = assets.add(Sea { height: 0.13 }.with_base(StandardMaterial {
        base_color: Color::srgb(0.03, 0.27, 0.36),
        perceptual_roughness: 0.25,
        ..default()
    }));
    for tile in tiles(64.0, 4) {
        commands.spawn((Mesh3d(assets.add(tile)), MeshMaterial3d(material.clone())));
    }
}

fn balloons(mut commands: Commands, assets: Res<AssetServer>) -> Result {
    let icosahedron = assets.add(Sphere::new(0.3).mesh().ico(0)?);
    let basket = assets.add(Cuboid::from_length(0.08).into());
    let wicker = assets.add(StandardMaterial::from(Color::srgb(0.3, 0.18, 0.1)));
    for (hue, x, y, z) in [
        (5.0, -3.4, 2.6, 3.6),
        (42.0, 3.6, 3.0, 2.0),
        (330.0, 6.6, 2.2, -1.0),
    ] {
        let round = Displacement::default()
            .with_smoothing(0.6)
            .with_detail(5.0, MAX_LEVEL);
        let material = assets.add(round.with_base(Color::hsl(hue, 0.9, 0.5)));
        let pose = Transform::from_xyz(x, y, z).with_scale(Vec3::new(1.0, 1.15, 1.0));
        commands
            .spawn((Mesh3d(icosahedron.clone()), MeshMaterial3d(material), pose))
            .with_child((
                Mesh3d(basket.clone()),
                MeshMaterial3d(wicker.clone()),
                Transform::from_xyz(0.0, -0.38, 0.0),
            ));
    }
    Ok(())
}

fn light_and_camera(mut commands: Commands, mut images: ResMut<Assets<Image>>) {
    let sun = DirectionalLight {
        color: Color::srgb(1.0, 0.85, 0.66),
        illuminance: 9000.0,
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 1,
        maximum_distance: 22.0,
        ..default()
    };
    let from = Transform::from_xyz(-8.0, 3.2, 0.5).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((sun, cascades.build(), from));
    let (zenith, depths) = (Color::srgb(0.4, 0.58, 0.95), Color::srgb(0.1, 0.2, 0.25));
    commands.spawn((
        Camera3d::default(),
        Transform::from_xyz(0.0, 3.4, 11.5).looking_at(Vec3::Y * 0.7, Vec3::Y),
        EnvironmentMapLight {
            intensity: 700.0,
            ..EnvironmentMapLight::hemispherical_gradient(&mut images, zenith, SKY, depths)
        },
        DistanceFog {
            color: SKY,
            falloff: FogFalloff::Linear {
                start: 13.0,
                end: 42.0,
            },
            ..default()
        },
    ));
}

fn switch(mut materials: ResMut<Assets<TessellatedMaterial>>) {
    for (_, material) in materials.iter_mut() {
        let level = &mut material.extension.max_level;
        *level = if *level > 1.0 { 1.0 } else { MAX_LEVEL };
    }
}
