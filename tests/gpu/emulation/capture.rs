//! Tessellating into buffers: what is made, and where.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use restart::{Capture, CapturePipeline};

use crate::emulation::capturer::{Capturer, GUARD, Mesh, POSITIONS, WRITTEN};
use crate::emulation::pattern::{self, DOMAINS, Levels, ONE, SPACINGS, random_levels};
use crate::portable::drawing::{ANY_USE, every_backend, in_buffer};
use crate::prelude::*;

/// Captures a patch for each of `levels`, as its coordinates and its number.
fn coordinates(gpu: &gpu::Gpu, stages: Tessellation<'_>, levels: &[Levels]) -> Mesh {
    let mut capturer = Capturer::new(gpu, 1, stages, (16, &POSITIONS)).unwrap();
    let (groups, all) = (
        [capturer.group(levels)],
        Draw::new(0..levels.len() as u32, 0, 0..1),
    );
    let asked = capturer.run(
        &groups,
        Indices::None,
        &[CaptureJob::new(all, 0..0, 0..0)],
        ([1; 2], false),
    );
    let [0, 0, vertices, indices] = asked.counts[0] else {
        panic!("{:?}", asked.counts)
    };
    let room = ([4 * vertices as usize, indices as usize], false);
    let mesh = capturer.run(
        &groups,
        Indices::None,
        &[CaptureJob::new(all, 0..vertices, 0..indices)],
        room,
    );
    assert_eq!(mesh.counts, [[vertices, indices, vertices, indices]]);
    mesh
}

#[test]
fn every_mode_captures_the_primitives_of_the_tessellator() {
    let (backends, mut random) = (every_backend(), fastrand::Rng::with_seed(20));
    let modes = [
        (Winding::Ccw, false),
        (Winding::Cw, false),
        (Winding::Ccw, true),
    ];
    for number in 0..27 {
        let (domain, spacing, (winding, point_mode)) = (
            DOMAINS[number / 9],
            SPACINGS[number / 3 % 3],
            modes[number % 3],
        );
        let stages = Tessellation::new(pattern::COORDINATES)
            .with_domain(domain)
            .with_spacing(spacing)
            .with_winding(winding)
            .with_point_mode(point_mode);
        let (corners, levels) = (
            pattern::corners(domain, point_mode),
            [0; 15].map(|_| random_levels(&mut random)),
        );
        let expected = pattern::native(&backends[0], stages, corners, &levels);
        // The backends take turns, so that each has every domain, spacing and mode.
        let mesh = coordinates(
            &backends[(number + number / 3 + number / 9) % 3],
            stages,
            &levels,
        );
        let mut made = vec![Vec::new(); levels.len()];
        for primitive in mesh.drawn(0).chunks(corners as usize) {
            let corner = |at: usize| primitive[at.min(corners as usize - 1)].map(f32::from_bits);
            let places =
                [0, 1, 2].map(|at| [0, 1].map(|axis| (corner(at)[axis] * ONE as f32) as u32));
            made[corner(0)[3] as usize].push(places);
        }
        let sorted = |patches: Vec<_>| {
            patches
                .into_iter()
                .map(|patch| pattern::sorted(patch, corners))
                .collect::<Vec<_>>()
        };
        assert!(
            mesh.counts[0][1] > 100 && sorted(made) == sorted(expected),
            "{number}"
        );
    }
}

/// Drawing has the same indices.
#[test]
fn a_vertex_cache_has_each_vertex_evaluated_about_once() {
    let rig = Rig::open(adapter(SWIFTSHADER), EVERYTHING);
    for domain in [Domain::Triangles, Domain::Quads] {
        let stages = Tessellation::new(pattern::COORDINATES).with_domain(domain);
        for level in [32.0, 64.0] {
            let mesh = coordinates(&rig, stages, &[[level; 8]]);
            for size in [16, 32] {
                let mut cache = VecDeque::new();
                let misses = mesh.indices.iter().filter(|&index| {
                    let is_new = !cache.contains(&index);
                    if is_new {
                        cache.push_front(index);
                        cache.truncate(size);
                    }
                    is_new
                });
                let ratio = misses.count() as f32 / mesh.counts[0][0] as f32;
                println!("{domain:?} at level {level}, with {size} entries: {ratio:.3}");
                assert!(
                    (1.0..1.3).contains(&ratio),
                    "{domain:?} {level} {size}: {ratio}"
                );
            }
        }
    }
}

