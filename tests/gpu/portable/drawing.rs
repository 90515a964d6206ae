//! Prepare, then draw: routes, hostile arguments and reuse.

use restart::{PortablePipeline, Prepared};

use crate::harness::shim;
use crate::prelude::*;

pub const SHORTS: PortableOptions = PortableOptions::new(IndexFormat::Uint16);
pub const FORCED: PortableOptions = SHORTS.with_fallback(Fallback::Force);
pub const ANY_USE: Usages = Usages::INDEX
    .union(Usages::INDIRECT)
    .union(Usages::STORAGE)
    .union(Usages::COPY_DST);
pub const ALL: [Draw; 1] = [Draw::new(0..3, 0, 0..1)];

pub type Batch<'a> = wgpu_restart::Batch<'a, wgpu::Buffer>;

pub fn create(
    dots: &Dots<'_>,
    assembly: Assembly<'_>,
    options: PortableOptions,
) -> PortablePipeline {
    restart::create_portable_pipeline(&dots.gpu.device, &dots.descriptor(), &assembly, &options)
        .unwrap()
}

/// Draws even after an error, which must leave nothing to draw.
pub fn draw(
    dots: &Dots<'_>,
    prepared: &mut Prepared,
    pipeline: &PortablePipeline,
    batch: Batch<'_>,
) -> Result<Vec<Vec<usize>>, DrawError> {
    let result = dots.gpu.submit(|encoder| {
        let result = prepared.prepare(encoder, pipeline, &batch);
        prepared.draw(&mut dots.pass(encoder));
        result
    });
    let rows = dots.rows();
    assert!(result.is_ok() || rows.is_empty());
    result.map(|()| rows)
}

pub fn in_buffer(buffer: &wgpu::Buffer, offset: u64, count: u32) -> Indices<'_, wgpu::Buffer> {
    Indices::Buffer {
        buffer,
        offset,
        count,
    }
}

pub fn indirect(
    buffer: &wgpu::Buffer,
    offset: u64,
    count: u32,
    max_indices: u32,
) -> Draws<'_, wgpu::Buffer> {
    Draws::Indirect {
        buffer,
        offset,
        count,
        max_indices,
    }
}

pub fn every_backend() -> [Rig; 3] {
    [
        Rig::lavapipe(),
        Rig::open(adapter(SWIFTSHADER), EVERYTHING),
        Rig::open(gl_adapter(), EVERYTHING),
    ]
}

#[test]
fn the_route_follows_the_device_the_options_and_the_input() {
    for (request, options, routes) in [
        (EVERYTHING, SHORTS, [Route::Native; 3]),
        (
            EVERYTHING,
            SHORTS.with_fallback(Fallback::Forbid),
            [Route::Native; 3],
        ),
        (
            without(Features::DYNAMIC_RESTART),
            SHORTS,
            [Route::Native; 3],
        ),
        (EVERYTHING, FORCED, [Route::Cpu, Route::Gpu, Route::Gpu]),
        (
            without(Features::LIST_RESTART),
            SHORTS,
            [Route::Cpu, Route::Gpu, Route::Gpu],
        ),
    ] {
        let rig = Rig::open(adapter(LAVAPIPE), request);
        let dots = Dots::new(&rig);
        let pipeline = create(&dots, points(Restart::Dynamic), options);
        assert_eq!(pipeline.is_native(), routes[0] == Route::Native);
        // Neither offset suits a storage binding.
        let (indices, arguments) = (
            rig.buffer(&[5u16, 1, 0xffff, 3], ANY_USE),
            rig.buffer(&[9u32, 3, 1, 0, 0, 0], ANY_USE),
        );
        let batches = [
            Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL)),
            Batch::new(in_buffer(&indices, 2, 3), Draws::Direct(&ALL)),
            Batch::new(Indices::Uint16(&INDICES), indirect(&arguments, 4, 1, 3)),
        ];
        let mut prepared = Prepared::default();
        for (batch, route) in batches.into_iter().zip(routes) {
            assert_eq!(
                draw(&dots, &mut prepared, &pipeline, batch.with_restart(true)).unwrap(),
                [ON]
            );
            assert_eq!(draw(&dots, &mut prepared, &pipeline, batch).unwrap(), [OFF]);
            assert_eq!(prepared.route(), route);
        }
    }
}

