//! Captures at their edges: jobs that only ask, long loops, large paddings and dropped buffers.

use restart::Capture;

use crate::emulation::capturer::{Capturer, GUARD, POSITIONS, WRITTEN};
use crate::portable::drawing::{ANY_USE, in_buffer};
use crate::prelude::*;

/// `data` has the level, and the steps of a loop. A vertex's `w` counts those.
const SOURCE: &str = "
    struct Levels { outer: vec4f, inner: vec2f }
    @group(0) @binding(0) var<storage> data: vec2f;
    @vertex fn vertex() -> @builtin(position) vec4f { return vec4f(); }
    fn control(p: array<vec4f, 1>) -> Levels { return Levels(data.xxxx, data.xx); }
    fn evaluate(p: array<vec4f, 1>, coord: vec3f) -> vec4f {
        var steps = 0.0;
        while steps < data.y { steps += 1; }
        return vec4f(coord, steps);
    }
    override gain: f32;
    var<private> only_for_fragments = gain;
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(only_for_fragments); }";

fn triangles(gpu: &gpu::Gpu) -> Capturer<'_> {
    let stages = Tessellation::new(SOURCE).with_domain(Domain::Triangles);
    Capturer::new(gpu, 1, stages, (16, &POSITIONS)).unwrap()
}

const PATCH: Draw = Draw::new(0..1, 0, 0..1);

#[test]
fn a_job_that_only_asks_or_forbids_it_lowers_no_level() {
    let rig = Rig::lavapipe();
    let mut capturer = triangles(&rig);
    let groups = [capturer.group(&[8f32, 0.0])];
    let ample = CaptureJob::new(PATCH, 0..100, 0..300).with_group(7);
    let other = |vertices: u32, indices: u32| {
        CaptureJob::new(PATCH, 100..100 + vertices, 300..300 + indices).with_group(7)
    };
    let mut made = |jobs: [CaptureJob; 2]| {
        let mesh = capturer.run(&groups, Indices::None, &jobs, ([800, 600], false));
        assert!(mesh.counts.iter().all(|counts| counts[2..] == [61, 288]));
        [mesh.counts[0][0], mesh.counts[1][0]]
    };
    assert_eq!(made([other(0, 0), ample]), [0, 61]);
    assert_eq!(made([ample, other(40, 0)]), [61, 0]);
    assert_eq!(made([ample, other(40, 300)]), [37, 37]);
    assert_eq!(made([ample, other(40, 300).with_exact_levels()]), [61, 0]);
    assert_eq!(made([ample.with_exact_levels(), other(40, 300)]), [61, 0]);
    assert_eq!(made([ample.with_exact_levels(), other(61, 288)]), [61, 61]);
    assert_eq!(made([ample, ample.with_exact_levels()]), [0, 0]);
    assert_eq!(
        made([ample.with_exact_levels().with_group(8), other(40, 300)]),
        [61, 37]
    );
}

/// lavapipe 22 ends all loops of an invocation after 65,535 steps together.
#[test]
fn a_long_loop_in_evaluate_runs_for_every_vertex() {
    // With few workgroups, an invocation has several vertices.
    for (max_compute_workgroups_per_dimension, steps) in [(65_535, 2000.0), (16, 256.0)] {
        let rig = crate::emulation::stages::with_limits(wgpu::Limits {
            max_compute_workgroups_per_dimension,
            ..Default::default()
        });
        let mut capturer =
            Capturer::new(&rig, 1, Tessellation::new(SOURCE), (16, &POSITIONS)).unwrap();
        let (groups, count) = ([capturer.group(&[64f32, steps])], 65 * 65);
        let jobs = [CaptureJob::new(PATCH, 0..count, 0..6 * 64 * 64)];
        let mesh = capturer.run(
            &groups,
            Indices::None,
            &jobs,
            ([4 * 65 * 65, 6 * 64 * 64], false),
        );
        assert_eq!(mesh.counts[0][0], count);
        assert!(
            mesh.vertices
                .chunks(4)
                .all(|vertex| f32::from_bits(vertex[3]) == steps)
        );
    }
}

#[test]
fn a_large_range_among_many_small_ones_is_padded_to_its_end() {
    let rig = Rig::lavapipe();
    let mut capturer = triangles(&rig);
    let groups = [capturer.group(&[1f32, 0.0])];
    let end = 4096 * 6 + 9_000_000;
    let job = |at: u32| {
        CaptureJob::new(
            PATCH,
            3 * at..3 * at + 3,
            6 * at..if at < 4096 { 6 * at + 6 } else { end },
        )
    };
    let jobs: Vec<CaptureJob> = (0..=4096).map(job).collect();
    let mesh = capturer.run(
        &groups,
        Indices::None,
        &jobs,
        ([12 * 4097, end as usize + 1], true),
    );
    let (small, large) = mesh.indices.split_at(6 * 4097);
    assert!(small.chunks(6).all(|range| range == [0, 1, 2, 0, 0, 0]));
    assert!(
        large[..large.len() - 1].iter().all(|&index| index == 0) && large.last() == Some(&GUARD)
    );
}

#[test]
fn the_pipeline_keeps_none_of_the_buffers_that_it_was_given() {
    let rig = Rig::lavapipe();
    let mut capturer = triangles(&rig);
    let (group, before) = (capturer.group(&[2f32, 0.0]), rig.held_bytes());
    {
        let [patches, vertices, indices] =
            [ANY_USE, WRITTEN, WRITTEN].map(|usage| rig.buffer(&vec![0u32; 1 << 20], usage));
        let jobs = [CaptureJob::new(PATCH, 0..100, 0..100)];
        let capture = Capture::new(
            in_buffer(&patches, 0, 1),
            &jobs,
            vertices.slice(..),
            indices.slice(..),
        );
        let bind = |pass: &mut wgpu::ComputePass<'_>, _| pass.set_bind_group(0, &group, &[]);
        rig.submit(|encoder| capturer.pipeline.capture(encoder, &capture, bind))
            .unwrap();
        assert!(rig.held_bytes() >= before + (12 << 20));
    }
    assert!(rig.held_bytes() < before + (1 << 20));
}
