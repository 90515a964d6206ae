//! One draw with restart, against one draw for each run, on safe wgpu.

use wgpu_restart::{Assembly, Restart, Topology, rewrite, wgpu31};

use crate::{Gpu, Result, SHADER, devices, gpu, race, report, seconds};

const RUNS: u32 = 100_000;

/// The milliseconds to record the draws, and those of the whole frame.
fn frame(
    gpu: &Gpu,
    pipeline: &wgpu::RenderPipeline,
    indices: &wgpu::Buffer,
    draws: &[std::ops::Range<u32>],
) -> [f64; 2] {
    let (target, mut commands) = (gpu::view(&gpu.target([64, 64], gpu::TEXTURE.format)), None);
    let recording = seconds(|| {
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = gpu::begin_pass(&mut encoder, &target, wgpu::Color::BLACK, None);
        pass.set_pipeline(pipeline);
        pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint32);
        draws
            .iter()
            .for_each(|range| pass.draw_indexed(range.clone(), 0, 0..1));
        drop(pass);
        commands = Some(encoder.finish());
    });
    let running = seconds(|| {
        gpu.queue.submit(commands);
        gpu.wait();
    });
    [recording, recording + running].map(|time| time * 1e3)
}

pub fn run() -> Result<()> {
    let [ours, stock] = &devices()?;
    // Two triangles and a marker.
    let indices: Vec<u32> = (0..7 * RUNS)
        .map(|at| if at % 7 == 6 { u32::MAX } else { at })
        .collect();
    let list = rewrite(Topology::TriangleList, &indices, Some(u32::MAX))?;
    let targets = [Some(gpu::TEXTURE.format.into())];
    let assembly = Assembly::new(Topology::TriangleList, Restart::On);
    let restart = wgpu31::create_render_pipeline(
        &ours.device,
        &gpu::descriptor(&ours.shader(SHADER), None, &targets),
        &assembly,
    )?;
    let plain = stock.device.create_render_pipeline(&gpu::descriptor(
        &stock.shader(SHADER),
        None,
        &targets,
    ));
    let [marked, separate, compact] = [(ours, &indices), (stock, &indices), (stock, &list)]
        .map(|(gpu, indices)| gpu.buffer(indices, wgpu::BufferUsages::INDEX));
    let each_run: Vec<_> = (0..RUNS).map(|run| 7 * run..7 * run + 6).collect();
    let (all_marked, all_compact) = (0..7 * RUNS, 0..6 * RUNS);

    for (part, name) in ["recording", "frame"].into_iter().enumerate() {
        let [one, many, list] = race(
            15,
            [
                &mut || frame(ours, &restart, &marked, std::slice::from_ref(&all_marked))[part],
                &mut || frame(stock, &plain, &separate, &each_run)[part],
                &mut || frame(stock, &plain, &compact, std::slice::from_ref(&all_compact))[part],
            ],
        );
        report(
            &format!("{name}: one draw with restart / a draw for each run"),
            "ms",
            [one, many],
            None,
        );
        report(
            &format!("{name}: one draw with restart / one of a compact list"),
            "ms",
            [one, list],
            None,
        );
    }
    Ok(())
}
