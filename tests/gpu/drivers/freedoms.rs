//! The conformance suite passes a driver that uses Vulkan's freedoms, and still fails a wrong one.
//!
//! lavapipe uses none of them, so these tests change what it has recorded.

use crate::prelude::*;
use conformance::Tally;
use conformance::case::{self, Case};
use conformance::judge::{self, Painter, Resources};
use conformance::options::{DrawKind, Options, Path};
use conformance::scene::Scene;

/// Each is a group, an id and the vertices.
type Records = Vec<Vec<u32>>;
type Change = fn(&mut Records);

struct OtherDriver<'a> {
    rig: &'a Rig,
    lavapipe: Box<dyn Painter + 'a>,
    change: Change,
}

impl Painter for OtherDriver<'_> {
    fn draw(&mut self, scene: &Scene<'_>, resources: &Resources) -> support::Result<()> {
        self.lavapipe.draw(scene, resources)?;
        if let Some(buffer) = &resources.records {
            let words: Vec<u32> = self.rig.read_buffer(buffer);
            let stride = 2 + scene.case.topology.vertices_per_primitive() as usize;
            let records = words[1..].chunks(stride).take(words[0] as usize);
            let mut records = records.map(<[u32]>::to_vec).collect();
            (self.change)(&mut records);
            let mut changed = [vec![records.len() as u32], records.concat()].concat();
            changed.truncate(words.len());
            (self.rig.queue).write_buffer(buffer, 0, bytemuck::cast_slice(&changed));
        }
        Ok(())
    }
}

fn run(rig: &Rig, cases: &[Case], options: Options, change: Change) -> Tally {
    let driver = OtherDriver {
        rig,
        lavapipe: judge::painter(rig, options.api),
        change,
    };
    let judged = judge::run_with(rig, Box::new(driver), cases, &options, &|_, _| {});
    let tally = pollster::block_on(judged);
    println!("{tally}");
    tally
}

fn windows_of(topologies: &[Topology]) -> Vec<Case> {
    let mut cases = case::built_in();
    cases.retain(|case| {
        topologies.contains(&case.topology) && case.name.ends_with("Uint16/windows")
    });
    assert_eq!(cases.len(), topologies.len());
    cases
}

fn lavapipe() -> Rig {
    Rig::from(judge::open(adapter(LAVAPIPE), &Options::default()).unwrap())
}

const TRIANGLES: [Topology; 3] = [
    Topology::TriangleStrip,
    Topology::TriangleFan,
    Topology::TriangleStripWithAdjacency,
];

/// By one corner, which a neighbour may follow.
fn rotate_odd_triangles(records: &mut Records) {
    for record in records.iter_mut().filter(|record| record[1] % 2 == 1) {
        let vertices = &mut record[2..];
        vertices.rotate_left(vertices.len() / 3);
    }
}

/// As a GPU that runs geometry once to sort it into tiles, and again for each tile.
fn repeat(records: &mut Records, times: usize) {
    *records = vec![records.clone(); times].concat();
    records.reverse();
}

#[test]
fn a_driver_may_rotate_triangles_and_run_a_stage_again() {
    let rig = lavapipe();
    let others = [
        Topology::LineStrip,
        Topology::PatchList { control_points: 3 },
    ];
    let all = windows_of(&[&TRIANGLES[..], &others].concat());
    let changes: [(&[Case], Change); 3] = [
        (&windows_of(&TRIANGLES), rotate_odd_triangles),
        (&all, |records| repeat(records, 3)),
        // More than there is room for.
        (&all, |records| repeat(records, 40)),
    ];
    let dynamic = Options {
        dynamic_topology: true,
        draw: DrawKind::Indirect,
        ..Default::default()
    };
    for (cases, change) in changes {
        for options in [Options::default(), dynamic] {
            let mut cases = cases.to_vec();
            // lavapipe miscounts patches after a restart.
            let patches = cases.iter_mut().filter(|case| case.topology == others[1]);
            for case in patches {
                case.draws.retain(|draw| !draw.restart);
            }
            let tally = run(&rig, &cases, options, change);
            assert_eq!([tally.passed, tally.redrawn], [cases.len(); 2]);
        }
    }
}

#[test]
fn a_wrong_record_fails_among_rotations_and_repeats() {
    let (rig, cases) = (lavapipe(), windows_of(&TRIANGLES));
    let changes: [Change; 5] = [
        |records| drop(records.remove(0)),
        |records| records[0][3] += 1,
        |records| records[0][1] += 1000,
        |records| records.iter_mut().for_each(|record| record[2..].reverse()),
        |records| {
            rotate_odd_triangles(records);
            repeat(records, 2);
            records[0][4] += 1;
        },
    ];
    for change in changes {
        let tally = run(&rig, &cases, Options::default(), change);
        assert_eq!((tally.passed, tally.failures.len()), (0, 3));
    }
    // Neighbours must not become corners, and a line keeps its direction.
    let cases = windows_of(&[Topology::TriangleListWithAdjacency, Topology::LineList]);
    let tally = run(&rig, &cases, Options::default(), |records| {
        records
            .iter_mut()
            .for_each(|record| record[2..].rotate_left(1))
    });
    assert_eq!((tally.passed, tally.failures.len()), (0, 2));
}

/// Their records look like those of a driver's freedoms.
#[test]
fn a_triangle_that_is_really_turned_or_drawn_twice_fails() {
    let mut cases = [0; 2].map(|_| windows_of(&[Topology::TriangleList]).remove(0));
    cases[0].draws[0]
        .primitives
        .iter_mut()
        .for_each(|triangle| triangle.rotate_left(1));
    let mut again = cases[1].draws[0].clone();
    again.primitives.clear();
    cases[1].draws.insert(1, again);
    let options = Options {
        path: Path::Gpu,
        draw: DrawKind::Indirect,
        ..Default::default()
    };
    let tally = run(&lavapipe(), &cases, options, |_| {});
    let by_pixels = tally
        .failures
        .iter()
        .filter(|failure| failure.cause.contains("pixels differ"));
    assert_eq!(by_pixels.count(), 2);
}
