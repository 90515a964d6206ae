//! Mistakes in WGSL stages, each with its place in the source.

use ShaderErrorKind::*;

use crate::prelude::*;

const GOOD: &str = "
struct Point { @builtin(position) position: vec4f }
struct Levels { outer: vec4f, inner: vec2f }
struct Out { @builtin(position) position: vec4f, @location(1) color: vec4f }
@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var nearest: sampler;
@vertex fn vertex() -> Point { return Point(); }
fn helper(x: f32) -> f32 { return x; }
fn control(points: array<Point, 1>, patch_index: u32) -> Levels { var l: Levels; l.outer += 1; return l; }
fn evaluate(p: array<Point, 1>, coord: vec3f, levels: Levels) -> Out { var o: Out; o.color.x = helper(1); return o; }
@fragment fn fragment(@location(1) tint: vec4f) -> @location(0) vec4f { return tint; }
";

pub fn with_patch_data(vectors: u32) -> String {
    GOOD.replace(
        "inner: vec2f }",
        &format!("inner: vec2f, data: array<vec4f, {vectors}> }}"),
    )
    .replace(
        "l.outer += 1;",
        &format!("l.outer += 1; l.data[{vectors} - 1] += 9;"),
    )
    .replace(
        "o.color.x = helper(1);",
        &format!(
            "o.color = levels.data[{vectors} - 1]; o.position = vec4f(2 * coord.xy - 1, 0, 1);"
        ),
    )
}

/// The module is a good one, so that the mistake is found in `stages.source`.
fn mistake(rig: &Rig, stages: Tessellation<'_>) -> ShaderError {
    let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(stages);
    let module = rig.shader(GOOD);
    let safe = restart::create_render_pipeline(
        &rig.device,
        &gpu::descriptor(&module, None, &TARGETS),
        &assembly,
    )
    .unwrap_err();
    let program = raw::Program::new(rig, GOOD, &[], 0).unwrap();
    // SAFETY: it is refused before the descriptor is used.
    let hal = unsafe {
        restart_hal::create_render_pipeline(
            raw::device(rig),
            &program.descriptor(&TARGETS),
            &assembly,
        )
    };
    assert_eq!(hal.err().as_ref(), Some(&safe));
    match safe {
        PipelineError::Shader(error) => error,
        other => panic!("{other}"),
    }
}

/// Checks the kind, the text that the span begins with, and words of the message.
fn check(rig: &Rig, source: &str, kind: ShaderErrorKind, place: &str, words: &str) {
    let mut stages = Tessellation::new(source);
    if source.contains("fn made") {
        stages = stages
            .with_output_points("made")
            .with_domain(Domain::Triangles);
    }
    let error = mistake(rig, stages);
    println!("{error}");
    let span = error.span.clone().unwrap();
    let line = source[..span.start].matches('\n').count() + 1;
    assert_eq!(error.kind, kind);
    assert!(
        source[span].starts_with(place)
            && error.to_string().contains(words)
            && error.to_string().contains(&format!("{line} │"))
    );
}

