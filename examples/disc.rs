//! Tessellation stages in GLSL: triangle patches bent into a disc, with one removed by a marker.
//!
//! `scripts/compile-shaders` makes the SPIR-V. The pipeline is portable, as many GPUs have no
//! restart on patch lists.

use std::path::PathBuf;
use std::process::ExitCode;

use lexopt::prelude::*;
use support::gpu::{self, Gpu};
use wgpu::util::make_spirv_raw;
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, Features, IndexFormat, Indices, PortableOptions, Restart,
    SpirvStage, SpirvStages, Topology, wgpu31,
};

const SIZE: [u32; 2] = [400, 400];
const USAGE: &str = "usage: disc [PNG | --out PNG] [--without FEATURE,...]";
const INDICES: [u16; 18] = [0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5, 0, 5, 0xffff, 0, 6, 1];

fn main() -> ExitCode {
    support::run(|| {
        let (mut out, mut without): (Option<PathBuf>, String) = (None, String::new());
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") if out.is_none() => out = Some(parser.value()?.into()),
                Long("without") => without = parser.value()?.string()?,
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    return Ok(());
                }
                Value(path) if out.is_none() => out = Some(path.into()),
                other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
            }
        }
        if without.split(',').any(|name| name == "tessellation") {
            return Err("stages in SPIR-V need a tessellator; `terrain` draws without one".into());
        }
        let request = support::request_without(&without)?.with_required(Features::TESSELLATION);
        let gpu = Gpu::open(
            gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN))?,
            &request,
        )?;
        let module = gpu.shader(include_str!("../shaders/disc/disc.wgsl"));
        let entries = [gpu::buffer_entry(5, wgpu::BufferBindingType::Uniform)];
        let (group_layout, layout) = gpu.layouts(&entries, 0);

        let control = make_spirv_raw(include_bytes!("../shaders/disc/disc.tesc.spv"));
        let evaluation = make_spirv_raw(include_bytes!("../shaders/disc/disc.tese.spv"));
        let stage = |words| SpirvStage::new(words, "main");
        let stages = SpirvStages::default()
            .with_tessellation(stage(&control), stage(&evaluation))
            .with_bind_group_layout(0, &entries);
        let patches = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::On);
        // SAFETY: glslang made the stages, for these neighbours and this layout. They index nothing
        // but the patch, and have no loop.
        let assembly = unsafe { patches.with_spirv(stages) };
        let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
        let targets = [Some(target.format().into())];
        let pipeline = wgpu31::create_portable_pipeline(
            &gpu.device,
            &gpu::descriptor(&module, Some(&layout), &targets),
            &assembly,
            &PortableOptions::new(IndexFormat::Uint16),
        )?;

        let (level, radius) = (24.0f32, 0.9);
        let settings = gpu.buffer(&[level, radius, 0.0, 0.0], wgpu::BufferUsages::UNIFORM);
        let draws = [Draw::new(0..INDICES.len() as u32, 0, 0..1)];
        let batch = Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&draws));
        let mut prepared = wgpu31::Prepared::default();
        gpu.submit(|encoder| prepared.prepare(encoder, &pipeline, &batch))?;
        println!("route: {:?}", prepared.route());
        gpu.submit(|encoder| {
            let mut pass = gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::BLACK, None);
            pass.set_bind_group(
                0,
                &gpu.bind_group(&group_layout, &[(5, settings.as_entire_binding())]),
                &[],
            );
            prepared.draw(&mut pass);
        });
        let out = out.unwrap_or("disc.png".into());
        support::save_png(&out, SIZE, &gpu.read_texture(&target))
    })
}