/// An octahedron's faces, whose edges have levels that the storage buffer scales. The instance is kept in `w`.
const BALL: &str = "struct Levels { outer: vec4f, inner: vec2f }
    @group(0) @binding(0) var<storage> scale: f32;
    @vertex fn vertex(@builtin(vertex_index) i: u32, @builtin(instance_index) ball: u32) -> @builtin(position) vec4f {
        return vec4f(vec3f(vec3u(i / 2) == vec3u(0, 1, 2)) * (1 - 2 * f32(i % 2)), f32((1u << i) + 64 * ball));
    }
    fn level(key: f32) -> f32 { return scale * (1 + f32((u32(key) * 0x9e3779b1u) >> 16) / 4444); }
    fn control(p: array<vec4f, 3>) -> Levels {
        let all = p[0].w + p[1].w + p[2].w;
        return Levels(vec4f(level(all - p[0].w), level(all - p[1].w), level(all - p[2].w), 0), vec2f(level(all)));
    }
    fn evaluate(p: array<vec4f, 3>, c: vec3f) -> vec4f {
        return vec4f(2 + c.x * p[0].xyz + c.y * p[1].xyz + c.z * p[2].xyz, floor(p[0].w / 64));
    }";

/// Two halves of 14 indices, each with an unfinished patch.
fn faces() -> Vec<u16> {
    let face = |face: u16| [face & 1, 2 + (face >> 1 & 1), 4 + (face >> 2)];
    let half = |faces: Range<u16>| [5, 0xffff].into_iter().chain(faces.flat_map(face));
    half(0..4).chain(half(4..8)).collect()
}

fn ball(gpu: &gpu::Gpu, spacing: Spacing) -> Capturer<'_> {
    let stages = Tessellation::new(BALL)
        .with_domain(Domain::Triangles)
        .with_spacing(spacing);
    Capturer::new(gpu, 3, stages, (16, &POSITIONS)).unwrap()
}

fn open_edges(corners: &[[u32; 4]]) -> usize {
    let mut edges = HashMap::new();
    for triangle in corners.chunks(3) {
        for (a, b) in [(0, 1), (1, 2), (2, 0)].map(|(a, b)| (triangle[a], triangle[b])) {
            *edges.entry((a.min(b), a.max(b))).or_insert(0) += usize::from(a != b);
        }
    }
    edges.values().filter(|&uses| uses % 2 == 1).count()
}

