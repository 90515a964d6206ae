//! What a wide pipeline takes: indices, vertex buffers and the user's stages.

use conformance::wide;
use restart::Prepared;
use wgpu::VertexFormat as Format;
use wgpu::VertexStepMode::{Instance, Vertex};

use super::canvas::*;
use crate::portable::drawing::{ANY_USE, Batch, every_backend, in_buffer};
use crate::prelude::*;

fn with_features(features: wgpu::Features) -> Rig {
    let adapter = adapter(LAVAPIPE);
    let mut desc = gpu::device_descriptor(&adapter);
    desc.required_features |= features;
    let opened = pollster::block_on(adapter.request_device(&desc)).unwrap();
    gpu::Gpu::new(adapter, opened).into()
}

#[test]
fn the_known_cases_hold_on_opengl() {
    let rig = Rig::stock(gl_adapter());
    for name in wide::CASES {
        pollster::block_on(wide::check(&rig, name))
            .unwrap_or_else(|error| panic!("{name}: {error}"));
    }
}

#[test]
fn every_topology_and_kind_of_index_draws_the_references_lines() {
    let bytes: [u8; 16] = [9, 0, 1, 5, 4, 2, 6, 255, 3, 255, 255, 7, 10, 6, 1, 9];
    let shorts = bytes.map(|index| {
        if index == 255 {
            0xffff
        } else {
            u16::from(index)
        }
    });
    for rig in every_backend() {
        let module = rig.shader(GRID);
        let desc = gpu::descriptor(&module, None, &TARGETS);
        let plain = create(&rig, &desc, Topology::LineList, WideOptions::new(GRID)).unwrap();
        let (buffer, mut prepared) = (rig.buffer(&shorts, ANY_USE), Prepared::default());
        // OpenGL has no target of 32-bit floats.
        let target = rig.target([SIDE; 2], gpu::TEXTURE.format);
        let mut draw = |pipeline: &_, batch: Batch<'_>, widths: &[f32]| {
            rig.submit(|encoder| {
                (prepared.prepare_wide(encoder, pipeline, &batch, &[], VIEWPORT, widths)).unwrap();
                let (view, clear) = (gpu::view(&target), wgpu::Color::TRANSPARENT);
                prepared.draw(&mut gpu::begin_pass(encoder, &view, clear, None));
            });
            rig.read_texture::<u32>(&target)
        };
        let every = reference::lines_and_triangles();
        for topology in every.step_by(if rig.adapter.get_info().name.contains(SWIFTSHADER) {
            4
        } else {
            1
        }) {
            let pipeline = create(
                &rig,
                &desc,
                topology,
                WideOptions::new(GRID).with_edges(true),
            )
            .unwrap();
            let first = [ProvokingVertex::First; 2];
            let lines =
                reference::plain_list(topology, first, true, &bytes.map(u32::from)[1..], Some(255));
            let lines: Vec<u32> = lines.iter().map(|vertex| vertex + 1).collect();
            let all = [Draw::new(0..lines.len() as u32, 0, 1..3)];
            let batch = Batch::new(Indices::Uint32(&lines), Draws::Direct(&all));
            let expected = draw(&plain, batch, &[2.5]);
            assert!(expected.iter().filter(|&&pixel| pixel != 0).count() > 60);

            let draws = [Draw::new(0..0, 0, 0..1), Draw::new(1..16, 1, 1..3)];
            let mut sources = vec![Indices::Uint8(&bytes), Indices::Uint16(&shorts)];
            sources.extend((topology != Topology::Polygon).then(|| in_buffer(&buffer, 0, 16)));
            for indices in sources {
                let batch = Batch::new(indices, Draws::Direct(&draws))
                    .with_index_format(IndexFormat::Uint16);
                let drawn = draw(&pipeline, batch, &[30.0, 2.5]);
                assert!(drawn == expected, "{topology:?} {indices:?}");
            }
        }
    }
}

