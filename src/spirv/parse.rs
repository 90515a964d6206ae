//! A user's SPIR-V may be any words at all, and reading them must not panic. This splits a module
//! into instructions and functions, and checks only as much of its structure as the other modules
//! rely on.

use std::collections::HashMap;

use spirv::Op;

use crate::assembly::SpirvError;

pub(super) const HEADER_WORDS: usize = 5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction<'a> {
    /// The position of its first word in the module.
    pub at: usize,
    /// `Nop` stands for opcodes newer than the `spirv` crate too.
    pub op: Op,
    pub words: &'a [u32],
}

impl<'a> Instruction<'a> {
    pub fn operand(&self, index: usize) -> Result<u32, SpirvError> {
        let word = self.operands().get(index).copied();
        word.ok_or(malformed(self.at, "an instruction lacks an operand"))
    }

    pub fn operands(&self) -> &'a [u32] {
        &self.words[1..]
    }

    /// The string that begins at operand `index`, and the operands after it.
    pub fn string(&self, index: usize) -> Result<(Vec<u8>, &'a [u32]), SpirvError> {
        let words = self.operands().get(index..).unwrap_or_default();
        let bytes = || words.iter().flat_map(|word| word.to_le_bytes());
        let length = bytes().position(|byte| byte == 0);
        let length = length.ok_or(malformed(self.at, "a string has no end"))?;
        Ok((bytes().take(length).collect(), &words[length / 4 + 1..]))
    }
}

pub(super) const fn malformed(word: usize, cause: &'static str) -> SpirvError {
    SpirvError::Malformed { word, cause }
}

pub(super) struct Module<'a> {
    pub header: [u32; HEADER_WORDS],
    /// All that comes before the first function.
    pub globals: Vec<Instruction<'a>>,
    /// Each from `OpFunction` to `OpFunctionEnd`, with its id.
    pub functions: Vec<(u32, Vec<Instruction<'a>>)>,
}

impl<'a> Module<'a> {
    pub fn parse(words: &'a [u32]) -> Result<Self, SpirvError> {
        let &header = words
            .first_chunk()
            .ok_or(malformed(words.len(), "the header is cut short"))?;
        let [magic, version, _, bound, _] = header;
        if magic != spirv::MAGIC_NUMBER {
            return Err(malformed(0, "the magic number is wrong"));
        }
        if version & 0xffff_00ff != 0x0001_0000 {
            return Err(malformed(1, "the version is not 1.x"));
        }
        // The specification's universal limit.
        if !(1..=0x3f_ffff).contains(&bound) {
            return Err(malformed(3, "the id bound is out of range"));
        }

        let mut module = Self {
            header,
            globals: Vec::new(),
            functions: Vec::new(),
        };
        let mut in_function = false;
        let mut at = HEADER_WORDS;
        while let Some(&first) = words.get(at) {
            let length = (first >> 16) as usize;
            let instruction = Instruction {
                at,
                op: Op::from_u32(first & 0xffff).unwrap_or(Op::Nop),
                words: (words.get(at..at + length).filter(|words| !words.is_empty()))
                    .ok_or(malformed(at, "an instruction has an impossible length"))?,
            };
            match (instruction.op, in_function) {
                (Op::Function, false) => {
                    module.functions.push((instruction.operand(1)?, Vec::new()));
                    in_function = true;
                }
                (Op::FunctionEnd, true) => in_function = false,
                (Op::Function | Op::FunctionEnd, _) => {
                    return Err(malformed(at, "functions do not nest properly"));
                }
                _ => {}
            }
            match module.functions.last_mut() {
                Some((_, body)) => body.push(instruction),
                None => module.globals.push(instruction),
            }
            at += length;
        }
        if in_function {
            return Err(malformed(at, "a function has no end"));
        }
        if module.all(Op::MemoryModel).count() != 1 {
            return Err(malformed(at, "there is not exactly one memory model"));
        }
        Ok(module)
    }

    /// The bodies of the function `root` and of all that it calls, by id.
    pub fn reachable(&self, root: u32) -> Result<HashMap<u32, &[Instruction<'a>]>, SpirvError> {
        let bodies: HashMap<u32, _> = self
            .functions
            .iter()
            .map(|(id, body)| (*id, &body[..]))
            .collect();
        let (mut reached, mut pending) = (HashMap::new(), vec![(root, 0)]);
        while let Some((id, at)) = pending.pop() {
            let body = *bodies
                .get(&id)
                .ok_or(malformed(at, "a function is missing"))?;
            if reached.insert(id, body).is_none() {
                for call in body
                    .iter()
                    .filter(|instruction| instruction.op == Op::FunctionCall)
                {
                    pending.push((call.operand(2)?, call.at));
                }
            }
        }
        Ok(reached)
    }

    /// The global instructions of one kind.
    pub fn all(&self, op: Op) -> impl Iterator<Item = &Instruction<'a>> {
        self.globals.iter().filter(move |global| global.op == op)
    }
}
