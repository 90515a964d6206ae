//! The emulated tessellator, preparation included, against a real one and against a fixed grid.

use std::time::Instant;

use wgpu::BufferUsages as Usages;
use wgpu_restart::{Fallback, Features, PortableOptions};

use crate::{Result, devices, gpu, race, report, seconds};
use scenes::surfaces::{Kind, Reading, Surface};

pub const EMULATED: PortableOptions =
    PortableOptions::new(wgpu_restart::IndexFormat::Uint32).with_fallback(Fallback::Force);

pub fn compare(name: &str, mut ours: impl FnMut(), mut baseline: impl FnMut(), target: f64) {
    // The first frame compiles, and the next two fit the memory to the levels.
    for _ in 0..3 {
        ours();
        baseline();
    }
    report(
        name,
        "ms",
        race(
            15,
            [&mut || 1e3 * seconds(&mut ours), &mut || {
                1e3 * seconds(&mut baseline)
            }],
        ),
        Some(target).filter(|target| target.is_finite()),
    );
}

pub fn run() -> Result<()> {
    let [gpu, _] = &devices()?;
    let has_tessellator = gpu.features().contains(Features::TESSELLATION);
    for (level, side, target) in [(16, 16, 1.0), (3, 64, 2.0)] {
        for kind in [
            Kind::bezier(side, level as f32),
            Kind::terrain().at_level(level),
        ] {
            let (name, surface) = (
                format!("{} at level {level}", kind.name),
                Surface::new(gpu, kind),
            );
            if has_tessellator {
                let native = surface.in_wgsl()?;
                compare(
                    &format!("{name} / the tessellator"),
                    surface.portable(EMULATED)?,
                    || surface.frame(&native),
                    target,
                );
                if level == 16 {
                    compare(
                        "  the portable call, natively / the same",
                        surface.portable(Default::default())?,
                        || surface.frame(&native),
                        1.02,
                    );
                }
            } else if level == 16 {
                compare(
                    &format!("{name} / a fixed grid"),
                    surface.portable(EMULATED)?,
                    fixed_grid(&surface, level),
                    1.5,
                );
            }
        }
    }

    let (terrain, finest) = (
        Surface::new(gpu, Kind::terrain()),
        Kind::finest_terrain_level(),
    );
    compare(
        &format!("the terrain by distance / a fixed grid at level {finest}"),
        terrain.portable(EMULATED)?,
        fixed_grid(&terrain, finest),
        1.0,
    );
    compare(
        "  with no room for indices / with room",
        terrain.portable(EMULATED.with_tessellation_budget(0))?,
        terrain.portable(EMULATED)?,
        f64::INFINITY,
    );
    drop(terrain);

    let surfaces = [317, 100].map(|side| Surface::new(gpu, Kind::bezier(side, 3.0)));
    let (mut large, mut small) = (
        surfaces[0].portable(EMULATED)?,
        surfaces[1].portable(EMULATED)?,
    );
    let memory = [&mut large, &mut small].map(|frame| {
        let before = gpu.held_bytes();
        (0..3).for_each(|_| frame());
        (gpu.held_bytes() - before) as f64 / 1e6
    });
    compare(
        "100,489 Bézier patches at level 3 / 10,000",
        large,
        small,
        12.0,
    );
    report("  their memory", "MB", memory, Some(12.0));
    Ok(())
}

/// lavapipe compiles both in creating a pipeline and in its first frame. Each round has another
/// source, which no cache has seen.
pub fn first_frame() -> Result<()> {
    let [gpu, _] = &devices()?;
    if !gpu.features().contains(Features::TESSELLATION) {
        println!("  skipped: the device has no tessellation");
        return Ok(());
    }
    let time = |options, with_creation: bool| {
        let mut kind = Kind::wide(32, 14, Reading::Loop);
        let unseen = format!("(position, {:?})", 1.0 + fastrand::f32());
        kind.source = (kind.source.replace("(position, 1)", &unseen))
            .replace("max(1 - ", &format!("max({:?} - ", 1.0 + fastrand::f32()))
            .replace(
                "vec2f(view.level)",
                &format!("vec2f(view.level + {:?})", fastrand::f32()),
            );
        let surface = Surface::new(gpu, kind);
        let start = Instant::now();
        let frame = surface.portable(options).expect("the points fit");
        f64::from(with_creation) * start.elapsed().as_secs_f64() + seconds(frame)
    };
    // The kernels are compiled once for a device.
    Surface::new(gpu, Kind::bezier(1, 4.0)).portable(EMULATED)?();
    for (work, with_creation) in [
        ("32 points of 14 vectors in a loop / the tessellator", false),
        ("  with the creation of the pipeline", true),
    ] {
        let [mut emulated, mut native] =
            [EMULATED, Default::default()].map(|options| move || time(options, with_creation));
        report(work, "s", race(3, [&mut emulated, &mut native]), Some(3.0));
    }
    Ok(())
}

