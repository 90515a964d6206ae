//! Loops over points, output points and invariance in WGSL stages.

use crate::harness::shim;
use crate::prelude::*;
use crate::wgsl::tessellation::{Checked, FLOATS};
use scenes::surfaces::{Kind, Surface};

#[test]
fn each_of_the_examples_surfaces_has_the_pixels_of_its_glsl() {
    let rig = Rig::lavapipe();
    // lavapipe rounds the Bézier patches of the two languages differently in the last bit.
    for (kind, slack) in [
        (Kind::pn_triangles(7.0), 0),
        (Kind::terrain(), 0),
        (Kind::bezier(3, 5.0), 1),
    ] {
        let surface = Surface::new(&rig, kind);
        let [wgsl, glsl] = [surface.in_wgsl(), surface.in_glsl()].map(|pipeline| {
            surface.frame(&pipeline.unwrap());
            rig.read_texture::<u8>(surface.target.texture())
        });
        let worst = wgsl
            .iter()
            .zip(glsl)
            .map(|(a, b)| a.abs_diff(b))
            .max()
            .unwrap();
        assert!(worst <= slack, "{}: {worst}", surface.kind.name);
        assert!(wgsl.chunks(4).filter(|pixel| pixel[3] != 0).count() > 20_000);
    }
}

/// The opcode and the operands of each instruction.
fn instructions(words: &[u32]) -> impl Iterator<Item = (u32, &[u32])> {
    let mut rest = &words[5..];
    std::iter::from_fn(move || {
        let instruction;
        (instruction, rest) = rest.split_at((rest.first()? >> 16) as usize);
        Some((instruction[0] & 0xffff, &instruction[1..]))
    })
}

const LOOPS: &str = "
struct Point { @builtin(position) position: vec4f }
struct Levels { outer: vec4f, inner: vec2f, data: array<f32, 4> }
struct Out { @builtin(position) position: vec4f, @location(0) @interpolate(flat) value: vec4f }
@vertex fn vertex(@builtin(vertex_index) i: u32) -> Point { return Point(vec4f(f32(i + 1), 0, 0, 7)); }
// It is given the stage's points, and others.
fn digits(p: array<Point, 4>) -> f32 {
    var sum = 0.0;
    for (var i = 0; i < 4; i++) { sum = 10 * sum + p[i].position.x; }
    return sum;
}
fn difference(p: array<Point, 4>, i: i32) -> f32 { return p[i].position[i % 4] - p[3 - i].position.x; }
fn control(p: array<Point, 4>) -> Levels {
    var levels = Levels(vec4f(1), vec2f(1), array<f32, 4>());
    for (var i = 0; i < 4; i++) { levels.data[i] = p[3 - i].position.x; }
    return levels;
}
fn evaluate(p: array<Point, 4>, c: vec2f, levels: Levels) -> Out {
    var changed = p;
    var value = vec4f(digits(p), 0, 0, 0);
    for (var i = 0; i < 4; i++) {
        changed[i].position.x += 1;
        value.z = 10 * value.z + levels.data[i];
        value.w = 10 * value.w + difference(p, i);
    }
    value.y = digits(changed);
    return Out(vec4f(2 * c - 1, 0, 1), value);
}
@fragment fn fragment(in: Out) -> @location(0) vec4f { return in.value; }";

#[test]
fn loops_read_the_right_points_and_store_no_array() {
    let checked = Checked::new(EVERYTHING);
    assert_eq!(
        checked.run(LOOPS, 4, 1),
        [[1234.0, 2345.0, 4321.0, -3314.0]]
    );
    let (type_array, parameter, load, store, extract, label) = (28, 55, 61, 62, 81, 248);
    let (access_chain, function) = (65, 54);
    let stores_and_dynamic_inputs = |words: &[u32]| {
        let of = |op: u32| {
            instructions(words)
                .filter(move |(other, _)| *other == op)
                .map(|(_, operands)| operands)
        };
        let arrays: Vec<u32> = of(type_array).map(|operands| operands[0]).collect();
        let values = [parameter, load, extract].into_iter().flat_map(of);
        let values: Vec<u32> = values
            .filter(|operands| arrays.contains(&operands[0]))
            .map(|operands| operands[1])
            .collect();
        let (mut blocks, mut late_stores) = (0, 0);
        for (op, operands) in instructions(words) {
            blocks = if op == function {
                0
            } else {
                blocks + u32::from(op == label)
            };
            // A function's own code begins in its second block.
            late_stores += u32::from(op == store && blocks > 2 && values.contains(&operands[1]));
        }
        let inputs: Vec<u32> = of(59)
            .filter(|variable| variable[2] == 1)
            .map(|variable| variable[1])
            .collect();
        let constants: Vec<u32> = of(43).map(|constant| constant[1]).collect();
        let is_dynamic =
            |chain: &&[u32]| inputs.contains(&chain[2]) && !constants.contains(&chain[3]);
        (late_stores, of(access_chain).filter(is_dynamic).count())
    };
    let shaders = shim::with(|state| state.shaders.clone());
    // The stand-in is as naga wrote it. The control stage also copies its own point.
    assert_eq!(
        [0, 3, 4].map(|number| stores_and_dynamic_inputs(&shaders[number])),
        [(3, 0), (0, 2), (0, 2)]
    );
}

