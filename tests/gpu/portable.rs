//! Prepare, then draw: routes, limits, hostile arguments and reuse.

use restart::{PortablePipeline, Prepared};

use crate::prelude::*;
use crate::shim;

const SHORTS: PortableOptions = PortableOptions::new(IndexFormat::Uint16);
const FORCED: PortableOptions = SHORTS.with_fallback(Fallback::Force);
const ANY_USE: Usages = Usages::INDEX
    .union(Usages::INDIRECT)
    .union(Usages::STORAGE)
    .union(Usages::COPY_DST);
const ALL: [Draw; 1] = [Draw::new(0..3, 0, 0..1)];

type Batch<'a> = wgpu_restart::Batch<'a, wgpu::Buffer>;

fn create(dots: &Dots<'_>, assembly: Assembly<'_>, options: PortableOptions) -> PortablePipeline {
    restart::create_portable_pipeline(&dots.gpu.device, &dots.descriptor(), &assembly, &options)
        .unwrap()
}

/// Draws even after an error, which must leave nothing to draw.
fn draw(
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

fn in_buffer(buffer: &wgpu::Buffer, offset: u64, count: u32) -> Indices<'_, wgpu::Buffer> {
    Indices::Buffer {
        buffer,
        offset,
        count,
    }
}

fn indirect(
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

fn every_backend() -> [Rig; 3] {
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
fn a_pipeline_that_cannot_be_had_says_why() {
    let rig = Rig::open(adapter(SWIFTSHADER), without(Features::LIST_RESTART));
    let dots = Dots::new(&rig);
    let refusal = |assembly: Assembly<'_>, options| {
        restart::create_portable_pipeline(&rig.device, &dots.descriptor(), &assembly, &options)
            .unwrap_err()
    };
    let forbidden = SHORTS.with_fallback(Fallback::Forbid);
    for (error, words) in [
        (
            refusal(points(Restart::On), forbidden),
            "rewriting is forbidden, but Features::LIST_RESTART",
        ),
        (
            refusal(Assembly::new(Topology::LineLoop, Restart::Off), forbidden),
            "no driver draws line loops",
        ),
        (
            refusal(
                Assembly::new(Topology::LineStrip, Restart::On),
                forbidden.with_restart_value(3),
            ),
            "custom restart value",
        ),
        (
            refusal(patches(Restart::On), SHORTS),
            "Features::TESSELLATION (tessellationShader)",
        ),
        (
            refusal(
                Assembly::new(Topology::LineStripWithAdjacency, Restart::On),
                FORCED,
            ),
            "rewriting indices cannot stand in",
        ),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
    assert_eq!(
        refusal(points(Restart::On), SHORTS.with_restart_value(65536)),
        PipelineError::RestartValue {
            value: 65536,
            format: IndexFormat::Uint16
        }
    );
    let derived = gpu::descriptor(&dots.module, None, &TARGETS);
    assert_eq!(
        restart::create_portable_pipeline(
            &rig.device,
            &derived,
            &points(Restart::Dynamic),
            &SHORTS
        )
        .err(),
        Some(PipelineError::LayoutRequired)
    );

    let gl = Rig::open(gl_adapter(), EVERYTHING);
    let stages = points(Restart::Off).with_tessellation(Tessellation::default());
    assert_eq!(
        restart::create_portable_pipeline(
            &gl.device,
            &Dots::new(&gl).descriptor(),
            &stages,
            &SHORTS
        )
        .err(),
        Some(PipelineError::TessellationWithoutPatches)
    );
}

#[test]
fn a_bad_batch_is_refused_on_every_route_and_the_next_one_draws() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (good, useless) = (
        rig.buffer(&[1u16, 0xffff, 3, 0], ANY_USE),
        rig.buffer(&[0u32; 8], Usages::COPY_SRC),
    );
    let range = |field, end, limit| DrawError::OutOfRange { field, end, limit };
    for (options, index_usage, draw_usage) in [
        (SHORTS, "INDEX", "INDIRECT"),
        (FORCED, "STORAGE", "STORAGE"),
    ] {
        let (pipeline, mut prepared) = (
            create(&dots, points(Restart::On), options),
            Prepared::default(),
        );
        let (slice, all) = (Indices::Uint16(&INDICES), Draws::Direct(&ALL));
        for (batch, expected) in [
            (
                Batch::new(slice, all).with_restart(false),
                DrawError::StaticRestart,
            ),
            (
                Batch::new(Indices::Uint8(&[1, 2, 3]), all),
                DrawError::IndexFormat {
                    given: IndexFormat::Uint8,
                    expected: IndexFormat::Uint16,
                },
            ),
            (
                Batch::new(slice, Draws::Direct(&[Draw::new(1..4, 0, 0..1)])),
                range("draws", 4, 3),
            ),
            (
                Batch::new(Indices::None, Draws::Direct(&[Draw::new(0..3, -1, 0..1)])),
                range("draws", (1 << 32) + 2, u32::MAX.into()),
            ),
            (
                Batch::new(in_buffer(&good, 1, 3), all),
                DrawError::Unaligned {
                    field: "indices.offset",
                    value: 1,
                    alignment: 2,
                },
            ),
            (
                Batch::new(in_buffer(&good, 6, 3), all),
                range("indices", 12, 8),
            ),
            (
                Batch::new(in_buffer(&good, !1, 3), all),
                range("indices.offset", !1, u64::MAX / 2),
            ),
            (
                Batch::new(in_buffer(&useless, 0, 3), all),
                DrawError::MissingUsage {
                    field: "indices",
                    usage: index_usage,
                },
            ),
            (
                Batch::new(slice, indirect(&good, 2, 1, 3)),
                DrawError::Unaligned {
                    field: "draws.offset",
                    value: 2,
                    alignment: 4,
                },
            ),
            (
                Batch::new(slice, indirect(&good, 0, 1, 3)),
                range("draws", 20, 8),
            ),
            (
                Batch::new(slice, indirect(&useless, 0, 1, 3)),
                DrawError::MissingUsage {
                    field: "draws",
                    usage: draw_usage,
                },
            ),
        ] {
            assert_eq!(draw(&dots, &mut prepared, &pipeline, batch), Err(expected));
            assert_eq!(
                draw(&dots, &mut prepared, &pipeline, Batch::new(slice, all)).unwrap(),
                [ON]
            );
        }
    }
}

#[test]
fn a_batch_beyond_a_limit_names_it() {
    let adapter = adapter(LAVAPIPE);
    let open = |required_limits| {
        let desc = wgpu::DeviceDescriptor {
            required_limits,
            ..Default::default()
        };
        Rig::from(gpu::Gpu::new(
            adapter.clone(),
            pollster::block_on(restart::request_device(&adapter, &desc, &EVERYTHING)).unwrap(),
        ))
    };
    let defaults = wgpu::Limits::default();
    for (limits, count, expected) in [
        (defaults.clone(), u32::MAX, "the rewrite's limit on indices"),
        (
            defaults.clone(),
            40_000_000,
            "max_storage_buffer_binding_size",
        ),
        (
            wgpu::Limits {
                max_buffer_size: 1 << 22,
                ..defaults.clone()
            },
            2_000_000,
            "max_buffer_size",
        ),
        (
            wgpu::Limits {
                max_compute_workgroups_per_dimension: 9,
                ..defaults.clone()
            },
            200_000,
            "max_compute_workgroups_per_dimension",
        ),
        (
            wgpu::Limits::downlevel_webgl2_defaults(),
            3,
            "max_storage_buffers_per_shader_stage",
        ),
    ] {
        let rig = open(limits);
        let dots = Dots::new(&rig);
        let (pipeline, arguments) = (
            create(&dots, points(Restart::On), FORCED),
            rig.buffer(&[0u32; 5], ANY_USE),
        );
        let error = draw(
            &dots,
            &mut Prepared::default(),
            &pipeline,
            Batch::new(Indices::Uint16(&INDICES), indirect(&arguments, 0, 1, count)),
        );
        assert!(
            matches!(error, Err(DrawError::Limit { name, .. }) if name == expected),
            "{error:?}"
        );
        assert_eq!(
            draw(
                &dots,
                &mut Prepared::default(),
                &pipeline,
                Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL))
            )
            .unwrap(),
            [ON]
        );
    }

    let rig = open(defaults);
    let dots = Dots::new(&rig);
    let (pipeline, indices) = (
        create(&dots, points(Restart::On), FORCED),
        rig.buffer(&INDICES, ANY_USE),
    );
    let refusal = |indices, draws: &[Draw]| {
        draw(
            &dots,
            &mut Prepared::default(),
            &pipeline,
            Batch::new(indices, Draws::Direct(draws)),
        )
        .unwrap_err()
    };
    assert_eq!(
        refusal(in_buffer(&indices, 0, 3), &[Draw::new(0..3, 0, 1..2)]),
        DrawError::FirstInstance
    );
    assert!(matches!(
        refusal(Indices::None, &[Draw::new(0..u32::MAX, 0, 0..1)]),
        DrawError::Limit {
            name: "max_buffer_size",
            ..
        }
    ));
}

