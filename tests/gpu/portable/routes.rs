//! What a shader and wgpu's checks see is the same on every route.

use restart::Prepared;

use crate::portable::drawing::{Batch, *};
use crate::prelude::*;

/// A device with these of wgpu's features too.
pub fn with_features(adapter: wgpu::Adapter, features: wgpu::Features) -> Rig {
    let mut desc = gpu::device_descriptor(&adapter);
    desc.required_features |= features;
    let opened = pollster::block_on(restart::request_device(&adapter, &desc, &EVERYTHING));
    gpu::Gpu::new(adapter, opened.unwrap()).into()
}

#[test]
fn the_draw_index_is_the_same_on_every_route() {
    let rig = with_features(adapter(LAVAPIPE), wgpu::Features::SHADER_DRAW_INDEX);
    let source = "enable draw_index;".to_owned() + &DOTS.replace("instance_index", "draw_index");
    let dots = Dots {
        module: rig.shader(&source),
        ..Dots::new(&rig)
    };
    let (indices, arguments) = (
        rig.buffer(&[1u16, 2, 3], ANY_USE),
        rig.buffer(&[0, 1, 2].map(|at| [1u32, 1, at, 0, 0]), ANY_USE),
    );
    let draws = [0, 1, 2].map(|at| Draw::new(at..at + 1, 0, 0..1));
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, &source, &[], 0).unwrap(),
    );
    for options in [SHORTS, FORCED] {
        let pipeline = create(&dots, points(Restart::On), options);
        let rows = |indices, draws| {
            draw(
                &dots,
                &mut Prepared::default(),
                &pipeline,
                Batch::new(indices, draws),
            )
            .unwrap()
        };
        assert_eq!(
            rows(Indices::Uint16(&[1, 2, 3]), Draws::Direct(&draws)),
            [[1, 2, 3]]
        );
        assert_eq!(
            rows(in_buffer(&indices, 0, 3), Draws::Direct(&draws)),
            [[1, 2, 3]]
        );
        assert_eq!(
            rows(in_buffer(&indices, 0, 3), indirect(&arguments, 0, 3, 3)),
            [[1], [2], [3]]
        );
        // SAFETY: the descriptor is valid, and `record_raw` waits for the commands.
        unsafe {
            let pipeline = restart_hal::create_portable_pipeline(
                device,
                &program.descriptor(&TARGETS),
                &points(Restart::On),
                &options,
            )
            .unwrap();
            let mut prepared = restart_hal::Prepared::default();
            dots.record_raw(|encoder| {
                let batch =
                    wgpu_restart::Batch::new(Indices::Uint16(&[1, 2, 3]), Draws::Direct(&draws));
                prepared
                    .prepare(device, encoder, &pipeline, &batch)
                    .unwrap();
                raw::in_pass(encoder, &dots.target, |encoder| {
                    prepared.draw(encoder, &pipeline)
                });
            });
            prepared.destroy(device);
            pipeline.destroy(device);
        }
        assert_eq!(dots.rows(), [[1, 2, 3]]);
    }
}

#[test]
fn an_indirect_draw_with_no_instances_takes_no_room() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let arguments = rig.buffer(&[[3u32, 0, 0, 0, 0], [3, 1, 0, 0, 0]], ANY_USE);
    for options in [SHORTS, FORCED] {
        let batch = Batch::new(Indices::Uint16(&INDICES), indirect(&arguments, 0, 2, 3));
        assert_eq!(
            draw(
                &dots,
                &mut Prepared::default(),
                &create(&dots, points(Restart::On), options),
                batch
            )
            .unwrap(),
            [ON]
        );
    }
}