/// wgpu's own vertex fetch judges the decoding, as each format also comes in a buffer that steps by instance.
#[test]
fn every_vertex_format_is_read_as_wgpu_reads_it() {
    use Format::*;
    let floats = [
        Unorm8,
        Unorm8x2,
        Unorm8x4,
        Snorm8,
        Snorm8x2,
        Snorm8x4,
        Unorm16,
        Unorm16x2,
        Unorm16x4,
        Snorm16,
        Snorm16x2,
        Snorm16x4,
        Float16,
        Float16x2,
        Float16x4,
        Float32,
        Float32x2,
        Float32x3,
        Float32x4,
        Unorm10_10_10_2,
        Snorm10_10_10_2,
        Unorm8x4Bgra,
    ];
    let unsigned = [
        Uint8, Uint8x2, Uint8x4, Uint16, Uint16x2, Uint16x4, Uint32, Uint32x2, Uint32x3, Uint32x4,
    ];
    let signed = [
        Sint8, Sint8x2, Sint8x4, Sint16, Sint16x2, Sint16x4, Sint32, Sint32x2, Sint32x3, Sint32x4,
    ];
    let rig = Rig::lavapipe();
    // No exponent of a half or a float is all ones or all zeros. The least signed bytes are among them.
    let mut random = fastrand::Rng::with_seed(30);
    let mut bytes: Vec<u8> = (0..300).map(|_| random.u8(..) & 0xb7 | 0x10).collect();
    bytes[260 + 24 + 4] = 0x80;
    let buffer = rig.buffer(&bytes, Usages::STORAGE | Usages::VERTEX);
    for (ty, formats) in [
        ("vec4f", &floats[..]),
        ("vec4u", &unsigned),
        ("vec4i", &signed),
    ] {
        let source = format!(
            "struct Out {{ @builtin(position) position: vec4f, @location(0) @interpolate(flat) both: vec4f, @location(1) @interpolate(flat) judge: vec4f }}
            @vertex fn vertex(@location(0) pulled: {ty}, @location(1) fetched: {ty}) -> Out {{
                return Out(vec4f(0, 0, 0, 1), vec4f(pulled), vec4f(fetched));
            }}
            @fragment fn fragment(in: Out) -> @location(0) vec4f {{ return select(in.both, in.judge, in.position.x > 32); }}"
        );
        let module = rig.shader(&source);
        for &format in formats {
            // The last place in a word that the format may have.
            let offset = 8 - format.size().min(4);
            let [pulled, fetched] = [0, 1].map(|shader_location| {
                [wgpu::VertexAttribute {
                    format,
                    offset,
                    shader_location,
                }]
            });
            let slots = [
                None,
                slot(20, Vertex, &pulled),
                slot(20, Instance, &fetched),
            ];
            let mut desc = gpu::descriptor(&module, None, &FLOAT_TARGETS);
            desc.vertex.buffers = &slots;
            let pipeline =
                create(&rig, &desc, Topology::PointList, WideOptions::new(&source)).unwrap();
            let draws = [Draw::new(1..2, 0, 1..2)];
            let batch = Batch::new(Indices::None, Draws::Direct(&draws));
            let slices = [buffer.slice(260..); 3];
            let picture = draw(
                &rig,
                &mut Prepared::default(),
                &pipeline,
                batch,
                &slices,
                &[8.0],
            )
            .unwrap();
            let [ours, mut theirs] = [30, 34].map(|x| picture[32 * 64 + x]);
            // lavapipe 22.3 leaves two bits at -2, where the specification clamps.
            if format == Snorm10_10_10_2 {
                theirs[3] = theirs[3].max(-1.0);
            }
            let is_close =
                (0..4).all(|at| (ours[at] - theirs[at]).abs() <= 1e-6 * theirs[at].abs());
            assert!(
                is_close && theirs[0] != 0.0,
                "{format:?}: {ours:?} against {theirs:?}"
            );
        }
    }
}