#[test]
fn mistakes_point_into_the_source() {
    let rig = Rig::lavapipe();
    for (old, new, kind, place, words) in [
        (
            "return x;",
            "return y;",
            Invalid,
            "y",
            "no definition in scope",
        ),
        (
            "@binding(1) var nearest",
            "@binding(1) var<uniform> flag: bool; @group(0) @binding(2) var nearest",
            Invalid,
            "var<uniform> flag",
            "invalid",
        ),
        (
            "@location(1) color: vec4f }",
            "@location(1) color: vec4f, unbound: f32 }",
            Invalid,
            "struct Out",
            "binding",
        ),
        (
            "Out { @builtin(position) position",
            "Out { @location(0) position",
            Invalid,
            "fn evaluate",
            "position",
        ),
        (
            "points: array<Point, 1>",
            "points: array<Point, 4>",
            PatchSize,
            "fn control",
            "has 4 control points",
        ),
        (
            "p: array<Point, 1>",
            "p: array<Point, 2>",
            PatchSize,
            "fn evaluate",
            "patches have 1",
        ),
        (
            "points: array<Point, 1>",
            "points: array<Out, 1>",
            Signature,
            "fn control",
            "vertex entry point returns",
        ),
        (
            "points: array<Point, 1>, patch_index: u32",
            "",
            Signature,
            "fn control",
            "first parameter",
        ),
        (
            "patch_index: u32",
            "patch_index: i32",
            Signature,
            "fn control",
            "`u32`",
        ),
        (
            "inner: vec2f",
            "inner: vec3f",
            Signature,
            "fn control",
            "inner: vec2f",
        ),
        (
            "coord: vec3f",
            "coord: vec4f",
            Signature,
            "fn evaluate",
            "the second parameter, `coord`, must be a `vec3f` or a `vec2f`",
        ),
        (
            "fn control(points: array<Point, 1>",
            "override N = 1; fn control(points: array<Point, N>",
            Invalid,
            "fn control",
            "the length of the array of points is an override",
        ),
        (
            "inner: vec2f }",
            "inner: vec2f, data: array<f32, 111> }",
            TooManyComponents,
            "struct Levels",
            "per-patch data",
        ),
        (
            "levels: Levels",
            "levels: Point",
            Signature,
            "fn evaluate",
            "control function's result",
        ),
        (
            "-> Out { var o: Out; o.color.x = helper(1); return o; }",
            "{}",
            Signature,
            "fn evaluate",
            "struct of outputs",
        ),
        (
            "return x;",
            "return dpdx(x);",
            ForbiddenOperation,
            "dpdx",
            "reached from here",
        ),
        (
            "return x;",
            "return textureSample(image, nearest, vec2f()).x;",
            ForbiddenOperation,
            "textureSample",
            "textureSampleLevel",
        ),
        (
            "l.outer += 1;",
            "if patch_index == 0 { discard; }",
            ForbiddenOperation,
            "discard",
            "only another stage",
        ),
        (
            "l.outer += 1;",
            "workgroupBarrier();",
            ForbiddenOperation,
            "workgroupBarrier",
            "only another stage",
        ),
        (
            "@location(1) tint",
            "@location(2) tint",
            FragmentInput,
            "struct Out",
            "@location(2), which the evaluation does not write",
        ),
        (
            "color: vec4f",
            "color: vec2f",
            FragmentInput,
            "struct Out",
            "another type",
        ),
        (
            "@location(1) tint",
            "@location(1) @interpolate(flat) tint",
            FragmentInput,
            "struct Out",
            "another interpolation",
        ),
    ] {
        assert!(GOOD.contains(old));
        check(&rig, &GOOD.replace(old, new), kind, place, words);
    }
}

#[test]
fn too_many_components() {
    let rig = Rig::lavapipe();
    check(
        &rig,
        &with_patch_data(28),
        TooManyComponents,
        "struct Levels",
        "max_control_point_components",
    );
    check(
        &rig,
        &with_patch_data(1_000_000),
        TooManyComponents,
        "struct Levels",
        "max_per_patch_components",
    );
    check(
        &rig,
        &GOOD.replace("@location(1)", "@location(31)"),
        TooManyComponents,
        "struct Out",
        "max_evaluation_components",
    );

    let nested: String = (0..40)
        .map(|depth| format!("struct S{depth} {{ a: S{} }}\n", depth + 1))
        .collect();
    check(
        &rig,
        &(GOOD.replace("inner: vec2f }", "inner: vec2f, deep: S0 }")
            + &nested
            + "alias S40 = f32;"),
        Signature,
        "struct Levels",
        "nested at most",
    );
}

