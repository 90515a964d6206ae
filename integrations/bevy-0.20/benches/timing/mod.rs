//! Times the frames of apps that take turns in one process.
//!
//! A frame's time is the processor time of all threads until the device is idle, so other programs
//! hardly affect it, and a software driver's work is part of it.

use std::time::Duration;

use bevy::log::LogPlugin;
use bevy::prelude::*;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_resource::{CachedPipelineState, PipelineCache, PollType};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::render::{RenderApp, RenderPlugin};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bevy_wgpu_restart::{Displacement, TessellationPlugin, render_plugin};

/// Prints the second app's time against the first's. The third is the first again.
pub fn compare(name: &str, target: f64, count: usize, mut apps: [App; 3]) -> Result {
    let mut rounds = Vec::new();
    for round in 0..count {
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
        values[count / 2]
    };
    let ratio = median(|times| times[1] / times[0]);
    println!(
        "{name}, on {}: {ratio:.3}x of {:.1} ms ({} {target}x); the baseline against itself {:.3}x",
        apps[1].world().resource::<RenderAdapterInfo>().name,
        1e3 * median(|times| times[0]),
        if ratio <= target { "within" } else { "MISSES" },
        median(|times| times[2] / times[0]),
    );
    Ok(())
}

pub fn app(with_package: bool, populate: impl FnOnce(&mut World)) -> Result<App> {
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
    populate(app.world_mut());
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
