//! A derived stage needs types, constants and variables that its module may or may not have, and
//! SPIR-V forbids declaring most types twice. `Builder` adds what is missing to a parsed module, and
//! writes new code.

use std::collections::HashMap;

use spirv::{BuiltIn, Decoration, Op, StorageClass};

use super::parse::{Instruction, Module};

pub(super) fn encode(words: &mut Vec<u32>, op: Op, operands: &[u32]) {
    words.push((operands.len() as u32 + 1) << 16 | op as u32);
    words.extend_from_slice(operands);
}

pub(super) struct Builder<'a> {
    /// The module's types and constants, by id.
    pub definitions: HashMap<u32, Instruction<'a>>,
    /// The types and constants that may be declared only once, by opcode and other operands.
    interned: HashMap<(Op, Vec<u32>), u32>,
    pub bound: u32,
    pub annotations: Vec<u32>,
    pub declarations: Vec<u32>,
    pub interface: Vec<u32>,
    pub code: Vec<u32>,
    pub invariant_outputs: bool,
}

impl<'a> Builder<'a> {
    pub fn new(module: &Module<'a>) -> Self {
        let mut definitions = HashMap::new();
        let mut interned = HashMap::new();
        for &global in &module.globals {
            match (global.op, global.operands()) {
                (Op::TypeBool | Op::TypeInt | Op::TypeFloat | Op::TypeVector, [id, rest @ ..]) => {
                    interned.insert((global.op, rest.to_vec()), *id);
                    definitions.insert(*id, global);
                }
                (Op::TypeMatrix | Op::TypeArray | Op::TypeStruct, [id, ..])
                | (Op::Constant, [_, id, ..]) => _ = definitions.insert(*id, global),
                _ => {}
            }
        }
        Self {
            definitions,
            interned,
            bound: module.header[3],
            annotations: Vec::new(),
            declarations: Vec::new(),
            interface: Vec::new(),
            code: Vec::new(),
            invariant_outputs: false,
        }
    }

    pub fn id(&mut self) -> u32 {
        self.bound += 1;
        self.bound - 1
    }

    /// Finds or declares a type or constant, whose id goes before `operands[position]`.
    fn intern(&mut self, op: Op, operands: &[u32], position: usize) -> u32 {
        let key = (op, operands.to_vec());
        if let Some(&id) = self.interned.get(&key) {
            return id;
        }
        let id = self.id();
        let (before, after) = operands.split_at(position);
        encode(&mut self.declarations, op, &[before, &[id], after].concat());
        self.interned.insert(key, id);
        id
    }

    pub fn ty(&mut self, op: Op, operands: &[u32]) -> u32 {
        self.intern(op, operands, 0)
    }

    pub fn uint(&mut self) -> u32 {
        self.ty(Op::TypeInt, &[32, 0])
    }

    pub fn float(&mut self) -> u32 {
        self.ty(Op::TypeFloat, &[32])
    }

    pub fn uvec(&mut self, size: u32) -> u32 {
        let uint = self.uint();
        self.ty(Op::TypeVector, &[uint, size])
    }

    pub fn array(&mut self, element: u32, length: u32) -> u32 {
        let length = self.number(length);
        self.ty(Op::TypeArray, &[element, length])
    }

    pub fn constant(&mut self, ty: u32, bits: u32) -> u32 {
        self.intern(Op::Constant, &[ty, bits], 1)
    }

    pub fn number(&mut self, value: u32) -> u32 {
        let uint = self.uint();
        self.constant(uint, value)
    }

    pub fn decorate(&mut self, id: u32, decoration: Decoration, values: &[u32]) {
        let operands = [&[id, decoration as u32], values].concat();
        encode(&mut self.annotations, Op::Decorate, &operands);
    }

    /// Appends the declaration of a variable to `words`.
    pub fn declare(&mut self, class: StorageClass, ty: u32, words: &mut Vec<u32>) -> u32 {
        let pointer = self.ty(Op::TypePointer, &[class as u32, ty]);
        let id = self.id();
        encode(words, Op::Variable, &[pointer, id, class as u32]);
        id
    }

    /// Declares an input or output of the entry point.
    pub fn variable(&mut self, class: StorageClass, ty: u32) -> u32 {
        let mut words = Vec::new();
        let id = self.declare(class, ty, &mut words);
        self.declarations.append(&mut words);
        self.interface.push(id);
        if class == StorageClass::Output && self.invariant_outputs {
            self.decorate(id, Decoration::Invariant, &[]);
        }
        id
    }

    pub fn built_in(&mut self, class: StorageClass, ty: u32, built_in: BuiltIn) -> u32 {
        let id = self.variable(class, ty);
        self.decorate(id, Decoration::BuiltIn, &[built_in as u32]);
        id
    }

    /// Appends an instruction with no result.
    pub fn statement(&mut self, op: Op, operands: &[u32]) {
        encode(&mut self.code, op, operands);
    }

    /// Appends an instruction whose result has type `ty`.
    pub fn value(&mut self, op: Op, ty: u32, operands: &[u32]) -> u32 {
        let id = self.id();
        self.statement(op, &[&[ty, id], operands].concat());
        id
    }

    pub fn load_built_in(&mut self, ty: u32, built_in: BuiltIn) -> u32 {
        let variable = self.built_in(StorageClass::Input, ty, built_in);
        self.value(Op::Load, ty, &[variable])
    }

    /// A pointer to the element, of type `ty`, that the id `index` selects in an array variable.
    pub fn element(&mut self, class: StorageClass, ty: u32, array: u32, index: u32) -> u32 {
        let pointer = self.ty(Op::TypePointer, &[class as u32, ty]);
        self.value(Op::AccessChain, pointer, &[array, index])
    }
}
