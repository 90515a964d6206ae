//! What a change shows in the very next frame, and what is left when entities go.

use bevy::asset::RenderAssetUsages;
use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;
use bevy::render::renderer::RenderDevice;

use super::super::compute::capture::ComputeRoute;
use super::files::WAVES;
use super::rig::{Device, Rig, coverage, difference, on};
use super::scenery::{Waves, clay, looking_from, square};
use crate::{Tessellate, TessellatedMaterial};

type Change<'a> = &'a dyn Fn(&mut Rig);

fn replace<A: Asset>(rig: &mut Rig, id: AssetId<A>, asset: A) {
    rig.world()
        .resource_mut::<Assets<A>>()
        .insert(id, asset)
        .unwrap();
}

#[test]
fn each_change_shows_in_the_next_frame() {
    on(Device::SwiftShader, |rig| {
        let waves = |height: f32| Waves::<false> { height }.with_base(clay());
        let (mesh, material) = (
            rig.add::<Mesh>(square(0)),
            rig.add::<TessellatedMaterial<Waves>>(waves(0.1)),
        );
        let surface = (Mesh3d(mesh.clone()), MeshMaterial3d(material.clone()));
        let entity = rig.spawn(surface.clone());
        let shader = rig.load::<Shader>("waves.wesl").id();
        let edit = |rig: &mut Rig, text: String| {
            replace(rig, shader, Shader::from_wesl(text, "waves.wesl"))
        };
        rig.sun();
        let camera = rig.camera([0.0, 1.5, 3.0]);
        let mut before = rig.settle();
        let changes: [(&str, Change); 8] = [
            ("material", &|rig| replace(rig, material.id(), waves(0.25))),
            ("shader", &|rig| edit(rig, WAVES.replace("9.0", "5.0"))),
            ("shader again", &|rig| edit(rig, WAVES.to_owned())),
            ("mesh", &|rig| {
                replace(rig, mesh.id(), square(2).scaled_by(Vec3::splat(0.7)))
            }),
            ("transform", &|rig| {
                rig.insert(entity, Transform::from_xyz(0.6, 0.0, 0.0))
            }),
            ("new entity", &|rig| {
                _ = rig.spawn((surface.clone(), Transform::from_xyz(-1.0, 0.0, 0.0)))
            }),
            ("cut", &|rig| {
                rig.insert(camera, looking_from([2.0, 1.0, -1.0]))
            }),
            ("mesh with no copy", &|rig| {
                let mut mesh = square(1);
                mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
                let mesh = Mesh3d(rig.add(mesh));
                rig.insert(entity, mesh);
            }),
        ];
        for (name, change) in changes {
            change(rig);
            let (next, settled) = (rig.step(0), rig.settle());
            assert!(
                difference(&before, &next) > 0.02 && next == settled,
                "{name}"
            );
            before = settled;
        }
        assert_eq!(rig.captured(), 2);
    });
}

#[test]
fn an_entity_keeps_its_mesh_and_can_go_back_to_a_plain_material() {
    on(Device::SwiftShader, |rig| {
        let cube = Mesh::from(Cuboid::default());
        let entity = rig.put(cube.clone(), clay(), default());
        let given = rig.world().get::<Mesh3d>(entity).unwrap().clone();
        rig.sun();
        rig.camera([1.5, 1.5, 2.0]);
        let plain = rig.settle();

        let displaced = rig.relief(0.3).with_base(clay());
        let displaced = MeshMaterial3d::<TessellatedMaterial>(rig.add(displaced));
        let base = rig
            .world()
            .entity_mut(entity)
            .take::<MeshMaterial3d<StandardMaterial>>()
            .unwrap();
        rig.insert(entity, displaced);
        assert!(coverage(&rig.settle()) > 1.2 * coverage(&plain));
        assert!(rig.world().get::<Mesh3d>(entity) == Some(&given));
        let asset = rig.world().resource::<Assets<Mesh>>().get(&given).unwrap();
        assert!(
            asset.create_packed_vertex_buffer_data() == cube.create_packed_vertex_buffer_data()
        );

        rig.world()
            .entity_mut(entity)
            .remove::<MeshMaterial3d<TessellatedMaterial>>()
            .insert(base);
        assert!(rig.settle() == plain);
        assert!(rig.world().get::<NoAutomaticBatching>(entity).is_none());
    });
}

#[test]
fn what_is_unseen_or_despawned_takes_no_memory() {
    on(Device::SwiftShader, |rig| {
        // The library's own scratch memory shows only here.
        let allocated = |rig: &Rig| {
            let device = rig.rendered::<RenderDevice>().wgpu_device();
            let all = device.generate_allocator_report().unwrap().allocations;
            let is_ours = |name: &str| name.contains("tessellat") || name.contains("restart");
            all.iter()
                .filter(|part| is_ours(&part.name))
                .map(|part| part.size)
                .sum::<u64>()
        };
        let camera = rig.camera([1.5, 2.5, 4.0]);
        rig.settle();
        let at_first = allocated(rig);
        let tiles = rig.terrain(&clay());
        rig.settle();
        assert!(rig.captured() == 4 && allocated(rig) > at_first + (1 << 20));

        rig.insert(tiles[0], Visibility::Hidden);
        rig.insert(tiles[1], Transform::from_xyz(0.0, 0.0, 50.0));
        rig.step(0);
        assert_eq!(rig.captured(), 2);
        rig.insert(camera, Transform::from_xyz(0.0, 0.0, -9.0));
        rig.settle();
        assert!(rig.captured() == 0 && allocated(rig) < at_first + 65_536);

        rig.insert(camera, looking_from([1.5, 2.5, 4.0]));
        assert!(coverage(&rig.step(0)) > 0.1);
        for tile in tiles {
            rig.world().despawn(tile);
        }
        rig.settle();
        assert_eq!(rig.rendered::<ComputeRoute>().geometry_bytes(), 0);
        assert!(allocated(rig) < at_first + 65_536);
    });
}