#[test]
fn a_line_from_behind_the_camera_has_the_right_width_in_pixels_and_in_world_units() {
    let rig = Rig::lavapipe();
    // The line runs from w = `behind` to w = 4. Its x on screen is 1 - 1 / w.
    let columns = |behind: f32, width: &str, is_reversed: bool| {
        let source = format!(
            "struct Out {{ @builtin(position) position: vec4f, @location(0) width: f32 }}
            @vertex fn vertex(@builtin(vertex_index) n: u32) -> Out {{
                let w = select({behind:?}, 4.0, (n == 1) != {is_reversed});
                return Out(vec4f(w - 1, 0, w - 0.5, w), {width});
            }}
            @fragment fn fragment() -> @location(0) vec4f {{ return vec4f(1); }}"
        );
        let wide = WideOptions::new(&source).with_width_location(0);
        let picture = draw_source(&rig, &source, Topology::LineList, wide, 2, 1.0);
        [0, 32, 48, 55, 56].map(|x| picture.chunks(64).filter(|row| row[x][0] > 0.0).count())
    };
    for (behind, is_reversed) in [(-2.0, false), (-2.0, true), (0.0, false), (0.0, true)] {
        assert_eq!(columns(behind, "16 / w", is_reversed), [32, 16, 8, 4, 0]);
        for pixels in ["select(20.0, 6.0, w > 0)", "select(0.0, 6.0, w > 0)"] {
            assert_eq!(columns(behind, pixels, is_reversed), [6, 6, 6, 6, 0]);
        }
    }
}

#[test]
fn the_users_bind_groups_and_immediates_move_what_was_prepared() {
    let source = "
        @group(1) @binding(0) var<uniform> camera: vec4f;
        var<immediate> shade: f32;
        @vertex fn vertex(@location(0) x: f32, @location(1) y: f32) -> @builtin(position) vec4f {
            return vec4f(x, y, 0, 1) + camera;
        }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(shade); }";
    let rig = with_features(wgpu::Features::IMMEDIATES);
    let entry = wgpu::BindGroupLayoutEntry {
        binding: 0,
        visibility: wgpu::ShaderStages::VERTEX,
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        },
        count: None,
    };
    let (module, group_layout) = (rig.shader(source), rig.layouts(&[entry], 0).0);
    let layout = wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[None, Some(&group_layout)],
        immediate_size: 4,
    };
    let (x, y) = (
        wgpu::vertex_attr_array![0 => Float32],
        wgpu::vertex_attr_array![1 => Float32],
    );
    let slots = [slot(4, Vertex, &x), slot(4, Instance, &y)];
    let mut desc = gpu::descriptor(&module, None, &FLOAT_TARGETS);
    desc.vertex.buffers = &slots;
    let pipeline = restart::create_wide_pipeline(
        &rig.device,
        &desc,
        &layout,
        &Assembly::new(Topology::PointList, Restart::On),
        &PortableOptions::new(IndexFormat::Uint16),
        &WideOptions::new(source),
    )
    .unwrap();

    let xs = rig.buffer(&[-0.75f32, -0.5, 0.0, 0.5], Usages::STORAGE);
    let [ys, other] = [0.5f32, -0.5].map(|y| rig.buffer(&[y], Usages::VERTEX));
    let draws = [Draw::new(0..3, 1, 0..1)];
    let batch = Batch::new(Indices::Uint16(&[0, 0xffff, 2]), Draws::Direct(&draws));
    let (buffers, mut prepared) = ([xs.slice(..), ys.slice(..)], Prepared::default());
    rig.submit(|encoder| {
        prepared.prepare_wide(encoder, &pipeline, &batch, &buffers, VIEWPORT, &[2.0])
    })
    .unwrap();
    let picture = picture(&rig, |pass| {
        let bound = prepared.bind(pass, &pipeline).unwrap();
        for (camera, shade) in [([0.0f32; 4], 1.0f32), ([0.25, -0.5, 0.0, 0.0], 2.0)] {
            let camera = rig.buffer(&camera, Usages::UNIFORM);
            pass.set_bind_group(
                1,
                &rig.bind_group(&group_layout, &[(0, camera.as_entire_binding())]),
                &[],
            );
            pass.set_immediates(0, &shade.to_ne_bytes());
            // The batch keeps the vertex buffers that it was prepared with.
            pass.set_vertex_buffer(0, other.slice(..));
            bound.draw(pass, ..).unwrap();
        }
    });
    let shades = [(16, 16), (48, 16), (24, 32), (56, 32)].map(|(x, y)| picture[64 * y + x][0]);
    assert_eq!((shades, lit(&picture)), ([1.0, 1.0, 2.0, 2.0], 4 * 4));
}

