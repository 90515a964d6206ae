//! The native stages, the emulation and captures, on well-formed programs with any types between
//! their stages. Each must take exactly the programs that are within its documented limits.
//!
//! With `SPIRV_VAL` set, the native stages also go through spirv-val. That suits a corpus replay.
#![no_main]

use std::io::Write;
use std::process::{Command, Stdio};

use wgpu_restart::Domain;
use wgpu_restart::ShaderErrorKind::Signature;

const SCALARS: [&str; 8] = ["f32", "u32", "i32", "f16", "bool", "u64", "i64", "f64"];
const MAX_NESTING: u32 = 32;

/// A type or the members of a struct, with what the limits count.
#[derive(Clone, Default)]
struct Type {
    text: String,
    components: usize,
    nesting: u32,
    has_f64: bool,
}

impl Type {
    fn add_member(&mut self, head: &str, member: Self) {
        self.text += &format!("{head}: {},", member.text);
        self.components += member.components;
        self.nesting = self.nesting.max(member.nesting + 1);
        self.has_f64 |= member.has_f64;
    }
}

struct Generator<'a> {
    bytes: std::slice::Iter<'a, u8>,
    declarations: Vec<String>,
}

impl Generator<'_> {
    fn below(&mut self, bound: usize) -> usize {
        usize::from(self.bytes.next().copied().unwrap_or(0)) % bound
    }

    /// A scalar or a vector, of one of the first so many scalars.
    fn numeric(&mut self, scalars: usize) -> Type {
        let (size, scalar) = (self.below(4) + 1, SCALARS[self.below(scalars)]);
        Type {
            text: match size {
                1 => scalar.into(),
                _ => format!("vec{size}<{scalar}>"),
            },
            components: size * if scalar.ends_with("64") { 2 } else { 1 },
            nesting: 0,
            has_f64: scalar == "f64",
        }
    }

    /// `declaration` makes it from its name, and from the text of `ty`.
    fn declare(&mut self, ty: Type, declaration: fn(&str, &str) -> String) -> Type {
        let text = format!("T{}", self.declarations.len());
        self.declarations.push(declaration(&text, &ty.text));
        Type { text, ..ty }
    }

    fn any(&mut self) -> Type {
        match self.below(6) {
            1 => {
                let (columns, rows) = (self.below(3) + 2, self.below(3) + 2);
                Type {
                    text: format!("mat{columns}x{rows}{}", ["f", "h"][self.below(2)]),
                    components: columns * rows,
                    ..Default::default()
                }
            }
            2 => {
                let element = self.any();
                // Far beyond every limit, and within what naga allows.
                let length = self.below(if element.components < 2000 { 4 } else { 1 }) + 1;
                Type {
                    text: format!("array<{}, {length}>", element.text),
                    components: length * element.components,
                    nesting: element.nesting + 1,
                    ..element
                }
            }
            3 => {
                let mut members = self.members();
                members.add_member("last", self.any());
                self.declare(members, |name, text| format!("struct {name} {{ {text} }}"))
            }
            4 => {
                let named = self.any();
                self.declare(named, |name, text| format!("alias {name} = {text};"))
            }
            _ => self.numeric(SCALARS.len()),
        }
    }

    fn members(&mut self) -> Type {
        let mut members = Type::default();
        for number in 0..self.below(4) {
            members.add_member(&format!("m{number}"), self.any());
        }
        members
    }

    fn varyings(&mut self) -> Type {
        let mut members = Type::default();
        for number in 0..self.below(5) {
            let location = 4 * number + self.below(4);
            let head = format!("@location({location}) @interpolate(flat) v{number}");
            members.add_member(&head, self.numeric(4));
        }
        members
    }
}

struct Program {
    source: String,
    size: usize,
    has_vertex_buffers: bool,
    /// The members of the levels' struct, beside those that every program has.
    patch: Type,
    takes_levels: bool,
    /// What `evaluate` takes, and how many.
    output: Type,
    output_count: usize,
}

