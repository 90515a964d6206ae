//! Tessellated patches with restart, behind an ordinary mesh. Space switches restart.
//!
//! `--no-restart` starts with it off, and `--frames N` quits after so many frames.

#[cfg(feature = "primitive-restart")]
mod patches;

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::diagnostic::FrameCount;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy_wgpu_restart::{RestartPlugin, render_creation};

fn main() -> Result {
    let frames = std::env::args()
        .skip_while(|argument| argument != "--frames")
        .nth(1);
    let frames: Option<u32> = frames.map(|count| count.parse()).transpose()?;
    let render = RenderPlugin {
        render_creation: render_creation(default())?,
        // So that the few frames have the mesh in them.
        synchronous_pipeline_compilation: frames.is_some(),
        ..default()
    };
    let mut app = App::new();
    app.add_plugins((DefaultPlugins.set(render), RestartPlugin))
        .add_systems(Startup, set_up);
    #[cfg(feature = "primitive-restart")]
    app.add_plugins(patches::plugin)
        .insert_resource(patches::RestartOn(
            std::env::args().all(|argument| argument != "--no-restart"),
        ));
    app.add_systems(
        Last,
        move |count: Res<FrameCount>, mut exit: MessageWriter<AppExit>| {
            if Some(count.0) == frames {
                exit.write(AppExit::Success);
            }
        },
    );
    if app.run().is_error() {
        Err("the app failed".into())
    } else {
        Ok(())
    }
}

fn set_up(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let cube = Mesh3d(meshes.add(Cuboid::from_length(0.7)));
    let green = MeshMaterial3d(materials.add(Color::srgb(0.1, 0.8, 0.2)));
    commands.spawn((cube, green, Transform::from_xyz(0.95, -0.3, 0.5)));
    commands.spawn((
        DirectionalLight {
            illuminance: 3000.0,
            ..default()
        },
        Transform::from_xyz(-1.0, 2.0, 3.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    commands.spawn((
        Camera3d::default(),
        Tonemapping::None,
        Transform::from_xyz(-0.4, 0.8, 3.2).looking_at(Vec3::ZERO, Vec3::Y),
    ));
}