/// The Bézier patches' source, in the form that spares naga's copies of the array.
pub fn with_variable_points(source: &str) -> String {
    source
        .replace("fn blend(points:", "fn blend(given:")
        .replace(
            "var sum = vec3f();",
            "var points = given; var sum = vec3f();",
        )
}

/// What users do today: one indexed grid, with an instance for each patch and the same `evaluate`.
fn fixed_grid<'a>(surface: &'a Surface<'_>, level: u32) -> impl FnMut() + 'a {
    let (gpu, kind) = (surface.gpu, &surface.kind);
    let (point, output) = match kind.control_points {
        16 => (
            "ControlPoint(vec4f(places[3 * index], places[3 * index + 1], places[3 * index + 2], 1))",
            "Surface",
        ),
        _ => (
            "Corner(vec4f(vec4u(index % (TILES + 1), 0, index / (TILES + 1), 0)) * (2 / f32(TILES)) - 1)",
            "Ground",
        ),
    };
    let points: Vec<String> = (0..kind.control_points)
        .map(|at| format!("point(indices[{} * number + {at}])", kind.control_points))
        .collect();
    let source = format!(
        "{}
        @group(1) @binding(0) var<storage> indices: array<u32>;
        @group(1) @binding(1) var<storage> places: array<f32>;
        fn point(index: u32) -> {} {{ return {point}; }}
        @vertex fn grid(@location(0) coord: vec2f, @builtin(instance_index) number: u32) -> {output} {{
            return evaluate(array({}), coord);
        }}",
        with_variable_points(&kind.source),
        point.split('(').next().unwrap_or_default(),
        points.join(", "),
    );
    let entries = [0, 1].map(|binding| {
        gpu::buffer_entry(
            binding,
            wgpu::BufferBindingType::Storage { read_only: true },
        )
    });
    let own = gpu.layouts(&entries, 0).0;
    let group = gpu.bind_group(
        &own,
        &[
            (0, surface.indices.as_entire_binding()),
            (1, surface.vertices.as_entire_binding()),
        ],
    );
    let layout = gpu
        .device
        .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&surface.group_layout), Some(&own)],
            ..Default::default()
        });
    let buffers = [Some(wgpu::VertexBufferLayout {
        array_stride: 8,
        step_mode: Default::default(),
        attributes: &wgpu::vertex_attr_array![0 => Float32x2],
    })];
    let pipeline = surface.describe(&source, |desc| {
        let vertex = wgpu::VertexState {
            entry_point: Some("grid"),
            buffers: &buffers,
            ..desc.vertex.clone()
        };
        gpu.device
            .create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                layout: Some(&layout),
                vertex,
                ..desc
            })
    });
    let row = level + 1;
    let coords: Vec<[f32; 2]> = (0..row * row)
        .map(|at| [at % row, at / row].map(|step| step as f32 / level as f32))
        .collect();
    let cell = |at: u32| {
        [0, 1, row + 1, 0, row + 1, row].map(|corner| at / level * row + at % level + corner)
    };
    let indices: Vec<u32> = (0..level * level).flat_map(cell).collect();
    let (coords, grid) = (
        gpu.buffer(&coords, Usages::VERTEX),
        gpu.buffer(&indices, Usages::INDEX),
    );
    move || {
        gpu.submit(|encoder| {
            let mut pass = surface.pass(encoder);
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(1, &group, &[]);
            pass.set_vertex_buffer(0, coords.slice(..));
            pass.set_index_buffer(grid.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(
                0..indices.len() as u32,
                0,
                0..kind.indices.len() as u32 / kind.control_points,
            );
        });
        gpu.wait();
    }
}