fn generate(generator: &mut Generator<'_>, domain: Domain) -> Program {
    let size = generator.below(32) + 1;
    let inputs = match generator.below(2) {
        0 => String::new(),
        _ => generator.varyings().text,
    };
    let (point, patch) = (generator.varyings(), generator.members());
    let outputs = generator.varyings().text;
    let clip = ["", "@builtin(clip_distances) clip: array<f32, 2>,"][generator.below(2)];
    let invariant = ["", "@invariant"][generator.below(2)];
    let index = ["", "index: u32"][generator.below(2)];
    let coord = 3 - generator.below(if domain == Domain::Triangles { 1 } else { 2 });
    let takes_levels = generator.below(2) == 0;
    let (levels, patch_loop) = if takes_levels {
        (
            "levels: Levels",
            "let at = levels.table[i]; result.position.x += at.y;",
        )
    } else {
        ("", "")
    };
    let mut output = Type {
        text: "Point".to_owned(),
        components: point.components + 4,
        ..point
    };
    let (mut output_count, mut output_point) = (size, String::new());
    if generator.below(2) == 0 {
        (output, output_count) = (generator.any(), generator.below(32) + 1);
        let made = &output.text;
        output_point = format!(
            "fn output_point(p: array<Point, {size}>, number: u32, {index}) -> {made} {{ let one = p[number]; return {made}(); }}"
        );
    }
    let taken = format!("{}, {output_count}", output.text);
    // A helper gets the points, a changed copy of them, or both.
    let calls = [
        "pick(p, i);",
        "pick(copy, i);",
        "pick(p, i); pick(copy, i);",
    ][generator.below(3)];
    let private = generator.any().text;
    let source = format!(
        "enable f16; enable wgpu_f64; enable clip_distances; {}
        var<private> kept: {private};
        struct Point {{ {} @builtin(position) position: vec4f }}
        struct Levels {{ outer: vec4f, inner: vec2f, table: array<vec2f, 2>, {} }}
        struct Out {{ {outputs} {clip} {invariant} @builtin(position) position: vec4f }}
        @vertex fn vertex({inputs} @builtin(instance_index) instance: u32) -> Point {{ return Point(); }}
        fn control(p: array<Point, {size}>, {index}) -> Levels {{
            var levels: Levels;
            let read = kept;
            for (var i = 0; i < {size}; i++) {{ levels.outer[i] += p[i].position[i]; }}
            return levels;
        }}
        {output_point}
        fn pick(p: array<{taken}>, i: i32) {{ var one = p[i]; one = p[i + 1]; }}
        fn evaluate(p: array<{taken}>, c: vec{coord}f, {levels}) -> Out {{
            var result: Out;
            var copy = p;
            for (var i = 0; i < 2; i++) {{ copy[i] = p[1 - i]; {calls} {patch_loop} }}
            return result;
        }}",
        generator.declarations.concat(),
        point.text,
        patch.text,
    );
    Program {
        source,
        size,
        has_vertex_buffers: !inputs.is_empty(),
        patch,
        takes_levels,
        output,
        output_count,
    }
}

impl Program {
    /// Whether the native stages, the emulation and a capture take it. An input point always fits.
    fn is_taken(&self) -> [bool; 3] {
        let levels = (self.patch.components + 10).next_multiple_of(4);
        let output = self.output.components.next_multiple_of(4);
        let per_patch = 8 + if self.takes_levels { levels } else { 0 };
        let packs =
            |most| levels.max(output) <= most && !self.patch.has_f64 && !self.output.has_f64;
        [
            per_patch <= 120
                && per_patch + output <= 128
                && per_patch + output * self.output_count <= 4096,
            packs(56),
            packs(1024) && !self.has_vertex_buffers,
        ]
    }
}

fn passes_spirv_val(words: &[u32]) -> bool {
    let mut validator = Command::new("spirv-val")
        .args(["--target-env", "vulkan1.3", "-"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let input = validator.stdin.take();
    (input.unwrap().write_all(bytemuck::cast_slice(words))).unwrap();
    validator.wait().unwrap().success()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut generator = Generator {
        bytes: data[..data.len().min(128)].iter(),
        declarations: Vec::new(),
    };
    let variant = generator.below(256) as u8;
    let program = generate(&mut generator, wgpu_restart_fuzz::domain(variant));
    let (source, nesting) = (
        &program.source,
        program.patch.nesting.max(program.output.nesting),
    );
    let stages = wgpu_restart_fuzz::stages(source, variant);
    let outcome = match wgpu_restart::fuzzing::wgsl(&stages, program.size as u32, variant) {
        Ok(outcome) if nesting <= MAX_NESTING => outcome,
        Err(error) if nesting > MAX_NESTING && error.kind == Signature => return,
        other => panic!("{source}\n{:?}", other.err()),
    };
    let refusals = [
        outcome.native.as_ref().err(),
        outcome.emulated.as_ref().err(),
        outcome.captured.as_ref().err(),
    ];
    let is_taken = refusals.map(|refusal| refusal.is_none());
    assert_eq!(is_taken, program.is_taken(), "{source}\n{refusals:?}");
    if let (Ok(stages), Some(_)) = (outcome.native, std::env::var_os("SPIRV_VAL")) {
        let stages = stages.expect("there are no overrides");
        assert!(
            stages.iter().all(|words| passes_spirv_val(words)),
            "{source}"
        );
    }
});
