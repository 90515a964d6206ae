//! What MoltenVK must not be given, on a lavapipe that plays it.

use conformance::options::{Api, DrawKind, Options, Path};
use restart::Prepared;

use crate::harness::shim;
use crate::native::commands::{pass, record};
use crate::portable::drawing::{Batch, *};
use crate::prelude::*;

/// It has a tessellator, and no restart on lists or patches. Point mode, which the dots need, is
/// left to it.
fn moltenvk() -> Rig {
    shim::with(|state| state.moltenvk_with_private_api = Some(false));
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    assert!(rig.features().contains(Features::TESSELLATION));
    rig
}

/// What `INDICES` draw as patches with restart.
const PATCHES: [[usize; 2]; 1] = [[9, 11]];
/// With four indices, this many instances fill the driver's buffers.
const MOST_INSTANCES: u32 = 131_072 / 4;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, DrawError>) {
    let error = result.unwrap_err();
    assert!(
        matches!(error, DrawError::DriverDefect { field: "draws", .. })
            && error.to_string().contains("131,072"),
        "{error}"
    );
}

fn counted(buffer: &wgpu::Buffer) -> Draws<'_, wgpu::Buffer> {
    Draws::IndirectCount {
        buffer,
        offset: 0,
        count_buffer: buffer,
        count_offset: 4,
        max_count: 1,
        max_indices: 3,
    }
}

#[test]
fn its_tessellator_gets_no_indirect_draw_that_could_be_too_large() {
    let rig = moltenvk();
    let dots = Dots::new(&rig);
    let words = [1u32, !0, 3, !0];
    let indices = rig.buffer(&words, ANY_USE);
    let arguments = rig.buffer(&[3u32, 1, 0, 0, 0], ANY_USE);
    let mut prepared = Prepared::default();

    let rewriting = create(&dots, patches(Restart::On), PortableOptions::default());
    let mut direct = |indices, instances| {
        let draws = [ALL[0], Draw::new(0..4, 0, 8..8 + instances)];
        let batch = Batch::new(indices, Draws::Direct(&draws));
        let rows = draw(&dots, &mut prepared, &rewriting, batch)?;
        assert_eq!(rows, PATCHES);
        Ok(prepared.route())
    };
    let (slice, buffer) = (Indices::Uint32(&words), in_buffer(&indices, 0, 4));
    assert_eq!(direct(buffer, MOST_INSTANCES), Ok(Route::Gpu));
    assert_refused(direct(buffer, MOST_INSTANCES + 1));
    assert_eq!(direct(slice, MOST_INSTANCES + 1), Ok(Route::Cpu));

    let native = create(&dots, patches(Restart::Off), PortableOptions::default());
    assert!(native.is_native());
    let large = [Draw::new(0..4, 0, 0..MOST_INSTANCES + 1)];
    let batch = Batch::new(Indices::None, Draws::Direct(&large));
    assert_eq!(
        draw(&dots, &mut prepared, &native, batch).unwrap(),
        [[8, 9, 10, 11]; 8]
    );
    for pipeline in [&rewriting, &native] {
        for indices in [Indices::None, slice, buffer] {
            for draws in [indirect(&arguments, 0, 1, 3), counted(&arguments)] {
                let batch = Batch::new(indices, draws).with_patch_bounds(3, 1);
                assert_refused(draw(&dots, &mut prepared, pipeline, batch));
            }
        }
    }

    let plain = create(&dots, points(Restart::On), PortableOptions::default());
    let batch = Batch::new(buffer, indirect(&arguments, 0, 1, 3));
    assert_eq!(draw(&dots, &mut prepared, &plain, batch).unwrap(), [ON]);
}

