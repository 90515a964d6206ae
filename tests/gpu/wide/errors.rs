//! What a wide pipeline refuses, before anything is recorded.

use restart::Prepared;
use wgpu::VertexStepMode::{Instance, Vertex};
use wgpu::vertex_attr_array;

use super::canvas::*;
use crate::portable::drawing::{ANY_USE, Batch, in_buffer, indirect};
use crate::prelude::*;

const SOURCE: &str = "
struct Out { @builtin(position) position: vec4f, @location(0) shade: vec3f }
@vertex fn vertex(@location(0) place: vec2f, @location(1) shift: f32) -> Out { return Out(vec4f(place + shift, 0, 1), vec3f(1)); }
@fragment fn fragment(in: Out) -> @location(0) vec4f { return vec4f(in.shade, 1); }";
const PLACE: [wgpu::VertexAttribute; 1] = vertex_attr_array![0 => Float32x2];
const SHIFT: [wgpu::VertexAttribute; 1] = vertex_attr_array![1 => Float32];

#[track_caller]
fn assert_says<T>(result: Result<T, impl std::error::Error>, words: &str) {
    let error = result.err().expect(words).to_string();
    assert!(error.contains(words), "{error}");
}

#[test]
fn a_pipeline_that_would_draw_wrongly_is_refused() {
    let rig = Rig::lavapipe();
    let (module, wide, lines) = (
        rig.shader(SOURCE),
        WideOptions::new(SOURCE),
        Topology::LineList,
    );
    let slots = [slot(8, Vertex, &PLACE), slot(4, Vertex, &SHIFT)];
    let mut desc = gpu::descriptor(&module, None, &FLOAT_TARGETS);
    desc.vertex.buffers = &slots;
    let reserved = format!("{SOURCE} const wgpu_restart_x = 1;");
    let unbound =
        SOURCE.replace("+ shift", "+ camera") + "@group(0) @binding(0) var<uniform> camera: f32;";
    let barycentric = "@fragment fn fragment(@builtin(barycentric) b: vec3f) -> @location(0) vec4f { return b.xyzz; }";
    for (topology, wide, words) in [
        (
            lines,
            wide.with_fragment_source(barycentric),
            "interpolate an output instead",
        ),
        (
            Topology::TriangleFan,
            wide,
            "topology: TriangleFan has no width",
        ),
        (
            Topology::PatchList { control_points: 2 },
            wide,
            "capture the patches",
        ),
        (
            lines,
            wide.with_point_coord_location(1),
            "only a point has a coordinate",
        ),
        (
            Topology::PointList,
            wide.with_point_coord_location(0),
            "another type than `vec2f`",
        ),
        (lines, wide.with_width_location(0), "no `f32` at location 0"),
        (
            lines,
            WideOptions::new("fn other() {}"),
            "no vertex entry point `vertex`",
        ),
        (lines, WideOptions::new(&reserved), "rename it"),
        (
            lines,
            WideOptions::new(&unbound),
            "layout: it has no bind group 0",
        ),
    ] {
        assert_says(create(&rig, &desc, topology, wide), words);
    }
    for (second, words) in [
        (None, "0 attributes have the location 1"),
        (slot(6, Vertex, &SHIFT), "a stride of 6"),
        (
            slot(4, Vertex, &vertex_attr_array![1 => Float32x2]),
            "within the stride of 4",
        ),
        (
            slot(4, Vertex, &vertex_attr_array![1 => Uint32]),
            "another kind of number",
        ),
        (
            slot(8, Vertex, &vertex_attr_array![1 => Float64]),
            "a format that needs no feature",
        ),
    ] {
        let (slots, mut desc) = ([slots[0].clone(), second], desc.clone());
        desc.vertex.buffers = &slots;
        assert_says(create(&rig, &desc, lines, wide), words);
    }
    let mut biased = desc.clone();
    biased.depth_stencil = gpu::depth_test();
    biased.depth_stencil.as_mut().unwrap().bias.constant = 1;
    assert_says(create(&rig, &biased, lines, wide), "depth_stencil.bias");

    let group = rig.layouts(&[], 0).0;
    let groups = vec![Some(&group); rig.device.limits().max_bind_groups as usize];
    let full = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &groups,
        ..Default::default()
    };
    let (assembly, options) = (
        Assembly::new(lines, Restart::Off),
        PortableOptions::default(),
    );
    assert_says(
        restart::create_wide_pipeline(&rig.device, &desc, &full, &assembly, &options, &wide),
        "leave one free",
    );
    let forbidden = options.with_fallback(Fallback::Forbid);
    assert_says(
        restart::create_wide_pipeline(
            &rig.device,
            &desc,
            &Default::default(),
            &assembly,
            &forbidden,
            &wide,
        ),
        "forbidden",
    );
    create(&rig, &desc, lines, wide).unwrap();
}

