//! This crate runs the user's WGSL functions inside entry points of its own, so it must add to the
//! user's source. It edits the text, and not naga's module. For a browser, wgpu would write that module
//! back with other names for overrides, and without `diagnostic` directives.
//!
//! Nothing here knows of tessellation. In added text, `$` stands for the prefix of an added name.

mod calls;
mod edits;
mod names;
mod symbols;
mod tokens;

use super::super::{naga, wgsl};
pub(super) use calls::{
    PrivateVariables, append_code, private_variables, refuse_prefix, vertex_call,
};
pub(super) use edits::{Editor, Edits, PREFIX, move_unreachable_code};
pub(super) use names::{name_of, rename, renamed, scalar_name, type_name};
pub(super) use symbols::{Function, SymbolTable, declared_by};
pub(super) use tokens::Tokens;