#[test]
fn patch_pipelines_emulate_unless_that_is_forbidden_or_impossible() {
    let rig = moltenvk();
    let dots = Dots::new(&rig);
    let indices = rig.buffer(&[1u32, 3], ANY_USE);
    let arguments = rig.buffer(&[2u32, 1, 0, 0, 0], ANY_USE);
    let empty = rig.layouts(&[], 0).0;
    let every_group = vec![Some(&empty); rig.device.limits().max_bind_groups as usize];
    for (fallback, bind_group_layouts, emulates) in [
        (Fallback::Allow, &[][..], true),
        (Fallback::Forbid, &[], false),
        (Fallback::Allow, &every_group, false),
    ] {
        let layout = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts,
            ..Default::default()
        };
        let pipeline = restart::create_patch_pipeline(
            &rig.device,
            &dots.descriptor(),
            &layout,
            &patches(Restart::Off),
            &PortableOptions::default().with_fallback(fallback),
        )
        .unwrap();
        let route = |draws| {
            let batch = Batch::new(in_buffer(&indices, 0, 2), draws).with_patch_bounds(3, 1);
            let mut prepared = Prepared::default();
            rig.submit(|encoder| {
                prepared.prepare_with(encoder, &pipeline, &batch, |_, _| {})?;
                prepared.draw(&mut dots.pass(encoder));
                Ok::<(), DrawError>(())
            })?;
            assert_eq!(dots.rows(), PATCHES);
            Ok(prepared.route())
        };
        const BOTH: [Draw; 1] = [Draw::new(0..2, 0, 0..1)];
        let routes = [Draws::Direct(&BOTH), indirect(&arguments, 0, 1, 2)].map(route);
        if emulates {
            assert_eq!(routes, [Ok(Route::Emulated), Ok(Route::Emulated)]);
        } else {
            assert_eq!(routes[0], Ok(Route::Native));
            assert_refused(routes[1].clone());
        }
    }
}

#[test]
fn portable_pipelines_on_wgpu_hal_refuse_the_same_draws() {
    let rig = moltenvk();
    let dots = Dots::new(&rig);
    let given = rig.buffer(&[3u32, 1, 0, 0, 0], ANY_USE);
    let (device, buffer) = (raw::device(&rig), raw::buffer(&given));
    let program = raw::Program::new(&rig, DOTS, &[], 0).unwrap();
    let large = [Draw::new(0..4, 0, 0..MOST_INSTANCES + 1)];
    let (offset, count) = (0, 4);
    let indices = Indices::Buffer {
        buffer,
        offset,
        count,
    };
    let arguments = Draws::Indirect {
        buffer,
        offset,
        count: 1,
        max_indices: 3,
    };
    for (restart, draws) in [
        (Restart::On, Draws::Direct(&large)),
        (Restart::On, arguments),
        (Restart::Off, arguments),
    ] {
        // SAFETY: the descriptor is valid, and `record_raw` waits for the commands.
        unsafe {
            let pipeline = restart_hal::create_portable_pipeline(
                device,
                &program.descriptor(&TARGETS),
                &patches(restart),
                &PortableOptions::default(),
            )
            .unwrap();
            let mut prepared = restart_hal::Prepared::default();
            let batch = wgpu_restart::Batch::new(indices, draws);
            assert_refused(
                dots.record_raw(|encoder| prepared.prepare(device, encoder, &pipeline, &batch)),
            );
            prepared.destroy(device);
            pipeline.destroy(device);
        }
    }
}

#[test]
fn a_topology_does_not_change_to_or_from_a_fan() {
    use Topology::{TriangleFan, TriangleList, TriangleStrip};
    for (rig, is_defective) in [(Rig::lavapipe(), false), (moltenvk(), true)] {
        let dots = Dots::new(&rig);
        let assemblies = [TriangleStrip, TriangleFan]
            .map(|topology| Assembly::new(topology, Restart::Off).with_dynamic_topology());
        // SAFETY: each command is told the topology of the bound pipeline.
        record(
            &dots,
            assemblies,
            |encoder, commands, [strip, fan]| unsafe {
                pass(&dots, encoder, commands, |encoder| {
                    for (pipeline, from, to, involves_change) in [
                        (strip, TriangleStrip, TriangleList, false),
                        (strip, TriangleStrip, TriangleFan, true),
                        (fan, TriangleFan, TriangleFan, false),
                        (fan, TriangleFan, TriangleStrip, true),
                        (fan, TriangleFan, TriangleList, true),
                    ] {
                        encoder.set_render_pipeline(pipeline);
                        let result = commands.set_topology(encoder, from, to, false);
                        match result {
                            Err(DrawError::DriverDefect {
                                field: "topology", ..
                            }) if is_defective && involves_change => {}
                            Ok(()) if !(is_defective && involves_change) => {}
                            _ => panic!("{from:?} to {to:?}: {result:?}"),
                        }
                    }
                });
            },
        );
    }
}

#[test]
fn conformance_skips_what_is_refused() {
    let mut cases = conformance::case::built_in();
    cases.retain(|case| case.name.ends_with("Uint32/short-runs"));
    let options = Options {
        api: Api::Wgpu,
        path: Path::Auto,
        draw: DrawKind::Indirect,
        ..Default::default()
    };
    let tally = conformance::judge::run(&moltenvk(), &cases, &options);
    let refused = tally.skipped["refused for a known defect of the driver"];
    assert_eq!((tally.passed, refused), (14, 5), "{tally}");
}
