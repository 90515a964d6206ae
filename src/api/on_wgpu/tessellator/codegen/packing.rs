//! Points and levels may have any type, but the emulator stores only words. This module writes the
//! WGSL that turns a value into words, and back.

use naga::{ArraySize, Handle, Scalar, ScalarKind, Type, TypeInner};

use super::edit::{scalar_name, type_name};
use super::naga;
use super::wgsl::Source;

/// What a value is made of.
enum Part {
    Scalar(Scalar),
    /// The type's name, and how to reach each of its parts.
    Composite(String, Vec<(String, Part)>),
    Array(String, Vec<(String, Part)>),
}

impl Part {
    fn words(&self) -> u32 {
        match self {
            Self::Scalar(scalar) => scalar.width.div_ceil(4).into(),
            Self::Composite(_, parts) | Self::Array(_, parts) => {
                parts.iter().map(|(_, part)| part.words()).sum()
            }
        }
    }
}

/// `ty` is small, and has a fixed size.
fn part_of(source: &Source<'_>, ty: Handle<Type>) -> Part {
    let indexed = |count: u32, part: &dyn Fn() -> Part| {
        (0..count).map(|at| (format!("[{at}]"), part())).collect()
    };
    let parts = match *source.inner(ty) {
        TypeInner::Scalar(scalar) => return Part::Scalar(scalar),
        TypeInner::Vector { size, scalar } => indexed(size as u32, &|| Part::Scalar(scalar)),
        TypeInner::Matrix {
            columns,
            rows,
            scalar,
        } => {
            let column = || {
                Part::Composite(
                    format!("vec{}", rows as u8),
                    indexed(rows as u32, &|| Part::Scalar(scalar)),
                )
            };
            indexed(columns as u32, &column)
        }
        TypeInner::Array {
            base,
            size: ArraySize::Constant(length),
            ..
        } => {
            return Part::Array(
                type_name(source, ty),
                indexed(length.get(), &|| part_of(source, base)),
            );
        }
        TypeInner::Struct { ref members, .. } => {
            let reach = |member: &naga::StructMember| {
                format!(".{}", member.name.as_deref().unwrap_or_default())
            };
            members
                .iter()
                .map(|member| (reach(member), part_of(source, member.ty)))
                .collect()
        }
        _ => Vec::new(),
    };
    Part::Composite(type_name(source, ty), parts)
}

/// The `vec4u` expressions that `value` packs to. WGSL cannot take an `f64` apart.
pub fn pack_value(source: &Source<'_>, ty: Handle<Type>, value: &str) -> Option<Vec<String>> {
    let mut words = Vec::new();
    pack(&part_of(source, ty), value, &mut words)?;
    words.resize(words.len().next_multiple_of(4), "0u".to_owned());
    Some(
        words
            .chunks(4)
            .map(|four| format!("vec4u({})", four.join(", ")))
            .collect(),
    )
}

pub fn word_count(source: &Source<'_>, ty: Handle<Type>) -> u32 {
    part_of(source, ty).words()
}

/// Statements that return the value that begins `word` words into the vec4 `$first`.
pub fn unpack_value(source: &Source<'_>, ty: Handle<Type>, word: u32) -> String {
    let part = part_of(source, ty);
    let mut statements: String = (word / 4..(word + part.words()).div_ceil(4))
        .map(|at| format!("    let $v{at} = $patch_vec4($first + {at}u);\n"))
        .collect();
    let value = unpack(&part, &mut { word }, &mut statements);
    format!("{statements}    return {value};\n")
}

fn pack(part: &Part, value: &str, words: &mut Vec<String>) -> Option<()> {
    match part {
        Part::Composite(_, parts) | Part::Array(_, parts) => {
            return parts
                .iter()
                .try_for_each(|(reach, part)| pack(part, &format!("{value}{reach}"), words));
        }
        Part::Scalar(scalar) => match (scalar.kind, scalar.width) {
            (ScalarKind::Float, 8) => return None,
            (ScalarKind::Float, _) => words.push(format!("bitcast<u32>(f32({value}))")),
            (_, 8) => words.extend([format!("u32({value})"), format!("u32({value} >> 32u)")]),
            _ => words.push(format!("u32({value})")),
        },
    }
    Some(())
}

/// Returns an expression, which `statements` must precede.
fn unpack(part: &Part, word: &mut u32, statements: &mut String) -> String {
    match part {
        Part::Composite(name, parts) => {
            let values = parts.iter().map(|(_, part)| unpack(part, word, statements));
            format!("{name}({})", values.collect::<Vec<String>>().join(", "))
        }
        // In naga's HLSL, a constructor would collide with the user's own for an alias of the type.
        Part::Array(name, parts) => {
            let array = format!("$array{}", statements.len());
            *statements += &format!("    var {array}: {name};\n");
            for (reach, part) in parts {
                let value = unpack(part, word, statements);
                *statements += &format!("    {array}{reach} = {value};\n");
            }
            array
        }
        Part::Scalar(scalar) => {
            let [low, high] = [*word, *word + 1].map(|at| format!("$v{}[{}]", at / 4, at % 4));
            *word += part.words();
            let bits = match (scalar.kind, scalar.width) {
                (ScalarKind::Float, _) => format!("bitcast<f32>({low})"),
                (_, 8) => format!("u64({low}) | (u64({high}) << 32u)"),
                _ => low,
            };
            format!("{}({bits})", scalar_name(*scalar))
        }
    }
}
