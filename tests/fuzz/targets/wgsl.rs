//! The native stages, the emulation and captures, on any text.
//!
//! Nearly every change of a byte breaks WGSL, and only naga sees the result. So most mutations here
//! change whole words and lines.
#![no_main]

use wgpu_restart::ShaderError;
use wgpu_restart::fuzzing::{self, Outcome};

/// Names that the added code uses too.
const NAMES: &str = "min max select bitcast array u32 i32 f32 bool vec2 vec4 vec2u vec4u vec3f vec4f \
    f16 atomic ptr flat position vertex_index storage function read textureLoad pack2x16float \
    arrayLength round ONE Pattern main wgpu_restart é _a x1_";
const INSERTS: [&str; 12] = [
    ",",
    ";",
    "&",
    "*",
    "/* { /* ( */ */",
    "// }\n",
    "\u{2028}",
    "//\u{85}",
    "\u{200e}",
    "\r\n",
    "@diagnostic(off, derivative_uniformity) ",
    "const_assert 1 < 2;",
];

fn run(source: &str) -> Result<Outcome, ShaderError> {
    let size = [16, 3, 2]
        .into_iter()
        .find(|size| source.contains(&format!(" {size}>")) && !source.contains(" 4>"));
    let variant = source.len() as u8;
    let stages = wgpu_restart_fuzz::stages(source, variant);
    fuzzing::wgsl(&stages, size.unwrap_or(4), variant)
}

/// If all were refused, nothing would be checked.
fn check_seed() {
    let outcome = run(include_str!("../seed.wgsl")).unwrap();
    assert!(outcome.native.unwrap().is_some());
    outcome.emulated.unwrap();
    outcome.captured.unwrap();
}

libfuzzer_sys::fuzz_target!(init: check_seed(), |source: &str| {
    // Any text may have a mistake. `fuzzing::wgsl` panics on the library's.
    drop(run(source));
});

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn mutate(source: &str, random: &mut fastrand::Rng) -> Option<String> {
    let characters: Vec<char> = source.chars().collect();
    let mut tokens: Vec<String> = characters
        .chunk_by(|&a, &b| is_in_word(a) && is_in_word(b))
        .map(String::from_iter)
        .collect();
    let words: Vec<usize> = (0..tokens.len())
        .filter(|&at| tokens[at].starts_with(is_in_word))
        .collect();
    let (at, other) = (*random.choice(&words)?, *random.choice(&words)?);
    let (word, other) = (tokens[at].clone(), tokens[other].clone());
    let name = *random.choice(&Vec::from_iter(NAMES.split_whitespace()))?;
    let mut lines: Vec<&str> = source.lines().collect();
    let (line, place) = (random.usize(..lines.len()), random.usize(..tokens.len()));
    match random.u8(..10) {
        kind @ 0..3 => {
            let new = if kind == 0 { &other } else { name };
            let uses = tokens.iter_mut().filter(|token| **token == word);
            uses.for_each(|token| new.clone_into(token));
        }
        3 => tokens[at] = other,
        4 => tokens[at] = format!("({word})"),
        5 => {
            tokens[at] = name.to_owned();
            let kind = ["alias", "const"][random.usize(..2)];
            tokens.push(format!("\n{kind} {name} = {word};"));
        }
        6 => tokens.insert(place, INSERTS[random.usize(..INSERTS.len())].to_owned()),
        7 => {
            let semicolons = (0..tokens.len()).filter(|&at| tokens[at] == ";");
            let end = *random.choice(&Vec::from_iter(semicolons))?;
            let kind = ["let", "var", "const"][random.usize(..3)];
            tokens[end] = format!("; {kind} {} = {word};", [name, &other][random.usize(..2)]);
        }
        kind => {
            let moved = if kind == 8 {
                lines.remove(line)
            } else {
                lines[line]
            };
            lines.insert(random.usize(..=lines.len()), moved);
            return Some(lines.join("\n"));
        }
    }
    Some(tokens.concat())
}

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let mut random = fastrand::Rng::with_seed(seed.into());
    let source = str::from_utf8(&data[..size]).ok();
    let mutated = source.and_then(|source| mutate(source, &mut random));
    match mutated.filter(|text| text.len() <= most && !seed.is_multiple_of(8)) {
        Some(text) => {
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, most),
    }
});
