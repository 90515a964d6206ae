//! Ordinary code that works on a tessellator, given to the emulation too.

use restart::Prepared;

use crate::emulation::canvas::{CELLS, Canvas, lit};
use crate::emulation::capturer::{Capturer, POSITIONS};
use crate::emulation::stages::with_limits;
use crate::harness::{allocations, shim};
use crate::portable::drawing::{
    ANY_USE, Batch, FORCED, SHORTS, every_backend, in_buffer, indirect,
};
use crate::prelude::*;

const DRAWS: [Draw; 1] = [Draw::new(0..16, 0, 0..1)];
const BATCH: Batch<'static> = Batch::new(Indices::None, Draws::Direct(&DRAWS));

#[test]
fn the_closure_may_set_a_scissor_that_follows_the_window() {
    for rig in every_backend() {
        let canvas = Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]);
        for options in [SHORTS, FORCED] {
            let pipeline = canvas.create(2, |stages| stages, options).unwrap();
            let expected = canvas.draw(&mut Prepared::default(), &pipeline, BATCH);
            let mut prepared = Prepared::default();
            canvas.prepare(&mut prepared, &pipeline, BATCH).unwrap();
            for [x, width, height] in [[0, 60, 60], [0, 100, 100], [100, 1820, 1080], [3, 1, 1]] {
                let bind = |pass: &mut wgpu::RenderPass<'_>, _| {
                    pass.set_bind_group(0, &canvas.group, &[]);
                    pass.set_scissor_rect(x, 0, width, height);
                    pass.set_stencil_reference(1);
                    pass.set_blend_constant(wgpu::Color::RED);
                };
                rig.submit(|encoder| prepared.prepare_with(encoder, &pipeline, &BATCH, bind))
                    .unwrap();
                assert!(
                    lit(&expected) > 4000 && canvas.picture(|pass| prepared.draw(pass)) == expected
                );
            }
        }
    }
}

#[test]
fn the_closure_need_not_set_what_only_later_stages_read() {
    let rig = Rig::lavapipe();
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        @group(0) @binding(0) var<uniform> color: vec4f;
        @group(1) @binding(0) var<uniform> level: vec4f;
        @group(2) @binding(0) var<uniform> size: vec4f;
        @vertex fn vertex() -> @builtin(position) vec4f { return vec4f(-1, -1, 0, 1); }
        fn control(p: array<vec4f, 1>) -> Levels { return Levels(level, level.xy); }
        fn evaluate(p: array<vec4f, 1>, c: vec3f) -> vec4f { return p[0] + size * vec4f(c, 0); }
        @fragment fn fragment() -> @location(0) vec4f { return color; }";
    let entry = wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ..gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)
    };
    let each = rig.layouts(&[entry], 0).0;
    let ones = rig.bind_group(
        &each,
        &[(
            0,
            rig.buffer(&[1f32; 4], Usages::UNIFORM).as_entire_binding(),
        )],
    );
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&each); 3],
        ..Default::default()
    };
    let (module, dots) = (rig.shader(source), Dots::new(&rig));
    let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(Tessellation::new(source));
    for options in [SHORTS, FORCED] {
        let desc = gpu::descriptor(&module, None, &TARGETS);
        let pipeline =
            restart::create_patch_pipeline(&rig.device, &desc, &layout, &assembly, &options)
                .unwrap();
        let mut prepared = Prepared::default();
        let mut frame = |set: u32| {
            let result = rig.submit(|encoder| {
                let result = prepared.prepare_with(encoder, &pipeline, &BATCH, |pass, _| {
                    pass.set_bind_group(set, &ones, &[])
                });
                let mut pass = dots.pass(encoder);
                (0..3).for_each(|group| pass.set_bind_group(group, &ones, &[]));
                prepared.draw(&mut pass);
                result
            });
            (result, dots.rows().concat().len())
        };
        // What the control function reads cannot be done without. That leaves the encoder valid.
        match frame(0) {
            (Err(error @ DrawError::Binding { .. }), 0) if options == FORCED => {
                assert!(error.to_string().contains("index 1"), "{error}");
            }
            drawn => assert!(options == SHORTS && drawn == (Ok(()), 32), "{drawn:?}"),
        }
        assert_eq!(frame(1), (Ok(()), 32));
    }
}

