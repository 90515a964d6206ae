use bevy::prelude::*;
use bevy_wgpu_restart::{Displacement, Tessellate, TessellationPlugin};

fn main() -> AppExit {
    let mut app = App::new();
    app.add_plugins((DefaultPlugins, <TessellationPlugin>::default()));
    app.add_systems(Startup, set_up).run()
}

fn set_up(mut commands: Commands, assets: Res<AssetServer>) -> Result {
    let twenty_triangles = assets.add(Sphere::new(1.0).mesh().ico(0)?);
    let round = Displacement::default().with_smoothing(0.6);
    let material = assets.add(round.with_base(Color::srgb(0.9, 0.1, 0.1)));
    commands.spawn((Mesh3d(twenty_triangles), MeshMaterial3d(material)));
    commands.spawn((Camera3d::default(), Transform::from_xyz(0.0, 0.0, 4.0)));
    commands.spawn((PointLight::default(), Transform::from_xyz(3.0, 3.0, 4.0)));
    Ok(())
}
