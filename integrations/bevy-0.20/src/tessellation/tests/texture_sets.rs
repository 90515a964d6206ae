//! A texture set has colours, heights and normals that describe one surface. It usually repeats many
//! times, and Bevy gives a PNG no mip levels. These tests lay a floor with such a set.

use bevy::camera::ScalingMode;
use bevy::image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor};
use bevy::math::Affine2;
use bevy::mesh::UvChannel;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};
use screen::Picture;

use super::closed::open_edges;
use super::rig::{Device, Rig, coverage, difference, keep, on, on_both_routes};
use super::scenery::{clay, looking_from, square};
use crate::{Displacement, Tessellate, TessellatedMaterial};

const SIDE: u32 = 128;
/// The depth of the joints, as a part of one repeat's width.
const DEPTH: f32 = 0.06;

/// Two by two tiles with bevelled edges, from 0 in the joints to 1.
fn height(uv: Vec2) -> f32 {
    let from_joint = 0.5 - ((2.0 * uv).fract_gl() - 0.5).abs();
    let bevel = ((from_joint - 0.03) / 0.15).clamp(Vec2::ZERO, Vec2::ONE);
    (bevel * bevel * (3.0 - 2.0 * bevel)).element_product()
}

fn normal(uv: Vec2) -> Vec3 {
    let slope =
        |step: Vec2| DEPTH * (height(uv + step) - height(uv - step)) / (2.0 * step.length());
    // Green points up in the image, where v falls.
    Vec3::new(-slope(Vec2::X / 256.0), slope(Vec2::Y / 256.0), 1.0).normalize()
}

fn map(rig: &mut Rig, format: TextureFormat, texel: fn(Vec2) -> Vec3) -> Handle<Image> {
    let uvs = (0..SIDE * SIDE)
        .map(|index| (UVec2::new(index % SIDE, index / SIDE).as_vec2() + 0.5) / SIDE as f32);
    let bytes = uvs.flat_map(|uv| {
        texel(uv)
            .extend(1.0)
            .to_array()
            .map(|value| (255.0 * value).round() as u8)
    });
    let size = Extent3d {
        width: SIDE,
        height: SIDE,
        depth_or_array_layers: 1,
    };
    let mut image = Image::new(
        size,
        TextureDimension::D2,
        bytes.collect(),
        format,
        default(),
    );
    let mut sampler = ImageSamplerDescriptor::linear();
    sampler.set_address_mode(ImageAddressMode::Repeat);
    image.sampler = ImageSampler::Descriptor(sampler);
    rig.add(image)
}

/// The material for a square of 2 units, with so many repeats along each side.
fn tiles(rig: &mut Rig, repeats: f32) -> TessellatedMaterial {
    let heights = map(rig, TextureFormat::Rgba8Unorm, |uv| Vec3::splat(height(uv)));
    let normals = map(rig, TextureFormat::Rgba8Unorm, |uv| 0.5 * normal(uv) + 0.5);
    let colours = map(rig, TextureFormat::Rgba8UnormSrgb, |uv| {
        Vec3::splat(0.45).lerp(Vec3::new(0.8, 0.45, 0.3), (4.0 * height(uv)).min(1.0))
    });
    let relief = Displacement::default().with_height_map(heights, 2.0 * DEPTH / repeats);
    relief.with_base(StandardMaterial {
        base_color: Color::WHITE,
        base_color_texture: Some(colours),
        normal_map_texture: Some(normals),
        uv_transform: Affine2::from_scale(Vec2::splat(repeats)),
        ..clay()
    })
}

fn floor() -> Mesh {
    let mesh = square(3).with_generated_tangents().unwrap();
    let uvs = mesh.attribute(Mesh::ATTRIBUTE_UV_0).unwrap().clone();
    mesh.with_inserted_attribute(Mesh::ATTRIBUTE_UV_1, uvs)
}

fn light(rig: &mut Rig) {
    let sun = DirectionalLight {
        illuminance: 4000.0,
        ..default()
    };
    rig.spawn((sun, looking_from([-3.0, 2.5, 1.5])));
}

fn picture_of(rig: &mut Rig, mesh: Mesh, material: impl Material) -> Picture {
    let entity = rig.put(mesh, material, default());
    let picture = rig.settle();
    rig.world().despawn(entity);
    picture
}

#[test]
fn a_height_map_with_its_normal_map_shades_as_the_normal_map_does() {
    on_both_routes(|rig, route| {
        light(rig);
        let camera = rig.camera([0.0, 3.0, 0.0]);
        let projection = Projection::from(OrthographicProjection {
            scaling_mode: ScalingMode::FixedVertical {
                viewport_height: 1.4,
            },
            ..OrthographicProjection::default_3d()
        });
        let above = Transform::from_xyz(0.0, 3.0, 0.0).looking_at(Vec3::ZERO, Vec3::NEG_Z);
        rig.insert(camera, (projection, above));
        let mut set = tiles(rig, 2.0);
        set.extension.edge_pixels = 2.0;
        let changed = |change: fn(&mut TessellatedMaterial)| {
            let mut material = set.clone();
            change(&mut material);
            material
        };
        let stock = picture_of(rig, floor(), set.base.clone());
        let displaced = picture_of(rig, floor(), set.clone());
        let twice = picture_of(
            rig,
            floor(),
            changed(|set| set.extension.normal_map_is_detail = true),
        );
        let slope = picture_of(
            rig,
            floor(),
            changed(|set| set.base.normal_map_texture = None),
        );
        for (name, picture) in [
            ("stock", &stock),
            ("displaced", &displaced),
            ("twice", &twice),
            ("slope", &slope),
        ] {
            keep(&format!("tiles-{name}-{route:?}"), picture);
            println!(
                "{name}, {route:?}: {:.2}% differ from stock",
                100.0 * difference(picture, &stock)
            );
        }
        assert!(coverage(&stock) == 1.0 && difference(&displaced, &stock) <= 0.01);
        assert!(difference(&twice, &stock) > 0.1 && difference(&twice, &slope) > 0.1);

        // Bevy ignores the normal map without tangents, and on other UVs it is another surface's.
        let plain = floor().with_removed_attribute(Mesh::ATTRIBUTE_TANGENT);
        assert!(difference(&picture_of(rig, plain, set.clone()), &slope) < 0.001);
        let second_uvs = changed(|set| set.base.normal_map_channel = UvChannel::Uv1);
        assert!(difference(&picture_of(rig, floor(), second_uvs), &twice) < 0.001);
    });
}

