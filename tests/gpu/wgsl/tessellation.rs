//! Tessellation stages in WGSL.

use glam::{Vec3, Vec4};

use crate::harness::{shim, tools};
use crate::prelude::*;

/// A device on which all SPIR-V must pass spirv-val.
pub struct Checked(pub Rig);

impl Checked {
    pub fn new(request: DeviceRequest) -> Self {
        Self(Rig::open(shim::adapter(LAVAPIPE), request))
    }

    pub fn create(
        &self,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
        control_points: u32,
        stages: Tessellation<'_>,
    ) -> wgpu::RenderPipeline {
        shim::with(|state| state.shaders.clear());
        let assembly = Assembly::new(Topology::PatchList { control_points }, Restart::Off)
            .with_tessellation(stages);
        let pipeline = restart::create_render_pipeline(&self.0.device, desc, &assembly)
            .unwrap_or_else(|error| panic!("{error}"));
        let shaders = shim::with(|state| state.shaders.clone());
        assert_eq!(
            shaders.len(),
            5,
            "the stand-in, the fragment stage, and the three derived stages"
        );
        shaders.iter().for_each(|words| tools::validate(words));
        pipeline
    }

    pub fn draw(
        &self,
        size: [u32; 2],
        pipeline: &wgpu::RenderPipeline,
        commands: impl FnOnce(&mut wgpu::RenderPass<'_>),
    ) -> Vec<[f32; 4]> {
        let target = self.0.target(size, wgpu::TextureFormat::Rgba32Float);
        self.0.submit(|encoder| {
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None);
            pass.set_pipeline(pipeline);
            commands(&mut pass);
        });
        self.0.read_texture(&target)
    }

    /// Draws `patches` patches of a whole program, on a row of as many pixels.
    pub fn run(&self, source: &str, control_points: u32, patches: u32) -> Vec<[f32; 4]> {
        let module = self.0.shader(source);
        let pipeline = self.create(
            &gpu::descriptor(&module, None, &FLOATS),
            control_points,
            Tessellation::new(source),
        );
        self.draw([patches, 1], &pipeline, |pass| {
            pass.draw(0..control_points * patches, 0..1)
        })
    }
}

pub const FLOATS: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
    format: wgpu::TextureFormat::Rgba32Float,
    blend: None,
    write_mask: wgpu::ColorWrites::ALL,
})];

/// Neither the place nor the colour is linear, so the picture shows every triangle.
const CURVED: &str = "
struct Point { @builtin(position) position: vec4f }
struct Levels { outer: vec4f, inner: vec2f }
struct Out { @builtin(position) position: vec4f, @location(0) color: vec3f }
@vertex fn vertex() -> Point { return Point(vec4f(-0.875, -0.875, 0, 1)); }
fn control(p: array<Point, 1>, patch_index: u32) -> Levels { return Levels(vec4f(3.25, 5.5, 2.25, 6.5), vec2f(4.5, 3.25)); }
fn evaluate(p: array<Point, 1>, c: vec3f, levels: Levels) -> Out {
    return Out(p[0].position + vec4f(1.5 * c.xy + 0.25 * (c.yx * c.yx), 0, 0), c * c);
}
@vertex fn unused() -> Out { return Out(); }
@fragment fn fragment(in: Out, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(in.color, select(1.0, 2.0, front));
}";

