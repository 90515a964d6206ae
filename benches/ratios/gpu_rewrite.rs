//! The GPU rewrite, from recording to the end of its last dispatch.

use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, Fallback, IndexFormat, Indices, PortableOptions, ProvokingVertex,
    Restart, Topology,
};

use crate::{Gpu, LEGACY, Result, SHADER, devices, gpu, race, report, seconds};
use reference::random_indices;

const COUNT: u32 = 4_000_000;

const COPY: &str = "
@group(0) @binding(0) var<storage> input: array<u32>;
@group(0) @binding(1) var<storage, read_write> output: array<u32>;
@compute @workgroup_size(256) fn copy(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arrayLength(&input) { output[id.x] = input[id.x]; }
}";

fn frame(gpu: &Gpu, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> f64 {
    1e3 * seconds(|| {
        gpu.submit(record);
        gpu.wait();
    })
}

fn rewriter<'a>(
    gpu: &'a Gpu,
    topology: Topology,
    vertex: ProvokingVertex,
    indices: &[u32],
) -> Result<impl FnMut() -> f64 + use<'a>> {
    let (module, targets) = (gpu.shader(SHADER), [Some(gpu::TEXTURE.format.into())]);
    let options = PortableOptions::new(IndexFormat::Uint32).with_fallback(Fallback::Force);
    let pipeline = wgpu31::create_portable_pipeline(
        &gpu.device,
        &gpu::descriptor(&module, None, &targets),
        &Assembly::new(topology, Restart::On).with_provoking_vertex(vertex),
        &options,
    )?;
    let (buffer, count, mut prepared) = (
        gpu.buffer(indices, Usages::STORAGE),
        indices.len() as u32,
        Prepared::default(),
    );
    let mut prepare = move |encoder: &mut wgpu::CommandEncoder| {
        let draws = [Draw::new(0..count, 0, 0..1)];
        prepared.prepare(
            encoder,
            &pipeline,
            &Batch::new(
                Indices::Buffer {
                    buffer: &buffer,
                    offset: 0,
                    count,
                },
                Draws::Direct(&draws),
            ),
        )
    };
    gpu.submit(&mut prepare)?;
    gpu.wait();
    Ok(move || frame(gpu, |encoder| prepare(encoder).unwrap()))
}

/// The megabytes of all live buffers whose labels end so.
fn allocated(gpu: &Gpu, ending: &str) -> f64 {
    let allocations = gpu.device.generate_allocator_report().unwrap().allocations;
    let ours = allocations.iter().filter(|allocation| {
        allocation.name.starts_with("wgpu-restart") && allocation.name.ends_with(ending)
    });
    ours.map(|allocation| allocation.size as f64 / 1e6).sum()
}

pub fn run() -> Result<()> {
    let [gpu, _] = &devices()?;
    let random = |count: u32| {
        random_indices(
            &mut fastrand::Rng::with_seed(1),
            count as usize,
            64,
            1 << 20,
            u32::MAX,
        )
    };
    let one_run: Vec<u32> = (0..COUNT).collect();
    let runs_of_four: Vec<u32> = (0..COUNT)
        .map(|at| if at % 5 == 4 { u32::MAX } else { at })
        .collect();

    let desc = wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &gpu.shader(COPY),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    };
    let pipeline = gpu.device.create_compute_pipeline(&desc);
    let [input, output] = [0, 1].map(|_| gpu.buffer(&one_run, Usages::STORAGE));
    let group = gpu.bind_group(
        &pipeline.get_bind_group_layout(0),
        &[
            (0, input.as_entire_binding()),
            (1, output.as_entire_binding()),
        ],
    );
    let mut copy = || {
        frame(gpu, |encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(COUNT.div_ceil(256), 1, 1);
        })
    };
    for topology in [Topology::TriangleList, Topology::TriangleStrip] {
        let of = |indices: &[u32]| rewriter(gpu, topology, ProvokingVertex::First, indices);
        let [mixed, short, long, copy] = race(
            15,
            [
                &mut of(&random(COUNT))?,
                &mut of(&runs_of_four)?,
                &mut of(&one_run)?,
                &mut copy,
            ],
        );
        for (name, time) in [("1 in 64", mixed), ("runs of 4", short), ("one run", long)] {
            report(
                &format!("{topology:?}, {name} / copy"),
                "ms",
                [time, copy],
                Some(5.0),
            );
        }
        report(
            "  the slower / the faster of runs of 4 and one run",
            "ms",
            [short.max(long), short.min(long)],
            Some(1.5),
        );
    }
    for (topology, vertex) in LEGACY {
        let mut ours = rewriter(gpu, topology, vertex, &random(COUNT))?;
        report(
            &format!("{topology:?}, {vertex:?}, 1 in 64 / copy"),
            "ms",
            race(15, [&mut ours, &mut copy]),
            Some(5.0),
        );
    }

    gpu.wait();
    let mut small = rewriter(
        gpu,
        Topology::TriangleList,
        ProvokingVertex::First,
        &random(COUNT),
    )?;
    let (small_memory, small_output) = (allocated(gpu, ""), allocated(gpu, "output"));
    report(
        "scratch beyond the output / input",
        "MB",
        [small_memory - small_output, 4e-6 * f64::from(COUNT)],
        Some(0.1),
    );
    match rewriter(
        gpu,
        Topology::TriangleList,
        ProvokingVertex::First,
        &random(10 * COUNT),
    ) {
        Ok(mut large) => {
            report(
                "TriangleList, 40M / 4M",
                "ms",
                race(5, [&mut large, &mut small]),
                Some(12.0),
            );
            report(
                "  its memory",
                "MB",
                [allocated(gpu, "") - small_memory, small_memory],
                Some(12.0),
            );
        }
        Err(error) => println!("  skipped 40M: {error}"),
    }
    Ok(())
}
