//! Patches without a tessellator: what the user's stages may use, and every refusal.

use restart::Prepared;

use crate::emulation::canvas::{CELLS, Canvas};
use crate::portable::drawing::{ANY_USE, Batch, FORCED, SHORTS, in_buffer, indirect};
use crate::prelude::*;
use crate::wgsl::tessellation::FLOATS;

/// It has attributes and comments in odd places, and a hole among its groups.
const EVERYTHING_USED: &str = "enable f16;
    @group(0) @binding(3) var<storage> tens: array<f32>;
    @group(2) @binding(9) var<uniform> hundreds: vec4f;
    var<immediate> thousands: f32;
    override level2: f32;
    struct Input { @location(3) @interpolate(flat) bytes: vec4u, @builtin(instance_index) row: u32 }
    struct Point { @builtin(position) position: vec4f, @location(0) @interpolate(flat) signed: vec3i, @location(2) half: vec2h }
    alias Patch = array<Point, 32>;
    alias Half = vec2h;
    struct Inner { flag: bool, wide: u64, signed: i64, half: f16, more: array<Half, 1> }
    struct Levels { outer: vec4f, inner: vec2f, number: u32, matrix: mat3x2f, nested: array<Inner, 2> }
    struct Out { @location(7) @interpolate(flat) value: vec4f, @invariant @builtin(position) place: vec4f }
    /* fn vertex() { /* } */ */
    fn sum() -> f32 { return 10 * tens[1] + 100 * hundreds.x + 1000 * thousands + 10000 * level2; }
    @ vertex // fn other(
    fn vertex(input: Input, @location((0)) x: f32) -> Point {
        return Point(vec4f(x, f32(input.row), sum(), f32(input.bytes.y)), vec3i(-2000000001), vec2h(0.5h, -3.25h));
    }
    fn control(p: Patch, patch_index: u32) -> Levels {
        let inner = Inner(true, 0x123456789abcdef0lu, -5000000000li, p[1].half.y, array<Half, 1>());
        return Levels(vec4f(1), vec2f(1, sum()), patch_index, mat3x2f(1, 2, 3, 4, 5, 6), array(Inner(), inner));
    }
    fn made(p: array<Point, 32>, number: u32, patch_index: u32) -> Point {
        var point = p[31 - number];
        point.signed.x += i32(patch_index);
        return point;
    }
    fn evaluate(p: array<Point, 5>, c: vec2f, levels: Levels) -> Out {
        let inner = levels.nested[u32(p[0].half.x + 0.5h)];
        let intact = inner.flag && !levels.nested[0].flag && inner.wide == 0x123456789abcdef0lu && inner.signed == -5000000000li
            && inner.half == -3.25h && levels.matrix[2].y == 6 && p[4].signed.x == i32(levels.number) - 2000000001
            && levels.inner.y == sum() && p[2].position.z == sum();
        let place = vec2f(f32(levels.number), p[0].position.y) + c;
        return Out(vec4f(sum(), p[4].position.xw, f32(intact)), vec4f(place.x - 1, 1 - place.y, 0, 1));
    }
    @fragment fn fragment(in: Out) -> @location(0) vec4f { return in.value; }";

