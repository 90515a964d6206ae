//! The scenes that `tests/pictures` photographs. It shows one for some frames, and quits.
//!
//! `BEVY_ASSET_ROOT` names the directory that holds `assets`. With `--edit`, the file `edited.wesl`
//! there is written over `hill.wesl` once that has been drawn.

mod balls;
mod panes;
mod shapes;
mod xcb;

/// The manual's examples, which never quit by themselves.
#[allow(dead_code)]
mod waves {
    include!("../../examples/waves.rs");

    pub fn plugin(app: &mut App) {
        app.add_plugins(TessellationPlugin::<Waves>::default())
            .add_systems(Startup, set_up);
    }
}

#[allow(dead_code)]
mod rounded {
    include!("../../examples/rounded.rs");

    pub fn plugin(app: &mut App) {
        app.add_plugins(<TessellationPlugin>::default())
            .add_systems(Startup, set_up);
    }
}

#[allow(dead_code)]
mod model {
    include!("../../examples/model.rs");
}

use std::time::Duration;

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::light::DirectionalLightShadowMap;
use bevy::pbr::DefaultOpaqueRendererMethod;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::tasks::{AsyncComputeTaskPool, Task};
use bevy::time::TimeUpdateStrategy;
use bevy::window::WindowResolution;
use bevy_wgpu_restart::{
    Displacement, GltfModesPlugin, Route, TessellationPlugin, TessellationSettings, render_plugin,
};

const PANE: UVec2 = UVec2::new(320, 240);

fn has(flag: &str) -> bool {
    std::env::args().any(|argument| argument == flag)
}

fn main() -> Result<AppExit> {
    let render = RenderPlugin {
        synchronous_pipeline_compilation: !has("--background"),
        ..if has("--no-plugin") {
            default()
        } else {
            render_plugin(default())?
        }
    };
    let window = WindowPlugin {
        primary_window: Some(Window {
            resolution: WindowResolution::new(3 * PANE.x, PANE.y).with_scale_factor_override(1.0),
            position: WindowPosition::At(IVec2::ZERO),
            ..default()
        }),
        ..default()
    };
    let assets = AssetPlugin {
        watch_for_changes_override: Some(has("--edit")),
        ..default()
    };
    let mut pools = TaskPoolPlugin::default();
    pools.task_pool_options.async_compute.max_threads = 1;
    let mut app = App::new();
    app.add_plugins(
        DefaultPlugins
            .set(render)
            .set(window)
            .set(assets)
            .set(pools),
    )
    .insert_resource(ClearColor(Color::srgb(0.2, 0.2, 0.2)))
    .insert_resource(DirectionalLightShadowMap { size: 1024 })
    .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::from_millis(
        200,
    )))
    .add_systems(Last, direct);
    if !has("--automatic") {
        app.insert_resource(TessellationSettings::default().with_route(Route::Hardware));
    }
    if has("--xcb") {
        app.add_systems(First, xcb::convert_handles);
    }
    if has("--deferred") {
        app.insert_resource(DefaultOpaqueRendererMethod::deferred());
    }
    if has("--gltf") {
        app.add_plugins(GltfModesPlugin::default())
            .add_systems(Startup, show_gltf);
    } else if has("--model") {
        model::show(&mut app, "model.gltf".into(), 0.6);
    } else if has("--waves") {
        app.add_plugins(waves::plugin);
    } else if has("--rounded") {
        app.add_plugins(rounded::plugin);
    } else if has("--balls") {
        app.add_plugins(TessellationPlugin::<Displacement>::default())
            .add_systems(Startup, balls::set_up);
    } else {
        if !has("--no-plugin") {
            app.add_plugins((
                TessellationPlugin::<panes::Hill>::default(),
                TessellationPlugin::<Displacement>::default(),
            ));
        }
        app.add_plugins(MaterialPlugin::<panes::PrepassView>::default())
            .add_systems(Startup, panes::set_up)
            .add_systems(Update, panes::sway);
    }
    Ok(app.run())
}

/// One unit of the file is one pixel, with y up from the window's lower left corner.
fn show_gltf(mut commands: Commands, assets: Res<AssetServer>) {
    commands.spawn(WorldAssetRoot(assets.load("modes.gltf#Scene0")));
    commands.spawn((
        Camera3d::default(),
        Projection::from(OrthographicProjection::default_3d()),
        Transform::from_xyz(1.5 * PANE.x as f32, 0.5 * PANE.y as f32, 5.0),
        (Tonemapping::Linear, Msaa::Off),
    ));
}

/// Counts the frames since a shader last arrived. After enough of them it edits or quits.
fn direct(
    mut shaders: MessageReader<AssetEvent<Shader>>,
    mut calm_frames: Local<u32>,
    mut probe: Local<Option<Task<()>>>,
    mut awaits_edit: Local<Option<bool>>,
    mut exit: MessageWriter<AppExit>,
) -> Result {
    for event in shaders.read() {
        *calm_frames = 0;
        if matches!(event, AssetEvent::Modified { .. }) && awaits_edit.is_some() {
            *awaits_edit = Some(false);
        }
    }
    // The pool has one thread, so a probe ends only after the pipelines that were queued before it.
    if probe.as_ref().is_none_or(Task::is_finished) {
        *probe = Some(AsyncComputeTaskPool::get().spawn(async {}));
        *calm_frames += 1;
    }
    match *awaits_edit {
        _ if *calm_frames < 10 => {}
        None if has("--edit") => {
            let assets = std::path::PathBuf::from(std::env::var("BEVY_ASSET_ROOT")?).join("assets");
            std::fs::copy(assets.join("edited.wesl"), assets.join("hill.wesl"))?;
            *awaits_edit = Some(true);
        }
        Some(true) if *calm_frames < 500 => {}
        Some(true) => return Err("the edit was not noticed".into()),
        _ => {
            exit.write(AppExit::Success);
        }
    }
    Ok(())
}
