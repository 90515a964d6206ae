//! Compute on SwiftShader, with Bevy's own device, against lavapipe's tessellator.

use bevy::camera::Viewport;
use bevy::core_pipeline::prepass::{
    DeferredPrepass, DepthPrepass, MotionVectorPrepass, NormalPrepass,
};
use bevy::light::NotShadowCaster;
use bevy::material::OpaqueRendererMethod;
use bevy::mesh::morph::{MeshMorphWeights, MorphAttributes};
use bevy::pbr::Lightmap;
use bevy::prelude::*;
use screen::Picture;

use super::rig::{Device, Rig, SIZE, coverage, difference, keep, on};
use super::scenery::{PrepassView, Stamped, Waves, clay, looking_from, square};
use crate::Tessellate;

/// Returns the pictures, which must also differ from each other.
#[track_caller]
fn compare(name: &str, entities: usize, scene: fn(&mut Rig) -> Vec<Picture>) -> Vec<Picture> {
    let [(expected, on_hardware), (drawn, in_compute)] = [Device::Lavapipe, Device::SwiftShader]
        .map(|device| on(device, move |rig| (scene(rig), rig.captured())));
    assert_eq!([on_hardware, in_compute], [0, entities]);
    for (frame, (expected, drawn)) in expected.iter().zip(&drawn).enumerate() {
        keep(&format!("{name}-{frame}-hardware"), expected);
        keep(&format!("{name}-{frame}-compute"), drawn);
        let part = difference(expected, drawn);
        println!(
            "{name}, frame {frame}: {:.3}% of the pixels differ",
            100.0 * part
        );
        assert!(coverage(drawn) > 0.08 && part <= 0.005);
    }
    assert!(
        drawn
            .windows(2)
            .all(|pair| difference(&pair[0], &pair[1]) > 0.02)
    );
    drawn
}

fn lit(rig: &mut Rig, eye: [f32; 3]) -> Entity {
    rig.sun();
    rig.camera(eye)
}

fn water(rig: &mut Rig, place: Transform) {
    rig.put(
        square(0),
        Waves::<false> { height: 0.1 }.with_base(clay()),
        place,
    );
}

/// A square that one target tilts, and another stretches.
fn morphing(rig: &mut Rig, place: Transform) -> Entity {
    let mesh = square(1);
    let positions = mesh
        .attribute(Mesh::ATTRIBUTE_POSITION)
        .unwrap()
        .as_float3()
        .unwrap();
    let tilt = positions
        .iter()
        .map(|&[x, ..]| MorphAttributes::new(0.5 * x * Vec3::Y, -0.5 * Vec3::X, Vec3::ZERO));
    let stretch = positions
        .iter()
        .map(|&[.., z]| MorphAttributes::new(0.6 * z * Vec3::Z, Vec3::ZERO, Vec3::ZERO));
    let targets = tilt.chain(stretch).collect();
    let material = rig.relief(0.4).with_base(clay());
    let entity = rig.put(mesh.with_morph_targets(targets), material, place);
    rig.insert(entity, weights(0.2, 0.0));
    entity
}

fn weights(tilt: f32, stretch: f32) -> MeshMorphWeights {
    MeshMorphWeights::Value {
        weights: vec![tilt, stretch],
    }
}

fn bent(angle: f32) -> Transform {
    Transform::from_rotation(Quat::from_rotation_z(angle))
}

#[test]
fn a_terrain_with_four_cascades_under_a_moving_camera() {
    compare("terrain", 4, |rig| {
        rig.terrain(&clay());
        let camera = lit(rig, [0.0, 4.0, 7.0]);
        rig.settle();
        let fly = |eye| {
            rig.insert(camera, looking_from(eye));
            rig.step(20)
        };
        [[0.5, 3.0, 5.0], [1.5, 2.0, 3.5], [2.0, 1.2, 2.0]]
            .map(fly)
            .into()
    });
}

