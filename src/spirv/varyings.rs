//! WGSL functions pass any type, but a stage's interface takes only some, and others need features.
//! So values travel between stages packed into `uvec4` locations. Nothing interpolates before the
//! evaluation stage, so the bits arrive unchanged.

use spirv::{Decoration, Op, StorageClass};

use super::builder::Builder;
use super::parse::malformed;
use crate::assembly::SpirvError;

const UNKNOWN_TYPE: SpirvError = SpirvError::Malformed {
    word: 0,
    cause: "a varying has a type that cannot be packed",
};

enum Shape {
    Bool,
    Int { bits: u32, signed: bool },
    Float { bits: u32 },
    Composite(Vec<u32>),
}

/// The variables of consecutive locations.
pub(super) struct Locations {
    class: StorageClass,
    variables: Vec<u32>,
}

/// Whom a location belongs to.
#[derive(Clone, Copy)]
pub(super) enum Rate {
    /// This invocation's vertex.
    Vertex,
    /// Each of so many control points.
    ControlPoints(u32),
    Patch,
}

fn shape(builder: &Builder<'_>, ty: u32) -> Result<Shape, SpirvError> {
    let definition = builder.definitions.get(&ty).ok_or(UNKNOWN_TYPE)?;
    Ok(match (definition.op, &definition.operands()[1..]) {
        (Op::TypeBool, _) => Shape::Bool,
        (Op::TypeInt, &[bits, sign]) => Shape::Int {
            bits,
            signed: sign != 0,
        },
        (Op::TypeFloat, &[bits]) => Shape::Float { bits },
        (Op::TypeVector | Op::TypeMatrix, &[part, count]) => {
            Shape::Composite(vec![part; count as usize])
        }
        (Op::TypeArray, &[part, length]) => {
            let length = builder.definitions.get(&length).ok_or(UNKNOWN_TYPE)?;
            Shape::Composite(vec![part; length.operand(2)? as usize])
        }
        (Op::TypeStruct, members) => Shape::Composite(members.to_vec()),
        _ => return Err(UNKNOWN_TYPE),
    })
}

/// The types of the elements or members of `ty`.
pub fn parts(builder: &Builder<'_>, ty: u32) -> Result<Vec<u32>, SpirvError> {
    match shape(builder, ty)? {
        Shape::Composite(parts) => Ok(parts),
        _ => Err(UNKNOWN_TYPE),
    }
}

fn word_count(builder: &Builder<'_>, ty: u32) -> Result<u32, SpirvError> {
    match shape(builder, ty)? {
        Shape::Int { bits: 64, .. } | Shape::Float { bits: 64 } => Ok(2),
        Shape::Composite(parts) => parts.iter().map(|&part| word_count(builder, part)).sum(),
        _ => Ok(1),
    }
}

/// How many locations a value of type `ty` fills.
pub fn location_count(builder: &Builder<'_>, ty: u32) -> Result<u32, SpirvError> {
    Ok(word_count(builder, ty)?.div_ceil(4))
}

pub fn locations(
    builder: &mut Builder<'_>,
    class: StorageClass,
    rate: Rate,
    numbers: std::ops::Range<u32>,
) -> Locations {
    let uvec4 = builder.uvec(4);
    let ty = match rate {
        Rate::ControlPoints(count) => builder.array(uvec4, count),
        Rate::Vertex | Rate::Patch => uvec4,
    };
    let declare = |number: u32| {
        let variable = builder.variable(class, ty);
        builder.decorate(variable, Decoration::Location, &[number]);
        if let Rate::Patch = rate {
            builder.decorate(variable, Decoration::Patch, &[]);
        }
        variable
    };
    Locations {
        class,
        variables: numbers.map(declare).collect(),
    }
}

/// Pointers to the locations, for the control point that the id `point` selects.
fn pointers(builder: &mut Builder<'_>, locations: &Locations, point: Option<u32>) -> Vec<u32> {
    let uvec4 = builder.uvec(4);
    let pointer = |&variable: &u32| match point {
        Some(point) => builder.element(locations.class, uvec4, variable, point),
        None => variable,
    };
    locations.variables.iter().map(pointer).collect()
}

