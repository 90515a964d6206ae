//! One scene three times, side by side: tessellated, as a fine mesh, and as the coarse mesh with
//! its vertices displaced. The last two have Bevy's own material.

use std::f32::consts::PI;

use bevy::camera::Viewport;
use bevy::camera::visibility::{RenderLayers, VisibilityRange};
use bevy::core_pipeline::oit::OrderIndependentTransparencySettings;
use bevy::core_pipeline::prepass::{
    DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass,
};
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::light::{CascadeShadowConfigBuilder, NotShadowCaster};
use bevy::mesh::morph::MeshMorphWeights;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::mesh::{MeshCompressionArgs, MeshTag};
use bevy::pbr::{MaterialExtension, ScreenSpaceTransmission};
use bevy::prelude::*;
use bevy::render::render_resource::AsBindGroup;
use bevy::shader::ShaderRef;
use bevy_wgpu_restart::{Displacement, Tessellate};

use crate::shapes::{self, HEIGHT, LIFT, MORPH_SHIFT};
use crate::{PANE, has};

const SWAY: f32 = 0.15;

#[derive(Asset, AsBindGroup, Clone, TypePath)]
pub struct Hill {
    #[uniform(100)]
    lift: f32,
    #[uniform(100)]
    sway: f32,
}

impl MaterialExtension for Hill {
    fn fragment_shader() -> ShaderRef {
        if has("--swapped") {
            "swapped.wesl".into()
        } else {
            ShaderRef::Default
        }
    }
}

impl Tessellate for Hill {
    const SHADER: &str = "hill.wesl";

    fn max_displacement(&self, _: f32) -> f32 {
        self.lift + self.sway + HEIGHT
    }
}

#[derive(Asset, AsBindGroup, Clone, TypePath)]
pub struct PrepassView {
    #[uniform(0)]
    shows_motion: u32,
}

impl Material for PrepassView {
    fn fragment_shader() -> ShaderRef {
        "prepass_view.wesl".into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }
}

/// Where an entity rests, and how far it slides on the CPU.
#[derive(Component)]
pub struct Swaying(Transform, f32);

/// Each frame is the opposite of the last, so any of them shows the same speed. The tilt turns the
/// normals, along which the tessellated surface is lifted far.
pub fn sway(time: Res<Time>, mut entities: Query<(&mut Transform, &Swaying)>) {
    let side = (5.0 * PI * time.elapsed_secs_wrapped()).cos();
    for (mut transform, &Swaying(rest, slide)) in &mut entities {
        transform.rotation = Quat::from_rotation_z(0.008 * side) * rest.rotation;
        transform.translation.z = rest.translation.z + slide * side;
    }
}

pub fn set_up(mut commands: Commands, assets: Res<AssetServer>) {
    for pane in 0..3 {
        surroundings(&mut commands, &assets, pane);
        camera(&mut commands, &assets, pane);
        if pane > 0 || !has("--no-plugin") {
            hills(&mut commands, &assets, pane);
        }
    }
}

/// The panes' scenes are in one place, so that their shadow maps have the same grid.
fn layer(pane: u32) -> RenderLayers {
    RenderLayers::layer(pane as usize)
}

fn matte(base_color: Color) -> StandardMaterial {
    StandardMaterial {
        base_color,
        reflectance: 0.0,
        perceptual_roughness: 1.0,
        ..default()
    }
}

fn surroundings(commands: &mut Commands, assets: &AssetServer, pane: u32) {
    let at = |x, y, z| (Transform::from_xyz(x, y, z), layer(pane));
    let ground = Mesh3d(assets.add(Plane3d::new(Vec3::Y, Vec2::splat(5.0)).into()));
    let green = MeshMaterial3d(assets.add(matte(Color::srgb(0.0, 0.9, 0.0))));
    commands.spawn((ground, green, at(0.0, 0.0, 0.0)));
    // Its shadow falls on the first hill.
    let block = Mesh3d(assets.add(Cuboid::from_length(0.3).into()));
    let blue = MeshMaterial3d(assets.add(matte(Color::srgb(0.0, 0.0, 0.9))));
    commands.spawn((block, blue, at(-2.4, 1.5, 1.2)));
    if has("--point-light") {
        let lamp = PointLight {
            intensity: 2e6,
            shadow_maps_enabled: true,
            ..default()
        };
        commands.spawn((lamp, at(-4.5, 3.2, 1.2)));
    } else {
        let sun = DirectionalLight {
            illuminance: 2500.0,
            shadow_maps_enabled: true,
            ..default()
        };
        let cascades = CascadeShadowConfigBuilder {
            num_cascades: 1,
            maximum_distance: 14.0,
            ..default()
        };
        let from = Transform::from_xyz(-3.0, 1.6, 0.5).looking_at(Vec3::ZERO, Vec3::Y);
        commands.spawn((sun, cascades.build(), from, layer(pane)));
    }
}

