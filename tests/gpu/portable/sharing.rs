//! What fits the portable path into a renderer: sharing, ranges, bundles, counts and formats.

use restart::Prepared;

use crate::harness::shim;
use crate::portable::drawing::{Batch, *};
use crate::portable::scene::bundle_encoder;
use crate::prelude::*;

#[test]
fn a_pipeline_that_does_not_match_and_a_range_past_the_draws_are_errors() {
    let (rig, other) = (Rig::lavapipe(), Rig::lavapipe());
    let dots = Dots::new(&rig);
    let (pipeline, mut prepared) = (
        create(&dots, points(Restart::On), SHORTS),
        Prepared::default(),
    );
    rig.submit(|encoder| {
        prepared
            .prepare(
                encoder,
                &pipeline,
                &Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL)),
            )
            .unwrap();
        let mut pass = dots.pass(encoder);
        for (wrong, expected) in [
            (
                create(
                    &dots,
                    Assembly::new(Topology::LineList, Restart::On),
                    SHORTS,
                ),
                "topology",
            ),
            (
                create(&dots, points(Restart::Off), SHORTS),
                "restart setting",
            ),
            (
                create(&dots, points(Restart::On), FORCED),
                "`PortableOptions`",
            ),
            (
                create(&Dots::new(&other), points(Restart::On), SHORTS),
                "device",
            ),
        ] {
            let error = prepared.bind(&mut pass, &wrong).unwrap_err();
            assert!(
                matches!(error, DrawError::PipelineMismatch { field, .. } if field == expected)
            );
        }
        let bound = prepared.bind(&mut pass, &pipeline).unwrap();
        let past = |end| {
            Err(DrawError::OutOfRange {
                field: "draws",
                end,
                limit: 1,
            })
        };
        assert_eq!(bound.draw(&mut pass, 0..2), past(2));
        assert_eq!(bound.draw(&mut pass, ..=u32::MAX), past(1 << 32));
        assert_eq!(
            [bound.draw(&mut pass, 1..), bound.draw(&mut pass, 7..)],
            [Ok(()), Ok(())]
        );
    });
    assert!(dots.rows().is_empty());
}

#[test]
fn pipelines_of_a_device_compile_the_kernels_once_on_both_fronts() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let (dots, indices) = (Dots::new(&rig), rig.buffer(&INDICES, ANY_USE));
    let pipelines = [0; 3].map(|_| create(&dots, points(Restart::On), FORCED));
    let compiled = pipelines.each_ref().map(|pipeline| {
        let batch = Batch::new(in_buffer(&indices, 0, 3), Draws::Direct(&ALL));
        let (rows, calls) = shim::log(|| draw(&dots, &mut Prepared::default(), pipeline, batch));
        assert_eq!(rows.unwrap(), [ON]);
        shim::count(&calls, "vkCreateComputePipelines")
    });
    assert_eq!(compiled, [4, 0, 0]);

    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
    );
    let draws = [
        Draw::new(0..3, 0, 0..1),
        Draw::new(0..0, 0, 1..2),
        Draw::new(0..3, 1, 2..3),
    ];
    let batch = wgpu_restart::Batch::new(
        Indices::Buffer {
            buffer: raw::buffer(&indices),
            offset: 0,
            count: 3,
        },
        Draws::Direct(&draws),
    );
    // SAFETY: the indices are in their state, and `record` waits for the commands.
    unsafe {
        let create = |restart| {
            restart_hal::create_portable_pipeline(
                device,
                &program.descriptor(&TARGETS),
                &points(restart),
                &FORCED,
            )
            .unwrap()
        };
        let (mut pipelines, mut prepared) = (
            vec![
                create(Restart::Off),
                create(Restart::On),
                create(Restart::On),
                create(Restart::On),
            ],
            restart_hal::Prepared::default(),
        );
        // The first to compile them goes first.
        for expected in [4, 0] {
            let states = [(
                &indices,
                wgpu::BufferUses::INDEX | wgpu::BufferUses::STORAGE_READ_ONLY,
            )];
            let last = pipelines.pop().unwrap();
            raw::record(&rig, &dots.target, &states, |encoder| {
                let calls =
                    shim::log(|| prepared.prepare(device, encoder, &last, &batch).unwrap()).1;
                assert_eq!(shim::count(&calls, "vkCreateComputePipelines"), expected);
                raw::in_pass(encoder, &dots.target, |encoder| {
                    assert!(prepared.bind(encoder, &pipelines[0]).is_err());
                    prepared
                        .bind(encoder, &pipelines[1])
                        .unwrap()
                        .draw(encoder, 1..)
                        .unwrap();
                });
            });
            assert_eq!(dots.rows(), [&[][..], &[], &[2, 4]]);
            last.destroy(device);
        }
        // Its bind groups outlive the last pipeline.
        pipelines
            .into_iter()
            .for_each(|pipeline| pipeline.destroy(device));
        prepared.destroy(device);
    }
}

