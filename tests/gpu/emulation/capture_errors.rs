//! Tessellating into buffers: every refusal.

use restart::{Capture, CapturePipeline};
use wgpu::VertexFormat::*;

use crate::emulation::capturer::{Capturer, GUARD, POSITIONS, WRITTEN};
use crate::emulation::pattern::COORDINATES;
use crate::emulation::stages::with_limits;
use crate::prelude::*;

#[test]
fn a_pipeline_that_cannot_capture_is_refused_with_its_cause() {
    let rig = with_limits(wgpu::Limits::downlevel_defaults());
    let refusal = |rig: &Rig, source: &str, layout: (u64, &[wgpu::VertexAttribute])| {
        Capturer::new(rig, 1, Tessellation::new(source), layout)
            .err()
            .unwrap()
            .to_string()
    };
    let position = CapturePipeline::POSITION;
    for (stride, attributes, words) in [
        (0, &[][..], "`array_stride` is 0"),
        (18, &[], "`array_stride` is 18"),
        (16, &[(Float32, 2, position)], "lies at byte 2"),
        (16, &[(Float32x2, 12, position)], "lies at byte 12"),
        (
            16,
            &[(Float32, u64::MAX, position)],
            "within the stride of 16",
        ),
        (
            16,
            &[(Float32, 4, position), (Float32x2, 0, position)],
            "lies at byte 4",
        ),
        (
            16,
            &[(Unorm8x2, 0, position)],
            "Unorm8x2 cannot be captured",
        ),
        (16, &[(Float32, 0, 3)], "returns no @location(3)"),
        (16, &[(Uint32x2, 0, position)], "has 4 of kind Float"),
    ] {
        let attribute = |&(format, offset, shader_location)| wgpu::VertexAttribute {
            format,
            offset,
            shader_location,
        };
        let attributes: Vec<_> = attributes.iter().map(attribute).collect();
        let error = refusal(&rig, COORDINATES, (stride, &attributes));
        assert!(
            error.starts_with("vertex_layout: ") && error.contains(words),
            "{error}"
        );
    }
    for (from, to, words) in [
        (
            "@builtin(vertex_index)",
            "@location(2)",
            "no vertex buffers for @location(2)",
        ),
        ("@binding(0)", "@binding(5)", "binding: 5"),
        (
            "array<vec4f, 1>",
            "array<vec4f, 2>",
            "the array has 2 control points",
        ),
    ] {
        let error = refusal(&rig, &COORDINATES.replace(from, to), (16, &POSITIONS));
        assert!(error.contains(words), "{error}");
    }
    let one_group = wgpu::Limits {
        max_bind_groups: 1,
        ..wgpu::Limits::downlevel_defaults()
    };
    let no_compute = wgpu::Limits {
        max_compute_invocations_per_workgroup: 0,
        ..wgpu::Limits::downlevel_defaults()
    };
    for (limits, words) in [
        (one_group, "leave one free"),
        (no_compute, "no compute shaders"),
    ] {
        let error = refusal(&with_limits(limits), COORDINATES, (16, &POSITIONS));
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_bad_capture_records_nothing_and_the_next_one_works() {
    let rig = with_limits(wgpu::Limits {
        max_storage_buffer_binding_size: 1 << 16,
        ..wgpu::Limits::downlevel_defaults()
    });
    let stages = Tessellation::new(COORDINATES).with_point_mode(true);
    let mut capturer = Capturer::new(&rig, 1, stages, (16, &POSITIONS)).unwrap();
    let group = capturer.group(&[[1f32; 8]; 2]);
    let (buffer, unusable) = (
        rig.buffer(&[GUARD; 1 << 15], WRITTEN),
        rig.buffer(&[0u32; 99], Usages::VERTEX),
    );
    let (vertices, indices, one) = (
        buffer.slice(1024..),
        buffer.slice(..1024),
        Draw::new(0..1, 0, 0..1),
    );
    let good = [CaptureJob::new(one, 0..4, 0..4)];
    let with = |jobs| Capture::new(Indices::None, jobs, vertices, indices);
    let jobs = [
        (
            vec![CaptureJob::new(one, 0..9000, 0..4)],
            "jobs.vertices: the range reaches 9000",
        ),
        (
            vec![CaptureJob::new(one, 0..4, 9..u32::MAX)],
            "jobs.indices: the range reaches",
        ),
        (
            vec![good[0], CaptureJob::new(one, 3..9, 4..8)],
            "job 1 overlaps `jobs.vertices` of job 0",
        ),
        (
            vec![good[0], CaptureJob::new(one, 5000..5004, 4..8)],
            "closer together",
        ),
        (vec![good[0], good[0].with_group(1)], "in different groups"),
        (
            vec![CaptureJob::new(
                Draw::new(0..u32::MAX, 0, 0..u32::MAX),
                0..4,
                0..4,
            )],
            "split the jobs",
        ),
        (
            vec![CaptureJob::new(Draw::new(0..1, -1, 0..1), 0..4, 0..4)],
            "draws.base_vertex: without indices",
        ),
    ];
    let bad = [
        (
            Capture::new(Indices::Uint32(&[0]), &good, vertices, indices),
            "the pipeline takes Uint16",
        ),
        (
            Capture::new(Indices::Uint16(&[]), &good, vertices, indices),
            "draws: the range reaches 1",
        ),
        (
            Capture::new(Indices::None, &good, unusable.slice(..), indices),
            "vertex_buffer: the buffer lacks BufferUsages::STORAGE",
        ),
        (
            Capture::new(Indices::None, &good, vertices, buffer.slice(2..)),
            "index_buffer: 2 is not a multiple of 4",
        ),
        (
            Capture::new(Indices::None, &good, vertices, vertices),
            "overlaps",
        ),
        (with(&good).with_padding(), "a point is never degenerate"),
        (
            with(&good).with_arguments(unusable.slice(..)),
            "arguments: the buffer lacks BufferUsages::COPY_DST",
        ),
        (
            with(&good).with_counts(buffer.slice(100..112)),
            "counts: the range reaches 16",
        ),
        (
            with(&good).with_counts(buffer.slice(12..)),
            "counts: the slice overlaps",
        ),
        (
            with(&good)
                .with_arguments(buffer.slice(100..))
                .with_counts(buffer.slice(116..)),
            "counts: the slice overlaps",
        ),
    ];
    let bind = |pass: &mut wgpu::ComputePass<'_>, _| pass.set_bind_group(0, &group, &[]);
    rig.submit(|encoder| {
        for (capture, words) in jobs
            .iter()
            .map(|(jobs, words)| (with(jobs), *words))
            .chain(bad)
        {
            let error = capturer
                .pipeline
                .capture(encoder, &capture, bind)
                .unwrap_err()
                .to_string();
            assert!(error.contains(words), "{error}");
        }
        let unbound = capturer.pipeline.capture(encoder, &with(&good), |_, _| {});
        assert!(
            matches!(unbound, Err(DrawError::Binding { .. })),
            "{unbound:?}"
        );
    });
    assert!(rig.read_buffer::<u32>(&buffer) == [GUARD; 1 << 15]);

    rig.submit(|encoder| capturer.pipeline.capture(encoder, &with(&good), bind))
        .unwrap();
    assert_eq!(rig.read_buffer::<u32>(&buffer)[..5], [0, 1, 2, 3, GUARD]);
    let before = rig.held_bytes();
    rig.submit(|encoder| capturer.pipeline.capture(encoder, &with(&[]), bind))
        .unwrap();
    assert!(rig.held_bytes() < before);
}
