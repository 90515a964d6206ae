//! Every use of the array of points gives what it does on a tessellator.

use crate::portable::drawing::{FORCED, SHORTS};
use crate::prelude::*;
use crate::wgsl::tessellation::FLOATS;

/// Point `n` has `a` = n + 1, `b` = (10 a, 100 a), and `a` times 1 to 4 in its position. `one` is 1.
const USES: [(&str, f32); 25] = [
    ("return p[2].a;", 3.0),
    ("return p[one].b.y + p[one + 1].position[one];", 206.0),
    ("return p[7 * one].a + p[-one].b.x;", 44.0),
    ("return(p)[u32(p[one].a)].a + ((p))[0] /* ] */ . a;", 4.0),
    ("let whole = p[one]; return whole.b.x;", 20.0),
    ("let q = p; let r: Patch= (q); return r[one].a;", 2.0),
    (
        "var q = p; var i = 0; for (; q[i].a <= 2; i++) {} return q[i].a;",
        3.0,
    ),
    ("var q = p; q[one].a = 9; return q[1].a + p[1].a;", 11.0),
    ("var q = p; (q[one]).b.x += 1; return q[1].b.x;", 21.0),
    ("var q = p; for (q[0].a = 7; false;) {} return q[0].a;", 7.0),
    ("var q = p; q = real(); return q[one].a;", 50.0),
    ("var q: Patch; q = p; return q[one].a;", 2.0),
    (
        "var q = p; let r = &(q[one]); (*r).a = 8; return q[1].a;",
        8.0,
    ),
    ("var q = p; change(&q); return q[0].a + p[0].a;", 7.0),
    ("let held = Held(1, p); return held.p[one].a;", 2.0),
    ("return array(p, real())[one - 1][2].a;", 3.0),
    ("return same(p)[one].a + at(same(p), 2);", 5.0),
    ("return at(p, one) + at(real(), one);", 52.0),
    (
        "return two(array<f32, 2>(1, 2)[one], p, real(),) + two(0, real(), (p));",
        574.0,
    ),
    ("return two(f32(one < 2), p, p) + f32(one > 2);", 23.0),
    (
        "var sum = 0.0; { let p = real(); sum = p[1].a; } return sum + p[1].a;",
        52.0,
    ),
    ("let p = p[one]; return p.a;", 2.0),
    (
        "var sum = 0.0; for (var p = vec2(5.0); sum < 1;) { sum += p[0]; } return sum + p[0].a;",
        6.0,
    ),
    (
        "let q = p; { let at = q[0].a; let q = vec2(at, 4); return q[one] + at; }",
        5.0,
    ),
    ("return early(p, one) + early(real(), one);", 52.0),
];

const SOURCE: &str = "
    struct Point { @location(0) a: f32, @builtin(position) position: vec4f, @location(1) b: vec2f }
    alias Patch = array<Point, 4>;
    struct Held { a: f32, p: Patch }
    struct Levels { outer: vec4f, inner: vec2f, number: u32, value: f32 }
    struct Out { @builtin(position) position: vec4f, @location(0) @interpolate(flat) values: vec3f }

    fn real() -> Patch { var p: Patch; p[1].a = 50; return p; }
    fn same(p: Patch) -> Patch { return p; }
    fn change(p: ptr<function, Patch>) { (*p)[0].a = 6; }
    @must_use fn at(p: Patch, i: i32) -> f32 { return p[i].a; }
    fn early(p: Patch, i: i32) -> f32 {
        loop { if i > 0 { break; } return 0; let x = p; continuing { _ = x; } }
        if i > 1 { return 0; let x = p; } else { return p[i].a; let i = p; // unreachable
        }
    }
    fn two(x: f32, p: Patch, q: Patch) -> f32 { return x + at(p, 1) + 10 * at(q, 1); }

    @vertex fn vertex(@builtin(vertex_index) index: u32) -> Point {
        let a = f32(index % 4 + 1);
        return Point(a, a * vec4f(1, 2, 3, 4), a * vec2f(10, 100));
    }
    fn control(points: Patch, patch_index: u32) -> Levels {
        return Levels(vec4f(1), vec2f(1), patch_index, probe(points, patch_index));
    }
    fn made(points: Patch, number: u32, patch_index: u32) -> Point {
        var point = points[number];
        point.position.w = probe(points, patch_index);
        return point;
    }
    fn evaluate(points: Patch, coord: vec2f, levels: Levels) -> Out {
        let place = vec2f((f32(levels.number) + coord.x) / 16, 2 * coord.y) - 1;
        return Out(vec4f(place, 0, 1), vec3f(levels.value, points[3].position.w, probe(points, levels.number)));
    }
    @fragment fn fragment(in: Out) -> @location(0) vec4f { return vec4f(in.values, at(real(), 1)); }";

#[test]
fn each_use_of_the_points_gives_the_same_in_each_function_with_and_without_a_tessellator() {
    let cases: String = (USES.iter().enumerate())
        .map(|(number, (body, _))| format!("case {number}u: {{ {body} }}\n"))
        .collect();
    let source = format!(
        "{SOURCE} fn probe(p: Patch, number: u32) -> f32 {{
            let one = i32(p[0].a);
            switch number {{ {cases} default: {{}} }}
            return 0;
        }}"
    );
    let rig = Rig::lavapipe();
    let module = rig.shader(&source);
    let desc = gpu::descriptor(&module, None, &FLOATS);
    let assembly = Assembly::new(Topology::PatchList { control_points: 4 }, Restart::Off)
        .with_tessellation(Tessellation::new(&source).with_output_points("made"));
    let draws = [Draw::new(0..4 * USES.len() as u32, 0, 0..1)];
    for options in [FORCED, SHORTS] {
        let layout = Default::default();
        let pipeline =
            restart::create_patch_pipeline(&rig.device, &desc, &layout, &assembly, &options)
                .unwrap_or_else(|error| panic!("{error}"));
        let target = rig.target([32, 1], wgpu::TextureFormat::Rgba32Float);
        let mut prepared = restart::Prepared::default();
        rig.submit(|encoder| {
            let batch = Batch::new(Indices::None, Draws::Direct(&draws));
            prepared
                .prepare_with(encoder, &pipeline, &batch, |_, _| {})
                .unwrap();
            let view = gpu::view(&target);
            prepared.draw(&mut gpu::begin_pass(
                encoder,
                &view,
                wgpu::Color::TRANSPARENT,
                None,
            ));
        });
        let pixels = rig.read_texture::<[f32; 4]>(&target);
        for (pixel, (body, value)) in pixels.into_iter().zip(USES) {
            assert_eq!(
                pixel,
                [value, value, value, 50.0],
                "{:?}: {body}",
                prepared.route()
            );
        }
    }
}