#[test]
fn a_bundle_holds_until_the_revision_changes() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (pipeline, mut prepared) = (
        create(&dots, points(Restart::On), FORCED),
        Prepared::default(),
    );
    let mut recorded: Option<(u64, wgpu::RenderBundle)> = None;
    let buffer = rig.buffer(&[0u16; 900], ANY_USE);
    let long = [5; 900];
    for (indices, on_gpu, expected, is_new) in [
        (&[1u16, 0xffff, 3, 0xffff][..], true, &[1, 3][..], true),
        (&[2, 4, 6, 7], true, &[2, 4, 6, 7], false),
        (&long, true, &[5], true),
        (&[1, 0xffff, 3, 0xffff], false, &[1, 3], true),
        (&[0xffff, 0xffff, 2, 4], false, &[2, 4], false),
        (&[0xffff, 1, 2, 4], false, &[1, 2, 4], true),
    ] {
        rig.queue
            .write_buffer(&buffer, 0, bytemuck::cast_slice(indices));
        let draws = [Draw::new(0..indices.len() as u32, 0, 0..1)];
        let indices = if on_gpu {
            in_buffer(&buffer, 0, 900)
        } else {
            Indices::Uint16(indices)
        };
        rig.submit(|encoder| {
            prepared
                .prepare(
                    encoder,
                    &pipeline,
                    &Batch::new(indices, Draws::Direct(&draws)),
                )
                .unwrap();
            recorded.take_if(|(revision, _)| *revision != prepared.revision());
            assert_eq!(recorded.is_none(), is_new, "{expected:?}");
            let (_, bundle) = recorded.get_or_insert_with(|| {
                let mut bundle = bundle_encoder(&rig);
                prepared
                    .bind(&mut bundle, &pipeline)
                    .unwrap()
                    .draw(&mut bundle, ..)
                    .unwrap();
                (prepared.revision(), bundle.finish(&Default::default()))
            });
            dots.pass(encoder).execute_bundles([&*bundle]);
        });
        assert_eq!(dots.rows(), [expected]);
    }
}

