//! WGSL lets a declaration hide a predeclared name, such as `min`, `vec4` or `uniform`, from the
//! whole module, and so from the added code. Each such declaration gets another name, which follows
//! from its own alone. This module also spells the user's types and functions for the added code.

use std::borrow::Cow;

use naga::keywords::wgsl::BUILTIN_IDENTIFIER_SET;
use naga::{ArraySize, Function, Handle, Scalar, ScalarKind, Type, TypeInner};

use super::edits::{Edits, PREFIX};
use super::naga;
use super::symbols::SymbolTable;
use super::wgsl::Source;

fn is_predeclared(name: &str) -> bool {
    // naga's list lacks the aliases, such as `vec4f`.
    let generator = name
        .strip_suffix(['f', 'h', 'i', 'u'])
        .filter(|rest| rest.starts_with("vec") || rest.starts_with("mat"));
    BUILTIN_IDENTIFIER_SET.contains(generator.unwrap_or(name))
}

/// What a declaration of the user's is called beside the added code.
pub fn renamed(name: &str) -> Cow<'_, str> {
    if is_predeclared(name) || name.starts_with(PREFIX) {
        format!("{PREFIX}renamed_{name}").into()
    } else {
        name.into()
    }
}

/// The source with those names.
pub fn rename(source: &str) -> String {
    let (symbols, mut edits) = (SymbolTable::new(source), Edits::default());
    for (at, declaration_of) in symbols.resolved.iter().enumerate() {
        let token = symbols.tokens.get(at);
        if declaration_of.is_some()
            && let Cow::Owned(new) = renamed(token.text)
        {
            edits.replace(token.at..token.end(), new);
        }
    }
    edits.apply(source, 0..source.len())
}

/// What the added code calls a function of the user's.
pub fn name_of(function: &Function) -> Cow<'_, str> {
    renamed(function.name.as_deref().unwrap_or_default())
}

pub fn scalar_name(scalar: Scalar) -> String {
    let letter = match scalar.kind {
        ScalarKind::Bool => return "bool".to_owned(),
        ScalarKind::Sint => 'i',
        ScalarKind::Uint => 'u',
        _ => 'f',
    };
    format!("{letter}{}", 8 * scalar.width)
}

/// How the added code spells a type of the user's.
pub fn type_name(source: &Source<'_>, ty: Handle<Type>) -> String {
    // To naga, an alias is a type of its own.
    if let Some(name) = &source.module.types[ty].name {
        return renamed(name).into_owned();
    }
    match *source.inner(ty) {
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
        } => format!("array<{}, {length}>", type_name(source, base)),
        _ => String::new(),
    }
}
