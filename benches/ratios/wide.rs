//! Wide lines and points, against vertex pulling that is written by hand.

use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{Prepared, create_wide_pipeline};
use wgpu_restart::{Assembly, Batch, Draw, Draws, Indices, Restart, Topology, WideOptions};

use crate::{Gpu, Result, devices, gpu, race, report, seconds};

const COUNT: u32 = 100_000;
const SIDE: u32 = 1024;
const WIDTH: f32 = 3.0;

/// `vertex` is the user's own. `lines` and `points` are the baselines, which do not clip.
const SOURCE: &str = "
struct Out { @builtin(position) position: vec4f, @location(0) color: vec4f }
struct Vertex { position: vec3f, color: u32 }
@group(0) @binding(0) var<uniform> camera: mat4x4f;
@group(0) @binding(1) var<storage> vertices: array<Vertex>;
const RADIUS = 3.0 / 1024;
@vertex fn vertex(@location(0) position: vec3f, @location(1) color: vec4f) -> Out {
    return Out(camera * vec4f(position, 1), color);
}
@vertex fn lines(@builtin(vertex_index) corner: u32) -> Out {
    let first = vertices[corner / 4];
    let second = vertices[corner / 4 + 1];
    let a = camera * vec4f(first.position, 1);
    let b = camera * vec4f(second.position, 1);
    let along = normalize(b.xy / b.w - a.xy / a.w);
    let is_end = (corner & 2) != 0;
    let end = select(a, b, is_end);
    let offset = vec2f(-along.y, along.x) * (RADIUS - 2 * RADIUS * f32(corner & 1)) * end.w;
    return Out(vec4f(end.xy + offset, end.zw), unpack4x8unorm(select(first.color, second.color, is_end)));
}
@vertex fn points(@builtin(vertex_index) corner: u32) -> Out {
    let own = vertices[corner / 4];
    let centre = camera * vec4f(own.position, 1);
    let offset = vec2f(f32(corner & 2) - 1, 1 - 2 * f32(corner & 1)) * RADIUS * centre.w;
    return Out(vec4f(centre.xy + offset, centre.zw), unpack4x8unorm(own.color));
}
@fragment fn fragment(in: Out) -> @location(0) vec4f { return in.color; }";

/// A random walk of steps of a few pixels, as a plot has.
fn walk(count: u32) -> Vec<[u32; 4]> {
    let (mut random, mut place) = (fastrand::Rng::with_seed(30), [0.0f32; 2]);
    let step = |_| {
        place = place.map(|at| (at + 0.02 * (random.f32() - 0.5)).clamp(-0.98, 0.98));
        [
            place[0].to_bits(),
            place[1].to_bits(),
            0.5f32.to_bits(),
            random.u32(..) | 0xff << 24,
        ]
    };
    (0..=count).map(step).collect()
}

/// Gives the milliseconds of a whole frame.
fn frame(gpu: &Gpu, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> f64 {
    1e3 * seconds(|| {
        gpu.submit(record);
        gpu.wait();
    })
}

pub fn run() -> Result<()> {
    let [_, gpu] = &devices()?;
    let target = gpu.target([SIDE; 2], gpu::TEXTURE.format);
    let (module, targets, view) = (
        gpu.shader(SOURCE),
        [Some(target.format().into())],
        gpu::view(&target),
    );
    let vertices = gpu.buffer(&walk(10 * COUNT), Usages::STORAGE);
    let camera = gpu.buffer(&[glam::Mat4::IDENTITY], Usages::UNIFORM);
    let types = [
        wgpu::BufferBindingType::Uniform,
        wgpu::BufferBindingType::Storage { read_only: true },
    ];
    let (group_layout, layout) = gpu.layouts(
        &[0, 1].map(|at| gpu::buffer_entry(at, types[at as usize])),
        0,
    );
    let group = gpu.bind_group(
        &group_layout,
        &[
            (0, camera.as_entire_binding()),
            (1, vertices.as_entire_binding()),
        ],
    );
    let in_pass = |encoder: &mut wgpu::CommandEncoder, draw: &dyn Fn(&mut wgpu::RenderPass<'_>)| {
        let mut pass = gpu::begin_pass(encoder, &view, wgpu::Color::TRANSPARENT, None);
        pass.set_bind_group(0, &group, &[]);
        draw(&mut pass);
    };
    let quads: Vec<[u32; 6]> = (0..COUNT)
        .map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner))
        .collect();
    let quads = gpu.buffer(&quads, Usages::INDEX);

    for (name, topology, extra) in [
        ("lines", Topology::LineStrip, 1),
        ("points", Topology::PointList, 0),
    ] {
        let mut desc = gpu::descriptor(&module, Some(&layout), &targets);
        desc.vertex.entry_point = Some(name);
        let own = gpu.device.create_render_pipeline(&desc);
        let mut by_hand = || {
            frame(gpu, |encoder| {
                in_pass(encoder, &|pass| {
                    pass.set_pipeline(&own);
                    pass.set_index_buffer(quads.slice(..), wgpu::IndexFormat::Uint32);
                    pass.draw_indexed(0..6 * COUNT, 0, 0..1);
                })
            })
        };

        let buffers = [Some(wgpu::VertexBufferLayout {
            array_stride: 16,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Unorm8x4],
        })];
        (desc.vertex.entry_point, desc.vertex.buffers) = (Some("vertex"), &buffers);
        let layout = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&group_layout)],
            ..Default::default()
        };
        let (assembly, wide) = (
            Assembly::new(topology, Restart::Off),
            WideOptions::new(SOURCE),
        );
        let pipeline = &create_wide_pipeline(
            &gpu.device,
            &desc,
            &layout,
            &assembly,
            &Default::default(),
            &wide,
        )?;
        let (slices, in_pass) = (&[vertices.slice(..)], &in_pass);
        // Each frame prepares again, as one with new indices would.
        let [(mut tenfold, much), (mut ours, little)] = [10 * COUNT, COUNT].map(|count| {
            let (mut prepared, draws) =
                (Prepared::default(), [Draw::new(0..count + extra, 0, 0..1)]);
            let mut draw = move || {
                frame(gpu, |encoder| {
                    let batch = Batch::new(Indices::None, Draws::Direct(&draws));
                    (prepared.prepare_wide(
                        encoder,
                        pipeline,
                        &batch,
                        slices,
                        [SIDE as f32; 2],
                        &[WIDTH],
                    ))
                    .expect("the batch fits");
                    in_pass(encoder, &|pass| prepared.draw(pass));
                })
            };
            let before = gpu.held_bytes();
            (0..2).for_each(|_| _ = draw());
            (draw, (gpu.held_bytes() - before) as f64 / 1e6)
        });
        let drawn: Vec<[u8; 4]> = gpu.read_texture(&target);
        by_hand();
        let expected: Vec<[u8; 4]> = gpu.read_texture(&target);
        let wrong = drawn
            .iter()
            .zip(&expected)
            .filter(|(a, b)| a[3] != b[3])
            .count();
        assert!(wrong < 100, "{wrong} pixels differ");

        let times = race(15, [&mut ours, &mut by_hand]);
        report(
            &format!("100,000 {name} / pulled by hand"),
            "ms",
            times,
            Some(1.15),
        );
        report(
            "  1,000,000 / 100,000",
            "ms",
            race(3, [&mut tenfold, &mut ours]),
            Some(12.0),
        );
        report("  their memory", "MB", [much, little], Some(12.0));
    }
    Ok(())
}