#[test]
fn a_count_cuts_draws_short_with_and_without_the_feature() {
    let rigs = every_backend();
    let has_it = |rig: &Rig| {
        rig.device
            .features()
            .contains(wgpu::Features::MULTI_DRAW_INDIRECT_COUNT)
    };
    assert!(has_it(&rigs[0]) && !has_it(&rigs[2]));
    for rig in rigs {
        let dots = Dots::new(&rig);
        let counts = rig.buffer(&[0u32, 2, u32::MAX], ANY_USE);
        let indexed = rig.buffer(
            &[[2u32, 1, 0, 0, 0], [1, 1, 2, 0, 0], [1, 1, 0, 4, 0]],
            ANY_USE,
        );
        let plain = rig.buffer(&[[1u32, 1, 1, 0], [1, 1, 3, 0], [1, 1, 5, 0]], ANY_USE);
        for (restart, options, indices, buffer) in [
            (Restart::On, SHORTS, Indices::Uint16(&INDICES), &indexed),
            (Restart::On, FORCED, Indices::Uint16(&INDICES), &indexed),
            (
                Restart::Off,
                PortableOptions::default(),
                Indices::Uint32(&[1, 1, 3]),
                &indexed,
            ),
            (
                Restart::Off,
                PortableOptions::default(),
                Indices::None,
                &plain,
            ),
            (Restart::On, FORCED, Indices::None, &plain),
        ] {
            let (pipeline, mut prepared) =
                (create(&dots, points(restart), options), Prepared::default());
            for (count_offset, expected) in [(0, &[][..]), (8, &[1, 3, 5]), (4, &[1, 3])] {
                let draws = Draws::IndirectCount {
                    buffer,
                    offset: 0,
                    count_buffer: &counts,
                    count_offset,
                    max_count: 3,
                    max_indices: 4,
                };
                assert_eq!(
                    draw(&dots, &mut prepared, &pipeline, Batch::new(indices, draws))
                        .unwrap()
                        .concat(),
                    expected,
                    "{:?} {options:?} {indices:?}",
                    rig.adapter.get_info().backend
                );
            }
            rig.submit(|encoder| {
                let mut pass = dots.pass(encoder);
                prepared
                    .bind(&mut pass, &pipeline)
                    .unwrap()
                    .draw(&mut pass, 1..)
                    .unwrap();
            });
            assert_eq!(dots.rows(), [[3]]);
            let past = Draws::IndirectCount {
                buffer,
                offset: 0,
                count_buffer: &counts,
                count_offset: 12,
                max_count: 3,
                max_indices: 4,
            };
            let error = draw(&dots, &mut prepared, &pipeline, Batch::new(indices, past));
            assert!(matches!(
                error,
                Err(DrawError::OutOfRange {
                    field: "draws.count_buffer",
                    ..
                })
            ));
        }
    }
}

#[test]
fn one_pipeline_takes_several_formats_each_on_its_own_route() {
    use {IndexFormat::*, Route::*};
    let options = SHORTS
        .with_further_format(Uint32)
        .with_further_format(Uint8);
    for (rig, restart, options, routes) in [
        (Rig::lavapipe(), Restart::On, options, [Cpu, Native, Native]),
        (
            Rig::open(gl_adapter(), EVERYTHING),
            Restart::Off,
            options,
            [Cpu, Cpu, Native],
        ),
        (
            Rig::open(gl_adapter(), EVERYTHING),
            Restart::Off,
            options.without_largest_index(),
            [Cpu, Native, Native],
        ),
    ] {
        let dots = Dots::new(&rig);
        let (pipeline, mut prepared) =
            (create(&dots, points(restart), options), Prepared::default());
        let middle = if restart == Restart::On { u32::MAX } else { 1 };
        let (bytes, shorts, words) = ([1, middle as u8, 3], [1, middle as u16, 3], [1, middle, 3]);
        let slices = [
            Indices::Uint8(&bytes),
            Indices::Uint16(&shorts),
            Indices::Uint32(&words),
        ];
        let buffers = [
            (Uint8, rig.buffer(&bytes, ANY_USE)),
            (Uint16, rig.buffer(&shorts, ANY_USE)),
            (Uint32, rig.buffer(&words, ANY_USE)),
        ];
        for ((slice, (format, buffer)), route) in slices.into_iter().zip(&buffers).zip(routes) {
            assert_eq!(
                draw(
                    &dots,
                    &mut prepared,
                    &pipeline,
                    Batch::new(slice, Draws::Direct(&ALL))
                )
                .unwrap(),
                [ON]
            );
            assert_eq!(prepared.route(), route);
            let batch =
                Batch::new(in_buffer(buffer, 0, 3), Draws::Direct(&ALL)).with_index_format(*format);
            assert_eq!(draw(&dots, &mut prepared, &pipeline, batch).unwrap(), [ON]);
        }
    }
}

#[test]
fn a_promise_keeps_stock_strips_native_and_two_formats_do_not() {
    let rig = Rig::stock(adapter(SWIFTSHADER));
    let is_native = |restart, options| {
        create(
            &Dots::new(&rig),
            Assembly::new(Topology::LineStrip, restart),
            options,
        )
        .is_native()
    };
    for restart in [Restart::Off, Restart::Dynamic] {
        assert!(!is_native(restart, SHORTS) && is_native(restart, SHORTS.without_largest_index()));
    }
    assert!(
        is_native(Restart::On, SHORTS)
            && !is_native(Restart::On, SHORTS.with_further_format(IndexFormat::Uint32))
    );
}

