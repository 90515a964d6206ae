use bevy::camera::primitives::Aabb;
use bevy::camera::visibility::{NoAutoAabb, VisibilityPlugin};
use bevy::mesh::MeshPlugin;
use bevy::prelude::*;
use bevy_wgpu_restart::{Displacement, Tessellate, TessellatedMaterial, TessellationPlugin};

struct Rig {
    app: App,
    entity: Entity,
    material: Handle<TessellatedMaterial>,
}

impl Rig {
    /// A square of 2 by 2 units, with 4 by 4 cells.
    fn new(displacement: Displacement, rest: impl Bundle) -> Self {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, AssetPlugin::default(), TransformPlugin))
            .add_plugins((MeshPlugin, VisibilityPlugin))
            .init_asset::<Shader>()
            .add_plugins(TessellationPlugin::<Displacement>::default());
        let world = app.world_mut();
        let mesh = world.add_asset(Plane3d::new(Vec3::Y, Vec2::ONE).mesh().subdivisions(3));
        let material = world.add_asset(displacement.with_base(Color::WHITE));
        let entity = world
            .spawn((Mesh3d(mesh), MeshMaterial3d(material.clone()), rest))
            .id();
        Self {
            app,
            entity,
            material,
        }
    }

    fn entity(&mut self) -> EntityWorldMut<'_> {
        self.app.world_mut().entity_mut(self.entity)
    }

    /// For several frames, as padding must not add up.
    #[track_caller]
    fn assert_extents(&mut self, expected: [f32; 3]) {
        for _ in 0..3 {
            self.app.update();
            let extents = self.entity().get::<Aabb>().unwrap().half_extents;
            assert!(extents.abs_diff_eq(expected.into(), 1e-4), "{extents}");
        }
    }
}

fn raised(offset: f32) -> Displacement {
    Displacement::default().with_offset(offset)
}

#[test]
fn padding_follows_the_material_the_scale_and_the_mesh() {
    let mut rig = Rig::new(raised(0.5), ());
    rig.assert_extents([1.5, 0.5, 1.5]);

    let mut materials = rig
        .app
        .world_mut()
        .resource_mut::<Assets<TessellatedMaterial>>();
    let lowered = raised(-1.0).with_height_map(default(), -1.0);
    materials.get_mut(&rig.material).unwrap().extension.0 = lowered;
    rig.assert_extents([3.0, 2.0, 3.0]);

    let squeezed = Transform::from_scale(Vec3::new(2.0, 0.5, 1.0));
    rig.entity()
        .insert(squeezed.with_rotation(Quat::from_rotation_z(1.0)));
    rig.assert_extents([2.0, 4.0, 3.0]);

    let cube = rig.app.world_mut().add_asset(Cuboid::from_length(6.0));
    rig.entity().insert(Mesh3d(cube));
    rig.assert_extents([4.0, 7.0, 5.0]);

    rig.entity().remove::<MeshMaterial3d<TessellatedMaterial>>();
    rig.assert_extents([3.0; 3]);
}

#[test]
fn smoothing_pads_by_the_longest_edge() {
    let bulge = 0.6 * 0.5_f32.hypot(0.5) * 2.0 / 3.0;
    let mut rig = Rig::new(Displacement::default().with_smoothing(0.6), ());
    rig.assert_extents([1.0 + bulge, bulge, 1.0 + bulge]);
}

#[test]
fn a_box_of_the_users_own_is_kept() {
    let own = Aabb::from_min_max(Vec3::splat(-7.0), Vec3::splat(7.0));
    Rig::new(raised(0.5), (own, NoAutoAabb)).assert_extents([7.0; 3]);
}

#[test]
fn a_scale_of_zero_leaves_the_box_finite() {
    Rig::new(raised(0.5), Transform::from_scale(Vec3::ZERO)).assert_extents([1.0, 0.0, 1.0]);
}