#[test]
fn hostile_arguments_draw_what_the_documentation_says() {
    for rig in every_backend() {
        let dots = Dots::new(&rig);
        let pipeline = create(&dots, points(Restart::On), FORCED);
        // The buffer goes on past the indices, with a value that must never be drawn.
        let indices = rig.buffer(&[1u16, 0xffff, 3, 6, 6, 6], ANY_USE);
        let draws: [[u32; 5]; 8] = [
            [3, 1, 0, 0, 0],
            [4, 1, 0, 0, 1],
            [2, 1, u32::MAX, 0, 2],
            [u32::MAX, 1, 1, 0, 3],
            [1, 1, 2, 2, 4],
            [0, 1, 3, 0, 5],
            // This one passes the 6 indices that there is room for, which ends the batch.
            [3, 1, 0, 0, 6],
            [1, 1, 0, 0, 7],
        ];
        // Without a first instance, all draws share a row.
        let has_rows = rig
            .device
            .features()
            .contains(wgpu::Features::INDIRECT_FIRST_INSTANCE);
        let arguments = rig.buffer(
            &draws.map(|[a, b, c, d, row]| [a, b, c, d, row * u32::from(has_rows)]),
            ANY_USE,
        );
        let rows = draw(
            &dots,
            &mut Prepared::default(),
            &pipeline,
            Batch::new(in_buffer(&indices, 0, 3), indirect(&arguments, 0, 8, 6)),
        );
        let expected: &[&[usize]] = if has_rows {
            &[ON, &[], &[], &[], &[5]]
        } else {
            &[&[1, 3, 5]]
        };
        assert_eq!(rows.unwrap(), expected);
    }
}

#[test]
fn instances_carry_over_and_reused_buffers_show_nothing_old() {
    for rig in every_backend() {
        let dots = Dots::new(&rig);
        let (pipeline, mut prepared) = (
            create(&dots, points(Restart::On), FORCED),
            Prepared::default(),
        );
        let (long, short) = ([6u16; 900], [0xffff, 2, 0xffff]);
        let buffer = rig.buffer(&long, ANY_USE);
        for on_gpu in [false, true] {
            let mut rows = |indices: &[u16], draws: &[Draw]| {
                rig.queue.write_buffer(
                    &buffer,
                    0,
                    bytemuck::cast_slice(
                        &[indices, &[6]].concat()[..indices.len().next_multiple_of(2)],
                    ),
                );
                let indices = if on_gpu {
                    in_buffer(&buffer, 0, indices.len() as u32)
                } else {
                    Indices::Uint16(indices)
                };
                draw(
                    &dots,
                    &mut prepared,
                    &pipeline,
                    Batch::new(indices, Draws::Direct(draws)),
                )
                .unwrap()
            };
            assert_eq!(rows(&long, &[Draw::new(0..900, 0, 0..1)]), [[6]]);
            assert_eq!(rows(&short, &[Draw::new(0..3, 1, 0..2)]), [[3], [3]]);
            assert!(rows(&short, &[Draw::new(2..3, 0, 0..1)]).is_empty());
            assert!(
                rows(
                    &short,
                    &[Draw::new(0..3, 0, 0..0), Draw::new(9..9, 0, 0..1)]
                )
                .is_empty()
            );
            assert!(rows(&[], &[]).is_empty());
        }
    }
}

