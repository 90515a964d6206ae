//! Dynamic topology, patch size and restart value, on wgpu-hal.

use Topology::*;
use wgpu::hal::vulkan::CommandEncoder;

use crate::harness::{allocations, shim, tools};
use crate::native::commands::{pass, record, record_with};
use crate::prelude::*;
use support::EVERY_FEATURE;

/// Vertex `i` lies on the left edge of pixel `2 * (i % 8)` in the row of its instance. A line to
/// the next vertex so lights two pixels.
const LINES: &str = "
@vertex fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) row: u32) -> @builtin(position) vec4f {
    return vec4f((f32(2 * (index % 8)) + 0.01) / 8 - 1, 1 - (f32(row) + 0.5) / 4, 0, 1);
}
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";

fn with_indices<'a>(rig: &'a Rig, indices: &[u16]) -> Dots<'a> {
    Dots {
        indices: rig.buffer(indices, Usages::INDEX),
        ..Dots::new(rig)
    }
}

fn varying(topology: Topology, restart: Restart) -> Assembly<'static> {
    Assembly::new(topology, restart).with_dynamic_topology()
}

/// Which of the seven stretches between vertices each row has.
fn stretches(rows: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    rows.into_iter()
        .map(|row| {
            row.into_iter()
                .filter(|x| x % 2 == 1)
                .map(|x| x / 2)
                .collect()
        })
        .collect()
}

#[test]
fn topologies_restart_and_both_kinds_of_draw_mix_in_a_pass_and_are_defined_after_each_bind() {
    for (driver, request) in [
        (LAVAPIPE, EVERYTHING),
        (LAVAPIPE, EVERYTHING.without_vulkan_1_3()),
        (SWIFTSHADER, EVERYTHING),
    ] {
        let rig = Rig::open(adapter(driver), request);
        let dots = with_indices(&rig, &[0, 1, 2, 0xffff, 4, 5, 6]);
        let assemblies = [
            varying(LineList, Restart::Dynamic),
            varying(LineList, Restart::On),
            Assembly::new(LineStrip, Restart::On),
        ];
        // SAFETY: each draw has a pipeline and indices.
        let rows = record_with(
            &dots,
            LINES,
            assemblies,
            |encoder, commands, [both, restarting, fixed]| unsafe {
                let set = |encoder: &mut CommandEncoder, topology, restart| {
                    commands
                        .set_topology(encoder, LineList, topology, restart)
                        .unwrap()
                };
                pass(&dots, encoder, commands, |encoder| {
                    encoder.set_render_pipeline(both);
                    set(encoder, LineStrip, false);
                    encoder.draw(1, 3, 0, 1);
                    commands
                        .set_primitive_restart(encoder, LineStrip, true)
                        .unwrap();
                    encoder.draw_indexed(0, 7, 0, 1, 1);
                    set(encoder, LineList, true);
                    encoder.draw_indexed(0, 7, 0, 2, 1);
                    set(encoder, LineStrip, true);
                    encoder.set_render_pipeline(restarting);
                    encoder.draw_indexed(1, 6, 0, 3, 1);
                    encoder.set_render_pipeline(fixed);
                    encoder.draw(4, 3, 4, 1);
                    encoder.set_render_pipeline(both);
                    encoder.draw_indexed(2, 2, 0, 5, 1);
                    encoder.draw(0, 3, 6, 1);
                    set(encoder, LineStrip, false);
                });
                pass(&dots, encoder, commands, |encoder| {
                    encoder.set_render_pipeline(both);
                    encoder.draw(0, 5, 7, 1);
                });
            },
        );
        assert_eq!(
            stretches(rows),
            [
                &[1, 2][..],
                &[0, 1, 4, 5],
                &[0, 4],
                &[1, 4],
                &[4, 5],
                &[2, 3, 4, 5, 6],
                &[0],
                &[0, 2]
            ]
        );
    }
}

#[test]
fn a_pipeline_leaves_its_class_only_where_the_device_allows_it() {
    let mut seen = Vec::new();
    for driver in [LAVAPIPE, SWIFTSHADER] {
        let rig = Rig::open(adapter(driver), EVERYTHING);
        let (dots, is_free) = (
            Dots::new(&rig),
            restart::capabilities(&rig.device)
                .limits
                .unrestricted_topology,
        );
        // SAFETY: each draw has a pipeline and indices.
        let rows = record(
            &dots,
            [varying(TriangleList, Restart::On)],
            |encoder, commands, [pipeline]| unsafe {
                pass(&dots, encoder, commands, |encoder| {
                    encoder.set_render_pipeline(pipeline);
                    match commands.set_topology(encoder, TriangleList, PointList, true) {
                        Ok(()) => assert!(is_free),
                        Err(error) => assert!(!is_free && error.to_string().contains("07500")),
                    }
                    encoder.draw_indexed(0, 3, 0, 0, 1);
                });
            },
        );
        assert_eq!(rows, [ON][..usize::from(is_free)]);
        seen.push(is_free);
    }
    assert_eq!(seen, [true, false]);
}