#[test]
fn a_pass_draws_what_was_prepared_last_in_the_order_of_submission() {
    let rig = Rig::lavapipe();
    let (first, second) = (Dots::new(&rig), Dots::new(&rig));
    let (pipeline, mut prepared) = (
        create(&first, points(Restart::On), FORCED),
        Prepared::default(),
    );
    rig.submit(|encoder| {
        for (dots, indices) in [(&first, [1, 2, 3]), (&second, [4, 5, 6])] {
            prepared
                .prepare(
                    encoder,
                    &pipeline,
                    &Batch::new(Indices::Uint16(&indices), Draws::Direct(&ALL)),
                )
                .unwrap();
            prepared.draw(&mut dots.pass(encoder));
        }
    });
    assert_eq!([first.rows(), second.rows()], [[[1, 2, 3]], [[4, 5, 6]]]);
}

#[test]
fn memory_follows_the_work() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let held = || {
        rig.wait();
        let report = rig.device.generate_allocator_report().unwrap();
        let own = report
            .allocations
            .iter()
            .filter(|allocation| allocation.name.starts_with("wgpu-restart"));
        own.map(|allocation| allocation.size).sum::<u64>() >> 10
    };
    let mut large = vec![u32::MAX; 4 << 20];
    (large[1], large[3], large[(4 << 20) - 1]) = (1, 3, 5);
    let pipeline = create(&dots, points(Restart::On), PortableOptions::default());
    let frame = |prepared: &mut Prepared, times: usize, draws: &[Draw]| {
        rig.submit(|encoder| {
            for _ in 0..times {
                prepared
                    .prepare(
                        encoder,
                        &pipeline,
                        &Batch::new(Indices::Uint32(&large), Draws::Direct(draws)),
                    )
                    .unwrap();
            }
            prepared.draw(&mut dots.pass(encoder));
        });
        (dots.rows().concat(), held())
    };
    let (all, ends) = (
        [Draw::new(0..4 << 20, 0, 0..1)],
        [
            Draw::new(1..4, 0, 0..1),
            Draw::new((4 << 20) - 1..4 << 20, 0, 0..1),
        ],
    );
    let mut prepared = Prepared::default();
    assert_eq!(frame(&mut prepared, 1, &ends), (vec![1, 3, 5], 0));
    // In KiB. A lone upload keeps no staging, and a second one does.
    prepared = Prepared::default();
    assert_eq!(
        [0; 2].map(|_| frame(&mut prepared, 1, &all).1),
        [16 << 10, 32 << 10]
    );
    let small = [0; 4].map(|_| frame(&mut prepared, 40, &ends[..1]));
    assert!(
        small[0].1 < 33 << 10 && small[3] == (vec![1, 3], 10),
        "{small:?}"
    );
}

#[test]
fn dropping_a_prepared_of_wgpu_hal_names_destroy() {
    // The layer would report the leak too, from wherever the device is dropped.
    let rig = Rig::open(shim::unvalidated_adapter(LAVAPIPE), EVERYTHING);
    let (dots, device) = (Dots::new(&rig), raw::device(&rig));
    support::messages::listen();
    let program = raw::Program::new(&rig, DOTS, &[], 0).unwrap();
    let batch = wgpu_restart::Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL));
    let [mut destroyed, mut dropped, unused] = <[restart_hal::Prepared; 3]>::default();
    // SAFETY: the descriptor is the shader's, and `record_raw` waits for the commands.
    unsafe {
        let (desc, assembly) = (program.descriptor(&TARGETS), points(Restart::On));
        let pipeline =
            restart_hal::create_portable_pipeline(device, &desc, &assembly, &FORCED).unwrap();
        for prepared in [&mut destroyed, &mut dropped] {
            dots.record_raw(|encoder| prepared.prepare(device, encoder, &pipeline, &batch))
                .unwrap();
        }
        destroyed.destroy(device);
        pipeline.destroy(device);
    }
    drop(unused);
    assert_eq!(take_errors(), [""; 0]);
    drop(dropped);
    assert!(matches!(&take_errors()[..], [error] if error.contains("`Prepared::destroy`")));
}