#[test]
fn a_lost_device_makes_no_pipeline() {
    for rig in [Rig::lavapipe(), Rig::stock(adapter(LAVAPIPE))] {
        let (canvas, dots) = (Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]), Dots::new(&rig));
        let earlier = canvas.create(2, |stages| stages, FORCED).unwrap();
        rig.device.destroy();
        let _ = rig.device.poll(wgpu::PollType::wait_indefinitely());
        for options in [SHORTS, FORCED] {
            let portable = restart::create_portable_pipeline(
                &rig.device,
                &dots.descriptor(),
                &points(Restart::On),
                &options,
            );
            for made in [canvas.create(2, |stages| stages, options), portable] {
                assert_eq!(made.unwrap_err(), DeviceError::Lost.into());
            }
        }
        let prepared = canvas.prepare(&mut Prepared::default(), &earlier, BATCH);
        assert_eq!(prepared, Err(DeviceError::Lost.into()));
    }
}

#[test]
fn an_alias_is_its_type_between_the_stages() {
    let source = "alias Position = vec4f;
        alias Pair = vec2f;
        struct Levels { outer: vec4f, inner: vec2f }
        @vertex fn vertex() -> @builtin(position) Position { return vec4f(-1, -1, 0, 1); }
        fn control(p: array<vec4f, 1>) -> Levels { return Levels(vec4f(1), vec2f(1)); }
        fn pair(p: array<Position, 1>, number: u32) -> Pair { return Pair(p[0].x, p[0].y); }
        fn evaluate(p: array<vec2f, 1>, c: vec2f) -> Position { return vec4f(p[0] + c, 0, 1); }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";
    let rig = Rig::lavapipe();
    let canvas = Canvas::new(&rig, source, &[0f32; 4]);
    for options in [SHORTS, FORCED] {
        let pipeline = canvas.create(1, |stages| stages.with_output_points("pair"), options);
        assert_eq!(
            lit(&canvas.draw(&mut Prepared::default(), &pipeline.unwrap(), BATCH)),
            128 * 128
        );
        // naga would write invalid SPIR-V for these.
        let arrays = source
            .replace("vec2f;", "array<f32, 2>;")
            .replace("<vec2f,", "<array<f32, 2>,")
            .replace("(p[0] + c", "(c");
        let refused = Canvas::new(&rig, &arrays, &[0f32; 4]).create(
            1,
            |stages| stages.with_output_points("pair"),
            options,
        );
        assert!(
            refused
                .unwrap_err()
                .to_string()
                .contains("spell their type alike")
        );
    }
}

#[test]
fn the_passes_that_store_points_change_their_target() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let canvas = Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]);
    let pipeline = canvas.create(2, |stages| stages, FORCED).unwrap();
    assert!(lit(&canvas.draw(&mut Prepared::default(), &pipeline, BATCH)) > 4000);
    let (blends, stores) =
        shim::with(|state| (state.blend_states.clone(), state.store_operations.clone()));
    let adds = |blend: &ash::vk::PipelineColorBlendAttachmentState| {
        blend.blend_enable != 0
            && blend.dst_color_blend_factor == ash::vk::BlendFactor::ONE
            && blend.color_write_mask == ash::vk::ColorComponentFlags::RGBA
    };
    assert!(blends.len() == 3 && blends.iter().all(adds), "{blends:?}");
    assert!(
        !stores.is_empty()
            && stores
                .iter()
                .all(|&store| store == ash::vk::AttachmentStoreOp::STORE)
    );
}