#[test]
fn what_is_missing_or_too_large_is_named() {
    let rig = Rig::lavapipe();
    let (no_vertex, huge) = (
        GOOD.replace("fn vertex", "fn other"),
        " ".repeat(MAX_SHADER_BYTES + 1),
    );
    let good = Tessellation::new(GOOD);
    for (stages, kind, words) in [
        (
            good.with_functions("hull", "evaluate"),
            MissingFunction,
            "control: the source has no function `hull`",
        ),
        (
            good.with_functions("control", "fragment"),
            MissingFunction,
            "evaluate: the source has no function `fragment`",
        ),
        (
            Tessellation::new(&no_vertex),
            MissingFunction,
            "vertex entry point `vertex`",
        ),
        (
            Tessellation::new(""),
            MissingFunction,
            "give the text of the vertex module",
        ),
        (Tessellation::new(&huge), TooLarge, "4194304"),
    ] {
        let error = mistake(&rig, stages);
        assert!(
            error.kind == kind && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn mistakes_in_output_points_point_into_the_source() {
    let rig = Rig::lavapipe();
    let good = GOOD.replace("p: array<Point, 1>", "p: array<Made, 32>")
        + "struct Made { data: array<vec4f, 2> }\nfn made(given: array<Point, 1>, number: u32) -> Made { return Made(); }";
    for (old, new, kind, place, words) in [
        (
            "<Made, 32>",
            "<Made, 33>",
            PatchSize,
            "fn evaluate",
            "give it 1 to 32",
        ),
        (
            "<Made, 32>",
            "<Point, 1>",
            Signature,
            "fn evaluate",
            "array of the output points",
        ),
        (
            "given: array<Point, 1>",
            "given: array<Point, 2>",
            PatchSize,
            "fn made",
            "patches have 1",
        ),
        (
            ", number: u32",
            "",
            Signature,
            "fn made",
            "the point's number",
        ),
        (
            "-> Made { return Made(); }",
            "{}",
            Signature,
            "fn made",
            "must return",
        ),
        (
            "return Made();",
            "discard; return Made();",
            ForbiddenOperation,
            "discard",
            "only another stage",
        ),
        (
            "coord: vec3f",
            "coord: vec2f",
            Signature,
            "fn evaluate",
            "`vec3f` on triangles",
        ),
        (
            "<vec4f, 2>",
            "<vec4f, 29>",
            TooManyComponents,
            "struct Made",
            "max_control_point_components",
        ),
    ] {
        assert!(good.contains(old));
        check(&rig, &good.replace(old, new), kind, place, words);
    }
}

#[test]
fn likely_mistakes_are_accepted_with_a_warning() {
    let rig = Rig::lavapipe();
    let warnings = |levels: &str, code: &str, domain| {
        let source = (GOOD.replace("Point, 1>", "Point, 3>"))
            .replace("outer: vec4f, inner: vec2f", levels)
            .replace("helper(1)", code);
        let assembly = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::Off)
            .with_tessellation(Tessellation::new(&source).with_domain(domain));
        let module = rig.shader(&source);
        restart::create_render_pipeline(
            &rig.device,
            &gpu::descriptor(&module, None, &TARGETS),
            &assembly,
        )
        .unwrap();
        support::messages::take_warnings().concat()
    };
    let levels = "outer: vec4f, inner: vec2f";
    for code in ["coord.z", "coord.zx.y", "dot(coord, coord)"] {
        assert!(warnings(levels, code, Domain::Quads).contains("with_domain(Domain::Triangles)"));
        assert_eq!(warnings(levels, code, Domain::Triangles), "");
    }
    assert_eq!(warnings(levels, "coord.x + coord.yx.x", Domain::Quads), "");
    let warning = warnings(
        "color: vec4f, uv: vec2f, outer: vec4f, inner: vec2f",
        "1",
        Domain::Quads,
    );
    assert!(
        warning.contains("`color` is taken for the outer")
            && warning.contains("`uv` is taken for the inner")
    );
}

#[test]
fn the_remedy_for_a_missing_feature_fits_the_adapter() {
    for (rig, remedy) in [
        (
            Rig::open(adapter(SWIFTSHADER), EVERYTHING),
            "the adapter lacks it",
        ),
        (Rig::open(gl_adapter(), EVERYTHING), "the adapter lacks it"),
        (
            Rig::open(adapter(LAVAPIPE), without(Features::TESSELLATION)),
            "request it",
        ),
    ] {
        let dots = Dots::new(&rig);
        let (device, desc) = (&rig.device, &dots.descriptor());
        let errors = [
            restart::create_portable_pipeline(
                device,
                desc,
                &patches(Restart::On),
                &Default::default(),
            )
            .err(),
            restart::create_render_pipeline(device, desc, &patches(Restart::On)).err(),
            restart::create_dynamic_pipeline(device, desc, &patches(Restart::Dynamic)).err(),
        ];
        for error in errors.map(Option::unwrap) {
            assert!(
                error == PipelineError::ForeignDevice || error.to_string().contains(remedy),
                "{error}"
            );
        }
    }
}
