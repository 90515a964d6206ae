//! Tessellated terrain on safe wgpu: levels by distance, and tiles removed by restart markers.
#![forbid(unsafe_code)]

mod land;
mod renderer;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/window.rs"]
mod window;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use lexopt::prelude::*;
use renderer::Renderer;
use support::Result;
use support::v31::gpu::{self, Gpu};
use wgpu_restart::{DeviceRequest, Features};
use window::Frame;

const SIZE: [u32; 2] = [1280, 640];
const REMOVED: &[[u16; 2]] = &[[6, 11], [9, 10], [10, 10], [9, 12]];
const REQUEST: DeviceRequest = DeviceRequest::new()
    .with_required(Features::TESSELLATION)
    .with_optional(Features::PATCH_RESTART);
const USAGE: &str =
    "usage: terrain [--out PNG] [--window [--frames N]] [--wireframe] [--all-tiles]";

fn main() -> ExitCode {
    support::run(|| {
        let mut out: PathBuf = "terrain.png".into();
        let (mut window, mut frames, mut wireframe, mut removed) = (false, None, false, REMOVED);
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") => out = parser.value()?.into(),
                Long("window") => window = true,
                Long("frames") => frames = Some(parser.value()?.parse()?),
                Long("wireframe") => wireframe = true,
                Long("all-tiles") => removed = &[],
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    return Ok(());
                }
                other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
            }
        }
        let (instance, indices) = (gpu::instance(wgpu::Backends::VULKAN), land::tiles(removed));
        let gpu = Gpu::open(gpu::adapter(&instance)?, &REQUEST)?;
        let renderer = |format| Renderer::new(&gpu, format, &indices, wireframe);
        if window {
            return window::run("terrain", SIZE, frames, |window| {
                present(&instance, &gpu, window, renderer)
            });
        }
        let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
        renderer(target.format())?.draw(&gpu, &target, 0.0);
        support::save_png(&out, SIZE, &gpu.read_texture(&target))
    })
}

fn present<'a>(
    instance: &wgpu::Instance,
    gpu: &'a Gpu,
    window: Arc<winit::window::Window>,
    renderer: impl FnOnce(wgpu::TextureFormat) -> Result<Renderer>,
) -> Result<Frame<'a>> {
    use wgpu::CurrentSurfaceTexture::{Outdated, Suboptimal, Success};
    let surface = instance.create_surface(window)?;
    let mut config = surface
        .get_default_config(&gpu.adapter, 0, 0)
        .ok_or("the adapter cannot present")?;
    let mut renderer = renderer(config.format)?;
    Ok(Box::new(move |size, seconds| {
        if [config.width, config.height] != size {
            [config.width, config.height] = size;
            surface.configure(&gpu.device, &config);
        }
        match surface.get_current_texture() {
            Success(frame) | Suboptimal(frame) => {
                renderer.draw(gpu, &frame.texture, 0.5 * (0.2 * seconds).sin());
                gpu.queue.present(frame);
            }
            Outdated => surface.configure(&gpu.device, &config),
            _ => {}
        }
        Ok(())
    }))
}