#[test]
fn a_closed_surface_has_no_open_edge_in_any_room_and_nothing_else_is_written() {
    let (indices, mut random) = (faces(), fastrand::Rng::with_seed(21));
    for (rig, spacing) in every_backend().into_iter().zip(SPACINGS) {
        let (mut capturer, buffer) = (ball(&rig, spacing), rig.buffer(&indices, ANY_USE));
        let groups = [capturer.group(&[1f32])];
        // Each ball has halves with rooms of their own, the second of which is ample.
        let rooms: Vec<[u32; 2]> = (0..60)
            .map(|_| {
                [
                    random.u32(..1200) >> random.u32(..3),
                    random.u32(..6000) >> random.u32(..3),
                ]
            })
            .chain([
                [0, 0],
                [11, 999],
                [999, 11],
                [12, 12],
                [28, 72],
                [1200, 6000],
            ])
            .collect();
        let ranges = |job: usize| {
            let room = if job.is_multiple_of(2) {
                rooms[job / 2]
            } else {
                [1200, 6000]
            };
            [(0, 1203), (1, 6007)]
                .map(|(kind, step)| 1 + job as u32 * step..1 + job as u32 * step + room[kind])
        };
        let jobs: Vec<CaptureJob> = (0..2 * rooms.len())
            .map(|job| {
                let (half, ball, [vertices, indices]) =
                    (job as u32 % 2, job as u32 / 2, ranges(job));
                CaptureJob::new(
                    Draw::new(14 * half..14 * half + 14, 0, ball..ball + 1),
                    vertices,
                    indices,
                )
                .with_group(ball)
            })
            .collect();
        let words = [4 * 1203 * jobs.len(), 6007 * jobs.len()];
        let meshes = [
            (Indices::Uint16(&indices), false),
            (in_buffer(&buffer, 0, 28), true),
        ]
        .map(|(indices, pads)| (capturer.run(&groups, indices, &jobs, (words, pads)), pads));
        assert!(meshes[0].0.vertices == meshes[1].0.vertices);
        for (mesh, pads) in meshes {
            let (mut vertices, mut indices) = (mesh.vertices.clone(), mesh.indices.clone());
            for (job, &[made, listed, ..]) in mesh.counts.iter().enumerate() {
                let [own, own_indices] =
                    ranges(job).map(|range| range.start as usize..range.end as usize);
                assert!(made as usize <= own.len() && listed as usize <= own_indices.len());
                let (written, rest) = indices[own_indices].split_at_mut(listed as usize);
                assert!(written.iter().all(|&index| index < made));
                assert!(
                    rest.iter()
                        .all(|&index| index == if pads { 0 } else { GUARD })
                );
                written.fill(GUARD);
                rest.fill(GUARD);
                vertices[4 * own.start..][..4 * made as usize].fill(GUARD);
            }
            assert!(vertices.iter().chain(&indices).all(|&word| word == GUARD));

            let least = if spacing == Spacing::FractionalEven {
                [28, 72]
            } else {
                [12, 12]
            };
            let mut lowered = 0;
            for (ball, room) in rooms.iter().enumerate() {
                let [made, listed, wanted, wanted_indices] = mesh.counts[2 * ball];
                if room[0] < least[0] || room[1] < least[1] {
                    assert!((made, listed) == (0, 0) && wanted > 0, "{room:?}");
                    continue;
                }
                let surface = [mesh.drawn(2 * ball), mesh.drawn(2 * ball + 1)].concat();
                assert!(
                    listed > 0 && open_edges(&surface) == 0,
                    "{spacing:?} {room:?}"
                );
                assert!(
                    surface
                        .iter()
                        .all(|vertex| f32::from_bits(vertex[3]) == ball as f32)
                );
                let fits = wanted <= room[0] && wanted_indices <= room[1];
                assert_eq!(fits, [made, listed] == [wanted, wanted_indices]);
                // It is lowered no further than it must be.
                assert!(
                    fits || 2 * made > room[0]
                        || 2 * listed > room[1]
                        || room[0] < 99
                        || room[1] < 300,
                    "{room:?} {made} {listed}"
                );
                lowered += usize::from(!fits);
            }
            assert!((20..60).contains(&lowered), "{lowered}");
        }
    }
}

#[test]
fn jobs_are_lowered_alone_unless_they_share_a_group_or_a_room() {
    let (rig, indices) = (Rig::stock(adapter(SWIFTSHADER)), faces());
    let mut capturer = ball(&rig, Spacing::Equal);
    let groups = [1f32, 0.5].map(|scale| capturer.group(&[scale]));
    let job = |indices, instances, first: u32, count: u32| {
        CaptureJob::new(
            Draw::new(indices, 0, instances),
            first..first + count,
            6 * first..6 * (first + count),
        )
    };
    let jobs = [
        // An empty first job, and two halves that do not share their factor.
        job(0..0, 0..1, 0, 10),
        job(0..14, 0..1, 10, 90),
        job(14..28, 0..1, 100, 1900),
        // Two that share a room, with two instances.
        job(0..14, 1..3, 2000, 500),
        job(14..28, 1..3, 2000, 500),
        // Other bindings, and the first again.
        job(0..28, 0..1, 3000, 2000).with_bindings(1),
        job(0..28, 0..1, 5000, 2000),
    ];
    let mesh = capturer.run(
        &groups,
        Indices::Uint16(&indices),
        &jobs,
        ([28_000, 42_000], true),
    );
    let is_whole = |job: usize| mesh.counts[job][..2] == mesh.counts[job][2..];
    assert_eq!(
        [0, 1, 2, 3, 4, 5, 6].map(is_whole),
        [true, false, true, false, false, true, true]
    );
    assert!(mesh.counts[0] == [0; 4] && mesh.indices[..60] == [0; 60]);
    assert!(open_edges(&[mesh.drawn(1), mesh.drawn(2)].concat()) > 0);
    assert_eq!(open_edges(&[mesh.drawn(3), mesh.drawn(4)].concat()), 0);
    assert_eq!(mesh.arguments[4][2..4], [12_000 + mesh.counts[3][1], 2000]);
    assert!((400..=500).contains(&(mesh.counts[3][0] + mesh.counts[4][0])));
    assert!(
        3 * mesh.counts[5][1] < mesh.counts[6][1]
            && mesh.counts[6][3] == mesh.counts[1][3] + mesh.counts[2][3]
    );

    // A small capture after a large one, and then one with no patch.
    let small = capturer.run(
        &groups,
        Indices::Uint16(&indices),
        &[job(0..28, 0..1, 0, 2000)],
        ([8000, 12_000], false),
    );
    assert!(small.drawn(0) == mesh.drawn(6));
    let none = capturer.run(
        &groups,
        Indices::Uint16(&indices),
        &[job(0..2, 0..1, 0, 2)],
        ([8, 12], true),
    );
    assert!(none.counts == [[0; 4]] && none.indices == [0; 12] && none.vertices == [GUARD; 8]);
}

