//! Three smoothed icosahedra: with levels that differ from edge to edge, with one level that makes
//! long pieces, and with none. They are unlit and culled, so a crack shows the background.

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy_wgpu_restart::{Displacement, Tessellate};

use crate::shapes;

pub fn set_up(mut commands: Commands, assets: Res<AssetServer>) {
    let mesh = assets.add(shapes::icosahedron());
    for (x, edge_pixels) in [(-3.0, 12.0), (0.0, 60.0), (3.0, 1000.0)] {
        let smooth = Displacement::default().with_smoothing(0.7);
        let material = smooth
            .with_detail(edge_pixels, 63.0)
            .with_base(StandardMaterial {
                base_color: Color::srgb(1.0, 0.0, 0.0),
                unlit: true,
                ..default()
            });
        let pose = Transform::from_xyz(x, 0.0, 0.0)
            .with_rotation(Quat::from_rotation_x(0.4) * Quat::from_rotation_y(0.3));
        // A stretched parent makes the edges differ in length.
        commands
            .spawn((
                Transform::from_scale(Vec3::new(1.0, 0.7, 1.4)),
                Visibility::default(),
            ))
            .with_child((
                Mesh3d(mesh.clone()),
                MeshMaterial3d(assets.add(material)),
                pose,
            ));
    }
    let projection = OrthographicProjection {
        scale: 9.0 / (3 * crate::PANE.x) as f32,
        ..OrthographicProjection::default_3d()
    };
    commands.spawn((
        Camera3d::default(),
        Projection::from(projection),
        Transform::from_xyz(0.0, 0.0, 5.0),
        (Tonemapping::Linear, Msaa::Off),
    ));
}
