//! Some faults of the generated WGSL show only in one of naga's backends, or in its size. These tests
//! read the text, on each major's naga. `tests/gpu` draws with it.

use std::collections::HashSet;

use naga::back::{hlsl, pipeline_constants::process_overrides};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::module::{CodegenTarget, emulate};
use super::naga;
use super::wgsl::PipelineInterface;
use crate::assembly::{Domain, Quirks, ShaderError, ShaderErrorKind, Tessellation};

const AROUND: PipelineInterface<'_> = PipelineInterface {
    control_points: 2,
    vertex: None,
    fragment: None,
    shader_capabilities: u64::MAX,
};

fn generate(stages: Tessellation<'_>, is_spirv: bool) -> Result<String, ShaderError> {
    let target = CodegenTarget {
        group: 0,
        max_inter_stage_variables: 16,
        quirks: Quirks::empty(),
        is_spirv,
    };
    emulate(&stages, &AROUND, &target).map(|module| module.source)
}

/// With `body` before the result of `evaluate`.
fn evaluating(declarations: &str, body: &str) -> String {
    format!(
        "struct Point {{ @builtin(position) position: vec4f, @location(0) @interpolate(flat) n: u32 }}
        struct Levels {{ outer: vec4f, inner: vec2f }}
        alias Patch = array<Point, 2>;
        fn inner(i: u32, p: Patch) -> u32 {{ return p[i].n; }}
        fn outer(p: array<Point, 2>, i: u32) -> u32 {{ let q = p; return inner(i, q); }}
        @vertex fn vertex() -> Point {{ return Point(); }}
        fn control(p: Patch) -> Levels {{ return Levels(); }}
        fn evaluate(p: Patch, coord: vec2f) -> vec4f {{
            let i = u32(coord.x);
            {body}
            return p[0].position;
        }}
        {declarations}"
    )
}

#[test]
fn the_array_is_built_only_for_uses_that_need_it() {
    for (body, is_built) in [
        ("_ = p[p[i].n];", false),
        ("_ = (p)[i].position[i];", false),
        ("_ = outer(p, outer((p), i));", false),
        ("let q: Patch = p; _ = outer(q, i);", false),
        ("var q = p; _ = i & q[i].n; _ = true && q[i].n == 1;", false),
        ("var q = p; var a: vec2u; a[q[i].n] = q[0].n;", false),
        ("for (var q = p; q[i].n >= 1;) { _ = inner(i, q); }", false),
        ("var q = p; { var q = 1; q++; }", false),
        ("var q = p; q[i].n++;", true),
        ("var q = p; q[i].n >>= 1;", true),
        ("var q = p; _ = &q[i];", true),
        ("_ = array(p, p);", true),
    ] {
        for is_spirv in [false, true] {
            let text = generate(Tessellation::new(&evaluating("", body)), is_spirv).unwrap();
            assert_eq!(text.contains("wgpu_restart_all"), is_built, "{body}");
        }
    }
}

#[test]
fn helpers_with_many_arrays_do_not_multiply_without_bound() {
    // Each of 24 helpers calls the next with and without the points in one more place.
    let names: Vec<String> = (0..24).map(|at| format!("p{at}")).collect();
    let helper = |at: usize| {
        let mut fewer = names.clone();
        fewer[at] = "Patch()".to_owned();
        let [all, fewer] =
            [&names, &fewer].map(|given| format!("h{}({});", at + 1, given.join(",")));
        let padding = " ".repeat(4000);
        format!(
            "fn h{at}({}: Patch) {{ {all} {padding} {fewer} }}",
            names.join(": Patch,")
        )
    };
    let helpers = (0..24).map(helper).collect::<String>()
        + &format!("fn h24({}: Patch) {{}}", names.join(": Patch,"));
    let source = evaluating(&helpers, &format!("h0({});", "p,".repeat(24)));
    let text = generate(Tessellation::new(&source), false).unwrap();
    assert!(text.len() < 2 << 20 && text.contains("wgpu_restart_all"));
}

#[test]
fn the_end_of_a_source_does_not_reach_into_the_added_code() {
    for end in ["@fragment", "@vertex", "@compute @workgroup_size(1)", "//"] {
        let generated = generate(Tessellation::new(&evaluating(end, "")), false);
        assert_eq!(generated.err(), None, "{end}");
    }
}

