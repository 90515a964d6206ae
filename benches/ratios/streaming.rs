//! One draw at a time: `IndexList` and `IndexStream`, against a converter that is written by hand.

use std::hint::black_box;

use wgpu_restart::wgpu31::IndexStream;
use wgpu_restart::{IndexList, ListIndex, rewrite_into};

use crate::by_hand::GlDraw;
use crate::{Gpu, Result, SHADER, devices, gpu, race, report, seconds};

const DRAWS: usize = 3000;

fn pushing<I: ListIndex>(draws: &[GlDraw]) -> impl FnMut() -> f64 {
    let mut list = IndexList::<I>::new();
    move || {
        seconds(|| {
            list.clear();
            for draw in draws {
                black_box(list.push(draw.primitives()).expect("the vertices fit"));
            }
        })
    }
}

fn conversion() -> Result<()> {
    for (count, lengths, target) in [
        (DRAWS, 4..=4, 1.1),
        (DRAWS, 4..=31, 1.0),
        (1000, 64..=255, 0.8),
        (100, 1000..=1999, 0.5),
    ] {
        let draws = GlDraw::random(count, lengths.clone());
        let (mut own, mut list, mut output) = (Vec::new(), IndexList::<u32>::new(), vec![0; 6000]);
        for draw in &draws {
            assert_eq!(draw.convert(&mut own), list.push(draw.primitives())?);
        }
        assert!(own == list.as_slice());
        let mut by_hand = || {
            seconds(|| {
                own.clear();
                draws
                    .iter()
                    .for_each(|draw| _ = black_box(draw.convert(&mut own)));
            })
        };
        let mut rewriting = || {
            seconds(|| {
                for draw in &draws {
                    let marker = draw.restart.then_some(u16::MAX);
                    _ = black_box(rewrite_into(draw.mode, &draw.indices, marker, &mut output));
                }
            })
        };
        let [by_hand, words, shorts, rewriting] = race(
            301,
            [
                &mut by_hand,
                &mut pushing::<u32>(&draws),
                &mut pushing::<u16>(&draws),
                &mut rewriting,
            ],
        )
        .map(|time| time * 1e9 / count as f64);
        let work = format!("{lengths:?} indices: IndexList<u32> / by hand");
        report(&work, "ns/draw", [words, by_hand], Some(target));
        report("  IndexList<u16>", "ns/draw", [shorts, by_hand], None);
        report(
            "  rewrite_into",
            "ns/draw",
            [rewriting, by_hand],
            Some(target),
        );
    }
    Ok(())
}

/// Gives what draws a frame through `record`, and the milliseconds that recording and uploading took.
fn frames(gpu: &Gpu, mut record: impl FnMut(wgpu::RenderPass<'_>)) -> impl FnMut() -> f64 {
    let target = gpu::view(&gpu.target([64, 64], gpu::TEXTURE.format));
    move || {
        let mut commands = None;
        let time = seconds(|| {
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            record(gpu::begin_pass(
                &mut encoder,
                &target,
                wgpu::Color::BLACK,
                None,
            ));
            commands = Some(encoder.finish());
        });
        gpu.queue.submit(commands);
        gpu.wait();
        1e3 * time
    }
}

pub fn run() -> Result<()> {
    conversion()?;

    let [_, gpu] = &devices()?;
    let (module, targets) = (gpu.shader(SHADER), [Some(gpu::TEXTURE.format.into())]);
    let [points, lines, triangles] = [
        wgpu::PrimitiveTopology::PointList,
        wgpu::PrimitiveTopology::LineList,
        wgpu::PrimitiveTopology::TriangleList,
    ]
    .map(|topology| {
        let mut desc = gpu::descriptor(&module, None, &targets);
        desc.primitive.topology = topology;
        gpu.device.create_render_pipeline(&desc)
    });
    let pipeline = |draw: &GlDraw| match draw.mode.vertices_per_primitive() {
        1 => &points,
        2 => &lines,
        _ => &triangles,
    };
    let many = GlDraw::random(10 * DRAWS, 4..=31);
    let streamed = |count: usize| {
        let (stream, draws) = (IndexStream::new(&gpu.device, &gpu.queue), &many[..count]);
        let mut frame = frames(gpu, move |pass| {
            let mut pass = stream.begin(pass);
            for draw in draws {
                pass.set_pipeline(pipeline(draw));
                pass.draw_primitives(draw.primitives(), 0..1)
                    .expect("the vertices fit");
            }
        });
        let before = gpu.held_bytes();
        (0..4).for_each(|_| _ = frame());
        (frame, (gpu.held_bytes() - before) as f64 / 1e6)
    };
    let usage = wgpu::BufferUsages::INDEX | wgpu::BufferUsages::COPY_DST;
    let (buffer, mut list) = (gpu.buffer(&vec![0u32; 100 * DRAWS], usage), Vec::new());
    let mut by_hand = frames(gpu, |mut pass| {
        list.clear();
        pass.set_index_buffer(buffer.slice(..), wgpu::IndexFormat::Uint32);
        for draw in &many[..DRAWS] {
            pass.set_pipeline(pipeline(draw));
            pass.draw_indexed(draw.convert(&mut list), 0, 0..1);
        }
        gpu.queue
            .write_buffer(&buffer, 0, bytemuck::cast_slice(&list));
    });
    let [(mut few, little), (mut tenfold, much)] = [DRAWS, 10 * DRAWS].map(streamed);
    let times = race(61, [&mut few, &mut by_hand]);
    report(
        "recording 3,000 draws: the stream / by hand",
        "ms",
        times,
        Some(1.1),
    );
    report(
        "30,000 draws / 3,000",
        "ms",
        race(15, [&mut tenfold, &mut few]),
        Some(12.0),
    );
    report("  their memory", "MB", [much, little], Some(12.0));
    Ok(())
}