#[test]
fn stages_keep_their_resources_and_types_and_each_draw_its_own() {
    let rig = Rig::lavapipe();
    let storage = rig
        .layouts(
            &[gpu::buffer_entry(
                3,
                wgpu::BufferBindingType::Storage { read_only: true },
            )],
            0,
        )
        .0;
    let dynamic = wgpu::BindGroupLayoutEntry {
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: None,
        },
        ..gpu::buffer_entry(9, wgpu::BufferBindingType::Uniform)
    };
    let uniform = rig.layouts(&[dynamic], 0).0;
    let layout = wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[Some(&storage), None, Some(&uniform)],
        immediate_size: 4,
    };
    let tens = rig.bind_group(
        &storage,
        &[(
            3,
            rig.buffer(&[0f32, 2.0], Usages::STORAGE)
                .as_entire_binding(),
        )],
    );
    let hundreds = rig.buffer(&[[3f32; 64], [7.0; 64]], Usages::UNIFORM);
    let first = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
        size: wgpu::BufferSize::new(16),
        ..hundreds.as_entire_buffer_binding()
    });
    let hundreds = rig.bind_group(&uniform, &[(9, first)]);
    let (per_vertex, per_instance) = (
        wgpu::vertex_attr_array![0 => Float32],
        wgpu::vertex_attr_array![3 => Uint8x4],
    );
    let buffers = [
        (wgpu::VertexStepMode::Vertex, &per_vertex),
        (wgpu::VertexStepMode::Instance, &per_instance),
    ]
    .map(|(step_mode, attributes)| {
        Some(wgpu::VertexBufferLayout {
            array_stride: 4,
            step_mode,
            attributes,
        })
    });
    let (xs, bytes) = (
        rig.buffer(
            &(0..64).map(|x| x as f32).collect::<Vec<_>>(),
            Usages::VERTEX,
        ),
        rig.buffer(&[0u8, 8, 0, 0, 0, 9, 0, 0], Usages::VERTEX),
    );
    let module = rig.shader(EVERYTHING_USED);
    let mut desc = gpu::descriptor(&module, None, &FLOATS);
    (
        desc.vertex.buffers,
        desc.vertex.compilation_options.constants,
    ) = (&buffers, &[("level2", 5.0)]);
    let assembly = Assembly::new(Topology::PatchList { control_points: 32 }, Restart::Off)
        .with_tessellation(Tessellation::new(EVERYTHING_USED).with_output_points("made"));
    let bind = |pass: &mut wgpu::RenderPass<'_>, draw: u32| {
        pass.set_bind_group(0, &tens, &[]);
        pass.set_bind_group(2, &hundreds, &[256 * draw]);
        pass.set_vertex_buffer(0, xs.slice(..));
        pass.set_vertex_buffer(1, bytes.slice(..));
        pass.set_immediates(0, &4f32.to_ne_bytes());
    };
    let draws = [Draw::new(0..64, 0, 0..1), Draw::new(0..64, 0, 1..2)];
    for options in [SHORTS, FORCED] {
        let pipeline =
            restart::create_patch_pipeline(&rig.device, &desc, &layout, &assembly, &options)
                .unwrap();
        let (mut prepared, target) = (
            Prepared::default(),
            rig.target([2, 2], wgpu::TextureFormat::Rgba32Float),
        );
        rig.submit(|encoder| {
            prepared
                .prepare_with(
                    encoder,
                    &pipeline,
                    &Batch::new(Indices::None, Draws::Direct(&draws)),
                    |pass, draw| {
                        bind(pass, draw);
                        pass.set_viewport(0.0, 0.0, 1920.0, 1080.0, 0.0, 1.0);
                    },
                )
                .unwrap();
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None);
            let bound = prepared.bind(&mut pass, &pipeline).unwrap();
            for draw in 0..2 {
                bind(&mut pass, draw);
                bound.draw(&mut pass, draw..=draw).unwrap();
            }
        });
        assert_eq!(
            rig.read_texture::<[f32; 4]>(&target),
            [
                [54320.0, 27.0, 8.0, 1.0],
                [54320.0, 59.0, 8.0, 1.0],
                [54720.0, 27.0, 9.0, 1.0],
                [54720.0, 59.0, 9.0, 1.0]
            ]
        );
    }
}

pub fn with_limits(required_limits: wgpu::Limits) -> Rig {
    let adapter = adapter(LAVAPIPE);
    let required_features = wgpu::Features::PRIMITIVE_INDEX
        | wgpu::Features::SHADER_F64
        | wgpu::Features::SHADER_DRAW_INDEX;
    let opened = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
        required_features,
        required_limits,
        ..Default::default()
    }));
    gpu::Gpu::new(adapter, opened.unwrap()).into()
}