#[test]
fn output_points_have_their_own_type_and_count() {
    let checked = Checked::new(EVERYTHING);
    for (given, made) in [(1u32, 32u32), (32, 1), (3, 10)] {
        let source = format!(
            "struct Levels {{ outer: vec4f, inner: vec2f }}
            struct Made {{ even: bool, values: array<u32, 3>, more: array<vec4f, 20> }}
            struct Out {{ @builtin(position) position: vec4f, @location(0) @interpolate(flat) value: vec4f }}
            @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {{ return vec4f(f32(i)); }}
            fn control(p: array<vec4f, {given}>) -> Levels {{ return Levels(vec4f(1), vec2f(1)); }}
            fn made(p: array<vec4f, {given}>, number: u32, patch_index: u32) -> Made {{
                return Made(number % 2 == 0, array(u32(p[number % {given}].x), number, patch_index), array<vec4f, 20>());
            }}
            fn evaluate(p: array<Made, {made}>, c: vec2f) -> Out {{
                var sum = vec3u();
                for (var i = 0u; i < {made}; i++) {{ sum += vec3u(p[i].values[0], i * p[i].values[1], u32(p[i].even)); }}
                return Out(vec4f(f32(p[0].values[2]) + c.x - 1, 2 * c.y - 1, 0, 1), vec4f(vec3f(sum), 1));
            }}
            @fragment fn fragment(in: Out) -> @location(0) vec4f {{ return in.value; }}"
        );
        let module = checked.0.shader(&source);
        let stages = Tessellation::new(&source).with_output_points("made");
        let pipeline = checked.create(&gpu::descriptor(&module, None, &FLOATS), given, stages);
        let pixel = |patch: u32| {
            let sum = |term: &dyn Fn(u32) -> u32| (0..made).map(term).sum::<u32>() as f32;
            [
                sum(&|i| patch * given + i % given),
                sum(&|i| i * i),
                sum(&|i| 1 - i % 2),
                1.0,
            ]
        };
        assert_eq!(
            checked.draw([2, 1], &pipeline, |pass| pass.draw(0..2 * given, 0..1)),
            [pixel(0), pixel(1)]
        );
    }
}

#[test]
fn an_invariant_position_makes_all_that_feeds_it_invariant() {
    let checked = Checked::new(EVERYTHING);
    for (point, output, result, invariant) in [
        ("", "", "Out", false),
        ("", "@invariant", "Out", true),
        ("", "", "vec4f", false),
        ("@invariant", "", "vec4f", true),
    ] {
        let source = format!(
            "struct Levels {{ outer: vec4f, inner: vec2f, lift: f32 }}
            struct Out {{ {output} @builtin(position) position: vec4f }}
            @vertex fn vertex() -> {point} @builtin(position) vec4f {{ return vec4f(-1, -1, 0, 1); }}
            fn control(p: array<vec4f, 1>) -> Levels {{ return Levels(vec4f(1), vec2f(1), 0); }}
            fn evaluate(p: array<vec4f, 1>, c: vec2f, l: Levels) -> {result} {{ return {result}(p[0] + vec4f(2 * c, l.lift, 0)); }}
            @fragment fn fragment() -> @location(0) vec4f {{ return vec4f(1); }}"
        );
        assert_eq!(checked.run(&source, 1, 1), [[1.0; 4]]);
        for words in &shim::with(|state| state.shaders.clone())[2..] {
            let is_invariant =
                |id: u32| instructions(words).any(|instruction| instruction == (71, &[id, 18]));
            let mut outputs = instructions(words)
                .filter(|(op, variable)| *op == 59 && variable[2] == 3)
                .peekable();
            assert!(
                outputs.peek().is_some()
                    && outputs.all(|(_, variable)| is_invariant(variable[1]) == invariant),
                "{source}"
            );
        }
    }
}
