//! Most meshes in an ordinary scene are too dense or too far away to need subdivision. They must skip
//! it unseen, and leave the budget to those that need it.

use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;

use super::super::compute::capture::ComputeRoute;
use super::super::undivided::Undivided;
use super::rig::{Device, Rig, coverage, difference, keep, on, on_both_routes};
use super::scenery::{clay, looking_from};
use crate::{Displacement, Route, Tessellate, TessellatedMaterial};

/// 6,400 triangles, whose longest edge is about 0.088.
fn torus() -> Mesh {
    Torus::default()
        .mesh()
        .major_resolution(80)
        .minor_resolution(40)
        .build()
}

fn undivided(rig: &Rig) -> usize {
    rig.rendered::<Undivided>().entities.len()
}

#[test]
fn a_dense_mesh_skips_subdivision_while_it_is_far_and_looks_the_same() {
    on_both_routes(|rig, route| {
        let material = rig.relief(0.1).with_smoothing(0.6).with_detail(8.0, 63.0);
        let entity = rig.put(torus(), material.with_base(clay()), default());
        rig.sun();
        let camera = rig.camera([0.0, 1.0, 2.0]);
        rig.settle();
        assert!(rig.world().get::<NoAutomaticBatching>(entity).is_some());
        // From 3.6, the bound is between the entering and the leaving level.
        let mut from = |z: f32| {
            rig.insert(camera, looking_from([0.0, 1.0, z]));
            rig.step(0);
            let picture = rig.step(0);
            let is_undivided = undivided(rig) == 1;
            assert_eq!(
                rig.captured() == 1,
                route == Route::Compute && !is_undivided
            );
            (is_undivided, picture)
        };
        let [near, between, far, back, near_again] = [3.0, 3.6, 4.5, 3.6, 3.0].map(&mut from);
        assert_eq!(
            [near.0, between.0, far.0, back.0, near_again.0],
            [false, false, true, true, false]
        );
        keep(&format!("torus-level-1-{route:?}"), &between.1);
        keep(&format!("torus-undivided-{route:?}"), &back.1);
        let part = difference(&between.1, &back.1);
        println!("{route:?}: {:.3}% of the pixels change", 100.0 * part);
        assert!(coverage(&back.1) > 0.08 && part < 0.002 && near.1 == near_again.1);
    });
}

#[test]
fn no_edge_is_cut_in_the_frame_that_a_mesh_stops_being_undivided() {
    on(Device::SwiftShader, |rig| {
        let stretched = Transform::from_rotation(Quat::from_rotation_x(0.4))
            .with_scale(Vec3::new(0.5, 1.0, 2.0));
        let mesh = Rectangle::from_length(0.05)
            .mesh()
            .build()
            .rotated_by(Quat::from_rotation_x(-1.0));
        let entity = rig.put(mesh, Displacement::default().with_base(clay()), stretched);
        let camera = rig.camera([0.0, 0.0, 6.0]);
        rig.settle();
        let mut distance: f32 = 6.0;
        while undivided(rig) == 1 {
            distance *= 0.95;
            rig.insert(camera, looking_from([0.0, 0.0, distance]));
            rig.step(0);
        }
        assert!(distance < 5.0 && rig.triangles(entity).len() == 2);
        rig.insert(camera, looking_from([0.0, 0.0, 0.5 * distance]));
        rig.step(0);
        assert!(rig.triangles(entity).len() > 2);
    });
}

/// A near ball. The budget has room for three tori at level 1.
fn ball(rig: &mut Rig) -> (Entity, MeshMaterial3d<TessellatedMaterial>) {
    rig.settings().budget = 3 * 6400 * 156 + 400_000;
    let round = Displacement::default()
        .with_smoothing(0.6)
        .with_base(clay());
    let material = MeshMaterial3d::<TessellatedMaterial>(rig.add(round));
    let mesh = Mesh3d(rig.add(Sphere::new(1.0).mesh().ico(0).unwrap()));
    rig.sun();
    rig.camera([0.0, 1.0, 4.0]);
    (rig.spawn((mesh, material.clone())), material)
}

#[test]
fn dense_meshes_in_the_distance_leave_a_near_ball_its_subdivision() {
    on(Device::SwiftShader, |rig| {
        let (ball, material) = ball(rig);
        rig.settle();
        let (triangles, bytes) = (
            rig.triangles(ball).len(),
            rig.rendered::<ComputeRoute>().geometry_bytes(),
        );
        let mesh = Mesh3d(rig.add(torus()));
        for x in [-8.0, -4.0, 0.0, 4.0, 8.0] {
            rig.spawn((
                mesh.clone(),
                material.clone(),
                Transform::from_xyz(x, 1.5, -14.0).with_rotation(Quat::from_rotation_x(1.0)),
            ));
        }
        keep("ball-and-tori", &rig.settle());
        assert_eq!([undivided(rig), rig.captured()], [5, 1]);
        assert!(triangles > 1000 && rig.triangles(ball).len() == triangles);
        assert_eq!(rig.rendered::<ComputeRoute>().geometry_bytes(), bytes);
    });
}

#[test]
fn over_the_budget_only_the_densest_meshes_lose_their_subdivision() {
    on(Device::SwiftShader, |rig| {
        let (ball, material) = ball(rig);
        rig.settle();
        let triangles = rig.triangles(ball).len();
        let mesh = Mesh3d(rig.add(torus()));
        for y in [-1.0, -0.8, -0.6, -0.4, -0.2] {
            rig.spawn((
                mesh.clone(),
                material.clone(),
                Transform::from_xyz(0.0, y, 0.0).with_scale(Vec3::splat(2.0)),
            ));
        }
        assert!(coverage(&rig.settle()) > 0.4);
        assert_eq!([undivided(rig), rig.captured()], [0, 1]);
        assert_eq!(rig.triangles(ball).len(), triangles);
    });
}
