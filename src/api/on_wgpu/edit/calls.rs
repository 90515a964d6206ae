//! An entry point cannot be called, and assumes that it is alone in its invocation. Added code needs
//! to call the user's vertex function all the same, and often more than once. These functions write
//! such calls, and join the added code to the user's.

use naga::valid::FunctionInfo;
use naga::{AddressSpace, Binding, BuiltIn, Function, Handle, Span, Type};

use super::edits::{PREFIX, add_prefix};
use super::naga;
use super::names::{name_of, renamed, type_name};
use super::symbols::SymbolTable;
use super::wgsl::Source;
use crate::assembly::ShaderError;
use crate::assembly::ShaderErrorKind::ReservedName;

/// A call of `vertex` for `$vertex` and `$instance`. `input` gives the value of each other input.
pub fn vertex_call<E>(
    source: &Source<'_>,
    vertex: &Function,
    mut input: impl FnMut(&Binding, Handle<Type>) -> Result<String, E>,
) -> Result<String, E> {
    let mut value = |(binding, ty): (&Binding, Handle<Type>)| match binding {
        Binding::BuiltIn(BuiltIn::VertexIndex) => Ok("$vertex".to_owned()),
        Binding::BuiltIn(BuiltIn::InstanceIndex) => Ok("$instance".to_owned()),
        other => input(other, ty),
    };
    let mut arguments = Vec::new();
    for argument in &vertex.arguments {
        let inputs = source.varyings(argument.ty, argument.binding.as_ref());
        let values: Result<Vec<String>, E> = inputs.into_iter().map(&mut value).collect();
        arguments.push(format!(
            "{}({})",
            type_name(source, argument.ty),
            values?.join(", ")
        ));
    }
    Ok(format!("{}({})", name_of(vertex), arguments.join(", ")))
}

/// Statements that let each of several calls in one invocation see the initial private variables.
pub struct PrivateVariables {
    /// For the beginning of the entry point.
    pub save: String,
    /// For before each call.
    pub restore: String,
}

/// Only the variables of `functions` are named, as any other would make its overrides necessary.
pub fn private_variables(source: &Source<'_>, functions: &[&FunctionInfo]) -> PrivateVariables {
    let globals = source.module.global_variables.iter();
    let names = globals
        .filter(|(_, global)| global.space == AddressSpace::Private)
        .filter(|&(handle, _)| functions.iter().any(|uses| !uses[handle].is_empty()))
        .filter_map(|(_, global)| global.name.as_deref().map(renamed));
    let (mut save, mut restore) = (String::new(), String::new());
    for (number, name) in names.enumerate() {
        save += &format!("let $initial{number} = {name}; ");
        restore += &format!("{name} = $initial{number}; ");
    }
    PrivateVariables { save, restore }
}

/// The user's edited text, then `library` with the prefix before its names, and then `entry_points`,
/// in which `$` stands for that prefix.
pub fn append_code(edited: &str, library: &str, entry_points: &str) -> String {
    [
        edited,
        &add_prefix(library),
        &entry_points.replace('$', PREFIX),
    ]
    .concat()
}

/// Refuses a declaration that could collide with the added code.
pub fn refuse_prefix(source: &Source<'_>) -> Result<(), ShaderError> {
    // naga's module lacks the constants that have no type.
    let SymbolTable {
        tokens, globals, ..
    } = SymbolTable::new(source.text);
    let taken = globals.iter().filter(|(name, _)| name.starts_with(PREFIX));
    let Some((name, &at)) = taken.min_by_key(|&(_, at)| at) else {
        return Ok(());
    };
    let message =
        format!("`{name}` begins with `{PREFIX}`, as the names that this crate adds do; rename it");
    let labels = [(Span::from(tokens.bytes(at, at)), "declared here")];
    Err(source.error(ReservedName, message, &labels))
}
