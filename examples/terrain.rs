//! Tessellated terrain on safe wgpu: levels by distance, and tiles removed by restart markers.
//!
//! The pipelines and the draw are in `scenes/src/terrain`, as the page in `web` has them too.
#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::process::ExitCode;

use glam::{Quat, Vec3};
use lexopt::prelude::*;
use scenes::terrain::{Renderer, Scene, Style, land};
use support::Result;
use support::any_backend::{self, Screen};
use support::gpu::Gpu;
use support::window;

const SIZE: [u32; 2] = [1280, 640];
const REMOVED: &[[u16; 2]] = &[[6, 11], [9, 10], [10, 10], [9, 12]];
const SKY: wgpu::Color = wgpu::Color {
    r: 0.3,
    g: 0.5,
    b: 1.0,
    a: 1.0,
};
const USAGE: &str = "\
usage: terrain [--out PNG] [--window [--frames N]] [--wireframe] [--facets] [--all-tiles]
               [--without FEATURE,...]

`--without tessellation` emulates the tessellator. WGPU_BACKEND=gl chooses another backend.";

fn main() -> ExitCode {
    support::run(|| {
        let (mut out, mut without): (PathBuf, String) = ("terrain.png".into(), String::new());
        let (mut window, mut frames, mut style, mut removed) =
            (false, None, Style::default(), REMOVED);
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") => out = parser.value()?.into(),
                Long("window") => window = true,
                Long("frames") => frames = Some(parser.value()?.parse()?),
                Long("wireframe") => style.wireframe = true,
                Long("facets") => style.facets = true,
                Long("all-tiles") => removed = &[],
                Long("without") => without = parser.value()?.string()?,
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    return Ok(());
                }
                other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
            }
        }
        let (request, indices) = (support::request_without(&without)?, land::tiles(removed));
        let mut last_route = None;
        let mut draw = |renderer: &mut Renderer,
                        gpu: &Gpu,
                        target: &wgpu::Texture,
                        seconds: f32|
         -> Result<()> {
            let turn = Quat::from_rotation_y(0.5 * (0.2 * seconds).sin());
            let scene = Scene {
                indices: &indices,
                eye: turn * Vec3::new(0.0, 0.5, 1.15),
                detail: 70.0,
                sky: SKY,
            };
            let route = renderer.draw(gpu, target, &scene)?;
            if last_route.replace(route) != Some(route) {
                println!("route: {route:?}");
            }
            Ok(())
        };
        if window {
            return window::run("terrain", SIZE, frames, |window| {
                let mut screen = Screen::new(&window, &request)?;
                let mut renderer = Renderer::new(&screen.gpu, screen.format(), style)?;
                Ok(Box::new(move |size, seconds| {
                    screen.present(size, |gpu, target| {
                        draw(&mut renderer, gpu, target, seconds)
                    })
                }))
            });
        }
        let gpu = any_backend::open(&request)?;
        let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
        draw(
            &mut Renderer::new(&gpu, target.format(), style)?,
            &gpu,
            &target,
            0.0,
        )?;
        support::save_png(&out, SIZE, &gpu.read_texture(&target))
    })
}
