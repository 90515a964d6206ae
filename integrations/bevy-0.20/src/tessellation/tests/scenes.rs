//! Users bring whole glTF scenes, with several materials, skins and morph targets. These tests
//! spawn such scenes as the manual does.

use bevy::mesh::morph::MorphWeights;
use bevy::prelude::*;
use screen::Picture;

use super::models::RUNS;
use super::rig::{Device, Rig, coverage, difference, keep, on, on_both_routes};
use crate::{Displacement, Route, TessellatedMaterial, TessellatedScene};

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