#[test]
fn wgsl_draws_the_pixels_of_glsl_in_every_mode() {
    let checked = Checked::new(EVERYTHING);
    let (rig, module) = (&checked.0, checked.0.shader(CURVED));
    let control = tools::glsl("tesc", "layout(vertices = 1) out; void main() {
        gl_out[gl_InvocationID].gl_Position = gl_in[0].gl_Position;
        gl_TessLevelOuter = float[](3.25, 5.5, 2.25, 6.5); gl_TessLevelInner = float[](4.5, 3.25); }");
    // wgpu checks the fragment inputs against the vertex stage, unless it has a stand-in for that.
    let with_color = CURVED.replace(
        "fn vertex() -> Point { return Point(vec4f(-0.875, -0.875, 0, 1)); }",
        "fn vertex() -> Out { return Out(vec4f(-0.875, -0.875, 0, 1), vec3f()); }",
    );
    let around_glsl = rig.shader(&with_color);

    let mut pictures = Vec::new();
    for (domain, domain_name) in [
        (Domain::Triangles, "triangles"),
        (Domain::Quads, "quads"),
        (Domain::Isolines, "isolines"),
    ] {
        for (spacing, spacing_name) in [
            (Spacing::Equal, "equal"),
            (Spacing::FractionalOdd, "fractional_odd"),
            (Spacing::FractionalEven, "fractional_even"),
        ] {
            for (winding, point_mode, mode_name) in [
                (Winding::Ccw, false, "ccw"),
                (Winding::Cw, false, "cw"),
                (Winding::Ccw, true, "point_mode"),
            ] {
                let layout =
                    format!("layout({domain_name}, {spacing_name}_spacing, {mode_name}) in;");
                let evaluation = tools::glsl("tese", &format!("{layout} layout(location = 0) out vec3 color; void main() {{
                    vec3 c = gl_TessCoord; color = c * c; gl_PointSize = 1;
                    gl_Position = gl_in[0].gl_Position + vec4(1.5 * c.xy + 0.25 * (c.yx * c.yx), 0, 0); }}"));
                let stages = SpirvStages::default()
                    .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
                // SAFETY: glslang made the stages for these neighbours.
                let assembly = unsafe {
                    Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
                        .with_spirv(stages)
                };
                let glsl = restart::create_render_pipeline(
                    &rig.device,
                    &gpu::descriptor(&around_glsl, None, &FLOATS),
                    &assembly,
                )
                .unwrap();
                let stages = Tessellation::new(CURVED)
                    .with_domain(domain)
                    .with_spacing(spacing)
                    .with_winding(winding)
                    .with_point_mode(point_mode);
                let wgsl = checked.create(&gpu::descriptor(&module, None, &FLOATS), 1, stages);

                let [glsl, wgsl] = [glsl, wgsl].map(|pipeline| {
                    checked.draw([64, 64], &pipeline, |pass| pass.draw(0..1, 0..1))
                });
                assert!(
                    glsl == wgsl && wgsl.iter().filter(|pixel| pixel[3] > 0.0).count() > 15,
                    "{layout}"
                );
                // Lines have no winding.
                assert_eq!(
                    pictures.contains(&wgsl),
                    (domain, winding) == (Domain::Isolines, Winding::Cw),
                    "{layout}"
                );
                pictures.push(wgsl);
            }
        }
    }
}

#[test]
fn point_mode_works_without_the_point_size_feature() {
    let rig = Rig::open(
        adapter(LAVAPIPE),
        without(Features::STAGE_POINT_SIZE | Features::GEOMETRY),
    );
    let dots = Dots::new(&rig);
    assert_eq!(
        dots.draw(&[&restart::create_render_pipeline(
            &rig.device,
            &dots.descriptor(),
            &patches(Restart::On)
        )
        .unwrap()]),
        [[9, 11]]
    );
}

#[test]
fn evaluated_positions_are_those_of_the_bezier_patch() {
    let source = include_str!("../../../shaders/patches.wgsl").to_owned()
        + "@group(0) @binding(1) var<storage, read_write> found: array<vec4f>;
        fn record(points: array<ControlPoint, 16>, coord: vec3f, levels: Levels) -> Surface {
            let surface = evaluate(points, coord.xy);
            found[u32(round(coord.x * 7) + 8 * round(coord.y * 7))] = vec4f(surface.world, 1);
            return surface;
        }";
    let checked = Checked::new(EVERYTHING);
    let (rig, module) = (&checked.0, checked.0.shader(&source));
    let buffers = [Some(wgpu::VertexBufferLayout {
        array_stride: 12,
        step_mode: Default::default(),
        attributes: &wgpu::vertex_attr_array![0 => Float32x3],
    })];
    let mut desc = gpu::descriptor(&module, None, &FLOATS);
    desc.vertex.buffers = &buffers;
    let pipeline = checked.create(
        &desc,
        16,
        Tessellation::new(&source).with_functions("control", "record"),
    );

    let mut random = fastrand::Rng::with_seed(6);
    let points: [Vec3; 16] =
        std::array::from_fn(|_| Vec3::new(random.f32(), random.f32(), random.f32()));
    let (view, found) = (
        rig.buffer(&[7f32; 20], Usages::UNIFORM),
        rig.buffer(&[Vec4::ZERO; 64], Usages::STORAGE | Usages::COPY_SRC),
    );
    checked.draw([1, 1], &pipeline, |pass| {
        pass.set_bind_group(
            0,
            &rig.bind_group(
                &pipeline.get_bind_group_layout(0),
                &[
                    (0, view.as_entire_binding()),
                    (1, found.as_entire_binding()),
                ],
            ),
            &[],
        );
        pass.set_vertex_buffer(0, rig.buffer(&points, Usages::VERTEX).slice(..));
        pass.draw(0..16, 0..1);
    });
    fn casteljau(points: &[Vec3], t: f32) -> Vec3 {
        let halved: Vec<Vec3> = points
            .windows(2)
            .map(|pair| pair[0].lerp(pair[1], t))
            .collect();
        if halved.is_empty() {
            points[0]
        } else {
            casteljau(&halved, t)
        }
    }
    for (number, found) in rig.read_buffer::<Vec4>(&found).into_iter().enumerate() {
        let rows: Vec<Vec3> = points
            .chunks(4)
            .map(|row| casteljau(row, (number % 8) as f32 / 7.0))
            .collect();
        let expected = casteljau(&rows, (number / 8) as f32 / 7.0).extend(1.0);
        assert!(
            found.abs_diff_eq(expected, 1e-4),
            "{number}: {found} {expected}"
        );
    }
}

