//! Draws the primitives of a glTF file as they are: all seven modes, byte indices, and the markers
//! of `KHR_mesh_primitive_restart`. The same code runs on every backend.

mod accessor;
mod load;
mod sample;
mod simplify;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;
use std::process::ExitCode;

use glam::Vec3;
use lexopt::prelude::*;
use load::Primitive;
use support::gpu::{self, Gpu};
use support::{Result, any_backend};
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{Assembly, Batch, Draw, Draws, PortableOptions, Topology};

const SIZE: [u32; 2] = [720, 720];
const USAGE: &str = "\
usage: gltf [FILE] [--out PNG] [--without FEATURE,...]

Without FILE, a sample of every mode is drawn. WGPU_BACKEND=gl chooses another backend.";

fn main() -> ExitCode {
    support::run(|| {
        let (mut file, mut out, mut without): (Option<PathBuf>, PathBuf, String) =
            (None, "gltf.png".into(), String::new());
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") => out = parser.value()?.into(),
                Long("without") => without = parser.value()?.string()?,
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    return Ok(());
                }
                Value(path) if file.is_none() => file = Some(path.into()),
                other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
            }
        }
        let primitives = match file {
            Some(path) => {
                load::from_file(&path).map_err(|error| format!("{}: {error}", path.display()))?
            }
            None => {
                let (root, binary) = sample::sample();
                load::from_json(root, Some(binary), None)?
            }
        };
        let gpu = any_backend::open(&support::request_without(&without)?)?;
        support::save_png(&out, SIZE, &draw(&gpu, &primitives)?)
    })
}

/// Looks along -z, with the scene fitted to the picture.
fn draw(gpu: &Gpu, primitives: &[Primitive]) -> Result<Vec<u8>> {
    let positions = || {
        primitives
            .iter()
            .flat_map(|primitive| primitive.positions.iter().copied())
    };
    let (low, high) = (
        positions().fold(Vec3::MAX, Vec3::min),
        positions().fold(Vec3::MIN, Vec3::max),
    );
    let fit = |position: Vec3| (position - (low + high) / 2.0) * 1.9 / (high - low).max_element();

    let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
    let module = gpu.shader(include_str!("../../shaders/gltf.wgsl"));
    let targets = [Some(target.format().into())];
    let buffers = [Some(wgpu::VertexBufferLayout {
        array_stride: 24,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3],
    })];
    let mut pipelines = HashMap::new();

    gpu.submit(|encoder| -> Result<()> {
        let mut ready: Vec<(Prepared, wgpu::Buffer)> = Vec::new();
        for primitive in primitives {
            let (indices, format, count) = primitive.indices();
            let assembly = Assembly::new(primitive.topology, primitive.restart);
            let pipeline = match pipelines.entry((assembly.clone(), format)) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let constants = [(
                        "LIT",
                        (primitive.topology.list() == Topology::TriangleList).into(),
                    )];
                    let mut desc = gpu::descriptor(&module, None, &targets);
                    (desc.vertex.buffers, desc.depth_stencil) = (&buffers, gpu::depth_test());
                    desc.fragment
                        .iter_mut()
                        .for_each(|stage| stage.compilation_options.constants = &constants);
                    entry.insert(wgpu31::create_portable_pipeline(
                        &gpu.device,
                        &desc,
                        &assembly,
                        &PortableOptions::new(format),
                    )?)
                }
            };
            let mut prepared = Prepared::default();
            let draws = [Draw::new(0..count.try_into()?, 0, 0..1)];
            prepared.prepare(
                encoder,
                pipeline,
                &Batch::new(indices, Draws::Direct(&draws)),
            )?;
            println!(
                "{:?}, {count} vertices: {:?}",
                primitive.topology,
                prepared.route()
            );
            let vertices: Vec<[Vec3; 2]> = primitive
                .positions
                .iter()
                .map(|&position| [fit(position), primitive.color])
                .collect();
            ready.push((prepared, gpu.buffer(&vertices, wgpu::BufferUsages::VERTEX)));
        }

        let depth = gpu::view(&gpu.target(SIZE, gpu::DEPTH_FORMAT));
        let mut pass = gpu::begin_pass(
            encoder,
            &gpu::view(&target),
            wgpu::Color::BLACK,
            Some(&depth),
        );
        for (prepared, vertices) in &ready {
            pass.set_vertex_buffer(0, vertices.slice(..));
            prepared.draw(&mut pass);
        }
        Ok(())
    })?;
    Ok(gpu.read_texture(&target))
}