#[test]
fn fans_and_loops_without_indices_draw_as_their_lists() {
    let source = include_str!("../../../shaders/conformance/pixels.wgsl");
    for rig in every_backend() {
        let (module, target) = (
            rig.shader(source),
            gpu::view(&rig.target([64, 64], wgpu::TextureFormat::Rgba16Float)),
        );
        let picture = |topology, options: PortableOptions, indices, draws| {
            let mut desc = gpu::descriptor(&module, None, &conformance::judge::TARGETS);
            desc.vertex.entry_point = Some("listed");
            let pipeline = restart::create_portable_pipeline(
                &rig.device,
                &desc,
                &Assembly::new(topology, Restart::Off),
                &options,
            )
            .unwrap();
            let mut prepared = Prepared::default();
            rig.submit(|encoder| {
                prepared
                    .prepare(encoder, &pipeline, &Batch::new(indices, draws))
                    .unwrap();
                prepared.draw(&mut gpu::begin_pass(
                    encoder,
                    &target,
                    wgpu::Color::TRANSPARENT,
                    None,
                ));
            });
            rig.read_texture::<u64>(target.texture())
        };
        let (direct, whole) = (
            [Draw::new(3..7, 2, 0..1)],
            [[Draw::new(0..6, 0, 0..1)], [Draw::new(0..8, 0, 0..1)]],
        );
        let arguments = rig.buffer(&[4u32, 1, 5, 0], ANY_USE);
        for (topology, list, whole) in [
            (Topology::TriangleFan, &[6u16, 7, 5, 7, 8, 5][..], &whole[0]),
            (Topology::LineLoop, &[5, 6, 6, 7, 7, 8, 8, 5], &whole[1]),
        ] {
            let expected = picture(
                topology.list(),
                SHORTS,
                Indices::Uint16(list),
                Draws::Direct(whole),
            );
            assert!(expected.iter().any(|&pixel| pixel != 0));
            for (options, draws) in [SHORTS, FORCED].into_iter().flat_map(|options| {
                [
                    (options, Draws::Direct(&direct)),
                    (options, indirect(&arguments, 0, 1, 4)),
                ]
            }) {
                assert!(
                    picture(topology, options, Indices::None, draws) == expected,
                    "{topology:?} {options:?} {draws:?}"
                );
            }
        }
    }
}

/// Here wgpu validates indirect arguments, as it does by default, in one dispatch of its own.
#[test]
fn a_steady_frame_creates_no_buffer_and_its_commands_do_not_grow_with_its_draws() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let (indices, draws) = (rig.buffer(&INDICES, ANY_USE), vec![ALL[0]; 300]);
    let mut prepared = Prepared::default();
    for (options, indices, expected) in [
        (FORCED, in_buffer(&indices, 0, 3), [0, 1, 4, 1]),
        (FORCED, Indices::Uint16(&INDICES), [0, 1, 0, 0]),
        (SHORTS, in_buffer(&indices, 0, 3), [0, 0, 0, 0]),
    ] {
        let pipeline = create(&dots, points(Restart::On), options);
        let mut frame = |count: usize| {
            let ((), calls) = shim::log(|| {
                rig.submit(|encoder| {
                    prepared
                        .prepare(
                            encoder,
                            &pipeline,
                            &Batch::new(indices, Draws::Direct(&draws[..count])),
                        )
                        .unwrap()
                })
            });
            let ((), drawing) =
                shim::log(|| rig.submit(|encoder| prepared.draw(&mut dots.pass(encoder))));
            assert_eq!(dots.rows(), [ON]);
            [
                (&calls, "vkCreateBuffer"),
                (&calls, "vkCmdCopyBuffer"),
                (&calls, "vkCmdDispatch"),
                (&drawing, "vkCmdDrawIndexedIndirect"),
            ]
            .map(|(calls, name)| shim::count(calls, name))
        };
        frame(300);
        assert_eq!([frame(300), frame(1), frame(300)], [expected; 3]);
    }
}