#[test]
fn a_floor_does_not_swim() {
    on_both_routes(|rig, route| {
        rig.resize(UVec2::new(640, 360));
        light(rig);
        rig.camera([0.3, 0.7, 1.2]);
        let mut set = tiles(rig, 8.0);
        for name in ["normal-mapped", "heights-alone"] {
            let [before, after] = [8.0, 8.2].map(|pixels| {
                set.extension.edge_pixels = pixels;
                picture_of(rig, floor(), set.clone())
            });
            keep(&format!("floor-{name}-{route:?}"), &before);
            let part = difference(&before, &after);
            println!(
                "{name}, {route:?}: {:.2}% of the pixels change",
                100.0 * part
            );
            assert!(coverage(&before) > 0.6 && part <= 0.01);
            set.base.normal_map_texture = None;
        }
    });
}

/// The heights of a floor's vertices, as parts of the map's height.
fn heights(rig: &mut Rig, entity: Entity) -> Vec<f32> {
    rig.step(0);
    let positions = rig.triangles(entity).concat();
    positions
        .iter()
        .map(|position| position.y / (2.0 * DEPTH))
        .collect()
}

#[test]
fn filtering_keeps_near_relief_and_follows_a_changed_map() {
    on(Device::SwiftShader, |rig| {
        light(rig);
        rig.camera([0.0, 1.5, 1.5]);
        let mut set = tiles(rig, 1.0);
        set.extension.edge_pixels = 4.0;
        let map = set.extension.height_map.clone().unwrap();
        let entity = rig.put(floor(), set, default());
        rig.settle();
        let all = heights(rig, entity);
        let part = |range: std::ops::Range<f32>| {
            all.iter().filter(|height| range.contains(height)).count() as f32 / all.len() as f32
        };
        assert!(part(0.0..0.25) > 0.1 && part(0.95..1.01) > 0.2);

        let mut images = rig.world().resource_mut::<Assets<Image>>();
        assert_eq!(
            images.get(&map).unwrap().texture_descriptor.mip_level_count,
            1
        );
        images
            .get_mut(&map)
            .unwrap()
            .data
            .as_mut()
            .unwrap()
            .fill(51);
        rig.step(0);
        assert!(
            heights(rig, entity)
                .iter()
                .all(|height| (height - 0.2).abs() < 0.001)
        );
    });
}

#[test]
fn vertices_that_appear_above_level_1_have_their_corners_height() {
    on(Device::SwiftShader, |rig| {
        rig.camera([0.0, 1.5, 1.5]);
        let mut set = tiles(rig, 1.0);
        set.extension.max_level = 1.02;
        let entity = rig.put(floor(), set, default());
        rig.settle();
        let sides = rig
            .triangles(entity)
            .into_iter()
            .flat_map(|[a, b, c]| [a - b, b - c, c - a]);
        let short = sides.filter(|side| side.xz().length() < 0.02);
        let steps: Vec<f32> = short.map(|side| side.y.abs() / (2.0 * DEPTH)).collect();
        assert!(
            steps.len() > 100 && steps.iter().all(|&step| step < 0.1),
            "{steps:?}"
        );
    });
}

#[test]
fn tiles_that_each_take_a_part_of_one_map_meet() {
    on(Device::SwiftShader, |rig| {
        rig.camera([0.0, 3.0, 3.0]);
        let parent = rig.spawn((Transform::default(), Visibility::default()));
        let tiles = [0.0, 1.0].map(|column| {
            let base = StandardMaterial {
                uv_transform: Affine2::from_scale_angle_translation(
                    Vec2::new(0.5, 1.0),
                    0.0,
                    Vec2::X * column / 2.0,
                ),
                ..clay()
            };
            let material = rig.relief(0.5).with_base(base);
            let tile = rig.put(
                square(1).translated_by(Vec3::X * (2.0 * column - 1.0)),
                material,
                default(),
            );
            rig.insert(tile, ChildOf(parent));
            tile
        });
        rig.settle();
        let [left, right] = tiles.map(|tile| {
            let mut border = rig.triangles(tile).concat();
            border.retain(|position| position.x.abs() < 1e-6);
            rig.world().despawn(tile);
            border
        });
        let is_met = |own: &Vec3| right.iter().any(|other| own.abs_diff_eq(*other, 1e-3));
        assert!(left.len() > 20 && left.iter().all(is_met));
    });
}

#[test]
fn filtered_heights_leave_a_solid_closed() {
    on(Device::SwiftShader, |rig| {
        let mut set = tiles(rig, 2.7);
        set.extension.height = 0.2;
        let entity = rig.put(
            Sphere::new(1.0)
                .mesh()
                .uv(8, 6)
                .with_generated_tangents()
                .unwrap(),
            set,
            default(),
        );
        light(rig);
        rig.camera([0.0, 1.0, 3.5]);
        keep("filtered-ball", &rig.settle());
        let triangles = rig.triangles(entity);
        assert!(triangles.len() > 1000);
        assert_eq!(open_edges(&triangles).len(), 0);
    });
}