#[test]
fn offset_alignments_above_256_draw_and_capture_the_same() {
    let indices: Vec<u16> = (0..17).collect();
    let draws = [Draw::new(1..9, 0, 0..1), Draw::new(9..17, 0, 0..2)];
    let results = [256, 512, 1024].map(|alignment| {
        let rig = with_limits(wgpu::Limits {
            min_uniform_buffer_offset_alignment: alignment,
            min_storage_buffer_offset_alignment: alignment,
            ..Default::default()
        });
        let canvas = Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]);
        let pipeline = canvas.create(2, |stages| stages, FORCED).unwrap();
        let arguments = rig.buffer(&[[8u32, 1, 1, 0, 0], [8, 2, 9, 0, 0]], ANY_USE);
        let counted = Draws::IndirectCount {
            buffer: &arguments,
            offset: 0,
            count_buffer: &arguments,
            count_offset: 0,
            max_count: 2,
            max_indices: 16,
        };
        let pictures = [Draws::Direct(&draws), counted].map(|draws| {
            let (mut prepared, batch) = (
                Prepared::default(),
                Batch::new(Indices::Uint16(&indices), draws),
            );
            let whole = canvas.draw(&mut prepared, &pipeline, batch.with_total_patches(12));
            let second = canvas.picture(|pass| {
                prepared
                    .bind(pass, &pipeline)
                    .unwrap()
                    .draw(pass, 1..)
                    .unwrap()
            });
            [whole, second]
        });
        assert!(pictures[0] == pictures[1] && lit(&pictures[0][1]) > 4000);

        let source = CELLS.replace("var<uniform>", "var<storage>");
        let mut capturer =
            Capturer::new(&rig, 2, Tessellation::new(&source), (16, &POSITIONS)).unwrap();
        let groups = [2f32, 3.0].map(|level| capturer.group(&[[level; 4]; 128]));
        let jobs = [0, 1].map(|at| {
            CaptureJob::new(
                draws[at as usize],
                200 * at..200 * at + 200,
                500 * at..500 * at + 500,
            )
            .with_bindings(at)
        });
        let buffer = rig.buffer(&indices, ANY_USE);
        let mesh = capturer.run(
            &groups,
            in_buffer(&buffer, 0, 17),
            &jobs,
            ([1600, 1000], false),
        );
        assert_eq!([mesh.counts[0][0], mesh.counts[1][0]], [4 * 9, 8 * 16]);
        (pictures, mesh.vertices, mesh.indices)
    });
    assert!(results[0] == results[1] && results[0] == results[2]);
}

#[test]
fn a_huge_draw_is_refused_at_once_and_a_huge_bound_is_no_obstacle() {
    let rig = Rig::lavapipe();
    let canvas = Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]);
    let (pipeline, mut prepared) = (
        canvas.create(2, |stages| stages, FORCED).unwrap(),
        Prepared::default(),
    );
    let huge = [Draw::new(0..66_000_000, 0, 0..1)];
    let before = allocations::bytes_ever();
    let refused = canvas.prepare(
        &mut prepared,
        &pipeline,
        Batch::new(Indices::None, Draws::Direct(&huge)),
    );
    assert!(
        matches!(
            refused,
            Err(DrawError::Limit {
                needed: 33_000_000,
                ..
            })
        ),
        "{refused:?}"
    );
    assert!(allocations::bytes_ever() - before < 1 << 20);

    let (one, arguments) = (
        [Draw::new(0..2, 0, 0..1)],
        rig.buffer(&[2u32, 1, 0, 0], ANY_USE),
    );
    let expected = canvas.draw(
        &mut prepared,
        &pipeline,
        Batch::new(Indices::None, Draws::Direct(&one)),
    );
    let bounded =
        |most| Batch::new(Indices::None, indirect(&arguments, 0, 1, most)).with_total_patches(1);
    assert!(
        lit(&expected) > 500 && canvas.draw(&mut prepared, &pipeline, bounded(9 << 20)) == expected
    );
    let error = canvas
        .prepare(&mut prepared, &pipeline, bounded(1 << 24))
        .unwrap_err();
    assert!(error.to_string().contains("`draws.max_indices`"), "{error}");
}