#[test]
fn the_manuals_waves() {
    compare("waves", 1, |rig| {
        water(rig, default());
        lit(rig, [0.0, 1.5, 3.0]);
        vec![rig.settle(), rig.step(200)]
    });
}

#[test]
fn a_shader_with_its_own_texture_and_definition() {
    compare("stamped", 1, |rig| {
        let material = Stamped {
            stamp: rig.heights(),
        }
        .with_base(clay());
        rig.put(square(0), material, default());
        lit(rig, [0.0, 1.5, 3.0]);
        vec![rig.settle()]
    });
}

#[test]
fn a_skinned_gltf() {
    compare("skinned", 1, |rig| {
        let [_, elbow] = rig.gltf("arm");
        lit(rig, [0.0, 1.0, 4.0]);
        let straight = rig.settle();
        rig.insert(elbow, bent(0.9));
        vec![straight, rig.step(20)]
    });
}

#[test]
fn morph_targets() {
    compare("morphed", 1, |rig| {
        let entity = morphing(rig, default());
        lit(rig, [0.0, 2.0, 3.5]);
        let before = rig.settle();
        rig.insert(entity, weights(-0.8, 0.7));
        vec![before, rig.step(20)]
    });
}

#[test]
fn scaled_and_mirrored_entities() {
    compare("scaled", 3, |rig| {
        let turned = Quat::from_euler(EulerRot::XYZ, 0.3, 0.7, 0.1);
        for (x, scale) in [
            (-1.7, [0.6, 1.5, 0.9]),
            (0.0, [-1.0, 0.8, 1.0]),
            (1.7, [-0.7, -1.4, -0.5]),
        ] {
            // As Bevy's glTF loader does for a mirrored node.
            let cull_mode = Some(if x < 0.0 {
                wgpu::Face::Back
            } else {
                wgpu::Face::Front
            });
            let material = rig.relief(0.2).with_base(StandardMaterial {
                cull_mode,
                ..clay()
            });
            let place = Transform::from_xyz(x, 0.0, 0.0)
                .with_rotation(turned)
                .with_scale(scale.into());
            rig.put(Cuboid::default(), material, place);
        }
        lit(rig, [0.0, 1.0, 5.0]);
        vec![rig.settle()]
    });
}

/// The two rasterizers round differently, which shows wherever a small cube has an edge. On one
/// driver, hardly any difference is left.
#[test]
fn two_hundred_entities_that_share_a_mesh() {
    fn crowd(rig: &mut Rig) -> Vec<Picture> {
        rig.resize(2 * SIZE);
        let mesh = Mesh3d(rig.add(Cuboid::from_length(0.2)));
        let material = rig.relief(0.08).with_detail(4.0, 63.0).with_base(clay());
        let material = MeshMaterial3d::<crate::TessellatedMaterial>(rig.add(material));
        for index in 0..200 {
            let place = 0.35 * Vec3::new((index % 20) as f32 - 9.5, 0.0, (index / 20) as f32 - 4.5);
            rig.spawn((
                mesh.clone(),
                material.clone(),
                bent(index as f32).with_translation(place),
            ));
        }
        lit(rig, [0.0, 5.0, 6.0]);
        vec![rig.settle()]
    }
    compare("crowd", 200, crowd);
    let part = on(Device::Lavapipe, |rig| {
        let expected = crowd(rig).remove(0);
        rig.settings().route = crate::Route::Compute;
        let drawn = rig.settle();
        assert_eq!(rig.captured(), 200);
        difference(&expected, &drawn)
    });
    println!(
        "crowd, on lavapipe alone: {:.3}% of the pixels differ",
        100.0 * part
    );
    assert!(part < 0.0005);
}

#[test]
fn two_cameras() {
    compare("cameras", 4, |rig| {
        rig.terrain(&clay());
        rig.sun();
        for (half, eye) in [(0, [0.0, 5.0, 8.0]), (1, [-2.0, 1.2, -2.0])] {
            let camera = rig.camera(eye);
            let physical_size = SIZE / UVec2::new(2, 1);
            let viewport = Viewport {
                physical_position: UVec2::X * half * physical_size,
                physical_size,
                ..default()
            };
            rig.insert(
                camera,
                Camera {
                    viewport: Some(viewport),
                    order: half as isize,
                    ..default()
                },
            );
        }
        vec![rig.settle()]
    });
}

