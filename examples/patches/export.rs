//! Tessellates the model into buffers, and writes them as a Wavefront OBJ file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use glam::Vec3;
use support::gpu::{self, Gpu};
use support::{Result, any_backend};
use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, Capture, CaptureDescriptor};
use wgpu_restart::{CaptureJob, DeviceRequest, Draw, Indices, PortableOptions, Tessellation};

use crate::model::Model;
use crate::scene::{self, SOURCE, View};

/// A capture has no vertex buffers, so this takes the place of the drawing's entry point.
const STORED: &str = "
@group(0) @binding(1) var<storage> places: array<vec4f>;
@vertex fn stored(@builtin(vertex_index) index: u32) -> ControlPoint {
    return ControlPoint(places[index]);
}";

const ATTRIBUTES: [wgpu::VertexAttribute; 2] =
    wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3];

/// At any level, so many patches fit the buffers that every device can bind.
const PATCHES_AT_ONCE: usize = 512;

/// The positions with their normals, and the triangles.
#[derive(Default)]
struct Mesh(Vec<[Vec3; 2]>, Vec<[u32; 3]>);

pub fn to_obj(path: &Path, model: &Model, level: u32, request: &DeviceRequest) -> Result<()> {
    let Mesh(vertices, triangles) = capture(&any_backend::open(request)?, model, level)?;
    let write = || {
        let mut file = BufWriter::new(File::create(path)?);
        for [position, normal] in &vertices {
            // A patch that has shrunk to a line has no normal.
            let normal = normal.normalize_or(Vec3::Z);
            writeln!(file, "v {} {} {}", position.x, position.y, position.z)?;
            writeln!(file, "vn {} {} {}", normal.x, normal.y, normal.z)?;
        }
        for triangle in &triangles {
            let [a, b, c] = triangle.map(|index| u64::from(index) + 1);
            writeln!(file, "f {a}//{a} {b}//{b} {c}//{c}")?;
        }
        file.flush()
    };
    write().map_err(|error| format!("{}: {error}", path.display()))?;
    let (vertices, triangles) = (vertices.len(), triangles.len());
    println!(
        "wrote {}: {vertices} vertices, {triangles} triangles",
        path.display()
    );
    Ok(())
}

fn capture(gpu: &Gpu, model: &Model, level: u32) -> Result<Mesh> {
    let storage = wgpu::BufferBindingType::Storage { read_only: true };
    let entries = [scene::VIEW_ENTRY, gpu::buffer_entry(1, storage)].map(|entry| {
        wgpu::BindGroupLayoutEntry {
            visibility: wgpu::ShaderStages::COMPUTE,
            ..entry
        }
    });
    let group_layout = gpu.layouts(&entries, 0).0;
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&group_layout)],
        ..Default::default()
    };
    let mut desc = CaptureDescriptor::new(
        &layout,
        wgpu::VertexBufferLayout {
            array_stride: size_of::<[Vec3; 2]>() as u64,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &ATTRIBUTES,
        },
    );
    desc.entry_point = Some("stored");
    let source = [SOURCE, STORED].concat();
    let assembly = scene::assembly().with_tessellation(Tessellation::new(&source));
    let mut pipeline = wgpu31::create_capture_pipeline(
        &gpu.device,
        &desc,
        &assembly,
        &PortableOptions::default(),
    )?;

    let places: Vec<_> = model.points.iter().map(|point| point.extend(1.0)).collect();
    let places = gpu.buffer(&places, Usages::STORAGE);
    let view = gpu.buffer(&[View::new([2, 1], 0.0).with_level(level)], Usages::UNIFORM);
    let resources = [
        (0, view.as_entire_binding()),
        (1, places.as_entire_binding()),
    ];
    let group = gpu.bind_group(&group_layout, &resources);

    let mut mesh = Mesh::default();
    for patches in model.patches.chunks(PATCHES_AT_ONCE) {
        // With one level everywhere, the room that is needed is known.
        let count = patches.len() as u32;
        let (vertex_count, index_count) = (count * (level + 1).pow(2), count * 6 * level.pow(2));
        let [vertices, indices] = [6 * vertex_count, index_count].map(|words| {
            gpu.buffer(
                &vec![0u32; words as usize],
                Usages::STORAGE | Usages::COPY_SRC,
            )
        });
        let jobs = [CaptureJob::new(
            Draw::new(0..16 * count, 0, 0..1),
            0..vertex_count,
            0..index_count,
        )];
        let patches = Indices::Uint32(patches.as_flattened());
        let capture = Capture::new(patches, &jobs, vertices.slice(..), indices.slice(..));
        gpu.submit(|encoder| {
            pipeline.capture(encoder, &capture, |pass, _| {
                pass.set_bind_group(0, &group, &[])
            })
        })?;

        let first =
            u32::try_from(mesh.0.len()).map_err(|_| "the mesh is too large; lower --level")?;
        mesh.0.extend(gpu.read_buffer::<[Vec3; 2]>(&vertices));
        let triangles = gpu.read_buffer::<[u32; 3]>(&indices).into_iter();
        mesh.1
            .extend(triangles.map(|triangle| triangle.map(|index| first + index)));
    }
    Ok(mesh)
}
