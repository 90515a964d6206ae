//! The emulated tessellator draws whatever the user's declarations are called.

use wgpu_restart::{Assembly, Batch, Draw, Draws, Fallback, Indices, PortableOptions};
use wgpu_restart::{Restart, Route, Tessellation, Topology};

use super::rig::{Dots, Rig, TARGETS};
use super::{gpu, restart};

fn predeclared() -> Vec<String> {
    let vectors = (2..=4).flat_map(|size| ["f", "h", "i", "u"].map(|ty| format!("vec{size}{ty}")));
    let matrices =
        (0..9).flat_map(|at| ["f", "h"].map(|ty| format!("mat{}x{}{ty}", 2 + at / 3, 2 + at % 3)));
    let of_naga = ["binding_array", "immediate", "RayDesc", "ray_query"];
    // These have a meaning only in attributes.
    let in_attributes = ["position", "vertex_index", "flat", "either", "location"];
    (naga::keywords::wgsl::BUILTIN_IDENTIFIERS.iter())
        .chain(&of_naga)
        .chain(&in_attributes)
        .map(|name| name.to_string())
        .chain(vectors.chain(matrices))
        .collect()
}

/// The lit pixels, from one patch of one point.
fn draw(rig: &Rig, source: &str, control: &str, constants: &[(&str, f64)]) -> Vec<Vec<usize>> {
    let (dots, module) = (Dots::new(rig), rig.shader(source));
    let stages = Tessellation::new(source).with_functions(control, "evaluate");
    let mut desc = gpu::descriptor(&module, None, &TARGETS);
    desc.vertex.entry_point = None;
    desc.vertex.compilation_options.constants = constants;
    let fragment = desc.fragment.as_mut().unwrap();
    fragment.compilation_options.constants = constants;
    let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(stages.with_point_mode(true));
    let options = PortableOptions::default().with_fallback(Fallback::Force);
    let pipeline = restart::create_patch_pipeline(
        &rig.device,
        &desc,
        &Default::default(),
        &assembly,
        &options,
    )
    .unwrap_or_else(|error| panic!("{error}"));
    let (mut prepared, draws) = (restart::Prepared::default(), [Draw::new(0..1, 0, 0..1)]);
    rig.submit(|encoder| {
        let batch = Batch::new(Indices::None, Draws::Direct(&draws));
        prepared
            .prepare_with(encoder, &pipeline, &batch, |_, _| {})
            .unwrap();
        prepared.draw(&mut dots.pass(encoder));
    });
    assert_eq!(prepared.route(), Route::Emulated);
    dots.rows()
}

#[test]
fn every_predeclared_name_draws_in_each_kind_of_declaration() {
    let rig = Rig::lavapipe();
    // Outside the functions, within `evaluate`, and an expression that is 1.
    for [global, local, one] in [
        ["fn NAME() -> One { return 1; }", "", "NAME()"],
        ["const NAME = 1;", "", "NAME"],
        ["override NAME: One = 0;", "", "NAME"],
        ["var<private> NAME: One = 1;", "", "NAME"],
        ["struct NAME { NAME: One }", "", "NAME(1).NAME"],
        ["alias NAME = One;", "", "NAME(1)"],
        ["", "let NAME = One(1);", "NAME"],
        ["", "var NAME = One(1);", "NAME"],
        ["", "const NAME = 1;", "NAME"],
    ] {
        // A source cannot hide what it spells its own types with, so there are two spellings.
        for (four, two, scalar, needed) in [
            ("vec4f", "vec2f", "i32", &["vec4f", "vec2f", "i32"][..]),
            ("vec4<f32>", "vec2<f32>", "f32", &["vec4", "vec2", "f32"]),
        ] {
            let mut names = predeclared();
            // The points need `array`, and a variable its address space.
            names.retain(|name| !global.contains(&format!("<{name}>")));
            names.retain(|name| {
                global.is_empty() || !(needed.contains(&&**name) || name == "array")
            });
            let each = |text: &str| -> String {
                names
                    .iter()
                    .map(|name| text.replace("NAME", name) + "\n")
                    .collect()
            };
            let source = format!(
                "alias One = {scalar}; alias Four = {four};
                struct Point {{ @builtin(position) position: Four }}
                struct Levels {{ outer: Four, inner: {two} }}
                {}
                @vertex fn vertex() -> Point {{ return Point(Four(-0.5625, 0.875, 0, 1)); }}
                fn control(points: array<Point, 1>) -> Levels {{ return Levels(Four(1), {two}(1)); }}
                fn evaluate(points: array<Point, 1>, coord: {two}) -> Four {{
                    var total = One(0);
                    {}{}
                    if total != {} {{ return Four(2, 2, 2, 1); }}
                    return points[0].position;
                }}
                @fragment fn fragment() -> @location(0) Four {{ return Four(1); }}",
                each(global),
                each(local),
                each(&format!("total += {one};")),
                names.len(),
            );
            let overrides = names.iter().filter(|_| global.starts_with("override"));
            let constants: Vec<_> = overrides.map(|name| (&**name, 1.0)).collect();
            let rows = draw(&rig, &source, "control", &constants);
            assert_eq!(rows, [[3]], "{global}{local} with {four}");
        }
    }
}

#[test]
fn the_stages_and_their_types_may_have_predeclared_names() {
    let source = "
        alias vec4 = vec4f;
        alias bitcast = array<f32, 2>;
        struct min { @builtin(position) max: vec4 }
        struct uniform { outer: vec4, inner: vec2f, u32: bitcast }
        @id(7) override sqrt: f32;
        @vertex fn select() -> min { return min(vec4(-0.5625, 0.875, 0, 1)); }
        fn textureLoad(points: array<min, 1>) -> uniform {
            return uniform(vec4(1), vec2f(1), bitcast(0, sqrt));
        }
        fn evaluate(u32: array<min, 1>, wgpu_restart_load_input: vec2f, levels: uniform) -> min {
            let length = length(vec2f(levels.u32[1], 0));
            return min(u32[0].max + vec4(length, 0, 0, 0));
        }
        @fragment fn fragment() -> @location(0) vec4 { return vec4(1); }";
    assert_eq!(
        draw(&Rig::lavapipe(), source, "textureLoad", &[("7", 0.25)]),
        [[5]]
    );
}
