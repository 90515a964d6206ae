//! Users bring whole glTF scenes, with several materials, skins and morph targets. These tests
//! spawn such scenes as the manual does.

use bevy::prelude::*;

use super::rig::{coverage, difference, keep, on_both_routes};
use crate::{Displacement, TessellatedMaterial, TessellatedScene};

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
