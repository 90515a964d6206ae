//! A coarse mesh beside its smoothed self: PN triangles, whose control stage outputs ten points.
//!
//! The pipeline and the draw are in `scenes/src/rings`.
#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::process::ExitCode;

use lexopt::prelude::*;
use scenes::rings;
use support::any_backend;

const SIZE: [u32; 2] = [1280, 640];
const USAGE: &str = "usage: pn_triangles [--out PNG] [--without FEATURE,...]

`--without tessellation` emulates the tessellator. WGPU_BACKEND=gl chooses another backend.";

fn main() -> ExitCode {
    support::run(|| {
        let (mut out, mut without): (PathBuf, String) = ("pn_triangles.png".into(), String::new());
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") => out = parser.value()?.into(),
                Long("without") => without = parser.value()?.string()?,
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    return Ok(());
                }
                other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
            }
        }
        let gpu = any_backend::open(&support::request_without(&without)?)?;
        let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
        println!("route: {:?}", rings::draw(&gpu, &target, None)?);
        support::save_png(&out, SIZE, &gpu.read_texture(&target))
    })
}