#[test]
fn every_patch_size_has_its_points_its_index_and_its_data_and_level_0_discards() {
    let checked = Checked::new(EVERYTHING);
    for size in 1..=32u32 {
        let source = format!(
            "struct Point {{ @builtin(position) position: vec4f, @location(0) @interpolate(flat) index: u32 }}
            struct Levels {{ outer: vec4f, inner: vec2f, number: u32, sum: u32 }}
            struct Out {{ @builtin(position) position: vec4f, @location(3) @interpolate(flat) value: vec4f }}
            @vertex fn vertex(@builtin(vertex_index) index: u32) -> Point {{ return Point(vec4f(), index); }}
            fn control(p: array<Point, {size}>, patch_index: u32) -> Levels {{
                var sum = 0u;
                for (var i = 0u; i < {size}; i++) {{ sum += p[i].index * i; }}
                return Levels(vec4f(1, 1, f32(patch_index != 2), 1), vec2f(1, 70), patch_index, sum);
            }}
            fn evaluate(p: array<Point, {size}>, c: vec3f, levels: Levels) -> Out {{
                let value = vec4f(f32(levels.sum), f32(p[0].index), f32(p[{size} - 1].index), levels.inner.y);
                return Out(vec4f((f32(levels.number) + c.x) / 2 - 1, 2 * c.y - 1, 0, 1), value);
            }}
            @fragment fn fragment(in: Out) -> @location(0) vec4f {{ return in.value; }}"
        );
        let pixel = |patch: u32| {
            [
                (0..size).map(|i| (patch * size + i) * i).sum(),
                patch * size,
                patch * size + size - 1,
                70,
            ]
            .map(|value| value as f32)
        };
        assert_eq!(
            checked.run(&source, size, 4),
            [pixel(0), pixel(1), [0.0; 4], pixel(3)]
        );
    }
}

#[test]
fn varyings_and_patch_data_of_every_type_arrive_unchanged() {
    let source = "enable f16;
        struct Point {
            @builtin(position) position: vec4f,
            @location(0) @interpolate(flat) signed: vec3i,
            @location(2) half: vec2h,
            @location(5) @interpolate(flat) bits: u32,
        }
        struct Inner { flag: bool, wide: u64, signed: i64, half: f16 }
        struct Levels { outer: vec4f, inner: vec2f, matrix: mat3x2f, nested: array<Inner, 2> }
        struct Out {
            @invariant @builtin(position) position: vec4f,
            @location(1) @interpolate(flat) signed: vec2i,
            @location(4) half: vec2h,
            @location(6) @interpolate(linear, centroid) ramp: f32,
            @location(7) @interpolate(flat) intact: u32,
        }
        @vertex fn vertex(@builtin(vertex_index) i: u32) -> Point {
            return Point(vec4f(7), vec3i(-1, -2000000001, i32(i)), vec2h(0.5h, -3.25h), 0x7fc00001u + i);
        }
        fn control(p: array<Point, 2>, patch_index: u32) -> Levels {
            let inner = Inner(true, 0x123456789abcdef0lu + u64(p[1].bits), -5000000000li, p[1].half.y);
            return Levels(vec4f(1), vec2f(1), mat3x2f(1, 2, 3, 4, 5, p[0].position.w), array(Inner(), inner));
        }
        fn evaluate(p: array<Point, 2>, c: vec3f, levels: Levels) -> Out {
            let inner = levels.nested[1];
            let intact = array(inner.flag && !levels.nested[0].flag, inner.wide == 0x123456789abcdef0lu + 0x7fc00002lu,
                inner.signed == -5000000000li, all(levels.matrix[2] == vec2f(5, 7)), p[0].bits == 0x7fc00001u, p[1].signed.y == -2000000001);
            var bits = 0u;
            for (var i = 0u; i < 6; i++) { bits |= u32(intact[i]) << i; }
            return Out(vec4f(2 * c.xy - 1, 0, 1), p[1].signed.xz, vec2h(p[0].half.x, inner.half), 4 * c.x, bits);
        }
        @fragment fn fragment(in: Out) -> @location(0) vec4f {
            return vec4f(f32(10 * in.signed.x + in.signed.y), f32(in.half.x + in.half.y), in.ramp, f32(in.intact));
        }";
    assert_eq!(
        Checked::new(EVERYTHING).run(source, 2, 1),
        [[-9.0, -2.75, 2.0, 63.0]]
    );
}

