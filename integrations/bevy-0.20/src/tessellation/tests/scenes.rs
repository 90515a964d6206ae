//! Users bring whole glTF scenes, with several materials, skins and morph targets. These tests
//! spawn such scenes as the manual does.

use bevy::mesh::morph::MorphWeights;
use bevy::prelude::*;
use screen::Picture;

use super::closed::open_edges;
use super::models::RUNS;
use super::rig::{Device, Rig, coverage, difference, keep, on, on_both_routes};
use super::scenery::{Waves, looking_from};
use crate::{Displacement, Route, Tessellate, TessellatedMaterial, TessellatedScene};

fn rounded() -> TessellatedScene {
    TessellatedScene(Displacement::default().with_smoothing(0.6))
}

#[test]
fn a_scene_follows_the_component_on_its_root() {
    on_both_routes(|rig, route| {
        rig.sun();
        rig.camera([0.0, 1.0, 4.0]);
        let root = rig.scene("flat-parts.gltf", ());
        let stock = rig.settle();
        let parts = rig.descendants_with::<Mesh3d>(root);
        let base = rig
            .world()
            .get::<MeshMaterial3d<StandardMaterial>>(parts[0])
            .unwrap()
            .clone();

        rig.insert(root, rounded());
        let round = rig.settle();
        keep(&format!("scene-{route:?}"), &round);
        assert!(coverage(&round) > 1.1 * coverage(&stock));
        assert_eq!(
            rig.descendants_with::<MeshMaterial3d<TessellatedMaterial>>(root),
            parts
        );

        rig.world()
            .get_mut::<TessellatedScene>(root)
            .unwrap()
            .offset = 0.2;
        let swollen = rig.settle();
        assert!(coverage(&swollen) > 1.2 * coverage(&round));

        let mut bases = rig.world().resource_mut::<Assets<StandardMaterial>>();
        let colour = std::mem::replace(&mut bases.get_mut(&base).unwrap().base_color, Color::BLACK);
        assert!(difference(&rig.settle(), &swollen) > 0.02);
        let mut bases = rig.world().resource_mut::<Assets<StandardMaterial>>();
        bases.get_mut(&base).unwrap().base_color = colour;

        rig.world().entity_mut(root).remove::<TessellatedScene>();
        assert!(rig.settle() == stock);
    });
}

#[test]
fn the_nearest_root_decides_and_shared_materials_stay_shared() {
    on_both_routes(|rig, _| {
        let mesh = Mesh3d(rig.add(Cuboid::default()));
        let shared = MeshMaterial3d::<StandardMaterial>(rig.add(Color::WHITE));
        let outer = rig.spawn((rounded(), Transform::default(), Visibility::default()));
        let [first, second, inner] = [(); 3].map(|()| {
            rig.world()
                .spawn((mesh.clone(), shared.clone(), ChildOf(outer)))
                .id()
        });
        rig.update();
        rig.insert(inner, TessellatedScene(Displacement::default()));
        rig.update();
        let world = rig.app.world();
        let material = |entity| {
            world
                .get::<MeshMaterial3d<TessellatedMaterial>>(entity)
                .unwrap()
        };
        let smoothing = |entity| {
            let materials = world.resource::<Assets<TessellatedMaterial>>();
            materials.get(material(entity)).unwrap().extension.smoothing
        };
        assert_eq!(material(first).id(), material(second).id());
        assert_eq!([first, inner].map(smoothing), [0.6, 0.0]);

        rig.world().entity_mut(second).remove::<ChildOf>();
        rig.update();
        let given_back = rig.world().get::<MeshMaterial3d<StandardMaterial>>(second);
        assert_eq!(given_back.unwrap().id(), shared.id());
        rig.world().despawn(second);
    });
}

#[test]
fn a_nearer_root_with_another_type_of_material_decides_too() {
    on(Device::SwiftShader, |rig| {
        let mesh = Mesh3d(rig.add(Cuboid::default()));
        let standard = MeshMaterial3d::<StandardMaterial>(rig.add(Color::WHITE));
        let outer = rig.spawn((rounded(), Transform::default(), Visibility::default()));
        let waves = TessellatedScene::<Waves>(Waves { height: 0.1 });
        let inner = rig
            .world()
            .spawn((mesh, standard, waves.clone(), ChildOf(outer)))
            .id();
        let materials = |rig: &mut Rig| {
            (0..2).for_each(|_| rig.update());
            let inner = rig.world().entity(inner);
            [
                inner.contains::<MeshMaterial3d<TessellatedMaterial>>(),
                inner.contains::<MeshMaterial3d<TessellatedMaterial<Waves>>>(),
            ]
        };
        assert_eq!(materials(rig), [false, true]);
        rig.world()
            .entity_mut(inner)
            .remove::<TessellatedScene<Waves>>();
        assert_eq!(materials(rig), [true, false]);
        rig.insert(inner, waves);
        assert_eq!(materials(rig), [false, true]);
    });
}

