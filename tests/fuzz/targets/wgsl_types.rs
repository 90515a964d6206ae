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
        bytes: data[..data.len().min(96)].iter(),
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
    let source = format!(
        "enable f16; enable clip_distances; {}
        struct Point {{ {point} @builtin(position) position: vec4f }}
        struct Levels {{ outer: vec4f, inner: vec2f, {patch} }}
        struct Out {{ {outputs} {clip} @builtin(position) position: vec4f }}
        @vertex fn vertex({inputs} @builtin(instance_index) instance: u32) -> Point {{ return Point(); }}
        fn control(p: array<Point, {size}>, index: u32) -> Levels {{ return Levels(); }}
        fn evaluate(p: array<Point, {size}>, c: vec3f, levels: Levels) -> Out {{ return Out(); }}",
        generator.structs.concat()
    );
    let stages = wgpu_restart::fuzzing::wgsl(&source, size as u32);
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
