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
use wgpu_restart::{Assembly, Batch, Draw, Draws, PortableOptions, Topology, WideOptions};

const SIZE: [u32; 2] = [720, 720];
const USAGE: &str = "\
usage: gltf [FILE] [--out PNG] [--without FEATURE,...] [--line-width W] [--point-size S] [--edges]

Without FILE, a sample of every mode is drawn. W and S are in pixels, and may be fractional. `--edges`
draws triangles as their edges. WGPU_BACKEND=gl chooses another backend.";

const SHADER: &str = include_str!("../../shaders/gltf.wgsl");

#[derive(Default)]
struct Style {
    line_width: Option<f32>,
    point_size: Option<f32>,
    edges: bool,
}

impl Style {
    /// `None` leaves the primitives as the driver draws them.
    fn width(&self, topology: Topology) -> Option<f32> {
        match topology.list() {
            Topology::PointList => self.point_size,
            Topology::LineList => self.line_width,
            _ => self.edges.then_some(self.line_width.unwrap_or(1.0)),
        }
    }
}

fn pixels(parser: &mut lexopt::Parser, option: &str) -> Result<Option<f32>> {
    let value = parser.value()?.string()?;
    match value.parse::<f32>() {
        Ok(pixels) if pixels.is_finite() && pixels > 0.0 => Ok(Some(pixels)),
        _ => Err(format!("{option}: `{value}` is not a number of pixels above 0").into()),
    }
}

fn main() -> ExitCode {
    support::run(|| {
        let (mut file, mut out, mut without): (Option<PathBuf>, PathBuf, String) =
            (None, "gltf.png".into(), String::new());
        let (mut style, mut parser) = (Style::default(), lexopt::Parser::from_env());
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") => out = parser.value()?.into(),
                Long("without") => without = parser.value()?.string()?,
                Long("line-width") => style.line_width = pixels(&mut parser, "--line-width")?,
                Long("point-size") => style.point_size = pixels(&mut parser, "--point-size")?,
                Long("edges") => style.edges = true,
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
        support::save_png(&out, SIZE, &draw(&gpu, &primitives, &style)?)
    })
}

/// Looks along -z, with the scene fitted to the picture.
fn draw(gpu: &Gpu, primitives: &[Primitive], style: &Style) -> Result<Vec<u8>> {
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
    let module = gpu.shader(SHADER);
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
            let width = style.width(primitive.topology);
            let pipeline = match pipelines.entry((assembly.clone(), format)) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let is_filled =
                        primitive.topology.list() == Topology::TriangleList && !style.edges;
                    let constants = [("LIT", is_filled.into())];
                    let mut desc = gpu::descriptor(&module, None, &targets);
                    (desc.vertex.buffers, desc.depth_stencil) = (&buffers, gpu::depth_test());
                    desc.fragment
                        .iter_mut()
                        .for_each(|stage| stage.compilation_options.constants = &constants);
                    let (device, options) = (&gpu.device, PortableOptions::new(format));
                    let (layout, wide) = (
                        Default::default(),
                        WideOptions::new(SHADER).with_edges(true),
                    );
                    entry.insert(match width {
                        Some(_) => wgpu31::create_wide_pipeline(
                            device, &desc, &layout, &assembly, &options, &wide,
                        ),
                        None => {
                            wgpu31::create_portable_pipeline(device, &desc, &assembly, &options)
                        }
                    }?)
                }
            };
            let vertices: Vec<[Vec3; 2]> = primitive
                .positions
                .iter()
                .map(|&position| [fit(position), primitive.color])
                .collect();
            let storage =
                width.map_or(wgpu::BufferUsages::empty(), |_| wgpu::BufferUsages::STORAGE);
            let vertices = gpu.buffer(&vertices, wgpu::BufferUsages::VERTEX | storage);
            let draws = [Draw::new(0..count.try_into()?, 0, 0..1)];
            let (batch, mut prepared) = (
                Batch::new(indices, Draws::Direct(&draws)),
                Prepared::default(),
            );
            let (slices, viewport) = ([vertices.slice(..)], SIZE.map(|side| side as f32));
            match width {
                Some(width) => {
                    prepared.prepare_wide(encoder, pipeline, &batch, &slices, viewport, &[width])
                }
                None => prepared.prepare(encoder, pipeline, &batch),
            }?;
            println!(
                "{:?}, {count} vertices: {:?}",
                primitive.topology,
                prepared.route()
            );
            ready.push((prepared, vertices));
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