#[test]
fn a_device_without_enough_storage_buffers_says_what_to_do() {
    for (buffers, words) in [(0, "as on WebGL2"), (2, "interleave them"), (3, "")] {
        let required_limits = wgpu::Limits {
            max_storage_buffers_per_shader_stage: buffers,
            max_storage_buffers_in_vertex_stage: buffers,
            max_storage_buffers_in_fragment_stage: buffers,
            ..Default::default()
        };
        let (adapter, desc) = (
            adapter(LAVAPIPE),
            wgpu::DeviceDescriptor {
                required_limits,
                ..Default::default()
            },
        );
        let opened = pollster::block_on(adapter.request_device(&desc)).unwrap();
        let rig = Rig::from(gpu::Gpu::new(adapter, opened));
        let (module, slots) = (
            rig.shader(SOURCE),
            [slot(8, Vertex, &PLACE), slot(0, Vertex, &SHIFT)],
        );
        let mut desc = gpu::descriptor(&module, None, &FLOAT_TARGETS);
        desc.vertex.buffers = &slots;
        let created = create(&rig, &desc, Topology::PointList, WideOptions::new(SOURCE));
        if buffers < 3 {
            assert_says(created, words);
            continue;
        }
        let (zeros, draws) = (
            rig.buffer(&[0u32; 2], Usages::STORAGE),
            [Draw::new(0..1, 0, 0..1)],
        );
        let batch = Batch::new(Indices::None, Draws::Direct(&draws));
        let picture = draw(
            &rig,
            &mut Prepared::default(),
            &created.unwrap(),
            batch,
            &[zeros.slice(..); 2],
            &[2.0],
        );
        assert_eq!(lit(&picture.unwrap()), 4);
    }
}

#[test]
fn a_batch_that_would_draw_wrongly_is_refused_and_leaves_all_usable() {
    let rig = Rig::lavapipe();
    let (module, wide) = (
        rig.shader(SOURCE),
        WideOptions::new(SOURCE).with_edges(true),
    );
    let slots = [slot(8, Vertex, &PLACE), slot(4, Instance, &SHIFT)];
    let mut desc = gpu::descriptor(&module, None, &FLOAT_TARGETS);
    desc.vertex.buffers = &slots;
    let pipeline = create(&rig, &desc, Topology::Polygon, wide).unwrap();
    let places = [[0.0f32, 0.0], [0.5, 0.0], [0.0, 0.5]];
    let [storage, vertex] =
        [Usages::STORAGE, Usages::VERTEX].map(|usage| rig.buffer(&places, usage));
    let (other, good) = (
        rig.buffer(&[0u32; 5], ANY_USE),
        [storage.slice(..), vertex.slice(..)],
    );
    let draws = [
        (0..3, 0..1),
        (0..4, 0..1),
        (0..3, 6..7),
        (0..u32::MAX, 0..1),
    ]
    .map(|(vertices, instances)| [Draw::new(vertices, 0, instances)]);
    let [fits, long, late, huge] = draws
        .each_ref()
        .map(|draws| Batch::new(Indices::None, Draws::Direct(draws)));
    let mut prepared = Prepared::default();
    let cases: [(Batch<'_>, &[wgpu::BufferSlice<'_>], &[f32], &str); 12] = [
        (fits, &[good[1]; 2], &[2.0], "lacks BufferUsages::STORAGE"),
        (fits, &[good[0]; 2], &[2.0], "lacks BufferUsages::VERTEX"),
        (fits, &good[..1], &[2.0], "reads slot 1"),
        (
            fits,
            &[storage.slice(2..), good[1]],
            &[2.0],
            "vertex_buffers.offset",
        ),
        (fits, &good, &[], "there are 0"),
        (fits, &good, &[f32::NAN], "one is NaN"),
        (fits, &good, &[-1.0], "one is -1"),
        (
            long,
            &good,
            &[2.0],
            "slot 0 has 24 bytes, and the draws read 32",
        ),
        (
            late,
            &good,
            &[2.0],
            "slot 1 has 24 bytes, and the draws read 28",
        ),
        (huge, &good, &[2.0], "split the draw"),
        (
            Batch::new(Indices::None, indirect(&other, 0, 1, 3)),
            &good,
            &[2.0],
            "use `Draws::Direct`",
        ),
        (
            Batch::new(in_buffer(&other, 0, 3), Draws::Direct(&draws[0])),
            &good,
            &[2.0],
            "pass a slice",
        ),
    ];
    for (batch, buffers, widths, words) in cases {
        assert!(lit(&draw(&rig, &mut prepared, &pipeline, fits, &good, &[2.0]).unwrap()) > 80);
        assert_says(
            draw(&rig, &mut prepared, &pipeline, batch, buffers, widths),
            words,
        );
    }

    let destroyed = rig.buffer(&places, Usages::STORAGE);
    destroyed.destroy();
    let buffers = [destroyed.slice(..), good[1]];
    assert_says(
        draw(&rig, &mut prepared, &pipeline, fits, &buffers, &[2.0]),
        "pass live buffers",
    );

    let assembly = Assembly::new(Topology::Polygon, Restart::On);
    let thin =
        restart::create_portable_pipeline(&rig.device, &desc, &assembly, &Default::default())
            .unwrap();
    let round = create(&rig, &desc, Topology::Polygon, wide.with_round_ends(true)).unwrap();
    rig.submit(|encoder| {
        assert_says(
            prepared.prepare(encoder, &pipeline, &fits),
            "call `prepare_wide`",
        );
        assert_says(
            prepared.prepare_wide(encoder, &thin, &fits, &good, VIEWPORT, &[2.0]),
            "it is not wide",
        );
        assert_says(
            prepared.prepare_wide(encoder, &pipeline, &fits, &good, [64.0, 0.0], &[2.0]),
            "viewport",
        );
        prepared
            .prepare_wide(encoder, &pipeline, &fits, &good, VIEWPORT, &[2.0])
            .unwrap();
    });
    picture(&rig, |pass| {
        assert_says(prepared.bind(pass, &round), "differs in its ends");
        assert_says(prepared.bind(pass, &thin), "differs in its being wide");
    });
}
