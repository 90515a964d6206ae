//! Carries any WGSL value between stages, packed into `uvec4` locations.
//!
//! Nothing interpolates between the vertex and the evaluation stage, so bits travel unchanged, and
//! no type needs a feature for use in an interface.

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

impl Builder<'_> {
    fn shape(&self, ty: u32) -> Result<Shape, SpirvError> {
        let definition = self.definitions.get(&ty).ok_or(UNKNOWN_TYPE)?;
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
                let length = self.definitions.get(&length).ok_or(UNKNOWN_TYPE)?;
                Shape::Composite(vec![part; length.operand(2)? as usize])
            }
            (Op::TypeStruct, members) => Shape::Composite(members.to_vec()),
            _ => return Err(UNKNOWN_TYPE),
        })
    }

    /// The types of the elements or members of `ty`.
    pub fn parts(&self, ty: u32) -> Result<Vec<u32>, SpirvError> {
        match self.shape(ty)? {
            Shape::Composite(parts) => Ok(parts),
            _ => Err(UNKNOWN_TYPE),
        }
    }

    fn word_count(&self, ty: u32) -> Result<u32, SpirvError> {
        match self.shape(ty)? {
            Shape::Int { bits: 64, .. } | Shape::Float { bits: 64 } => Ok(2),
            Shape::Composite(parts) => parts.iter().map(|&part| self.word_count(part)).sum(),
            _ => Ok(1),
        }
    }

    /// How many locations a value of type `ty` fills.
    pub fn location_count(&self, ty: u32) -> Result<u32, SpirvError> {
        Ok(self.word_count(ty)?.div_ceil(4))
    }

    pub fn locations(
        &mut self,
        class: StorageClass,
        rate: Rate,
        numbers: std::ops::Range<u32>,
    ) -> Locations {
        let uvec4 = self.uvec(4);
        let ty = match rate {
            Rate::ControlPoints(count) => self.array(uvec4, count),
            Rate::Vertex | Rate::Patch => uvec4,
        };
        let declare = |number: u32| {
            let variable = self.variable(class, ty);
            self.decorate(variable, Decoration::Location, &[number]);
            if let Rate::Patch = rate {
                self.decorate(variable, Decoration::Patch, &[]);
            }
            variable
        };
        Locations {
            class,
            variables: numbers.map(declare).collect(),
        }
    }

    /// Pointers to the locations, for the control point that the id `point` selects.
    fn pointers(&mut self, locations: &Locations, point: Option<u32>) -> Vec<u32> {
        let uvec4 = self.uvec(4);
        let pointer = |&variable: &u32| match point {
            Some(point) => self.element(locations.class, uvec4, variable, point),
            None => variable,
        };
        locations.variables.iter().map(pointer).collect()
    }

    pub fn store_packed(
        &mut self,
        to: &Locations,
        point: Option<u32>,
        ty: u32,
        value: u32,
    ) -> Result<(), SpirvError> {
        let mut words = Vec::new();
        self.pack(ty, value, &mut words)?;
        words.resize(4 * to.variables.len(), self.number(0));
        let uvec4 = self.uvec(4);
        for (pointer, four) in self.pointers(to, point).into_iter().zip(words.chunks(4)) {
            let vector = self.value(Op::CompositeConstruct, uvec4, four);
            self.statement(Op::Store, &[pointer, vector]);
        }
        Ok(())
    }

    pub fn load_packed(
        &mut self,
        from: &Locations,
        point: Option<u32>,
        ty: u32,
    ) -> Result<u32, SpirvError> {
        let (uint, uvec4) = (self.uint(), self.uvec(4));
        let mut words = Vec::new();
        for pointer in self.pointers(from, point) {
            let vector = self.value(Op::Load, uvec4, &[pointer]);
            words
                .extend((0..4).map(|lane| self.value(Op::CompositeExtract, uint, &[vector, lane])));
        }
        self.unpack(ty, &mut words.into_iter())
    }

    fn pack(&mut self, ty: u32, value: u32, words: &mut Vec<u32>) -> Result<(), SpirvError> {
        let uint = self.uint();
        let word = match self.shape(ty)? {
            Shape::Composite(parts) => {
                for (index, part) in (0..).zip(parts) {
                    let value = self.value(Op::CompositeExtract, part, &[value, index]);
                    self.pack(part, value, words)?;
                }
                return Ok(());
            }
            Shape::Int { bits: 64, .. } | Shape::Float { bits: 64 } => {
                let uvec2 = self.uvec(2);
                let halves = self.value(Op::Bitcast, uvec2, &[value]);
                words.push(self.value(Op::CompositeExtract, uint, &[halves, 0]));
                self.value(Op::CompositeExtract, uint, &[halves, 1])
            }
            Shape::Bool => {
                let choices = [value, self.number(1), self.number(0)];
                self.value(Op::Select, uint, &choices)
            }
            _ if ty == uint => value,
            Shape::Int { bits: 32, .. } | Shape::Float { bits: 32 } => {
                self.value(Op::Bitcast, uint, &[value])
            }
            Shape::Int { .. } => self.value(Op::UConvert, uint, &[value]),
            Shape::Float { .. } => {
                let float = self.float();
                let wide = self.value(Op::FConvert, float, &[value]);
                self.value(Op::Bitcast, uint, &[wide])
            }
        };
        words.push(word);
        Ok(())
    }

    fn unpack(
        &mut self,
        ty: u32,
        words: &mut impl Iterator<Item = u32>,
    ) -> Result<u32, SpirvError> {
        let shape = self.shape(ty)?;
        if let Shape::Composite(parts) = shape {
            let values = parts.into_iter().map(|part| self.unpack(part, words));
            let values: Vec<u32> = values.collect::<Result<_, _>>()?;
            return Ok(self.value(Op::CompositeConstruct, ty, &values));
        }
        let mut next = || {
            words
                .next()
                .ok_or(malformed(0, "a varying has too few locations"))
        };
        let word = next()?;
        Ok(match shape {
            Shape::Int { bits: 64, .. } | Shape::Float { bits: 64 } => {
                let uvec2 = self.uvec(2);
                let halves = self.value(Op::CompositeConstruct, uvec2, &[word, next()?]);
                self.value(Op::Bitcast, ty, &[halves])
            }
            _ if ty == self.uint() => word,
            Shape::Int { bits: 32, .. } | Shape::Float { bits: 32 } => {
                self.value(Op::Bitcast, ty, &[word])
            }
            Shape::Int { signed: true, .. } => self.value(Op::SConvert, ty, &[word]),
            Shape::Int { .. } => self.value(Op::UConvert, ty, &[word]),
            Shape::Float { .. } => {
                let float = self.float();
                let wide = self.value(Op::Bitcast, float, &[word]);
                self.value(Op::FConvert, ty, &[wide])
            }
            _ => {
                let zero = self.number(0);
                self.value(Op::INotEqual, ty, &[word, zero])
            }
        })
    }
}