#[test]
fn primitive_index_counts_lines_and_clip_distances_cut_them() {
    let source = "enable primitive_index; enable clip_distances;
        struct Out { @builtin(position) position: vec4f, @builtin(clip_distances) distances: array<f32, 1> }
        struct In { @builtin(primitive_index) index: u32 }
        @vertex fn vertex(@builtin(vertex_index) n: u32) -> Out {
            return Out(vec4f(f32(n) / 2 - 0.75, 0, 0.5, 1), array(2.5 - f32(n)));
        }
        @fragment fn fragment(fragment: In) -> @location(0) vec4f { return vec4f(f32(fragment.index + 1)); }";
    let rig = with_features(wgpu::Features::PRIMITIVE_INDEX | wgpu::Features::CLIP_DISTANCES);
    for (topology, round, expected) in [
        (Topology::LineStrip, false, [1.0, 2.0, 3.0, 0.0]),
        (Topology::LineStrip, true, [1.0, 2.0, 3.0, 0.0]),
        (Topology::PointList, false, [1.0, 2.0, 3.0, 0.0]),
    ] {
        let wide = WideOptions::new(source).with_round_ends(round);
        let picture = draw_source(&rig, source, topology, wide, 4, 6.0);
        assert_eq!(
            [10, 26, 42, 54].map(|x| picture[32 * 64 + x][0]),
            expected,
            "{topology:?}"
        );
    }
}

#[test]
fn unclipped_depth_keeps_what_is_in_front_of_the_camera() {
    let rig = with_features(wgpu::Features::DEPTH_CLIP_CONTROL);
    let line = [wide::at(0.0, 0.0), [1.0, 0.0, -1.5, -1.0]];
    let scene = wide::Scene::new(Topology::LineList, &line)
        .with(|scene| scene.primitive.unclipped_depth = true);
    pollster::block_on(scene.draw(&rig))
        .unwrap()
        .is(&[[32..64, 28..36]])
        .unwrap();
}