/// The pictures of a newly loaded model with a texture, beside one with a skin: at rest, with the first
/// morphed, and then with the second bent. One model with both would hide a fault, as a skin makes Bevy
/// extract it again. `prepare` gets the first's mesh entity once all is drawn.
fn morph_and_bend(
    rig: &mut Rig,
    run: usize,
    rest: impl Bundle + Clone,
    prepare: fn(&mut Rig, Entity),
) -> [Picture; 3] {
    rig.clear();
    rig.sun();
    rig.camera([0.0, 1.0, 4.0]);
    let arm = rig.scene(
        "arm.gltf",
        (rest.clone(), Transform::from_xyz(-1.0, 0.0, 0.0)),
    );
    let root = rig.scene(
        &format!("morphed-{run}.gltf"),
        (rest, Transform::from_xyz(0.8, 0.0, 0.0)),
    );
    rig.settle();
    prepare(rig, rig.descendants_with::<Mesh3d>(root)[0]);
    let at_rest = rig.step(0);
    let node = rig.descendants_with::<MorphWeights>(root)[0];
    rig.world()
        .get_mut::<MorphWeights>(node)
        .unwrap()
        .weights_mut()[0] = 1.0;
    let morphed = rig.step(0);
    rig.insert(
        rig.elbow(arm),
        Transform::from_rotation(Quat::from_rotation_z(0.7)),
    );
    let bent = rig.step(0);
    assert!(
        coverage(&morphed) > 1.25 * coverage(&at_rest),
        "run {run} does not morph"
    );
    assert!(difference(&morphed, &bent) > 0.02);
    [at_rest, morphed, bent]
}

#[test]
fn the_plugin_changes_nothing_for_morphs_skins_and_textures() {
    // Stock Bevy morphs only by chance, unless the entity is extracted again.
    let touch =
        |rig: &mut Rig, entity| rig.world().get_mut::<Mesh3d>(entity).unwrap().set_changed();
    let expected = on(Device::Stock, move |rig| morph_and_bend(rig, 0, (), touch));
    keep("stock-morphed", &expected[2]);
    on(Device::Lavapipe, move |rig| {
        for run in 0..RUNS {
            rig.settings().route = [Route::Hardware, Route::Compute][run % 2];
            assert!(
                morph_and_bend(rig, run, (), |_, _| ()) == expected,
                "run {run}"
            );
        }
    });
}

#[test]
fn a_tessellated_scene_morphs() {
    on_both_routes(|rig, route| {
        let [.., bent] = morph_and_bend(rig, 0, rounded(), |_, _| ());
        keep(&format!("morphed-scene-{route:?}"), &bent);
    });
}

/// Draws each part's back faces too, in magenta. They are pushed back by a few hundredths of their
/// distance, as a front and a back face have the same depth at the outline.
fn show_inside(rig: &mut Rig, parts: &[Entity], displacement: &Displacement) {
    let inside = displacement.clone().with_base(StandardMaterial {
        base_color: Color::srgb(1.0, 0.0, 1.0),
        unlit: true,
        cull_mode: Some(wgpu::Face::Front),
        depth_bias: -200_000.0,
        ..default()
    });
    let inside = MeshMaterial3d::<TessellatedMaterial>(rig.add(inside));
    for &part in parts {
        let mesh = rig.world().get::<Mesh3d>(part).unwrap().clone();
        // A parent of its own each, so that only the model's own parts are welded.
        rig.world().spawn((mesh, inside.clone(), ChildOf(part)));
    }
}

fn magenta(picture: &Picture) -> usize {
    picture.count(|[red, green, blue]| red > 200 && green < 50 && blue > 200)
}

#[test]
fn a_model_stays_closed_across_its_materials() {
    on_both_routes(|rig, route| {
        for name in ["flat", "cube", "ball"] {
            rig.clear();
            rig.spawn((DirectionalLight::default(), looking_from([1.0, 2.0, 3.0])));
            let camera = rig.camera([0.0, 0.0, 4.0]);
            let displacement = rounded().0.with_height_map(rig.heights(), 0.15);
            let root = rig.scene(
                &format!("{name}-parts.gltf"),
                TessellatedScene(displacement.clone()),
            );
            let parts = rig.descendants_with::<Mesh3d>(root);
            show_inside(rig, &parts, &displacement);
            rig.settle();
            for eye in [[-2.5, -2.0, -2.0], [-3.0, 1.0, 2.0], [2.0, 2.0, 2.5]] {
                rig.insert(camera, looking_from(eye));
                let picture = rig.step(0);
                keep(&format!("{name}-parts-{route:?}"), &picture);
                assert!(coverage(&picture) > 0.1);
                assert_eq!(magenta(&picture), 0, "{name}, {route:?}, from {eye:?}");
            }
            if route == Route::Compute {
                let triangles: Vec<[Vec3; 3]> =
                    parts.iter().flat_map(|&part| rig.triangles(part)).collect();
                assert_eq!(open_edges(&triangles).len(), 0, "{name}");
            }
            // A real hole does show.
            rig.insert(parts[0], Visibility::Hidden);
            assert!(magenta(&rig.step(0)) > 500);
        }
    });
}

#[test]
fn a_part_that_comes_or_changes_later_is_welded_in_that_frame() {
    on(Device::SwiftShader, |rig| {
        rig.camera([2.0, 2.0, 2.5]);
        let root = rig.scene("cube-parts-too.gltf", rounded());
        let parts = rig.descendants_with::<Mesh3d>(root);
        let open = |rig: &mut Rig| {
            rig.step(0);
            let triangles: Vec<[Vec3; 3]> =
                parts.iter().flat_map(|&part| rig.triangles(part)).collect();
            open_edges(&triangles).len()
        };
        rig.settle();
        assert_eq!(open(rig), 0);
        rig.insert(parts[1], Transform::from_xyz(0.1, 0.0, 0.0));
        assert!(open(rig) > 0);
        rig.insert(parts[1], Transform::default());
        assert_eq!(open(rig), 0);

        let mesh = rig.world().get::<Mesh3d>(parts[2]).unwrap().clone();
        let mut meshes = rig.world().resource_mut::<Assets<Mesh>>();
        let upward = vec![Vec3::Y; meshes.get(&mesh).unwrap().count_vertices()];
        meshes
            .get_mut(&mesh)
            .unwrap()
            .insert_attribute(Mesh::ATTRIBUTE_NORMAL, upward);
        assert_eq!(open(rig), 0);
    });
}
