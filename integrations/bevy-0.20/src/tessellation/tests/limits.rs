//! Devices that lack something, and what a new user tries first.

use bevy::image::{ImageLoaderSettings, ImageSampler};
use bevy::pbr::wireframe::{Wireframe, WireframeColor, WireframeLineWidth};
use bevy::prelude::*;

use super::files::{MAP_SIDE, gentle, height};
use super::rig::{Device, Rig, coverage, difference, keep, logged, on};
use super::scenery::{Waves, clay, square};
use crate::{Displacement, Route, Tessellate};

#[test]
fn the_defaults_are_not_garbled_on_lavapipe() {
    let [(drawn, triangles), (expected, _)] =
        [Device::Lavapipe, Device::SwiftShader].map(|device| {
            on(device, |rig| {
                rig.settings().route = Route::default();
                rig.resize(UVec2::new(1280, 720));
                let material = Displacement::default().with_height_map(rig.heights(), 0.3);
                let entity = rig.put(square(7), material.with_base(clay()), default());
                rig.sun();
                rig.camera([0.0, 0.7, 0.5]);
                (rig.settle(), rig.triangles(entity).len())
            })
        });
    keep("near", &drawn);
    assert!(triangles > 2 * 65_536, "{triangles}");
    assert!(difference(&drawn, &expected) < 0.005);
}

#[test]
fn a_wireframe_shows_the_subdivided_mesh() {
    on(Device::Lavapipe, |rig| {
        let material = rig.relief(0.5).with_detail(12.0, 63.0).with_base(clay());
        let entity = rig.put(square(0), material, default());
        rig.sun();
        rig.camera([0.0, 2.5, 2.5]);
        let bare = rig.settle();
        for width in [1.0, 3.0] {
            let color = Color::srgb(0.0, 1.0, 0.0);
            rig.insert(
                entity,
                (
                    Wireframe,
                    WireframeColor { color },
                    WireframeLineWidth { width },
                ),
            );
            let picture = rig.settle();
            keep(&format!("wireframe-{width}"), &picture);
            let is_wire = |pixel: [u8; 3]| pixel == [0, 255, 0];
            // The plain mesh's five edges cross a row three times.
            let rows = picture.pixels.chunks(picture.width);
            let crossings = rows.map(|row| {
                row.split(|&pixel| !is_wire(pixel))
                    .filter(|run| !run.is_empty())
                    .count()
            });
            assert!(crossings.max() > Some(20));
            assert!((coverage(&picture) - coverage(&bare)).abs() < 0.01);
        }
        rig.world().entity_mut(entity).remove::<Wireframe>();
        assert!(rig.settle() == bare && rig.captured() == 0);
    });
}

/// As Bevy's loader would, which gives one file only one set of settings.
fn decoded(rig: &mut Rig, name: &str, is_srgb: bool, sampler: ImageSampler) -> Handle<Image> {
    let file = super::files::all().get_asset(name.as_ref()).unwrap();
    let kind = bevy::image::ImageType::Extension("png");
    rig.add(Image::from_buffer(file.value(), kind, default(), is_srgb, sampler, default()).unwrap())
}

/// The vertices that a map gives to a square, with heights from 0 to 1.
fn raised_by(rig: &mut Rig, map: Handle<Image>) -> Vec<Vec3> {
    rig.clear();
    let material = Displacement::default()
        .with_height_map(map, 1.0)
        .with_detail(4.0, 63.0);
    let entity = rig.put(square(0), material.with_base(clay()), default());
    rig.sun();
    rig.camera([0.0, 3.0, 3.0]);
    assert!(coverage(&rig.settle()) > 0.1);
    rig.triangles(entity).concat()
}

#[test]
fn an_srgb_map_gives_the_same_heights() {
    on(Device::SwiftShader, |rig| {
        for sampler in [ImageSampler::linear(), ImageSampler::nearest()] {
            let [default, linear] =
                [ImageLoaderSettings::default().is_srgb, false].map(|is_srgb| {
                    let map = decoded(rig, "8.png", is_srgb, sampler.clone());
                    raised_by(rig, map)
                });
            assert!(default.len() == linear.len() && linear.len() > 3000);
            let errors = default
                .iter()
                .zip(&linear)
                .map(|(first, second)| first.distance(*second));
            let worst = errors.fold(0.0, f32::max);
            assert!(worst < 0.5 / 255.0, "{worst}");
        }
    });
}

#[test]
fn a_16_bit_png_keeps_its_precision_with_webgpus_features() {
    on(Device::WebGpu, |rig| {
        let last = Vec2::splat((MAP_SIDE - 1) as f32);
        let error = |vertex: &Vec3| {
            let place = ((0.5 * vertex.xz() + 0.5) * MAP_SIDE as f32 - 0.5).clamp(Vec2::ZERO, last);
            let (low, part) = (place.floor().as_uvec2(), place.fract());
            let row = |y: u32| height(low.x, y).lerp(height(low.x + 1, y), part.x);
            (vertex.y - gentle(row(low.y).lerp(row(low.y + 1), part.y))).abs()
        };
        // By default Bevy widens it to four channels, and each has only one half float.
        for (name, is_widened, steps) in [("16.png", false, 2.0), ("16-too.png", true, 17.0)] {
            let map = rig.load_with(name, move |settings| settings.expand_grayscale = is_widened);
            let vertices = raised_by(rig, map);
            let worst = vertices.iter().map(error).fold(0.0, f32::max);
            assert!(vertices.len() > 3000 && worst < steps / 65535.0, "{worst}");
        }
    });
}

#[test]
fn with_webgl2s_limits_vertices_are_displaced_and_shaded() {
    let [expected, drawn] = [Device::Lavapipe, Device::WebGl2].map(|device| {
        on(device, |rig| {
            let tiled = StandardMaterial {
                uv_transform: bevy::math::Affine2::from_scale(Vec2::new(0.9, 0.6)),
                ..clay()
            };
            let material = rig.relief(0.6).with_detail(5.0, 1.0).with_base(tiled);
            let place = Transform::from_rotation(Quat::from_rotation_y(0.5))
                .with_scale(Vec3::new(1.5, 1.0, 0.9));
            rig.put(square(24), material, place);
            let sun = DirectionalLight {
                illuminance: 3000.0,
                ..default()
            };
            rig.spawn((sun, super::scenery::looking_from([-3.0, 2.0, 1.5])));
            rig.camera([0.0, 2.5, 3.0]);
            rig.settle()
        })
    });
    keep("webgl2", &drawn);
    assert!(coverage(&drawn) > 0.2 && difference(&drawn, &expected) < 0.005);
    assert_eq!(logged("as the device has no compute shaders").len(), 1);
}

#[test]
fn a_shader_that_reads_a_base_texture_falls_back_and_the_log_says_so() {
    on(Device::SwiftShader, |rig| {
        let material = |height: f32| Waves::<true> { height }.with_base(clay());
        let entity = rig.put(square(12), material(0.0), default());
        rig.sun();
        rig.camera([0.0, 1.5, 3.0]);
        let flat = rig.settle();
        let raised =
            MeshMaterial3d::<crate::TessellatedMaterial<Waves<true>>>(rig.add(material(0.3)));
        rig.insert(entity, raised);
        assert!(coverage(&flat) > 0.1 && difference(&rig.settle(), &flat) > 0.05);
        assert_eq!(rig.captured(), 0);
    });
    let lines = logged("no subdivision, as painted.wesl uses");
    assert!(
        lines.len() == 1 && lines[0].contains("`base_color_texture` (group 3, binding 1)"),
        "{lines:?}"
    );
}
