//! A coarse mesh beside its smoothed self: PN triangles, whose control stage outputs ten points.
#![forbid(unsafe_code)]

mod mesh;
#[path = "../support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::process::ExitCode;

use lexopt::prelude::*;
use support::Result;
use support::v31::gpu::{self, Gpu};
use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{
    Assembly, Batch, Domain, Draw, Draws, IndexFormat, Indices, PortableOptions, Restart,
    Tessellation, Topology,
};

const SOURCE: &str = include_str!("../../shaders/pn_triangles.wgsl");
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
        let instance = gpu::instance(wgpu::Backends::from_env().unwrap_or(wgpu::Backends::PRIMARY));
        let gpu = Gpu::open(
            gpu::adapter(&instance)?,
            &support::request_without(&without)?,
        )?;
        support::save_png(&out, SIZE, &draw(&gpu)?)
    })
}

fn draw(gpu: &Gpu) -> Result<Vec<u8>> {
    let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
    let entry = wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ..gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)
    };
    let (module, group_layout) = (gpu.shader(SOURCE), gpu.layouts(&[entry], 0).0);
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&group_layout)],
        ..Default::default()
    };
    let (targets, buffers) = ([Some(target.format().into())], [Some(mesh::LAYOUT)]);
    let mut desc = gpu::descriptor(&module, None, &targets);
    (desc.vertex.buffers, desc.depth_stencil) = (&buffers, gpu::depth_test());
    desc.primitive.cull_mode = Some(wgpu::Face::Back);
    let stages = Tessellation::new(SOURCE)
        .with_output_points("output_point")
        .with_domain(Domain::Triangles);
    let assembly = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::Off)
        .with_tessellation(stages);
    let options = PortableOptions::new(IndexFormat::Uint16);
    let pipeline = wgpu31::create_patch_pipeline(&gpu.device, &desc, &layout, &assembly, &options)?;

    let view = gpu.buffer(&mesh::view(12.0), Usages::UNIFORM);
    let group = gpu.bind_group(&group_layout, &[(0, view.as_entire_binding())]);
    let (vertices, indices) = (
        gpu.buffer(&mesh::vertices(), Usages::VERTEX),
        mesh::indices(),
    );
    let bind = |pass: &mut wgpu::RenderPass<'_>| {
        pass.set_bind_group(0, &group, &[]);
        pass.set_vertex_buffer(0, vertices.slice(..));
    };
    let draws = [Draw::new(0..indices.len() as u32, 0, 0..2)];
    let batch = Batch::new(Indices::Uint16(&indices), Draws::Direct(&draws));
    let (mut prepared, depth) = (
        Prepared::default(),
        gpu::view(&gpu.target(SIZE, gpu::DEPTH_FORMAT)),
    );
    gpu.submit(|encoder| -> Result<()> {
        prepared.prepare_with(encoder, &pipeline, &batch, |pass, _| bind(pass))?;
        let mut pass = gpu::begin_pass(
            encoder,
            &gpu::view(&target),
            wgpu::Color::BLACK,
            Some(&depth),
        );
        bind(&mut pass);
        prepared.draw(&mut pass);
        Ok(())
    })?;
    println!("route: {:?}", prepared.route());
    Ok(gpu.read_texture(&target))
}