#[test]
fn the_rewrite_of_slices_refuses_what_it_cannot_do() {
    assert_eq!(
        rewrite(Topology::PatchList { control_points: 0 }, &[1u8], None),
        Err(RewriteError::EmptyPatch)
    );
    assert_eq!(
        rewrite_into(Topology::TriangleFan, &[1u8; 5], None, &mut [0; 8]),
        Err(RewriteError::OutputTooSmall {
            given: 8,
            needed: 9
        })
    );
    assert_eq!(rewrite_bound(Topology::LineLoop, usize::MAX), usize::MAX);
    assert_eq!(
        rewrite(
            Topology::PatchList {
                control_points: u32::MAX
            },
            &[1u8; 200],
            Some(0)
        ),
        Ok(vec![])
    );
}

#[test]
fn hostile_arguments_draw_what_the_documentation_says() {
    for rig in every_backend().into_iter().take(2) {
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
        let arguments = rig.buffer(&draws, ANY_USE);
        let rows = draw(
            &dots,
            &mut Prepared::default(),
            &pipeline,
            Batch::new(in_buffer(&indices, 0, 3), indirect(&arguments, 0, 8, 6)),
        );
        assert_eq!(rows.unwrap(), [ON, &[], &[], &[], &[5]]);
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
    let source = include_str!("../../shaders/conformance/pixels.wgsl");
    for rig in every_backend() {
        let (module, target) = (
            rig.shader(source),
            gpu::view(&rig.target([64, 64], wgpu::TextureFormat::Rgba16Float)),
        );
        let picture = |topology, options: PortableOptions, indices, draws| {
            let desc = gpu::descriptor(&module, None, &crate::v31::judge::TARGETS);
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

#[test]
fn one_prepared_serves_two_passes_of_a_submission_and_then_another_device() {
    let mut prepared = Prepared::default();
    let rigs = [Rig::lavapipe(), Rig::open(adapter(SWIFTSHADER), EVERYTHING)];
    for rig in &rigs {
        let [first, second] = [Dots::new(rig), Dots::new(rig)];
        let pipeline = create(&first, points(Restart::On), FORCED);
        // Commands that are never submitted must not spoil anything.
        prepared
            .prepare(
                &mut rig.device.create_command_encoder(&Default::default()),
                &pipeline,
                &Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL)),
            )
            .unwrap();
        rig.submit(|encoder| {
            for (dots, indices) in [(&first, [0, 1, 2]), (&second, [4, 5, 6])] {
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
        assert_eq!([first.rows(), second.rows()], [[[0, 1, 2]], [[4, 5, 6]]]);
    }
    drop(prepared);
}

/// Here wgpu validates indirect arguments, as it does by default, in one dispatch of its own.
#[test]
fn a_steady_frame_creates_no_buffer_and_its_dispatches_do_not_grow_with_its_draws() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let (indices, draws) = (rig.buffer(&INDICES, ANY_USE), vec![ALL[0]; 300]);
    let mut prepared = Prepared::default();
    for (options, indices, expected) in [
        (FORCED, in_buffer(&indices, 0, 3), [0, 1, 4]),
        (FORCED, Indices::Uint16(&INDICES), [0, 1, 0]),
        (SHORTS, in_buffer(&indices, 0, 3), [0, 0, 0]),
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
            rig.submit(|encoder| prepared.draw(&mut dots.pass(encoder)));
            assert_eq!(dots.rows(), [ON]);
            ["vkCreateBuffer", "vkCmdCopyBuffer", "vkCmdDispatch"]
                .map(|name| shim::count(&calls, name))
        };
        frame(300);
        assert_eq!([frame(300), frame(1), frame(300)], [expected; 3]);
    }
}