#[test]
fn indirect_draws_keep_the_offset_of_their_indices() {
    for rig in every_backend() {
        let dots = Dots::new(&rig);
        let (indices, arguments) = (
            rig.buffer(&[1u32, 2, 5, 6], ANY_USE),
            rig.buffer(&[2u32, 1, 0, 0, 0], ANY_USE),
        );
        let rows = |fallback, offset| {
            let pipeline = create(
                &dots,
                points(Restart::Off),
                PortableOptions::new(IndexFormat::Uint32).with_fallback(fallback),
            );
            draw(
                &dots,
                &mut Prepared::default(),
                &pipeline,
                Batch::new(
                    in_buffer(&indices, offset, 2),
                    indirect(&arguments, 0, 1, 2),
                ),
            )
        };
        assert_eq!(rows(Fallback::Allow, 8).unwrap(), [[5, 6]]);
        assert_eq!(rows(Fallback::Forbid, 0).unwrap(), [[1, 2]]);
        let info = rig.adapter.get_info();
        let drops_it = info.backend == wgpu::Backend::Gl || info.driver_info.starts_with("Mesa 22");
        let expected = if drops_it {
            Err(DrawError::FallbackForbidden)
        } else {
            Ok(vec![vec![5, 6]])
        };
        assert_eq!(rows(Fallback::Forbid, 8), expected);
        let strips = create(
            &dots,
            Assembly::new(Topology::LineStrip, Restart::On),
            Default::default(),
        );
        let drawn = draw(
            &dots,
            &mut Prepared::default(),
            &strips,
            Batch::new(in_buffer(&indices, 8, 2), indirect(&arguments, 0, 1, 2)),
        );
        assert_eq!(
            drawn.err().map(|error| matches!(
                error,
                DrawError::DriverDefect {
                    field: "indices.offset",
                    ..
                }
            )),
            (drops_it && strips.is_native()).then_some(true)
        );
    }
}

#[test]
fn a_draw_of_no_instances_costs_nothing_on_any_route() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (buffer, draws) = (
        rig.buffer(&INDICES, ANY_USE),
        [ALL[0], Draw::new(0..u32::MAX, 0, 0..0)],
    );
    for (options, indices) in [
        (SHORTS, Indices::Uint16(&INDICES)),
        (FORCED, Indices::Uint16(&INDICES)),
        (FORCED, in_buffer(&buffer, 0, 3)),
    ] {
        let pipeline = create(&dots, points(Restart::On), options);
        assert_eq!(
            draw(
                &dots,
                &mut Prepared::default(),
                &pipeline,
                Batch::new(indices, Draws::Direct(&draws))
            )
            .unwrap(),
            [ON]
        );
    }
}

#[test]
fn immediates_that_are_set_before_a_draw_hold_for_it() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let module = rig
        .shader(&(DOTS.replace("index % 8", "index % 8 + shift") + "var<immediate> shift: u32;"));
    let layout = rig.layouts(&[], 4).1;
    let pipeline = restart::create_portable_pipeline(
        &rig.device,
        &gpu::descriptor(&module, Some(&layout), &TARGETS),
        &points(Restart::Dynamic),
        &SHORTS,
    )
    .unwrap();
    let mut prepared = Prepared::default();
    rig.submit(|encoder| {
        prepared
            .prepare(
                encoder,
                &pipeline,
                &Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL)).with_restart(true),
            )
            .unwrap();
        let mut pass = dots.pass(encoder);
        prepared.set_pipeline(&mut pass);
        pass.set_immediates(0, &9u32.to_ne_bytes());
        prepared.draw(&mut pass);
    });
    assert_eq!(dots.rows(), [[10, 12]]);
}

#[test]
fn a_restart_value_that_is_too_wide_matches_nothing() {
    for rig in every_backend() {
        let dots = Dots::new(&rig);
        let buffer = rig.buffer(&INDICES, ANY_USE);
        let both = SHORTS.with_further_format(IndexFormat::Uint32);
        for (options, restart) in [
            (SHORTS, Restart::On),
            (FORCED, Restart::Dynamic),
            (both, Restart::On),
        ] {
            let pipeline = create(&dots, points(restart), options.with_restart_value(0x1_ffff));
            let drawn = |indices| {
                let batch = Batch::new(indices, Draws::Direct(&ALL)).with_restart(true);
                draw(&dots, &mut Prepared::default(), &pipeline, batch).unwrap()
            };
            assert_eq!(drawn(Indices::Uint16(&INDICES)), [OFF]);
            assert_eq!(drawn(in_buffer(&buffer, 0, 3)), [OFF]);
            if options == both {
                assert_eq!(drawn(Indices::Uint32(&[1, 0x1_ffff, 3])), [ON]);
            }
        }
    }
}

#[test]
fn a_stream_shades_from_the_right_vertex_on_opengl() {
    let rig = Rig::stock(gl_adapter());
    pollster::block_on(conformance::stream::check(&rig)).unwrap();
}
