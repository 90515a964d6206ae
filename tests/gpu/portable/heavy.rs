//! Heavy and uneven use of one `Prepared`.

use restart::Prepared;

use crate::emulation::canvas::{CELLS, Canvas};
use crate::harness::{allocations, shim};
use crate::portable::drawing::{Batch, *};
use crate::prelude::*;

fn staging_bytes(gpu: &gpu::Gpu) -> u64 {
    gpu.wait();
    let report = gpu.device.generate_allocator_report().unwrap();
    let all = report.allocations.iter();
    let staging = all.filter(|allocation| allocation.name == "wgpu-restart staging");
    staging.map(|allocation| allocation.size).sum()
}

#[test]
fn staging_goes_after_a_burst_and_stays_in_a_steady_frame() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let (pipeline, mut prepared) = (
        create(&dots, points(Restart::On), SHORTS),
        Prepared::default(),
    );
    let indices = vec![1u16; 196_608];
    let mut frame = |counts: &[u32]| {
        let record = |encoder: &mut wgpu::CommandEncoder| {
            for &count in counts {
                let draws = [Draw::new(0..count, 0, 0..1)];
                let batch = Batch::new(Indices::Uint16(&indices), Draws::Direct(&draws));
                prepared.prepare(encoder, &pipeline, &batch).unwrap();
            }
        };
        let calls = shim::log(|| rig.submit(record)).1;
        (shim::count(&calls, "vkCreateBuffer"), staging_bytes(&rig))
    };
    assert!(frame(&[196_608; 100]).1 > 38_000_000);
    // The surplus of one size goes, and so does a size that is no longer used.
    assert_eq!([0; 20].map(|_| frame(&[196_608]).1)[19], 2 * 196_608);
    assert_eq!([0; 20].map(|_| frame(&[3]).1)[19], 256);
    let uneven: Vec<u32> = (1..200).map(|number| 300 * number).collect();
    assert_eq!([0; 8].map(|_| frame(&uneven).0)[2..], [0; 6]);
}

#[test]
fn a_list_without_primitives_between_two_others_is_no_hazard() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let pipeline = create(
        &dots,
        Assembly::new(Topology::TriangleFan, Restart::On),
        FORCED,
    );
    let mut prepared = Prepared::default();
    // The rig fails on what the layer reports.
    let routes = rig.submit(|encoder| {
        [[1, 2, 3], [4, 0xffff, 6], [7, 8, 9]].map(|fan| {
            let batch = Batch::new(Indices::Uint16(&fan), Draws::Direct(&ALL));
            prepared.prepare(encoder, &pipeline, &batch).unwrap();
            prepared.draw(&mut dots.pass(encoder));
            prepared.route()
        })
    });
    rig.wait();
    assert_eq!((routes, take_errors()), ([Route::Cpu; 3], vec![]));
}

#[test]
fn the_heap_of_many_draws_goes_on_every_route() {
    let rig = Rig::lavapipe();
    let (dots, canvas) = (Dots::new(&rig), Canvas::new(&rig, CELLS, &[[1f32; 4]; 128]));
    let buffer = rig.buffer(&INDICES, ANY_USE);
    let mut many = vec![Draw::new(0..0, 0, 0..1); 50_000];
    many[0] = ALL[0];
    let forced = create(&dots, points(Restart::On), FORCED);
    for (pipeline, indices) in [
        (
            &create(&dots, points(Restart::On), SHORTS),
            Indices::Uint16(&INDICES),
        ),
        (&forced, Indices::None),
        (&forced, in_buffer(&buffer, 0, 3)),
        (
            &canvas.create(2, |stages| stages, FORCED).unwrap(),
            Indices::None,
        ),
    ] {
        let mut prepared = Prepared::default();
        let mut frame = |draws: &[Draw]| {
            let batch = Batch::new(indices, Draws::Direct(draws));
            canvas.prepare(&mut prepared, pipeline, batch).unwrap();
            rig.wait();
        };
        frame(&ALL);
        let frames = [&many[..], &many, &ALL, &ALL, &ALL, &ALL];
        let (_, kept) = allocations::measure(|| frames.into_iter().for_each(frame));
        assert!(kept < 100_000, "{kept} bytes stay with {indices:?}");
    }
}

#[test]
fn the_revision_follows_the_topology_and_a_bundle_keeps_it_still() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let (buffer, mut prepared) = (rig.buffer(&INDICES, ANY_USE), Prepared::default());
    let batch = Batch::new(in_buffer(&buffer, 0, 3), Draws::Direct(&ALL));
    let revisions = [
        Topology::TriangleList,
        Topology::TriangleList,
        Topology::LineList,
    ]
    .map(|topology| {
        let pipeline = create(&dots, Assembly::new(topology, Restart::On), SHORTS);
        draw(&dots, &mut prepared, &pipeline, batch).unwrap();
        prepared.revision()
    });
    assert!(revisions[0] == revisions[1] && revisions[1] != revisions[2]);

    // The upload of a large batch would shrink after 64 small ones.
    let (pipeline, large) = (
        create(&dots, points(Restart::On), FORCED),
        [Draw::new(0..1 << 16, 0, 0..1)],
    );
    let small = Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&ALL));
    for has_bundle in [true, false] {
        for batch in [Batch::new(Indices::None, Draws::Direct(&large)), small] {
            rig.submit(|encoder| prepared.prepare(encoder, &pipeline, &batch))
                .unwrap();
        }
        if has_bundle {
            let mut bundle = super::scene::bundle_encoder(&rig);
            prepared.bind(&mut bundle, &pipeline).unwrap();
        }
        let before = prepared.revision();
        rig.submit(|encoder| {
            (0..70).try_for_each(|_| prepared.prepare(encoder, &pipeline, &small))
        })
        .unwrap();
        assert_eq!(prepared.revision() == before, has_bundle);
    }
}
