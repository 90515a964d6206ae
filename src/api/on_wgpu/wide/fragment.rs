//! A round end is a quad whose corners must not be shaded, and `primitive_index` would count this crate's
//! triangles. This module wraps the user's fragment entry point in one that mends both. `$` stands for
//! the prefix of an added name.

use naga::valid::GlobalUse;
use naga::{AddressSpace, Binding, BuiltIn, Interpolation, TypeInner};

use super::super::super::naga;
use super::super::super::wgsl::{PipelineInterface, Source};
use super::super::edit::{Editor, append_code, name_of, refuse_prefix, rename};
use crate::assembly::{DeviceError, PipelineError};
use crate::portable::WideShape;

pub(super) const ENTRY_POINT: &str = "wgpu_restart_shade";

/// The parameter and the statement that cut ends round. `offset` has the parameter's attributes.
fn rounding(shape: WideShape, offset: &str) -> (String, String) {
    // In a line's body x is 0, and rounding must not trim its sides.
    let in_cap = if shape.is_points {
        ""
    } else {
        "$offset.x > 0.0 && "
    };
    (
        format!("{offset} $offset: vec2f"),
        format!("if {in_cap}dot($offset, $offset) > 1.0 {{ discard; }}"),
    )
}

/// The module for round ends in a pipeline that has no fragment stage.
pub(super) fn depth_only(shape: WideShape, offset: &str) -> String {
    let (parameter, discard) = rounding(shape, offset);
    append_code(
        "",
        "",
        &format!("@fragment fn {ENTRY_POINT}({parameter}) {{ {discard} }}\n"),
    )
}

/// The user's source with the wrapper added, or `None` if their entry point serves as it is.
pub(super) fn wrap(
    source: &Source<'_>,
    entry: usize,
    shape: WideShape,
    offset: Option<&str>,
) -> Result<Option<String>, PipelineError> {
    let entry_point = &source.module.entry_points[entry];
    let is_index =
        |binding: &Option<Binding>| *binding == Some(Binding::BuiltIn(BuiltIn::PrimitiveIndex));
    let (mut setup, mut arguments) = (String::new(), Vec::new());
    for (number, argument) in entry_point.function.arguments.iter().enumerate() {
        let inputs = source.varyings(argument.ty, argument.binding.as_ref());
        if inputs.iter().any(|(binding, _)| shows_triangle(binding)) {
            let cause = "barycentric and per-vertex inputs would be those of the quads' triangles; interpolate an output instead";
            return Err(PipelineError::wide("fragment", cause));
        }
        let path = match source.inner(argument.ty) {
            TypeInner::Struct { members, .. } => {
                (members.iter().find(|member| is_index(&member.binding)))
                    .map(|member| format!(".{}", member.name.as_deref().unwrap_or_default()))
            }
            _ => is_index(&argument.binding).then(String::new),
        };
        arguments.push(match path {
            Some(path) => {
                setup = format!(
                    "var $counted = $input{number}; $counted{path} /= {}u;",
                    2 * shape.quads()
                );
                "$counted".to_owned()
            }
            None => format!("$input{number}"),
        });
    }
    if setup.is_empty() && offset.is_none() {
        return Ok(None);
    }
    if entry_point.early_depth_test.is_some() {
        let cause = "round ends and `primitive_index` do not work with `@early_depth_test`; remove the attribute";
        return Err(PipelineError::wide("fragment", cause));
    }
    refuse_prefix(source)?;
    let (renamed, name) = (rename(source.text), name_of(&entry_point.function));
    let mut editor = Editor::new(&renamed);
    let (mut parameters, result) = editor.signature(&name).ok_or(DeviceError::Unexpected)?;
    editor.make_plain(&name);

    let (parameter, discard) = offset.map(|offset| rounding(shape, offset)).unzip();
    parameters.extend(parameter);
    // A discard leaves the neighbours' derivatives undefined, so it comes last unless the function stores.
    let discard = discard.unwrap_or_default();
    let (early, late) = if stores(source, entry) {
        (&*discard, "")
    } else {
        ("", &*discard)
    };
    let (keep, give) = match entry_point.function.result {
        Some(_) => ("let $shaded = ", "return $shaded;"),
        None => ("", ""),
    };
    let wrapper = format!(
        "@fragment fn {ENTRY_POINT}({}) {result}{{
    {early}{setup}
    {keep}{name}({});
    {late}{give}
}}\n",
        parameters.join(", "),
        arguments.join(", "),
    );
    let text = append_code(&editor.finish(), "", &wrapper);
    PipelineInterface::ANY.check_generated(&text)?;
    Ok(Some(text))
}

fn shows_triangle(input: &Binding) -> bool {
    match *input {
        Binding::BuiltIn(builtin) => matches!(builtin, BuiltIn::Barycentric { .. }),
        Binding::Location { interpolation, .. } => interpolation == Some(Interpolation::PerVertex),
    }
}

/// Whether an entry point writes to a buffer or a texture.
fn stores(source: &Source<'_>, entry: usize) -> bool {
    let uses = source.info.get_entry_point(entry);
    source
        .module
        .global_variables
        .iter()
        .any(|(handle, global)| {
            global.space != AddressSpace::Private
                && uses[handle].intersects(GlobalUse::WRITE | GlobalUse::ATOMIC)
        })
}