#[test]
fn an_error_in_the_generated_module_shows_its_line() {
    let error = AROUND
        .check_generated("fn f() { let x: u32 = 1f; }")
        .unwrap_err();
    assert_eq!((error.kind, &error.span), (ShaderErrorKind::Invalid, &None));
    assert!(error.report.contains("let x: u32 = 1f;"), "{error}");
}

/// The functions that naga's HLSL for some entry point defines twice.
fn defined_twice(text: &str) -> Vec<String> {
    let module = naga::front::wgsl::parse_str(text).unwrap();
    let info = Validator::new(ValidationFlags::all(), Capabilities::all())
        .validate(&module)
        .unwrap();
    let mut twice = Vec::new();
    for entry in &module.entry_points {
        let only = Some((entry.stage, &*entry.name));
        let (module, info) = process_overrides(&module, &info, only, &Default::default()).unwrap();
        let (mut written, options, pipeline) =
            (String::new(), Default::default(), Default::default());
        let mut writer = hlsl::Writer::new(&mut written, &options, &pipeline);
        writer.write(&module, &info, None).unwrap();
        let mut heads = HashSet::new();
        let is_head = |line: &&str| line.starts_with(char::is_alphabetic) && line.contains('(');
        let repeated = written
            .lines()
            .filter(is_head)
            .filter(|&head| !heads.insert(head));
        twice.extend(repeated.map(str::to_owned));
    }
    twice
}

#[test]
fn nothing_that_is_added_collides_with_an_alias_in_hlsl() {
    let clash =
        "alias A = vec2u; @compute @workgroup_size(1) fn f() { let a = A(); let b = vec2u(); }";
    assert_eq!(defined_twice(clash), ["uint2 ZeroValueuint2() {"]);

    let shapes = [
        "T",
        "vec2<T>",
        "vec3<T>",
        "vec4<T>",
        "array<T, 2>",
        "array<T, 4>",
        "array<vec4<T>, 2>",
    ];
    let types = ["bool", "i32", "u32", "f32"]
        .map(|scalar| shapes.map(|config| config.replace('T', scalar)));
    let (mut aliases, mut values) = (String::new(), String::new());
    for (at, ty) in types.as_flattened().iter().enumerate() {
        aliases += &format!("alias A{at} = {ty};");
        values += &format!("let zero{at} = A{at}();");
        if let Some(length) = [2, 4]
            .into_iter()
            .find(|length| ty.ends_with(&format!("{length}>")) && ty.starts_with("array"))
        {
            values += &format!(
                "var v{at}: A{at}; let made{at} = A{at}({});",
                format!("v{at}[0],").repeat(length)
            );
        }
    }
    // The signatures spell each array plainly, and the bodies by an alias.
    let source = format!(
        "{aliases} alias Patch = array<Point, 2>; alias Made = array<array<f32, 2>, 2>;
        struct Point {{ @builtin(position) position: vec4f }}
        struct Levels {{ outer: vec4f, inner: vec2f, a: array<u32, 2>, b: array<vec4f, 2> }}
        fn values() {{ {values} }}
        fn whole(p: array<Point, 2>) {{ var q = p; q = Patch(p[1], p[0]); q = Patch(); values(); }}
        @vertex fn vertex() -> Point {{ values(); return Point(); }}
        fn control(p: array<Point, 2>) -> Levels {{ whole(p); return Levels(); }}
        fn made(p: array<Point, 2>, number: u32) -> array<f32, 2> {{ whole(p); var a: array<f32, 2>; return a; }}
        fn evaluate(p: array<array<f32, 2>, 2>, coord: vec2f, levels: Levels) -> vec4f {{
            var q = p; q = Made(p[1], p[0]); q = Made(); values();
            return vec4f(q[0][0]);
        }}"
    );
    for domain in [Domain::Quads, Domain::Isolines] {
        let stages = Tessellation::new(&source).with_domain(domain);
        let text = generate(stages.with_output_points("made"), false).unwrap();
        assert_eq!(defined_twice(&text), [""; 0]);
    }
}

#[test]
fn a_bind_group_that_the_layout_lacks_is_the_users_mistake() {
    let generate = |declaration: &str, body: &str| {
        generate(Tessellation::new(&evaluating(declaration, body)), false)
            .map_err(|error| error.kind)
    };
    let ours = "@group(0) @binding(0) var<uniform> camera: f32;";
    assert_eq!(
        generate(ours, "_ = camera;"),
        Err(ShaderErrorKind::MissingBindGroup)
    );
    assert!(generate(ours, "").is_ok());
    assert!(generate(&ours.replace("group(0)", "group(1)"), "_ = camera;").is_ok());
}
