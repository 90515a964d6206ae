//! The commands on wgpu-hal.

use restart_hal::Commands;
use wgpu::hal::vulkan::{CommandEncoder, RenderPipeline};

use crate::harness::{allocations, shim};
use crate::prelude::*;

/// Creates the pipelines, runs what `record` records with them, and reads the picture.
pub fn record<const N: usize>(
    dots: &Dots<'_>,
    assemblies: [Assembly<'_>; N],
    record: impl FnOnce(&mut CommandEncoder, &Commands, &[RenderPipeline; N]),
) -> Vec<Vec<usize>> {
    record_with(dots, DOTS, assemblies, record)
}

/// The same with another source.
pub fn record_with<const N: usize>(
    dots: &Dots<'_>,
    source: &str,
    assemblies: [Assembly<'_>; N],
    record: impl FnOnce(&mut CommandEncoder, &Commands, &[RenderPipeline; N]),
) -> Vec<Vec<usize>> {
    let (device, program) = (
        raw::device(dots.gpu),
        raw::Program::new(dots.gpu, source, &[], 0).unwrap(),
    );
    // SAFETY: the descriptor is valid, and `record_raw` waits for the commands.
    unsafe {
        let pipelines = assemblies.map(|assembly| {
            restart_hal::create_render_pipeline(device, &program.descriptor(&TARGETS), &assembly)
                .unwrap()
        });
        dots.record_raw(|encoder| record(encoder, &Commands::new(device).unwrap(), &pipelines));
        pipelines
            .into_iter()
            .for_each(|pipeline| device.destroy_render_pipeline(pipeline));
    }
    dots.rows()
}

/// # Safety
///
/// `encoder` is that of `record`, outside any pass.
pub unsafe fn pass(
    dots: &Dots<'_>,
    encoder: &mut CommandEncoder,
    commands: &Commands,
    draws: impl FnOnce(&mut CommandEncoder),
) {
    // SAFETY: by the caller.
    unsafe {
        let usage = wgpu::hal::StateTransition {
            from: wgpu::TextureUses::COLOR_TARGET,
            to: wgpu::TextureUses::COLOR_TARGET,
        };
        let texture = dots
            .target
            .texture()
            .as_hal::<wgpu::hal::api::Vulkan>()
            .unwrap();
        encoder.transition_textures(std::iter::once(wgpu::hal::TextureBarrier {
            texture: &*texture,
            range: Default::default(),
            usage,
            queue_family_ownership_transfer: None,
        }));
        drop(texture);
        raw::in_pass(encoder, &dots.target, |encoder| {
            commands
                .set_index_buffer(encoder, raw::buffer(&dots.indices), 0, IndexFormat::Uint16)
                .unwrap();
            draws(encoder);
        });
    }
}

#[test]
fn dynamic_restart_is_defined_at_every_draw() {
    for (driver, request) in [
        (LAVAPIPE, EVERYTHING),
        (LAVAPIPE, EVERYTHING.without_vulkan_1_3()),
        (SWIFTSHADER, EVERYTHING),
    ] {
        let rig = Rig::open(adapter(driver), request);
        let dots = Dots::new(&rig);
        // SAFETY: each draw has a pipeline and indices.
        let rows = record(
            &dots,
            [points(Restart::Dynamic), points(Restart::On)],
            |encoder, commands, [dynamic, fixed]| unsafe {
                let turn_on = |encoder: &mut CommandEncoder| {
                    commands
                        .set_primitive_restart(encoder, Topology::PointList, true)
                        .unwrap()
                };
                pass(&dots, encoder, commands, |encoder| {
                    encoder.set_render_pipeline(dynamic);
                    encoder.draw_indexed(0, 3, 0, 0, 1);
                    turn_on(encoder);
                    encoder.draw_indexed(0, 3, 0, 1, 1);
                    encoder.set_render_pipeline(fixed);
                    encoder.draw_indexed(0, 3, 0, 2, 1);
                    encoder.set_render_pipeline(dynamic);
                    encoder.draw_indexed(0, 3, 0, 3, 1);
                    turn_on(encoder);
                    encoder.draw(2, 1, 4, 1);
                });
                pass(&dots, encoder, commands, |encoder| {
                    encoder.set_render_pipeline(dynamic);
                    encoder.draw_indexed(0, 3, 0, 5, 1);
                });
            },
        );
        assert_eq!(rows, [OFF, ON, ON, OFF, &[2], OFF]);
    }
}

#[test]
fn a_command_that_needs_a_missing_feature_records_nothing() {
    let rig = Rig::open(
        adapter(LAVAPIPE),
        without(Features::LIST_RESTART | Features::PATCH_RESTART | Features::INDEX_UINT8),
    );
    let dots = Dots::new(&rig);
    let missing = |result: Result<(), DrawError>| match result {
        Err(DrawError::MissingFeature { feature, vuid, .. }) => {
            (feature, vuid.rsplit('-').next().unwrap())
        }
        other => panic!("{other:?}"),
    };
    // SAFETY: each draw has a pipeline and indices.
    let rows = record(
        &dots,
        [points(Restart::Dynamic), patches(Restart::Dynamic)],
        |encoder, commands, [points, patches]| unsafe {
            pass(&dots, encoder, commands, |encoder| {
                let indices = raw::buffer(&dots.indices);
                assert_eq!(
                    missing(commands.set_index_buffer(encoder, indices, 0, IndexFormat::Uint8)),
                    (Features::INDEX_UINT8, "08787")
                );
                assert_eq!(
                    commands.set_index_buffer(encoder, indices, 2, IndexFormat::Uint32),
                    Err(DrawError::Unaligned {
                        field: "offset",
                        value: 2,
                        alignment: 4
                    })
                );
                encoder.set_render_pipeline(points);
                assert_eq!(
                    missing(commands.set_primitive_restart(encoder, Topology::PointList, true)),
                    (Features::LIST_RESTART, "09637")
                );
                encoder.draw_indexed(0, 3, 0, 0, 1);
                encoder.set_render_pipeline(patches);
                let topology = Topology::PatchList { control_points: 1 };
                assert_eq!(
                    missing(commands.set_primitive_restart(encoder, topology, true)),
                    (Features::PATCH_RESTART, "10909")
                );
                assert_eq!(
                    commands.set_primitive_restart(encoder, topology, false),
                    Ok(())
                );
                encoder.draw_indexed(0, 3, 0, 1, 1);
            });
        },
    );
    assert_eq!(rows, [OFF, &[9, 11, 15]]);

    let rig = Rig::open(adapter(LAVAPIPE), without(Features::DYNAMIC_RESTART));
    // SAFETY: the command is refused.
    record(&Dots::new(&rig), [], |encoder, commands, []| unsafe {
        assert_eq!(
            missing(commands.set_primitive_restart(encoder, Topology::LineStrip, false)).0,
            Features::DYNAMIC_RESTART
        );
    });
}

#[test]
fn multi_draws_are_split_below_the_limit_and_looped_without_the_extension() {
    shim::with(|state| state.max_multi_draw_count = Some(3));
    let mut draws: Vec<Draw> = (0..5)
        .map(|base_vertex| Draw::new(0..2, base_vertex, 0..1))
        .collect();
    draws.push(Draw::new(1..3, 0, 1..3));
    for (request, expected) in [
        (EVERYTHING, [4, 0]),
        (without(Features::MULTI_DRAW), [0, 6]),
    ] {
        let rig = Rig::open(shim::adapter(LAVAPIPE), request);
        let dots = Dots::new(&rig);
        let draw = || {
            record(
                &dots,
                [points(Restart::On)],
                // SAFETY: each draw has a pipeline and indices.
                |encoder, commands, [pipeline]| unsafe {
                    pass(&dots, encoder, commands, |encoder| {
                        encoder.set_render_pipeline(pipeline);
                        commands.multi_draw_indexed(encoder, &[]);
                        commands.multi_draw_indexed(encoder, &draws);
                    });
                },
            )
        };
        let (rows, calls) = shim::log(draw);
        assert_eq!(rows, [&[1, 2, 3, 4, 5][..], &[3], &[3]]);
        assert_eq!(
            ["vkCmdDrawMultiIndexedEXT", "vkCmdDrawIndexed"].map(|name| shim::count(&calls, name)),
            expected
        );
    }
}

#[test]
fn an_empty_draw_hides_no_other_wherever_a_multi_draw_is_split() {
    shim::with(|state| state.max_multi_draw_count = Some(3));
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let draws = [
        (0..0, 0),
        (0..3, 0),
        (0..1, 1),
        (2..2, 1),
        (2..3, 1),
        (0..0, 2),
        (2..3, 2),
        (0..0, 3),
    ]
    .map(|(indices, row)| Draw::new(indices, 0, row..row + 1));
    // SAFETY: each draw has a pipeline and indices.
    let rows = record(
        &dots,
        [points(Restart::On)],
        |encoder, commands, [pipeline]| unsafe {
            pass(&dots, encoder, commands, |encoder| {
                encoder.set_render_pipeline(pipeline);
                commands.multi_draw_indexed(encoder, &draws);
            });
        },
    );
    assert_eq!(rows, [ON, ON, &[3]]);
}

#[test]
fn commands_allocate_nothing() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    // SAFETY: each draw has a pipeline and indices.
    let rows = record(
        &dots,
        [points(Restart::Dynamic)],
        |encoder, commands, [pipeline]| unsafe {
            let indices = raw::buffer(&dots.indices);
            pass(&dots, encoder, commands, |encoder| {
                let measured = allocations::measure(|| {
                    encoder.set_render_pipeline(pipeline);
                    commands
                        .set_primitive_restart(encoder, Topology::PointList, true)
                        .unwrap();
                    commands
                        .set_index_buffer(encoder, indices, 2, IndexFormat::Uint8)
                        .unwrap();
                    commands.multi_draw_indexed(encoder, &[Draw::new(0..3, 0, 0..1); 2]);
                });
                assert_eq!(measured, (0, 0));
            });
        },
    );
    assert_eq!(rows, [[3]]);
}

#[test]
fn each_draw_of_a_multi_draw_ends_before_the_next_begins() {
    // Index 1 of instance 1 and index 3 of instance 0 meet in one pixel, which keeps the later.
    let source = "struct Dot { @builtin(position) at: vec4f, @location(0) @interpolate(flat) index: u32 }
        @vertex fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Dot {
            return Dot(vec4f((f32(index + 2 * instance) + 0.5) / 8 - 1, 0.875, 0, 1), index);
        }
        @fragment fn fragment(dot: Dot) -> @location(0) vec4f { return vec4f(f32(dot.index == 3)); }";
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let draws = [Draw::new(0..1, 0, 0..2), Draw::new(2..3, 0, 0..2)];
    let assemblies = [points(Restart::On)];
    // SAFETY: each draw has a pipeline and indices.
    let rows = record_with(
        &dots,
        source,
        assemblies,
        |encoder, commands, [pipeline]| unsafe {
            pass(&dots, encoder, commands, |encoder| {
                encoder.set_render_pipeline(pipeline);
                commands.multi_draw_indexed(encoder, &draws);
            });
        },
    );
    assert_eq!(rows, [[3, 5]]);
}