#[test]
fn deferred_rendering() {
    compare("deferred", 4, |rig| {
        rig.terrain(&StandardMaterial {
            opaque_render_method: OpaqueRendererMethod::Deferred,
            ..clay()
        });
        let camera = lit(rig, [1.5, 2.0, 3.5]);
        rig.insert(camera, (DepthPrepass, DeferredPrepass));
        vec![rig.settle()]
    });
}

#[test]
fn transparency() {
    compare("transparent", 6, |rig| {
        rig.terrain(&clay());
        for (y, base_color) in [
            (0.5, Color::srgba(0.0, 1.0, 0.0, 0.5)),
            (1.0, Color::srgba(1.0, 0.0, 0.0, 0.5)),
        ] {
            let glass = StandardMaterial {
                base_color,
                alpha_mode: AlphaMode::Blend,
                ..clay()
            };
            let material = rig.relief(0.2).with_base(glass);
            rig.put(square(3), material, Transform::from_xyz(y, y, 0.0));
        }
        lit(rig, [1.5, 3.0, 3.5]);
        vec![rig.settle()]
    });
}

#[test]
fn a_lightmap_on_a_compressed_mesh() {
    compare("lightmap", 1, |rig| {
        let mut mesh = square(1).with_generated_tangents().unwrap();
        mesh.insert_attribute(
            Mesh::ATTRIBUTE_UV_1,
            mesh.attribute(Mesh::ATTRIBUTE_UV_0).unwrap().clone(),
        );
        let mesh = mesh
            .compressed_mesh(&bevy::mesh::MeshCompressionArgs::regular())
            .unwrap();
        let material = rig.relief(0.4).with_base(StandardMaterial {
            lightmap_exposure: 900.0,
            ..clay()
        });
        let entity = rig.put(mesh, material, default());
        let image = rig.heights();
        rig.insert(
            entity,
            Lightmap {
                image,
                uv_rect: Rect::new(0.2, 0.1, 0.9, 0.6),
                ..default()
            },
        );
        rig.camera([0.0, 2.0, 3.0]);
        vec![rig.settle()]
    });
}

/// Time, a transform, a joint and a weight each move one surface.
#[test]
fn the_normal_and_motion_prepasses() {
    let pictures = compare("prepasses", 4, |rig| {
        let [_, elbow] = rig.gltf("arm");
        water(rig, Transform::from_xyz(-1.8, -1.0, 0.0));
        let morphing = morphing(rig, Transform::from_xyz(1.8, -1.2, 0.0));
        let material = rig.relief(0.3).with_base(clay());
        let sliding = rig.put(square(1), material, Transform::from_xyz(2.0, 0.8, -1.0));
        let camera = rig.camera([0.0, 3.0, 5.5]);
        rig.insert(camera, (DepthPrepass, NormalPrepass, MotionVectorPrepass));
        let pane = rig.put(
            Rectangle::from_length(1.0),
            PrepassView { shows_motion: 0 },
            Transform::from_xyz(0.0, 0.0, -0.2),
        );
        rig.world()
            .entity_mut(pane)
            .insert((NotShadowCaster, ChildOf(camera)));
        let normals = rig.settle();

        let motion = MeshMaterial3d::<PrepassView>(rig.add(PrepassView { shows_motion: 1 }));
        rig.insert(pane, motion);
        let still = rig.settle();
        rig.insert(elbow, bent(0.2));
        rig.insert(morphing, weights(0.5, 0.1));
        rig.insert(
            sliding,
            bent(0.1).with_translation(Vec3::new(1.9, 0.8, -1.0)),
        );
        vec![normals, still, rig.step(240)]
    });
    assert!(difference(&pictures[1], &pictures[2]) > 0.08);
}
