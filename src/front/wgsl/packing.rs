//! Writes WGSL that turns a value of any type into words, and back.

use naga::{ArraySize, Handle, Scalar, ScalarKind, Type, TypeInner};

use super::{Source, naga};

fn scalar_name(scalar: Scalar) -> String {
    let letter = match scalar.kind {
        ScalarKind::Bool => return "bool".to_owned(),
        ScalarKind::Sint => 'i',
        ScalarKind::Uint => 'u',
        _ => 'f',
    };
    format!("{letter}{}", 8 * scalar.width)
}

/// What a value is made of.
enum Part {
    Scalar(Scalar),
    /// The type's name, and how to reach each of its parts.
    Composite(String, Vec<(String, Part)>),
}

impl Source<'_> {
    pub fn type_name(&self, ty: Handle<Type>) -> String {
        // To naga, an alias is a type of its own.
        if let Some(name) = &self.module.types[ty].name {
            return name.clone();
        }
        match *self.inner(ty) {
            TypeInner::Scalar(scalar) => scalar_name(scalar),
            TypeInner::Vector { size, scalar } => {
                format!("vec{}<{}>", size as u8, scalar_name(scalar))
            }
            TypeInner::Matrix {
                columns,
                rows,
                scalar,
            } => format!(
                "mat{}x{}<{}>",
                columns as u8,
                rows as u8,
                scalar_name(scalar)
            ),
            TypeInner::Array {
                base,
                size: ArraySize::Constant(length),
                ..
            } => format!("array<{}, {length}>", self.type_name(base)),
            _ => String::new(),
        }
    }

    /// `ty` is small, and has a fixed size.
    fn part(&self, ty: Handle<Type>) -> Part {
        let indexed = |count: u32, part: &dyn Fn() -> Part| {
            (0..count).map(|at| (format!("[{at}]"), part())).collect()
        };
        let parts = match *self.inner(ty) {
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
            } => indexed(length.get(), &|| self.part(base)),
            TypeInner::Struct { ref members, .. } => {
                let reach = |member: &naga::StructMember| {
                    format!(".{}", member.name.as_deref().unwrap_or_default())
                };
                members
                    .iter()
                    .map(|member| (reach(member), self.part(member.ty)))
                    .collect()
            }
            _ => Vec::new(),
        };
        Part::Composite(self.type_name(ty), parts)
    }

    /// The `vec4u` expressions that `value` packs to. WGSL cannot take an `f64` apart.
    pub fn pack(&self, ty: Handle<Type>, value: &str) -> Option<Vec<String>> {
        let mut words = Vec::new();
        pack(&self.part(ty), value, &mut words)?;
        words.resize(words.len().next_multiple_of(4), "0u".to_owned());
        Some(
            words
                .chunks(4)
                .map(|four| format!("vec4u({})", four.join(", ")))
                .collect(),
        )
    }

    /// The value in the vectors that are named `vector` and a number.
    pub fn unpack(&self, ty: Handle<Type>, vector: &str) -> String {
        let mut words = (0..).map(|word: u32| format!("{vector}{}[{}]", word / 4, word % 4));
        unpack(&self.part(ty), &mut || words.next().unwrap_or_default())
    }
}

fn pack(part: &Part, value: &str, words: &mut Vec<String>) -> Option<()> {
    match part {
        Part::Composite(_, parts) => {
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

fn unpack(part: &Part, next: &mut dyn FnMut() -> String) -> String {
    let (name, arguments) = match part {
        Part::Composite(name, parts) => (
            name.clone(),
            parts
                .iter()
                .map(|(_, part)| unpack(part, next))
                .collect::<Vec<String>>()
                .join(", "),
        ),
        Part::Scalar(scalar) => {
            let bits = match (scalar.kind, scalar.width) {
                (ScalarKind::Float, _) => format!("bitcast<f32>({})", next()),
                (_, 8) => format!("u64({}) | (u64({}) << 32u)", next(), next()),
                _ => next(),
            };
            (scalar_name(*scalar), bits)
        }
    };
    format!("{name}({arguments})")
}