#[test]
fn what_cannot_be_emulated_is_refused_with_its_cause() {
    let rig = with_limits(wgpu::Limits::downlevel_defaults());
    let refusal = |rig: &Rig, source: &str, options| {
        Canvas::new(rig, source, &[[0f32; 4]; 128])
            .create(2, |stages| stages, options)
            .unwrap_err()
            .to_string()
    };
    let data = |member: &str, value: &str| {
        CELLS
            .replace(
                "shade: f32 }\nstruct Out",
                &format!("shade: f32, {member} }}\nstruct Out"),
            )
            .replace("/ 64);", &format!("/ 64, {value});"))
    };
    for (source, words) in [
        (
            data("more: array<f32, 46>", "array<f32, 46>()"),
            "takes 56 components",
        ),
        (
            "enable wgpu_f64;".to_owned() + &data("wide: f64", "f64()"),
            "an `f64` cannot pass",
        ),
        (
            "enable primitive_index;".to_owned()
                + &CELLS.replace(
                    "front: bool",
                    "front: bool, @builtin(primitive_index) id: u32",
                ),
            "`primitive_index` would not count patches",
        ),
        (
            "enable draw_index;".to_owned() + &CELLS.replace("instance_index", "draw_index"),
            "has no DrawIndex",
        ),
        (
            CELLS.to_owned() + "const wgpu_restart_ONE = 1;",
            "`wgpu_restart_ONE` begins with",
        ),
        (
            CELLS.replace("@group(0) @binding(0)", "@group(0) @binding(1)"),
            "wgpu refused",
        ),
    ] {
        let error = refusal(&rig, &source, SHORTS);
        assert!(error.contains(words), "{error}");
    }
    assert_eq!(
        take_errors().len(),
        1,
        "wgpu's handler gets its own refusal"
    );
    assert!(
        refusal(&rig, CELLS, SHORTS.with_fallback(Fallback::Forbid))
            .contains("Features::TESSELLATION")
    );
    let one_group = wgpu::Limits {
        max_bind_groups: 1,
        ..wgpu::Limits::downlevel_defaults()
    };
    assert!(refusal(&with_limits(one_group), CELLS, SHORTS).contains("leave one free"));
    let one_texture = wgpu::Limits {
        max_sampled_textures_per_shader_stage: 1,
        ..wgpu::Limits::downlevel_defaults()
    };
    let error = refusal(&with_limits(one_texture), CELLS, SHORTS);
    assert!(
        error.contains("cannot be emulated") && error.contains("two textures"),
        "{error}"
    );
    assert!(
        refusal(
            &with_limits(wgpu::Limits::downlevel_webgl2_defaults()),
            CELLS,
            SHORTS
        )
        .contains("no compute shaders")
    );

    let dots = Dots::new(&rig);
    let create = |assembly: Assembly<'_>| {
        restart::create_patch_pipeline(
            &rig.device,
            &dots.descriptor(),
            &Default::default(),
            &assembly,
            &SHORTS,
        )
        .unwrap_err()
    };
    assert_eq!(create(points(Restart::On)), PipelineError::NoWgslStages);
    let stages = Tessellation::new(DOTS);
    assert_eq!(
        create(points(Restart::On).with_tessellation(stages)),
        PipelineError::TessellationWithoutPatches
    );
    // This device lacks `f16`, which only wgpu finds.
    let halves = format!("enable f16; {DOTS}");
    let error = create(patches(Restart::On).with_tessellation(Tessellation::new(&halves)));
    assert!(error.to_string().contains("enable f16;"), "{error}");
    let large = Assembly::new(Topology::PatchList { control_points: 33 }, Restart::On);
    assert_eq!(
        create(large.with_tessellation(stages)),
        PipelineError::PatchSize {
            control_points: 33,
            limit: 32
        }
    );

    // The most that those limits allow does draw.
    let canvas = Canvas::new(
        &rig,
        &data("more: array<f32, 45>", "array<f32, 45>()"),
        &[[3f32; 4]; 128],
    );
    let picture = canvas.draw(
        &mut Prepared::default(),
        &canvas.create(2, |stages| stages, SHORTS).unwrap(),
        Batch::new(Indices::None, Draws::Direct(&[Draw::new(0..2, 0, 0..1)])),
    );
    assert!(picture.iter().filter(|pixel| pixel[3] > 0).count() > 900);
}

#[test]
fn a_bad_batch_is_refused_and_the_next_one_draws() {
    let rig = Rig::lavapipe();
    let (canvas, buffer) = (
        Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]),
        rig.buffer(&[1u32, 2, 0, 0], ANY_USE),
    );
    let (one, many) = (
        [Draw::new(0..2, 0, 0..1)],
        [Draw::new(0..2, 0, 0..u32::MAX)],
    );
    let good = Batch::new(Indices::Uint32(&[1, 2]), Draws::Direct(&one));
    for fallback in [Fallback::Allow, Fallback::Force] {
        let (pipeline, mut prepared) = (
            canvas
                .create(
                    2,
                    |stages| stages,
                    PortableOptions::default().with_fallback(fallback),
                )
                .unwrap(),
            Prepared::default(),
        );
        let expected = canvas.draw(&mut prepared, &pipeline, good);
        assert_eq!(
            rig.submit(|encoder| prepared.prepare(encoder, &pipeline, &good)),
            Err(DrawError::MissingResources)
        );
        let in_buffer = Batch::new(in_buffer(&buffer, 0, 2), Draws::Direct(&one));
        let bad = [
            (in_buffer, "`with_patch_bounds`"),
            (
                Batch::new(Indices::Uint32(&[1, 2]), Draws::Direct(&many)),
                "limit on patches is 4194304; spread the instances over",
            ),
            (
                Batch::new(Indices::None, indirect(&buffer, 0, 1, 1 << 22))
                    .with_patch_bounds(1 << 24, 2),
                "max_storage_buffer_binding_size is 134217728; every draw is taken to reach",
            ),
        ];
        for (batch, words) in &bad[..if fallback == Fallback::Force { 3 } else { 1 }] {
            let error = canvas
                .prepare(&mut prepared, &pipeline, *batch)
                .unwrap_err()
                .to_string();
            assert!(error.contains(words), "{error}");
            assert!(
                canvas
                    .picture(|pass| prepared.draw(pass))
                    .iter()
                    .all(|pixel| *pixel == [0; 4])
            );
            assert!(canvas.draw(&mut prepared, &pipeline, good) == expected);
        }
    }
}