fn camera(commands: &mut Commands, assets: &AssetServer, pane: u32) {
    let viewport = Viewport {
        physical_position: UVec2::X * PANE * pane,
        physical_size: PANE,
        ..default()
    };
    let target = Vec3::Y * 0.5;
    let mut camera = commands.spawn((
        Camera3d::default(),
        layer(pane),
        Camera {
            viewport: Some(viewport),
            order: pane as isize,
            ..default()
        },
        Transform::from_translation(target + Vec3::new(0.5, 2.6, 5.5)).looking_at(target, Vec3::Y),
        (Tonemapping::None, DebandDither::Disabled),
        if has("--msaa") {
            Msaa::Sample4
        } else {
            Msaa::Off
        },
    ));
    if has("--depth") {
        camera.insert(DepthPrepass);
    }
    if has("--unordered") {
        camera.insert(OrderIndependentTransparencySettings::default());
    }
    if has("--transmission") {
        camera.insert(ScreenSpaceTransmission::default());
    }
    if has("--deferred") {
        camera.insert((DepthPrepass, DeferredPrepass));
    }
    if has("--normals") || has("--motion") {
        let shows_motion = has("--motion").into();
        camera
            .insert((DepthPrepass, NormalPrepass, MotionVectorPrepass))
            .with_child((
                Mesh3d(assets.add(Rectangle::from_length(1.0).into())),
                MeshMaterial3d(assets.add(PrepassView { shows_motion })),
                Transform::from_xyz(0.0, 0.0, -0.2),
                NotShadowCaster,
                layer(pane),
            ));
    }
}

/// Two entities with one mesh and one material, which Bevy batches.
fn hills(commands: &mut Commands, assets: &AssetServer, pane: u32) {
    let mut base = StandardMaterial {
        specular_transmission: if has("--transmission") { 0.3 } else { 0.0 },
        alpha_mode: match () {
            () if has("--mask") => AlphaMode::Mask(0.5),
            () if has("--blend") => AlphaMode::Blend,
            () => AlphaMode::Opaque,
        },
        uv_transform: shapes::MAP_FROM_UV,
        ..matte(Color::srgba(0.9, 0.0, 0.0, 0.9))
    };
    let sway = if has("--motion") { SWAY } else { 0.0 };
    let plain = assets.add(base.clone());
    if has("--swapped") {
        base.base_color = Color::srgb(0.0, 0.0, 0.9);
    }
    let custom = (pane == 0).then(|| assets.add(Hill { lift: LIFT, sway }.with_base(base.clone())));
    let ready = (pane == 0 && has("--ready")).then(|| {
        let map = Displacement::default().with_height_map(assets.add(shapes::hill_map()), HEIGHT);
        assets.add(map.with_offset(LIFT).with_detail(1.0, 31.0).with_base(base))
    });
    let mut coarse = if has("--rigged") {
        shapes::rigged()
    } else if has("--strip") {
        shapes::strip()
    } else {
        shapes::flat()
    };
    if has("--compressed") {
        coarse = coarse
            .compressed_mesh(&MeshCompressionArgs::regular())
            .expect("it compresses");
    }
    let coarse = assets.add(coarse);

    for (tag, x, z) in [(0, -1.0, 0.8), (1, 1.0, -1.6)] {
        let pose =
            Transform::from_xyz(x, 0.3 - LIFT, z).with_rotation(Quat::from_rotation_y(0.3 * x));
        let mut hill = commands.spawn((MeshTag::new(tag), layer(pane)));
        if let Some(custom) = &custom {
            hill.insert(Mesh3d(coarse.clone()));
            match &ready {
                Some(ready) => hill.insert(MeshMaterial3d(ready.clone())),
                None => hill.insert(MeshMaterial3d(custom.clone())),
            };
        } else {
            let height = if has("--ready") {
                HEIGHT
            } else {
                HEIGHT / (1 + tag) as f32
            };
            let mut mesh = shapes::hill(if pane == 1 { 32 } else { 1 }, height);
            if has("--rigged") {
                mesh.translate_by(MORPH_SHIFT);
            }
            hill.insert((Mesh3d(assets.add(mesh)), MeshMaterial3d(plain.clone())));
        }
        if has("--range") {
            // The cameras are amid the margin, so a part of the pixels is dithered away.
            hill.insert(VisibilityRange {
                start_margin: 0.0..0.0,
                end_margin: 10.0..40.0,
                use_aabb: false,
            });
        }
        let mut posed = hill.id();
        if pane == 0 && has("--rigged") {
            // Only the joint turns and moves. The entity stays near it, for its bounds.
            let near = Transform::from_translation(pose.translation + Vec3::X * 0.25);
            let joint = commands.spawn_empty().id();
            let skin = SkinnedMesh {
                inverse_bindposes: assets
                    .add(SkinnedMeshInverseBindposes::from(vec![Mat4::IDENTITY])),
                joints: vec![joint],
            };
            let weights = MeshMorphWeights::Value { weights: vec![1.0] };
            commands.entity(posed).insert((near, skin, weights));
            posed = joint;
        }
        commands.entity(posed).insert(pose);
        if has("--motion") {
            commands
                .entity(posed)
                .insert(Swaying(pose, if pane == 0 { 0.0 } else { sway }));
        }
    }
}