#[test]
fn wgpu_checks_the_ranges_of_direct_draws_on_every_route() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (indices, four) = (
        rig.buffer(&INDICES, ANY_USE),
        rig.buffer(&[0u32; 4], Usages::VERTEX),
    );
    let layout = |step_mode, attributes| {
        Some(wgpu::VertexBufferLayout {
            array_stride: 4,
            step_mode,
            attributes,
        })
    };
    let (first, second) = (
        wgpu::vertex_attr_array![0 => Uint32],
        wgpu::vertex_attr_array![1 => Uint32],
    );
    let buffers = [
        layout(wgpu::VertexStepMode::Vertex, &first),
        layout(wgpu::VertexStepMode::Instance, &second),
    ];
    let mut desc = dots.descriptor();
    desc.vertex.buffers = &buffers;
    for options in [SHORTS, FORCED] {
        let pipeline =
            restart::create_portable_pipeline(&rig.device, &desc, &points(Restart::On), &options)
                .unwrap();
        let first = Draw::new(0..1, 0, 0..1);
        for (indices, draw, complaint) in [
            (in_buffer(&indices, 0, 3), Draw::new(0..3, 0, 2..4), ""),
            (
                in_buffer(&indices, 0, 3),
                Draw::new(0..3, 0, 2..5),
                "Instance 5 extends beyond",
            ),
            (Indices::None, Draw::new(1..3, 1, 0..1), ""),
            (
                Indices::None,
                Draw::new(1..3, 2, 0..1),
                "Vertex 5 extends beyond",
            ),
        ] {
            let (mut prepared, mut encoder) = (
                Prepared::default(),
                rig.device.create_command_encoder(&Default::default()),
            );
            prepared
                .prepare(
                    &mut encoder,
                    &pipeline,
                    &Batch::new(indices, Draws::Direct(&[first, draw, first])),
                )
                .unwrap();
            let mut pass = dots.pass(&mut encoder);
            (0..2).for_each(|slot| pass.set_vertex_buffer(slot, four.slice(..)));
            prepared.draw(&mut pass);
            drop(pass);
            encoder.finish();
            let errors = take_errors().concat();
            assert!(
                errors.contains(complaint) && errors.is_empty() == complaint.is_empty(),
                "{errors}"
            );
        }
    }
}

#[test]
fn a_buffer_need_only_hold_what_direct_draws_read_on_every_route() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let buffer = rig.buffer(&[1u16, 0xffff, 3, 3, 3, 3], ANY_USE);
    let answers = [SHORTS, FORCED].map(|options| {
        let pipeline = create(&dots, points(Restart::On), options);
        [6, 8].map(|end| {
            let draws = [Draw::new(0..end, 0, 0..1)];
            let batch = Batch::new(in_buffer(&buffer, 0, 24), Draws::Direct(&draws));
            draw(&dots, &mut Prepared::default(), &pipeline, batch)
        })
    });
    let (field, end, limit) = ("indices", 16, 12);
    let expected = [
        Ok(vec![ON.to_vec()]),
        Err(DrawError::OutOfRange { field, end, limit }),
    ];
    assert_eq!(answers, [expected.clone(), expected]);
}

#[test]
fn the_largest_index_is_a_vertex_beside_another_restart_value() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let options = SHORTS
        .with_further_format(IndexFormat::Uint32)
        .with_restart_value(0xffff);
    let wide = [1, 0xffff, u32::MAX];
    let buffer = rig.buffer(&wide, ANY_USE);
    for (restart, layout, narrow) in [
        (Restart::On, Some(&dots.layout), Route::Native),
        (Restart::Dynamic, Some(&dots.layout), Route::Native),
        (Restart::On, None, Route::Cpu),
    ] {
        let desc = gpu::descriptor(&dots.module, layout, &TARGETS);
        let pipeline =
            restart::create_portable_pipeline(&rig.device, &desc, &points(restart), &options)
                .unwrap();
        for (indices, lit, route) in [
            (Indices::Uint32(&wide), [1, 7], Route::Cpu),
            (in_buffer(&buffer, 0, 3), [1, 7], Route::Gpu),
            (Indices::Uint16(&INDICES), [1, 3], narrow),
        ] {
            let batch =
                Batch::new(indices, Draws::Direct(&ALL)).with_index_format(IndexFormat::Uint32);
            let mut prepared = Prepared::default();
            let rows = draw(&dots, &mut prepared, &pipeline, batch.with_restart(true));
            assert_eq!(
                (rows.unwrap(), prepared.route()),
                (vec![lit.to_vec()], route)
            );
        }
    }
}
