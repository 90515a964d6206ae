//! What the device and the plugin add to a frame of 1,000 meshes with Bevy's own material.
//!
//! Three apps take turns in one process: a stock one, one with this package, and a second stock one,
//! whose ratio shows the noise. A frame's time is the processor time of all threads until the device
//! is idle, so other programs hardly affect it, and a software driver's work is part of it.

use std::time::Duration;

use bevy::camera::RenderTarget;
use bevy::core_pipeline::prepass::DepthPrepass;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::batching::NoAutomaticBatching;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{CachedPipelineState, PipelineCache, PollType, TextureFormat};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::render::{RenderApp, RenderPlugin};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_wgpu_restart::{Displacement, TessellationPlugin, render_plugin};

const MESHES: u32 = 1000;
const ROUNDS: usize = 150;
const TARGET: f64 = 1.02;

fn main() -> Result {
    for (name, batched) in [("batched", true), ("one draw each", false)] {
        let mut apps = [
            app(false, batched)?,
            app(true, batched)?,
            app(false, batched)?,
        ];
        let mut rounds = Vec::new();
        for round in 0..ROUNDS {
            let mut times = [0.0; 3];
            // No app always follows the same one.
            for turn in 0..3 {
                let index = (round + turn * (1 + round / 3 % 2)) % 3;
                times[index] = frame(&mut apps[index])?.as_secs_f64();
            }
            rounds.push(times);
        }
        let median = |of: fn(&[f64; 3]) -> f64| {
            let mut values: Vec<f64> = rounds.iter().map(of).collect();
            values.sort_by(f64::total_cmp);
            values[ROUNDS / 2]
        };
        let ratio = median(|times| times[1] / times[0]);
        println!(
            "{name}, on {}: {ratio:.3}x of {:.1} ms ({} {TARGET}x); stock against stock {:.3}x",
            apps[1].world().resource::<RenderAdapterInfo>().name,
            1e3 * median(|times| times[0]),
            if ratio <= TARGET { "within" } else { "MISSES" },
            median(|times| times[2] / times[0]),
        );
    }
    Ok(())
}

fn app(with_package: bool, batched: bool) -> Result<App> {
    let render = RenderPlugin {
        synchronous_pipeline_compilation: true,
        ..if with_package {
            render_plugin(default())?
        } else {
            default()
        }
    };
    let no_window = WindowPlugin {
        primary_window: None,
        exit_condition: ExitCondition::DontExit,
        ..default()
    };
    let plugins = (DefaultPlugins.set(render).set(no_window))
        .disable::<LogPlugin>()
        .disable::<WinitPlugin>()
        .disable::<PipelinedRenderingPlugin>();
    let mut app = App::new();
    app.add_plugins(plugins);
    if with_package {
        app.add_plugins(TessellationPlugin::<Displacement>::default());
    }
    app.finish();
    app.cleanup();
    populate(app.world_mut(), batched);
    for _ in 0..12 {
        frame(&mut app)?;
    }
    let cache = app.sub_app(RenderApp).world().resource::<PipelineCache>();
    if !cache
        .pipelines()
        .all(|pipeline| matches!(pipeline.state, CachedPipelineState::Ok(_)))
    {
        return Err("a pipeline is not ready, so the frames would lack its draws".into());
    }
    Ok(app)
}

/// The target and the shadow map are small, so that filling them does not hide the rest.
fn populate(world: &mut World, batched: bool) {
    let cube = Mesh3d(world.add_asset(Cuboid::from_length(0.5)));
    let white = MeshMaterial3d::<StandardMaterial>(world.add_asset(Color::WHITE));
    for index in 0..MESHES {
        let place = UVec3::new(index % 40, index / 40, 0).as_vec3() - Vec3::new(20.0, 12.0, 60.0);
        let mut entity = world.spawn((
            cube.clone(),
            white.clone(),
            Transform::from_translation(place),
        ));
        if !batched {
            entity.insert(NoAutomaticBatching);
        }
    }
    let sun = DirectionalLight {
        shadow_maps_enabled: true,
        ..default()
    };
    let cascades = CascadeShadowConfigBuilder {
        num_cascades: 1,
        ..default()
    };
    world.spawn((sun, cascades.build()));
    world.insert_resource(bevy::light::DirectionalLightShadowMap { size: 128 });
    let target = world.add_asset(Image::new_target_texture(
        128,
        128,
        TextureFormat::Rgba8UnormSrgb,
        None,
    ));
    world.spawn((
        Camera3d::default(),
        RenderTarget::from(target),
        DepthPrepass,
        Msaa::Off,
    ));
}

fn frame(app: &mut App) -> Result<Duration> {
    let start = processor_time();
    app.update();
    app.world()
        .resource::<RenderDevice>()
        .poll(PollType::wait_indefinitely())?;
    Ok(processor_time() - start)
}

fn processor_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is valid for the call to write.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    assert_eq!(status, 0, "there is no clock for processor time");
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
