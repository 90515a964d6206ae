//! Keeps the user's names out of the way of the added code.
//!
//! WGSL lets a declaration hide a predeclared name, such as `min`, `vec4` or `uniform`, from the whole
//! module. So each such declaration gets another name, which follows from its own alone.

use std::borrow::Cow;

use naga::keywords::wgsl::BUILTIN_IDENTIFIER_SET;

use super::edits::{Edits, PREFIX};
use super::naga;
use super::outline::Outline;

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
pub(super) fn rename(source: &str) -> String {
    let (outline, mut edits) = (Outline::new(source), Edits::default());
    for (at, meaning) in outline.meanings.iter().enumerate() {
        let token = outline.tokens.get(at);
        if meaning.is_some()
            && let Cow::Owned(new) = renamed(token.text)
        {
            edits.replace(token.at..token.end(), new);
        }
    }
    edits.apply(source, 0..source.len())
}