/// Its output points, its private variable and its patch index must be as when it is drawn.
#[test]
fn each_attribute_has_its_format_and_its_place_in_a_shared_buffer() {
    let source = "struct Levels { outer: vec4f, inner: vec2f, number: u32 }
        struct Out {
            @builtin(position) clip: vec4f, @location(4) colour: vec4f, @location(1) single: f32,
            @location(2) @interpolate(flat) counts: vec4u, @location(3) @interpolate(flat) signed: vec2i,
        }
        @group(0) @binding(0) var<storage> given: array<f32>;
        var<private> calls = 10u;
        fn call() -> u32 { calls++; return calls; }
        @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(given[i], f32(call()), 0, 0); }
        fn control(p: array<vec4f, 2>, patch_index: u32) -> Levels { return Levels(vec4f(1), vec2f(1), 100 * patch_index + call()); }
        fn made(p: array<vec4f, 2>, number: u32) -> vec2u { return vec2u(u32(p[1].y), number + call()); }
        fn evaluate(p: array<vec2u, 3>, c: vec2f, levels: Levels) -> Out {
            return Out(vec4f(c, 7, 8), vec4f(0, 1, 0.2, -1), 0.5, vec4u(p[2], levels.number, call()), vec2i(-2, 3));
        }";
    use wgpu::VertexFormat::*;
    let attributes = [
        (CapturePipeline::POSITION, Float32x3, 4),
        (4, Unorm8x4, 16),
        (4, Snorm16x4, 20),
        (4, Float16x2, 28),
        (1, Float32, 32),
        (2, Uint8x4, 36),
        (3, Sint16x2, 40),
        (3, Sint32, 48),
    ]
    .map(|(shader_location, format, offset)| wgpu::VertexAttribute {
        format,
        offset,
        shader_location,
    });
    for rig in every_backend() {
        let stages = Tessellation::new(source)
            .with_domain(Domain::Isolines)
            .with_output_points("made");
        let mut capturer = Capturer::new(&rig, 2, stages, (52, &attributes)).unwrap();
        let (group, buffer) = (
            capturer.group(&[0f32; 8]),
            rig.buffer(&[GUARD; 200], WRITTEN),
        );
        // Neither slice begins where a binding can.
        let jobs = [CaptureJob::new(Draw::new(0..4, 2, 0..1), 1..5, 2..6)];
        let capture = Capture::new(
            Indices::None,
            &jobs,
            buffer.slice(268..),
            buffer.slice(12..),
        )
        .with_arguments(buffer.slice(40..));
        let bind = |pass: &mut wgpu::ComputePass<'_>, _| pass.set_bind_group(0, &group, &[]);
        rig.submit(|encoder| capturer.pipeline.capture(encoder, &capture, bind))
            .unwrap();
        let mut expected = [GUARD; 200];
        expected[5..15].copy_from_slice(&[0, 1, 2, 3, GUARD, 4, 1, 2, 1, 0]);
        for (number, vertex) in (0..4u32).zip(expected[80..].chunks_mut(13)) {
            let (place, counts) = (
                (number % 2) as f32,
                u32::from_le_bytes([11, 13, 11 + 100 * (number / 2) as u8, 11]),
            );
            vertex[1..11].copy_from_slice(&[
                place.to_bits(),
                0,
                7f32.to_bits(),
                0x0033_ff00,
                0x7fff_0000,
                0x8001_1999,
                0x3c00_0000,
                0.5f32.to_bits(),
                counts,
                0x0003_fffe,
            ]);
            vertex[12] = -2i32 as u32;
        }
        assert_eq!(rig.read_buffer::<u32>(&buffer), expected);
    }
}
