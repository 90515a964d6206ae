//! A small orthographic camera, such as an inventory's preview, sees everything large. It must not
//! set the levels of entities on layers that it does not draw.

use bevy::camera::visibility::RenderLayers;
use bevy::camera::{RenderTarget, ScalingMode};
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;

use super::super::compute::capture::ComputeRoute;
use super::rig::{Device, Rig, coverage, difference, keep, on, on_both_routes};
use super::scenery::{clay, looking_from};
use crate::{Displacement, Tessellate, TessellatedMaterial};

fn preview(rig: &mut Rig, layer: usize) -> Entity {
    let target = Image::new_target_texture(64, 64, TextureFormat::Rgba8UnormSrgb, None);
    let target = RenderTarget::from(rig.add::<Image>(target));
    let projection = Projection::from(OrthographicProjection {
        scaling_mode: ScalingMode::FixedVertical {
            viewport_height: 0.05,
        },
        ..OrthographicProjection::default_3d()
    });
    let camera = rig.camera([0.0, 0.0, 5.0]);
    rig.insert(camera, (target, projection, RenderLayers::layer(layer)));
    camera
}

#[test]
fn a_preview_on_another_layer_adds_no_memory_to_a_terrain() {
    on(Device::SwiftShader, |rig| {
        let tiles = rig.terrain(&clay());
        rig.camera([1.5, 2.5, 4.0]);
        let measure = |rig: &mut Rig| {
            rig.settle();
            (
                rig.rendered::<ComputeRoute>().geometry_bytes(),
                rig.triangles(tiles[0]).len(),
            )
        };
        let (bytes, triangles) = measure(rig);
        let camera = preview(rig, 1);
        let material = rig
            .world()
            .get::<MeshMaterial3d<TessellatedMaterial>>(tiles[0])
            .unwrap()
            .clone();
        let item = Mesh3d(rig.add(Cuboid::from_length(0.03)));
        rig.spawn((item, material, RenderLayers::layer(1)));
        let (with_preview, same) = measure(rig);
        println!("the preview adds {} bytes", with_preview - bytes);
        assert!(with_preview <= bytes + (8 << 20) && same == triangles);

        rig.insert(camera, RenderLayers::from_layers(&[0, 1]));
        assert!(measure(rig).0 > bytes + (8 << 20));
    });
}

/// The main camera alone leaves an icosahedron flat, and the preview rounds it.
#[test]
fn each_entity_gets_the_levels_of_its_own_layers() {
    on_both_routes(|rig, route| {
        let mesh = Mesh3d(rig.add(Sphere::new(1.0).mesh().ico(0).unwrap()));
        let material = Displacement::default()
            .with_smoothing(0.6)
            .with_detail(80.0, 63.0);
        let material = MeshMaterial3d::<TessellatedMaterial>(rig.add(material.with_base(clay())));
        let [left, right] = [-1.2, 1.2].map(|x| {
            rig.spawn((
                mesh.clone(),
                material.clone(),
                Transform::from_xyz(x, 0.0, 0.0),
            ))
        });
        rig.spawn((DirectionalLight::default(), looking_from([1.0, 2.0, 3.0])));
        rig.camera([0.0, 0.0, 5.0]);
        let flat = rig.settle();
        preview(rig, 1);
        assert!(rig.settle() == flat);

        let both = RenderLayers::from_layers(&[0, 1]);
        rig.insert(left, both.clone());
        let one = rig.settle();
        keep(&format!("layers-{route:?}"), &one);
        rig.insert(right, both);
        let two = rig.step(0);
        assert!(coverage(&one) > 1.05 * coverage(&flat) && coverage(&two) > 1.05 * coverage(&one));
        assert!(difference(&one, &flat) < 0.6 * difference(&two, &flat));

        for entity in [left, right] {
            rig.world().entity_mut(entity).remove::<RenderLayers>();
        }
        assert!(rig.step(0) == flat);
    });
}
