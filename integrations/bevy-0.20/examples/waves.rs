use bevy::{pbr::MaterialExtension, prelude::*, render::render_resource::AsBindGroup};
use bevy_wgpu_restart::{Tessellate, TessellationPlugin};

#[derive(Asset, AsBindGroup, Clone, TypePath)]
struct Waves {
    #[uniform(100)]
    height: f32,
}
impl MaterialExtension for Waves {}
impl Tessellate for Waves {
    const SHADER: &str = "waves.wesl";
    fn max_displacement(&self, _longest_edge: f32) -> f32 {
        self.height
    }
}

fn main() -> AppExit {
    let mut app = App::new();
    app.add_plugins((DefaultPlugins, TessellationPlugin::<Waves>::default()));
    app.add_systems(Startup, set_up).run()
}

fn set_up(mut commands: Commands, assets: Res<AssetServer>) {
    let square = assets.add(Plane3d::new(Vec3::Y, Vec2::ONE).into());
    let water = assets.add(Waves { height: 0.1 }.with_base(Color::hsl(200.0, 0.8, 0.4)));
    commands.spawn((Mesh3d(square), MeshMaterial3d(water)));
    let eye = Transform::from_xyz(0.0, 1.5, 3.0).looking_at(Vec3::ZERO, Vec3::Y);
    commands.spawn((Camera3d::default(), eye));
    commands.spawn((PointLight::default(), Transform::from_xyz(3.0, 4.0, 0.0)));
}
