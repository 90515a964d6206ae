// Shows a glTF file twice: on the left as Bevy draws it, and on the right with smoothing.
//
// Usage: `model FILE [SMOOTHING]`. The up and down keys change the smoothing, and the left and
// right keys turn the model.

use std::path::PathBuf;

use bevy::camera::primitives::MeshAabb;
use bevy::math::Affine3A;
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bevy_wgpu_restart::{Displacement, GltfModesPlugin, TessellatedScene, TessellationPlugin};

const USAGE: &str =
    "usage: model FILE [SMOOTHING], with a .gltf or .glb file and a number from 0 to 1";

fn main() -> Result<AppExit> {
    let mut arguments = std::env::args().skip(1);
    let path = PathBuf::from(arguments.next().ok_or(USAGE)?);
    let path = (path.canonicalize()).map_err(|error| format!("{}: {error}", path.display()))?;
    let smoothing = (arguments.next().map_or(Ok(0.6), |text| text.parse())).map_err(|_| USAGE)?;
    let (folder, file) = path.parent().zip(path.file_name()).ok_or(USAGE)?;
    let assets = AssetPlugin {
        file_path: folder.display().to_string(),
        ..default()
    };
    let mut app = App::new();
    app.add_plugins(DefaultPlugins.set(assets));
    show(&mut app, file.into(), smoothing);
    Ok(app.run())
}

/// Holds one copy of the model, whose middle is at its origin.
#[derive(Component)]
#[require(Visibility)]
struct Turntable;

pub fn show(app: &mut App, file: PathBuf, smoothing: f32) {
    let set_up = move |mut commands: Commands, assets: Res<AssetServer>| {
        let scene = WorldAssetRoot(assets.load(GltfAssetLabel::Scene(0).from_asset(file.clone())));
        let round = TessellatedScene(Displacement::default().with_smoothing(smoothing));
        let at = |x| Transform::from_xyz(x, 0.0, 0.0).with_rotation(Quat::from_rotation_y(0.6));
        commands.spawn((Turntable, at(-1.0), children![scene.clone()]));
        commands.spawn((Turntable, at(1.0), children![(scene, round)]));

        let from = |x, y, z| Transform::from_xyz(x, y, z).looking_at(Vec3::ZERO, Vec3::Y);
        commands.spawn((Camera3d::default(), from(0.0, 1.2, 3.0)));
        let sun = DirectionalLight {
            illuminance: 4000.0,
            ..default()
        };
        commands.spawn((sun, from(-1.0, 3.0, 2.0)));
    };
    app.add_plugins((<TessellationPlugin>::default(), GltfModesPlugin::default()))
        .add_systems(Startup, set_up)
        .add_systems(Update, (fit, steer));
}

/// Scales each copy to a radius of 1 once it has spawned, and turns the file's own cameras off.
fn fit(
    mut roots: Query<(Entity, &mut Transform, &GlobalTransform), With<WorldAssetRoot>>,
    parts: Query<(&Mesh3d, &GlobalTransform, Option<&SkinnedMesh>), Added<Mesh3d>>,
    joints: Query<&GlobalTransform>,
    poses: Res<Assets<SkinnedMeshInverseBindposes>>,
    children: Query<&Children>,
    meshes: Res<Assets<Mesh>>,
    mut cameras: Query<&mut Camera, (Added<Camera>, With<ChildOf>)>,
) {
    for mut camera in &mut cameras {
        camera.is_active = false;
    }
    for (root, mut transform, world_from_root) in &mut roots {
        let (mut least, mut most) = (Vec3::MAX, Vec3::MIN);
        for part in children.iter_descendants(root) {
            let Ok((mesh, own, skin)) = parts.get(part) else {
                continue;
            };
            let Some(bounds) = meshes.get(mesh).and_then(Mesh::get_aabb) else {
                continue;
            };
            // A skinned mesh is where its joints are, whatever its own transform.
            let by_joint = skin.and_then(|skin| {
                let joint = joints.get(*skin.joints.first()?).ok()?.affine();
                Some(joint * Affine3A::from_mat4(*poses.get(&skin.inverse_bindposes)?.first()?))
            });
            let root_from_part =
                world_from_root.affine().inverse() * by_joint.unwrap_or(own.affine());
            let middle = root_from_part.transform_point3a(bounds.center);
            let reach = root_from_part.matrix3.abs() * bounds.half_extents;
            least = least.min((middle - reach).into());
            most = most.max((middle + reach).into());
        }
        if least.cmple(most).all() && least != most {
            let scale = 2.0 / least.distance(most);
            *transform = Transform::from_translation(-scale * least.midpoint(most))
                .with_scale(Vec3::splat(scale));
        }
    }
}

fn steer(
    keys: Res<ButtonInput<KeyCode>>,
    time: Res<Time>,
    mut turntables: Query<&mut Transform, With<Turntable>>,
    mut round: Single<&mut TessellatedScene>,
) {
    let held = |more, less| {
        time.delta_secs() * (f32::from(keys.pressed(more)) - f32::from(keys.pressed(less)))
    };
    for mut turntable in &mut turntables {
        turntable.rotate_y(held(KeyCode::ArrowRight, KeyCode::ArrowLeft));
    }
    let change = held(KeyCode::ArrowUp, KeyCode::ArrowDown);
    if change != 0.0 {
        round.smoothing = (round.smoothing + change).clamp(0.0, 1.0);
    }
}