#[test]
fn stages_use_every_kind_of_resource_through_a_derived_layout() {
    let source = "
        @group(0) @binding(17) var<uniform> ones: vec4f;
        @group(0) @binding(3) var<storage> tens: array<f32>;
        @group(1) @binding(900) var hundreds: texture_2d<f32>;
        @group(1) @binding(2) var bilinear: sampler;
        var<immediate> thousands: f32;
        override TEN_THOUSANDS: f32;
        var<private> counter: f32 = 0.5;
        struct Point { @builtin(position) position: vec4f }
        struct Levels { outer: vec4f, inner: vec2f, sum: f32 }
        struct Out { @builtin(position) position: vec4f, @location(0) @interpolate(flat) value: vec4f }
        fn sum() -> f32 {
            counter *= 2;
            return counter * ones.x + 10 * tens[1] + 100 * round(255 * textureSampleLevel(hundreds, bilinear, vec2f(0.5), 0).x)
                + 1000 * thousands + 10000 * TEN_THOUSANDS;
        }
        @vertex fn vertex(@builtin(vertex_index) i: u32) -> Point { return Point(vec4f(f32(i))); }
        fn control(p: array<Point, 3>, patch_index: u32) -> Levels { return Levels(vec4f(1), vec2f(1), sum()); }
        fn evaluate(p: array<Point, 3>, c: vec3f, levels: Levels) -> Out {
            let far = u32(levels.sum) << 8;
            return Out(vec4f(2 * c.xy - 1, 0, 1), vec4f(levels.sum, sum(), p[far].position.x, tens[far]));
        }
        @fragment fn fragment(in: Out) -> @location(0) vec4f { return in.value; }";
    let checked = Checked::new(EVERYTHING);
    let (rig, module) = (&checked.0, checked.0.shader(source));
    let mut desc = gpu::descriptor(&module, None, &FLOATS);
    desc.vertex.compilation_options.constants = &[("TEN_THOUSANDS", 5.0)];
    let pipeline = checked.create(&desc, 3, Tessellation::new(source));

    let (ones, tens) = (
        rig.buffer(&[1f32; 4], Usages::UNIFORM),
        rig.buffer(&[0f32, 2.0], Usages::STORAGE),
    );
    let hundreds = rig.sampled([2, 1], wgpu::TextureFormat::R8Unorm, &[2u8, 4]);
    let bilinear = rig.device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter: wgpu::FilterMode::Linear,
        ..Default::default()
    });
    let [pixel] = checked.draw([1, 1], &pipeline, |pass| {
        pass.set_bind_group(
            0,
            &rig.bind_group(
                &pipeline.get_bind_group_layout(0),
                &[
                    (17, ones.as_entire_binding()),
                    (3, tens.as_entire_binding()),
                ],
            ),
            &[],
        );
        pass.set_bind_group(
            1,
            &rig.bind_group(
                &pipeline.get_bind_group_layout(1),
                &[
                    (900, wgpu::BindingResource::TextureView(&hundreds)),
                    (2, wgpu::BindingResource::Sampler(&bilinear)),
                ],
            ),
            &[],
        );
        pass.set_immediates(0, &4f32.to_ne_bytes());
        pass.draw(0..3, 0..1);
    })[..] else {
        panic!()
    };
    // An index past an array is clamped. One past a buffer gives 0, or a value from inside it.
    assert_eq!(pixel[..3], [54321.0, 54321.0, 2.0]);
    assert!([0.0, 2.0].contains(&pixel[3]));
}

#[test]
fn the_vertex_entry_may_return_a_bare_position_and_go_unnamed() {
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        @vertex fn only() -> @builtin(position) vec4f { return vec4f(-1, -1, 0, 1); }
        fn control(p: array<vec4f, 1>, patch_index: u32) -> Levels { return Levels(vec4f(1), vec2f(1)); }
        fn evaluate(p: array<vec4f, 1>, c: vec3f, levels: Levels) -> vec4f { return p[0] + vec4f(c.x, 2 * c.y, 0, 0); }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(3); }";
    let checked = Checked::new(EVERYTHING);
    let module = checked.0.shader(source);
    let mut desc = gpu::descriptor(&module, None, &FLOATS);
    desc.vertex.entry_point = None;
    let pipeline = checked.create(&desc, 1, Tessellation::new(source));
    assert_eq!(
        checked.draw([2, 1], &pipeline, |pass| pass.draw(0..1, 0..1)),
        [[3.0; 4], [0.0; 4]]
    );
}

/// One more vector is refused: `shader_errors::too_many_components`.
#[test]
fn the_most_patch_data_that_is_accepted_is_valid_and_arrives() {
    let source = crate::wgsl::errors::with_patch_data(27);
    assert_eq!(Checked::new(EVERYTHING).run(&source, 1, 1), [[9.0; 4]]);
}
