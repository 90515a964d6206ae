//! Every refusal on the portable path.

use restart::Prepared;

use crate::portable::drawing::{Batch, *};
use crate::prelude::*;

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
                forbidden,
            ),
            "Features::GEOMETRY (geometryShader)",
        ),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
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
    let stages = points(Restart::Off).with_tessellation(Tessellation::new(""));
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
                Batch::new(Indices::None, Draws::Direct(&[Draw::new(0..3, -10, 0..1)])),
                range("draws.base_vertex", (1 << 32) + 2, u32::MAX.into()),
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
fn each_error_of_the_gpu_route_names_its_field_and_a_remedy_that_works() {
    let rig = crate::emulation::stages::with_limits(Default::default());
    let dots = Dots::new(&rig);
    let pipeline = create(&dots, points(Restart::On), FORCED);
    let (padded, arguments) = (
        rig.buffer(&INDICES, ANY_USE),
        rig.buffer(&[3u32, 1, 0, 0, 0], ANY_USE),
    );
    let unpadded = rig.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 6,
        usage: ANY_USE,
        mapped_at_creation: false,
    });
    let (indices, all) = (in_buffer(&padded, 0, 3), Draws::Direct(&ALL));
    let counted = |max_count| Draws::IndirectCount {
        buffer: &arguments,
        offset: 0,
        count_buffer: &arguments,
        count_offset: 4,
        max_count,
        max_indices: 3,
    };
    let before_zero = [Draw::new(0..3, -1, 0..1)];
    for (bad, words, mended) in [
        (
            Batch::new(indices, indirect(&arguments, 0, 1, 100_000_000)),
            "`draws.max_indices` sizes",
            indirect(&arguments, 0, 1, 3),
        ),
        (
            Batch::new(indices, counted(2)),
            "draws.max_count: so many arguments end at byte 40",
            counted(1),
        ),
        (
            Batch::new(indices, counted(1 << 30)),
            "draws.max_count: so many",
            counted(1),
        ),
        (
            Batch::new(indices, indirect(&arguments, 0, 1 << 30, 3)),
            "draws: the range reaches",
            all,
        ),
        (
            Batch::new(in_buffer(&unpadded, 0, 3), all),
            "indices.buffer.size: 6 is not a multiple of 4; pad it",
            all,
        ),
        (
            Batch::new(Indices::None, Draws::Direct(&before_zero)),
            "draws.base_vertex: without indices",
            all,
        ),
    ] {
        let mut prepared = Prepared::default();
        let error = draw(&dots, &mut prepared, &pipeline, bad).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(
            draw(&dots, &mut prepared, &pipeline, Batch::new(indices, mended)).unwrap(),
            [ON]
        );
    }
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
