//! A capture writes vertices in the user's layout, and a compute shader can only write whole words.
//! This module checks that the layout allows that, and writes the WGSL that packs and stores each
//! attribute.

use naga::{ScalarKind, TypeInner};
use wgt::VertexFormat as Format;

use super::{naga, wgt};
use crate::assembly::PipelineError;

/// The location that stands for `@builtin(position)`.
pub const POSITION: u32 = u32::MAX;

/// A format's kind of number, its components, and the function that packs several into a word.
fn describe(format: Format) -> Option<(ScalarKind, u64, &'static str)> {
    use ScalarKind::{Float, Sint, Uint};
    let words = format.size() / 4;
    Some(match format {
        Format::Float32 | Format::Float32x2 | Format::Float32x3 | Format::Float32x4 => {
            (Float, words, "")
        }
        Format::Uint32 | Format::Uint32x2 | Format::Uint32x3 | Format::Uint32x4 => {
            (Uint, words, "")
        }
        Format::Sint32 | Format::Sint32x2 | Format::Sint32x3 | Format::Sint32x4 => {
            (Sint, words, "")
        }
        Format::Float16x2 | Format::Float16x4 => (Float, 2 * words, "pack2x16float"),
        Format::Unorm16x2 | Format::Unorm16x4 => (Float, 2 * words, "pack2x16unorm"),
        Format::Snorm16x2 | Format::Snorm16x4 => (Float, 2 * words, "pack2x16snorm"),
        Format::Uint16x2 | Format::Uint16x4 => (Uint, 2 * words, ""),
        Format::Sint16x2 | Format::Sint16x4 => (Sint, 2 * words, ""),
        Format::Unorm8x4 => (Float, 4, "pack4x8unorm"),
        Format::Snorm8x4 => (Float, 4, "pack4x8snorm"),
        Format::Uint8x4 => (Uint, 4, ""),
        Format::Sint8x4 => (Sint, 4, ""),
        _ => return None,
    })
}

fn refuse<T>(cause: String) -> Result<T, PipelineError> {
    Err(PipelineError::VertexLayout { cause })
}

/// Vertices are written in whole words, and no word twice.
pub fn check_layout(stride: u64, attributes: &[wgt::VertexAttribute]) -> Result<(), PipelineError> {
    if !(4..=1 << 16).contains(&stride) || !stride.is_multiple_of(4) {
        return refuse(format!(
            "`array_stride` is {stride}; give a multiple of 4, from 4 to 65536"
        ));
    }
    let mut sorted = attributes.to_vec();
    sorted.sort_by_key(|attribute| attribute.offset);
    let mut free = 0;
    for wgt::VertexAttribute { format, offset, .. } in sorted {
        let end = offset.saturating_add(format.size());
        if offset < free || end > stride || !offset.is_multiple_of(4) {
            return refuse(format!(
                "a {format:?} lies at byte {offset}; put it at a multiple of 4, within the stride of {stride} and clear of the others"
            ));
        }
        free = end;
    }
    Ok(())
}

/// The statements that store the first components of `output` in the vertex at word `$at`.
pub(super) fn write_attribute(
    &wgt::VertexAttribute {
        format,
        offset,
        shader_location,
    }: &wgt::VertexAttribute,
    output: Option<(String, &TypeInner)>,
) -> Result<String, PipelineError> {
    let Some((kind, components, packer)) = describe(format) else {
        return refuse(format!(
            "{format:?} cannot be captured; use a format of 32-bit components, of two or four 16-bit ones, or of four bytes"
        ));
    };
    let (value, scalar, size) = match output {
        Some((value, &TypeInner::Scalar(scalar))) => (value, scalar, 1),
        Some((value, &TypeInner::Vector { size, scalar })) => (value, scalar, size as u64),
        _ => {
            return refuse(format!(
                "the evaluation returns no @location({shader_location}); name one that it does, or `CapturePipeline::POSITION`"
            ));
        }
    };
    if scalar.kind != kind || size < components {
        return refuse(format!(
            "a {format:?} takes {components} of kind {kind:?}, and `{}` has {size} of kind {:?}; change one of them",
            value.trim_start_matches("$output").trim_start_matches('.'),
            scalar.kind
        ));
    }
    let component = |at: u64| match size {
        1 => value.clone(),
        _ => format!("{value}[{at}]"),
    };
    let each = 4 * components / format.size();
    let store = |word: u64| {
        let parts = (0..each).map(|at| (32 / each * at, component(word * each + at)));
        let bits = if kind == ScalarKind::Float {
            let floats: Vec<String> = parts.map(|(_, part)| format!("f32({part})")).collect();
            match each {
                1 => format!("bitcast<u32>({})", floats[0]),
                _ => format!("{packer}(vec{each}f({}))", floats.join(", ")),
            }
        } else {
            let mask = u32::MAX >> (32 - 32 / each);
            let fields =
                parts.map(|(shift, part)| format!("((u32({part}) & {mask}u) << {shift}u)"));
            fields.collect::<Vec<String>>().join(" | ")
        };
        format!("        $words[$at + {}u] = {bits};\n", offset / 4 + word)
    };
    Ok((0..format.size() / 4).map(store).collect())
}