pub fn store_packed(
    builder: &mut Builder<'_>,
    to: &Locations,
    point: Option<u32>,
    ty: u32,
    value: u32,
) -> Result<(), SpirvError> {
    let mut words = Vec::new();
    pack(builder, ty, value, &mut words)?;
    words.resize(4 * to.variables.len(), builder.number(0));
    let uvec4 = builder.uvec(4);
    for (pointer, four) in pointers(builder, to, point)
        .into_iter()
        .zip(words.chunks(4))
    {
        let vector = builder.value(Op::CompositeConstruct, uvec4, four);
        builder.statement(Op::Store, &[pointer, vector]);
    }
    Ok(())
}

pub fn load_packed(
    builder: &mut Builder<'_>,
    from: &Locations,
    point: Option<u32>,
    ty: u32,
) -> Result<u32, SpirvError> {
    let (uint, uvec4) = (builder.uint(), builder.uvec(4));
    let mut words = Vec::new();
    for pointer in pointers(builder, from, point) {
        let vector = builder.value(Op::Load, uvec4, &[pointer]);
        words.extend((0..4).map(|lane| builder.value(Op::CompositeExtract, uint, &[vector, lane])));
    }
    unpack(builder, ty, &mut words.into_iter())
}

fn pack(
    builder: &mut Builder<'_>,
    ty: u32,
    value: u32,
    words: &mut Vec<u32>,
) -> Result<(), SpirvError> {
    let uint = builder.uint();
    let word = match shape(builder, ty)? {
        Shape::Composite(parts) => {
            for (index, part) in (0..).zip(parts) {
                let value = builder.value(Op::CompositeExtract, part, &[value, index]);
                pack(builder, part, value, words)?;
            }
            return Ok(());
        }
        Shape::Int { bits: 64, .. } | Shape::Float { bits: 64 } => {
            let uvec2 = builder.uvec(2);
            let halves = builder.value(Op::Bitcast, uvec2, &[value]);
            words.push(builder.value(Op::CompositeExtract, uint, &[halves, 0]));
            builder.value(Op::CompositeExtract, uint, &[halves, 1])
        }
        Shape::Bool => {
            let choices = [value, builder.number(1), builder.number(0)];
            builder.value(Op::Select, uint, &choices)
        }
        _ if ty == uint => value,
        Shape::Int { bits: 32, .. } | Shape::Float { bits: 32 } => {
            builder.value(Op::Bitcast, uint, &[value])
        }
        Shape::Int { .. } => builder.value(Op::UConvert, uint, &[value]),
        Shape::Float { .. } => {
            let float = builder.float();
            let wide = builder.value(Op::FConvert, float, &[value]);
            builder.value(Op::Bitcast, uint, &[wide])
        }
    };
    words.push(word);
    Ok(())
}

fn unpack(
    builder: &mut Builder<'_>,
    ty: u32,
    words: &mut impl Iterator<Item = u32>,
) -> Result<u32, SpirvError> {
    let shape = shape(builder, ty)?;
    if let Shape::Composite(parts) = shape {
        let values = parts.into_iter().map(|part| unpack(builder, part, words));
        let values: Vec<u32> = values.collect::<Result<_, _>>()?;
        return Ok(builder.value(Op::CompositeConstruct, ty, &values));
    }
    let mut next = || {
        words
            .next()
            .ok_or(malformed(0, "a varying has too few locations"))
    };
    let word = next()?;
    Ok(match shape {
        Shape::Int { bits: 64, .. } | Shape::Float { bits: 64 } => {
            let uvec2 = builder.uvec(2);
            let halves = builder.value(Op::CompositeConstruct, uvec2, &[word, next()?]);
            builder.value(Op::Bitcast, ty, &[halves])
        }
        _ if ty == builder.uint() => word,
        Shape::Int { bits: 32, .. } | Shape::Float { bits: 32 } => {
            builder.value(Op::Bitcast, ty, &[word])
        }
        Shape::Int { signed: true, .. } => builder.value(Op::SConvert, ty, &[word]),
        Shape::Int { .. } => builder.value(Op::UConvert, ty, &[word]),
        Shape::Float { .. } => {
            let float = builder.float();
            let wide = builder.value(Op::Bitcast, float, &[word]);
            builder.value(Op::FConvert, ty, &[wide])
        }
        _ => {
            let zero = builder.number(0);
            builder.value(Op::INotEqual, ty, &[word, zero])
        }
    })
}