#[test]
fn the_patch_size_changes_between_draws_and_returns_at_a_bind() {
    let control = tools::glsl(
        "tesc",
        "layout(vertices = 1) out; void main() {
        gl_out[gl_InvocationID].gl_Position = gl_in[gl_PatchVerticesIn - 1].gl_Position;
        gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1); }",
    );
    let [_, evaluation] = tools::dot_stages("", "");
    let stages = SpirvStages::default()
        .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
    // SAFETY: glslang made the stages for `DOTS`, and they take patches of any size.
    let fixed =
        unsafe { Assembly::new(PatchList { control_points: 2 }, Restart::Off).with_spirv(stages) };
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    // SAFETY: each draw has a pipeline.
    let rows = record(
        &dots,
        [fixed.clone().with_dynamic_patch_size(), fixed],
        |encoder, commands, [dynamic, fixed]| unsafe {
            pass(&dots, encoder, commands, |encoder| {
                encoder.set_render_pipeline(dynamic);
                for control_points in [0, 33] {
                    assert!(matches!(
                        commands.set_patch_size(encoder, control_points),
                        Err(DrawError::PatchSize { control_points: given, limit: 32, .. }) if given == control_points
                    ));
                }
                encoder.draw(0, 7, 0, 1);
                assert_eq!(
                    allocations::measure(|| commands.set_patch_size(encoder, 3).unwrap()),
                    (0, 0)
                );
                encoder.draw(0, 7, 1, 1);
                encoder.set_render_pipeline(fixed);
                encoder.draw(0, 4, 2, 1);
                assert_eq!(
                    allocations::measure(|| encoder.set_render_pipeline(dynamic)),
                    (0, 0)
                );
                encoder.draw(2, 4, 3, 1);
            });
        },
    );
    assert_eq!(rows, [&[9, 11, 13][..], &[10, 13], &[9, 11], &[11, 13]]);
}

#[test]
#[ignore = "it needs current lavapipe: scripts/test-drivers runs it"]
fn a_restart_value_holds_until_indices_are_bound_and_portable_pipelines_use_it() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    // SAFETY: each draw has a pipeline and indices.
    let rows = record(
        &dots,
        [points(Restart::On), points(Restart::Dynamic)],
        |encoder, commands, [fixed, dynamic]| unsafe {
            pass(&dots, encoder, commands, |encoder| {
                encoder.set_render_pipeline(fixed);
                let (format, value) = (IndexFormat::Uint16, 65536);
                assert!(matches!(
                    commands.set_restart_value(encoder, format, value),
                    Err(DrawError::RestartValue {
                        value: 65536,
                        format: IndexFormat::Uint16,
                        ..
                    })
                ));
                commands.set_restart_value(encoder, format, 3).unwrap();
                encoder.draw_indexed(0, 3, 0, 0, 1);
                encoder.set_render_pipeline(dynamic);
                encoder.draw_indexed(0, 3, 0, 1, 1);
                commands
                    .set_primitive_restart(encoder, PointList, true)
                    .unwrap();
                encoder.draw_indexed(0, 3, 0, 2, 1);
                commands
                    .set_index_buffer(encoder, raw::buffer(&dots.indices), 0, format)
                    .unwrap();
                encoder.draw_indexed(0, 3, 0, 3, 1);
            });
        },
    );
    assert_eq!(rows, [&[1, 7], OFF, &[1, 7], ON]);

    let options = PortableOptions::new(IndexFormat::Uint16).with_restart_value(3);
    assert!(!crate::portable::drawing::create(&dots, points(Restart::On), options).is_native());
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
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
            prepared
                .prepare(
                    device,
                    encoder,
                    &pipeline,
                    &Batch::new(
                        Indices::Uint16(&INDICES),
                        Draws::Direct(&crate::portable::drawing::ALL),
                    ),
                )
                .unwrap();
            raw::in_pass(encoder, &dots.target, |encoder| {
                prepared.draw(encoder, &pipeline)
            });
        });
        assert_eq!(
            (prepared.route(), dots.rows().concat()),
            (Route::Native, vec![1, 7])
        );
        prepared.destroy(device);
        pipeline.destroy(device);
    }
}

