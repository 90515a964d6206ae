//! `IndexStream`, on wgpu and on wgpu-hal.

use support::messages::take_errors;
use wgpu::hal::{CommandEncoder as _, Device as _};
use wgpu_restart::{DrawError, Primitives, RewriteError, Topology};

use super::gpu::Gpu;
use super::rig::*;
use super::suite::stream::{self as suite_stream, Call, Canvas};
use super::{raw, restart, restart_hal, wgpu};

fn stock(adapter: wgpu::Adapter, limits: wgpu::Limits) -> Rig {
    let desc = wgpu::DeviceDescriptor {
        required_limits: limits,
        ..Default::default()
    };
    let opened = pollster::block_on(adapter.request_device(&desc)).unwrap();
    Gpu::new(adapter, opened).into()
}

fn dots_pipeline(dots: &Dots<'_>) -> wgpu::RenderPipeline {
    let mut desc = dots.descriptor();
    desc.primitive.topology = wgpu::PrimitiveTopology::PointList;
    dots.gpu.device.create_render_pipeline(&desc)
}

fn dots_at(vertices: std::ops::Range<u32>) -> Primitives<'static> {
    Primitives::unindexed(Topology::PointList, vertices)
}

#[test]
fn a_stream_draws_every_mode_flat_shaded_on_every_driver() {
    for rig in [
        Rig::lavapipe(),
        stock(adapter(SWIFTSHADER), Default::default()),
    ] {
        pollster::block_on(suite_stream::check(&rig)).unwrap();
    }
}

#[test]
fn a_steady_frame_creates_no_buffer_and_memory_follows_the_work() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (pipeline, stream) = (
        dots_pipeline(&dots),
        restart::IndexStream::new(&rig.device, &rig.queue),
    );
    let record = |count: u32| {
        let mut encoder = rig.device.create_command_encoder(&Default::default());
        let mut pass = stream.begin(dots.pass(&mut encoder));
        pass.set_pipeline(&pipeline);
        (0..10).for_each(|_| pass.draw_primitives(dots_at(0..count / 10), 0..1).unwrap());
        // A small pass that ends meanwhile must not set the size of the buffers.
        let mut other = rig.device.create_command_encoder(&Default::default());
        drop(stream.begin(dots.pass(&mut other)));
        drop(pass);
        encoder.finish()
    };
    let buffers = || {
        rig.held_bytes();
        let all = rig.device.generate_allocator_report().unwrap().allocations;
        let own = all
            .iter()
            .filter(|allocation| allocation.name.contains("index stream"));
        own.map(|allocation| (allocation.offset, allocation.size))
            .collect::<std::collections::BTreeSet<_>>()
    };
    // Two frames are always recorded and not yet run, as if the GPU were behind.
    let mut waiting = std::collections::VecDeque::new();
    let mut frames = |frames: u32, count: u32| {
        for _ in 0..frames {
            waiting.push_back(record(count));
            if waiting.len() > 2 {
                rig.queue.submit(waiting.pop_front());
                rig.wait();
            }
        }
        buffers()
    };
    let settled = frames(16, 20_000);
    let bytes: u64 = settled.iter().map(|(_, size)| size).sum();
    assert!(settled.len() == 2 && bytes <= 12 * 80_000, "{settled:?}");
    assert!((0..12).all(|_| frames(1, 20_000) == settled));
    let small = frames(230, 10);
    assert!(small.iter().all(|&(_, size)| size < 17 << 10), "{small:?}");
}

#[test]
fn an_error_leaves_the_pass_usable_and_own_draws_fit_between() {
    let limits = wgpu::Limits {
        max_buffer_size: 4096,
        ..Default::default()
    };
    let rig = stock(adapter(LAVAPIPE), limits);
    let dots = Dots::new(&rig);
    let (pipeline, stream) = (
        dots_pipeline(&dots),
        restart::IndexStream::new(&rig.device, &rig.queue),
    );
    rig.submit(|encoder| {
        let mut borrowed = dots.pass(encoder);
        let mut pass = stream.begin(&mut borrowed);
        pass.set_pipeline(&pipeline);
        pass.draw_primitives(dots_at(0..0), 0..1).unwrap();
        pass.draw_primitives(dots_at(1..3), 0..1).unwrap();
        let below = pass.draw_primitives(dots_at(0..8).with_base_vertex(-1), 0..1);
        assert!(matches!(
            below,
            Err(DrawError::Rewrite(RewriteError::VertexOutOfRange { .. }))
        ));
        let large = pass
            .draw_primitives(dots_at(0..u32::MAX), 0..1)
            .unwrap_err();
        assert!(
            large
                .to_string()
                .contains("max_buffer_size is 4096; split the draw")
        );
        pass.draw_primitives(dots_at(4..5), 1..2).unwrap();
        // A function that takes the plain pass may bind anything.
        let own = |pass: &mut wgpu::RenderPass<'_>| {
            pass.set_index_buffer(dots.indices.slice(..), wgpu::IndexFormat::Uint16);
            pass.draw_indexed(2..3, 0, 2..3);
        };
        own(&mut pass);
        // Together these are beyond the largest buffer.
        for row in 3..6 {
            let indices = [row as u8; 600];
            let same = Primitives::indexed(Topology::PointList, &indices);
            pass.draw_primitives(same, row..row + 1).unwrap();
        }
    });
    assert_eq!(
        dots.rows(),
        [vec![1, 2], vec![4], vec![3], vec![3], vec![4], vec![5]]
    );
}

