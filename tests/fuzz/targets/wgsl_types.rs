//! The WGSL stage builder, on well-formed programs with any types between their stages.
//!
//! With `SPIRV_VAL` set, each result also goes through spirv-val. That suits a corpus replay.
#![no_main]

use std::io::Write;
use std::process::{Command, Stdio};

const SCALARS: [&str; 8] = ["f32", "u32", "i32", "f16", "bool", "u64", "i64", "f64"];

struct Generator<'a> {
    bytes: std::slice::Iter<'a, u8>,
    structs: Vec<String>,
}

impl Generator<'_> {
    fn below(&mut self, bound: usize) -> usize {
        usize::from(self.bytes.next().copied().unwrap_or(0)) % bound
    }

    /// A scalar or a vector, of one of the first so many scalars.
    fn numeric(&mut self, scalars: usize) -> String {
        match (self.below(4) + 1, SCALARS[self.below(scalars)]) {
            (1, scalar) => scalar.into(),
            (size, scalar) => format!("vec{size}<{scalar}>"),
        }
    }

    fn any(&mut self) -> String {
        match self.below(5) {
            1 => format!(
                "mat{}x{}{}",
                self.below(3) + 2,
                self.below(3) + 2,
                ["f", "h"][self.below(2)]
            ),
            2 => format!("array<{}, {}>", self.any(), self.below(4) + 1),
            3 => {
                let members = format!("first: {}, {}", self.any(), self.members());
                self.structs
                    .push(format!("struct S{} {{ {members} }}", self.structs.len()));
                format!("S{}", self.structs.len() - 1)
            }
            _ => self.numeric(SCALARS.len()),
        }
    }

    fn members(&mut self) -> String {
        (0..self.below(4))
            .map(|number| format!("m{number}: {},", self.any()))
            .collect()
    }

    fn varyings(&mut self) -> String {
        let count = self.below(5);
        let varying = |number| {
            format!(
                "@location({}) @interpolate(flat) v{number}: {},",
                4 * number + self.below(4),
                self.numeric(4)
            )
        };
        (0..count).map(varying).collect()
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut generator = Generator {
        bytes: data[..data.len().min(128)].iter(),
        structs: Vec::new(),
    };
    let size = generator.below(32) + 1;
    let (inputs, point, patch, outputs) = (
        generator.varyings(),
        generator.varyings(),
        generator.members(),
        generator.varyings(),
    );
    let clip = ["", "@builtin(clip_distances) clip: array<f32, 2>,"][generator.below(2)];
    let invariant = ["", "@invariant"][generator.below(2)];
    let index = ["", "index: u32"][generator.below(2)];
    let (coord, levels) = (generator.below(2) + 2, generator.below(2) == 0);
    let (levels, patch_loop) = if levels {
        (
            "levels: Levels",
            "let at = levels.table[i]; result.position.x += at.y;",
        )
    } else {
        ("", "")
    };
    let (mut taken, mut output_point) = (format!("Point, {size}"), String::new());
    if generator.below(2) == 0 {
        let made = generator.any();
        taken = format!("{made}, {}", generator.below(32) + 1);
        output_point = format!(
            "fn output_point(p: array<Point, {size}>, number: u32, {index}) -> {made} {{ let one = p[number]; return {made}(); }}"
        );
    }
    // A helper gets the points, a changed copy of them, or both.
    let calls = [
        "pick(p, i);",
        "pick(copy, i);",
        "pick(p, i); pick(copy, i);",
    ][generator.below(3)];
    let source = format!(
        "enable f16; enable wgpu_f64; enable clip_distances; {}
        struct Point {{ {point} @builtin(position) position: vec4f }}
        struct Levels {{ outer: vec4f, inner: vec2f, table: array<vec2f, 2>, {patch} }}
        struct Out {{ {outputs} {clip} {invariant} @builtin(position) position: vec4f }}
        @vertex fn vertex({inputs} @builtin(instance_index) instance: u32) -> Point {{ return Point(); }}
        fn control(p: array<Point, {size}>, {index}) -> Levels {{
            var levels: Levels;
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
        generator.structs.concat()
    );
    let stages = wgpu_restart::fuzzing::wgsl(&source, size as u32);
    // The largest types pass a limit.
    for words in stages
        .iter()
        .flatten()
        .filter(|_| std::env::var_os("SPIRV_VAL").is_some())
    {
        let mut validator = Command::new("spirv-val")
            .args(["--target-env", "vulkan1.3", "-"])
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        validator
            .stdin
            .take()
            .unwrap()
            .write_all(bytemuck::cast_slice(words))
            .unwrap();
        assert!(validator.wait().unwrap().success(), "{source}");
    }
});
