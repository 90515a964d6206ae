//! naga gives every array and struct a stride or offsets. Vulkan forbids those on the types of
//! workgroup, private and function variables (`VUID-StandaloneSpirv-None-10684`), and a validation
//! layer reports each such module. This takes them off the types that no buffer holds, where they
//! mean nothing.

use std::collections::HashSet;

use spirv::{Decoration, Op, StorageClass};

use super::parse::{Instruction, Module};

/// Returns `None` if the words are no module.
pub(crate) fn strip_unused_layouts(words: &[u32]) -> Option<Vec<u32>> {
    let module = Module::parse(words).ok()?;
    let without_layout = [
        StorageClass::Function,
        StorageClass::Private,
        StorageClass::Workgroup,
    ];
    // A type is declared after its parts, so one pass backwards finds them all.
    let mut in_buffers: HashSet<u32> = HashSet::new();
    for global in module.globals.iter().rev() {
        match (global.op, global.operands()) {
            (Op::TypePointer, &[_, class, pointee])
                if without_layout.iter().all(|&other| other as u32 != class) =>
            {
                in_buffers.insert(pointee);
            }
            (Op::TypeArray | Op::TypeRuntimeArray, &[id, element, ..])
                if in_buffers.contains(&id) =>
            {
                in_buffers.insert(element);
            }
            (Op::TypeStruct, [id, members @ ..]) if in_buffers.contains(id) => {
                in_buffers.extend(members)
            }
            _ => {}
        }
    }
    let is_unused_layout = |instruction: &Instruction<'_>| {
        use Decoration::{ArrayStride, ColMajor, MatrixStride, Offset};
        let ((Op::Decorate, &[target, decoration, ..])
        | (Op::MemberDecorate, &[target, _, decoration, ..])) =
            (instruction.op, instruction.operands())
        else {
            return false;
        };
        let is_layout = matches!(
            Decoration::from_u32(decoration),
            Some(ArrayStride | Offset | MatrixStride | ColMajor)
        );
        is_layout && !in_buffers.contains(&target)
    };
    let globals = module
        .globals
        .iter()
        .filter(|global| !is_unused_layout(global));
    let bodies = module.functions.iter().flat_map(|(_, body)| body);
    let instructions = globals
        .chain(bodies)
        .flat_map(|instruction| instruction.words);
    Some(module.header.iter().chain(instructions).copied().collect())
}