#[test]
fn round_ends_are_multisampled_and_work_from_another_module_or_none() {
    let rig = Rig::lavapipe();
    let fragment =
        "override RED: f32; @fragment fn shade() -> @location(0) vec4f { return vec4f(RED); }";
    let [module, other] = [GRID, fragment].map(|source| rig.shader(source));
    let multisampled = |format| {
        gpu::view(&rig.device.create_texture(&wgpu::TextureDescriptor {
            size: gpu::extent([SIDE; 2]),
            sample_count: 4,
            format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
            ..gpu::TEXTURE
        }))
    };
    let mut desc = gpu::descriptor(&module, None, &TARGETS);
    (desc.multisample.count, desc.depth_stencil) = (4, gpu::depth_test());
    desc.depth_stencil.as_mut().unwrap().depth_compare = Some(wgpu::CompareFunction::Less);
    let stage = desc.fragment.as_mut().unwrap();
    (
        stage.module,
        stage.entry_point,
        stage.compilation_options.constants,
    ) = (&other, None, &[("RED", 1.0)][..]);
    let round = WideOptions::new(GRID).with_round_ends(true);
    let error = create(&rig, &desc, Topology::PointList, round).unwrap_err();
    assert!(
        error.to_string().contains("`with_fragment_source`"),
        "{error}"
    );
    let discs = create(
        &rig,
        &desc,
        Topology::PointList,
        round.with_fragment_source(fragment),
    )
    .unwrap();
    let squares = create(&rig, &desc, Topology::PointList, WideOptions::new(GRID)).unwrap();
    desc.fragment = None;
    let depth_only = create(&rig, &desc, Topology::PointList, round).unwrap();

    let draws = [Draw::new(0..1, 0, 0..1)];
    let batch = Batch::new(Indices::None, Draws::Direct(&draws));
    let area = |earlier: Option<&restart::PortablePipeline>, pipeline| {
        let (target, depth) = (
            rig.target([SIDE; 2], gpu::TEXTURE.format),
            multisampled(gpu::DEPTH_FORMAT),
        );
        let (color, resolved) = (multisampled(target.format()), gpu::view(&target));
        let color = [Some(wgpu::RenderPassColorAttachment {
            view: &color,
            depth_slice: None,
            resolve_target: Some(&resolved),
            ops: Default::default(),
        })];
        let mut load = wgpu::LoadOp::Clear(1.0);
        for (pipeline, color_attachments) in [(earlier, &[][..]), (Some(pipeline), &color)] {
            let (Some(pipeline), mut prepared) = (pipeline, Prepared::default()) else {
                continue;
            };
            let depth_ops = Some(wgpu::Operations {
                load,
                store: wgpu::StoreOp::Store,
            });
            let depth_stencil_attachment = Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops,
                stencil_ops: None,
            });
            rig.submit(|encoder| {
                prepared
                    .prepare_wide(encoder, pipeline, &batch, &[], VIEWPORT, &[12.0])
                    .unwrap();
                let desc = wgpu::RenderPassDescriptor {
                    color_attachments,
                    depth_stencil_attachment,
                    ..Default::default()
                };
                prepared.draw(&mut encoder.begin_render_pass(&desc));
            });
            load = wgpu::LoadOp::Load;
        }
        let pixels: Vec<[u8; 4]> = rig.read_texture(&target);
        assert!(
            pixels
                .iter()
                .filter(|pixel| (1..255).contains(&pixel[0]))
                .count()
                > 16
        );
        pixels
            .iter()
            .map(|pixel| f32::from(pixel[0]) / 255.0)
            .sum::<f32>()
    };
    // Of Vulkan's four standard samples in each pixel, 444 lie within a radius of 6.
    let disc = 444.0 / 4.0;
    let [alone, hidden] = [area(None, &discs), area(Some(&depth_only), &squares)];
    assert!(
        (alone - disc).abs() < 0.3 && (hidden - (144.0 - disc)).abs() < 0.3,
        "{alone} {hidden}"
    );
}

#[test]
fn a_bundle_follows_new_widths_and_memory_follows_the_batch() {
    let rig = Rig::lavapipe();
    let module = rig.shader(GRID);
    let desc = gpu::descriptor(&module, None, &FLOAT_TARGETS);
    let pipeline = create(&rig, &desc, Topology::PointList, WideOptions::new(GRID)).unwrap();
    let (mut prepared, before) = (Prepared::default(), rig.held_bytes());
    let lit_by = |prepared: &mut Prepared, count: u32, width: f32| {
        let draws = [Draw::new(0..count, 0, 0..1)];
        lit(&draw(
            &rig,
            prepared,
            &pipeline,
            Batch::new(Indices::None, Draws::Direct(&draws)),
            &[],
            &[width],
        )
        .unwrap())
    };
    assert_eq!(
        [0, 20_000, 3].map(|count| lit_by(&mut prepared, count, 2.0)),
        [0, 16 * 4, 3 * 4]
    );
    let large = rig.held_bytes() - before;
    (0..64).for_each(|_| assert_eq!(lit_by(&mut prepared, 3, 2.0), 12));
    let small = rig.held_bytes() - before;
    assert!(large > 28 * 20_000 && small < 16 << 10, "{large} {small}");

    let mut encoder =
        rig.device
            .create_render_bundle_encoder(&wgpu::RenderBundleEncoderDescriptor {
                color_formats: &[Some(FLOATS)],
                sample_count: 1,
                ..Default::default()
            });
    prepared
        .bind(&mut encoder, &pipeline)
        .unwrap()
        .draw(&mut encoder, ..)
        .unwrap();
    let (bundle, revision) = (encoder.finish(&Default::default()), prepared.revision());
    lit_by(&mut prepared, 3, 4.0);
    assert_eq!(
        lit(&picture(&rig, |pass| pass.execute_bundles([&bundle]))),
        3 * 16
    );
    assert_eq!(prepared.revision(), revision);
    lit_by(&mut prepared, 2, 4.0);
    assert_ne!(prepared.revision(), revision);
}