#[test]
fn a_leaked_pass_is_logged_and_a_dropped_encoder_frees_its_indices() {
    let rig = Rig::lavapipe();
    let (canvas, stream) = (
        Canvas::new(&rig),
        restart::IndexStream::new(&rig.device, &rig.queue),
    );
    let calls = Call::random(1, 40);
    let held = [0; 30].map(|_| {
        drop(canvas.streamed(&stream, &calls));
        rig.held_bytes()
    });
    assert_eq!(held[2], held[29]);

    let stream = restart::IndexStream::new(&rig.device, &rig.queue);
    let (commands, _target) = canvas.record(|mut borrowed| {
        let mut pass = stream.begin(&mut borrowed);
        pass.set_pipeline(&canvas.pipelines[0]);
        pass.draw_primitives(dots_at(0..1), 0..1).unwrap();
        std::mem::forget(pass);
    });
    rig.queue.submit([commands]);
    rig.wait();
    assert!(matches!(&take_errors()[..], [error] if error.contains("`StreamPass` was leaked")));
}

#[test]
fn a_replaced_pass_is_logged_and_a_moved_one_is_not() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (pipeline, stream) = (
        dots_pipeline(&dots),
        restart::IndexStream::new(&rig.device, &rig.queue),
    );
    for is_replaced in [false, true] {
        let [mut first, mut second] =
            [0; 2].map(|_| rig.device.create_command_encoder(&Default::default()));
        let mut pass = stream.begin(dots.pass(&mut first));
        pass.set_pipeline(&pipeline);
        pass.draw_primitives(dots_at(0..1), 0..1).unwrap();
        if is_replaced {
            *pass = dots.pass(&mut second);
        }
        drop(Box::new(pass));
        let errors = take_errors();
        assert_eq!(errors.len(), usize::from(is_replaced));
        assert!(errors.iter().all(|error| error.contains("was replaced")));
    }
}

#[test]
fn a_stream_on_hal_grows_within_a_pass_and_reuses_its_memory() {
    let rig = stock(adapter(LAVAPIPE), Default::default());
    let (dots, device) = (Dots::new(&rig), raw::device(&rig));
    let program = raw::Program::new(&rig, DOTS, &[], 0).unwrap();
    let mut desc = program.descriptor(&TARGETS);
    desc.primitive.topology = wgpu::PrimitiveTopology::PointList;
    let mut stream = restart_hal::IndexStream::new();
    // SAFETY: `record_raw` waits for the commands, and the pipeline takes any vertex.
    unsafe {
        let pipeline = device.create_render_pipeline(&desc).unwrap();
        let held = [0, 1, 2, 3].map(|frame: u8| {
            dots.record_raw(|encoder| {
                raw::in_pass(encoder, &dots.target, |encoder| {
                    encoder.set_render_pipeline(&pipeline);
                    stream.draw(device, encoder, dots_at(0..0), 0..1).unwrap();
                    for (row, length) in (0..).zip([2, 5000, 3, 9000]) {
                        let mut indices = vec![row as u8 + frame; length];
                        indices[1] = 255;
                        let same = Primitives::indexed(Topology::PointList, &indices);
                        let same = same.with_restart_value(255).with_base_vertex(1);
                        stream.draw(device, encoder, same, row..row + 1).unwrap();
                    }
                })
            });
            assert_eq!(
                dots.rows(),
                [1, 2, 3, 4].map(|column| [column + usize::from(frame)])
            );
            let held = rig.held_bytes();
            stream.reset(device);
            (held, rig.held_bytes())
        });
        // The first frame's buffers give way to one, which stays.
        assert!(
            held[0].0 > held[0].1 && held[1..] == [(held[1].0, held[1].0); 3],
            "{held:?}"
        );
        stream.destroy(device);
        device.destroy_render_pipeline(pipeline);
    }
}