#[test]
fn a_refused_command_says_why_and_records_nothing() {
    let hidden = Features::LIST_RESTART
        | Features::TRIANGLE_FANS
        | Features::GEOMETRY
        | Features::DYNAMIC_PATCH_SIZE
        | Features::RESTART_VALUE;
    let rig = Rig::open(adapter(LAVAPIPE), without(hidden));
    let dots = with_indices(&rig, &[0, 1, 2]);
    let patch = |control_points| PatchList { control_points };
    // SAFETY: each draw has a pipeline and indices, and the other commands are refused.
    let rows = record_with(
        &dots,
        LINES,
        [varying(LineStrip, Restart::On)],
        |encoder, commands, [pipeline]| unsafe {
            pass(&dots, encoder, commands, |encoder| {
                encoder.set_render_pipeline(pipeline);
                for (result, words) in [
                    (
                        commands.set_topology(encoder, LineStrip, LineList, true),
                        "restart: needs Features::LIST_RESTART",
                    ),
                    (
                        commands.set_topology(encoder, LineStrip, LineStripWithAdjacency, true),
                        "Features::GEOMETRY",
                    ),
                    (
                        commands.set_topology(encoder, TriangleStrip, TriangleFan, true),
                        "Features::TRIANGLE_FANS",
                    ),
                    (
                        commands.set_topology(encoder, LineStrip, LineLoop, true),
                        "no driver draws line loops",
                    ),
                    (
                        commands.set_topology(encoder, LineStrip, patch(2), false),
                        "only patches",
                    ),
                    (
                        commands.set_topology(encoder, patch(2), LineStrip, false),
                        "only patches",
                    ),
                    (
                        commands.set_topology(encoder, patch(2), patch(3), false),
                        "`set_patch_size`",
                    ),
                    (
                        commands.set_patch_size(encoder, 3),
                        "Features::DYNAMIC_PATCH_SIZE",
                    ),
                    (
                        commands.set_restart_value(encoder, IndexFormat::Uint16, 1),
                        "Features::RESTART_VALUE",
                    ),
                ] {
                    let error = result.unwrap_err().to_string();
                    assert!(error.contains(words), "{error}");
                }
                encoder.draw_indexed(0, 3, 0, 0, 1);
            });
        },
    );
    assert_eq!(stretches(rows), [[0, 1]]);

    let rig = Rig::open(adapter(LAVAPIPE), without(Features::DYNAMIC_TOPOLOGY));
    // SAFETY: the command is refused.
    record(&Dots::new(&rig), [], |encoder, commands, []| unsafe {
        let error = commands
            .set_topology(encoder, LineList, LineStrip, false)
            .unwrap_err();
        assert!(error.to_string().contains("Features::DYNAMIC_TOPOLOGY"));
    });
}

#[test]
fn a_pipeline_that_cannot_have_the_state_says_why() {
    let (rig, bare) = (
        Rig::lavapipe(),
        Rig::open(adapter(LAVAPIPE), without(EVERY_FEATURE - Features::all())),
    );
    let on_hal = |rig: &Rig, assembly: Assembly<'_>| {
        let program = raw::Program::new(rig, DOTS, &[], 0).unwrap();
        // SAFETY: it is refused.
        unsafe {
            restart_hal::create_render_pipeline(
                raw::device(rig),
                &program.descriptor(&TARGETS),
                &assembly,
            )
        }
        .unwrap_err()
    };
    let (dots, lines) = (Dots::new(&rig), varying(LineList, Restart::Off));
    for (error, words) in [
        (on_hal(&bare, lines.clone()), "Features::DYNAMIC_TOPOLOGY"),
        (
            on_hal(
                &bare,
                Assembly::new(PatchList { control_points: 1 }, Restart::Off)
                    .with_dynamic_patch_size(),
            ),
            "Features::DYNAMIC_PATCH_SIZE",
        ),
        (
            on_hal(&rig, patches(Restart::Off).with_dynamic_patch_size()),
            "WGSL stages have a fixed array",
        ),
        (
            on_hal(&rig, points(Restart::Off).with_dynamic_patch_size()),
            "only patches have a size",
        ),
        (
            restart::create_render_pipeline(&rig.device, &dots.descriptor(), &lines).unwrap_err(),
            "`Commands`",
        ),
        (
            restart::create_portable_pipeline(
                &rig.device,
                &dots.descriptor(),
                &lines,
                &Default::default(),
            )
            .unwrap_err(),
            "`Commands`",
        ),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn requiring_all_features_opens_the_devices_that_it_always_did() {
    let rig = Rig::open(
        shim::adapter(LAVAPIPE),
        DeviceRequest::new().with_required(Features::all()),
    );
    assert_eq!(rig.features().bits(), 0x1ff);
    assert!(!shim::with(|state| state
        .last_device
        .extensions
        .iter()
        .any(|name| name.contains("dynamic_state"))));
    assert_eq!(
        format!("{:?}", Features::GEOMETRY | Features::RESTART_VALUE),
        "Features(GEOMETRY | RESTART_VALUE)"
    );
}
