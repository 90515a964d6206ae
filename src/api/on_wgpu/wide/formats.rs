//! A vertex stage that pulls its attributes sees only words, where wgpu would have converted them. This
//! module writes the WGSL that does so for each vertex format.

use naga::ScalarKind;
use wgpu::VertexFormat as Format;

use super::super::super::naga;
use super::super::{compat, wgpu};

#[derive(Clone, Copy)]
enum Encoding {
    Uint,
    Sint,
    Unorm,
    Snorm,
    Float,
}

/// A format's encoding, and the bits of a component. `None` for those that need a feature.
fn describe(format: Format) -> Option<(Encoding, u64)> {
    use Encoding::{Float, Sint, Snorm, Uint, Unorm};
    Some(match format {
        Format::Uint8 | Format::Uint8x2 | Format::Uint8x4 => (Uint, 8),
        Format::Sint8 | Format::Sint8x2 | Format::Sint8x4 => (Sint, 8),
        Format::Unorm8 | Format::Unorm8x2 | Format::Unorm8x4 | Format::Unorm8x4Bgra => (Unorm, 8),
        Format::Snorm8 | Format::Snorm8x2 | Format::Snorm8x4 => (Snorm, 8),
        Format::Uint16 | Format::Uint16x2 | Format::Uint16x4 => (Uint, 16),
        Format::Sint16 | Format::Sint16x2 | Format::Sint16x4 => (Sint, 16),
        Format::Unorm16 | Format::Unorm16x2 | Format::Unorm16x4 => (Unorm, 16),
        Format::Snorm16 | Format::Snorm16x2 | Format::Snorm16x4 => (Snorm, 16),
        Format::Float16 | Format::Float16x2 | Format::Float16x4 => (Float, 16),
        Format::Uint32 | Format::Uint32x2 | Format::Uint32x3 | Format::Uint32x4 => (Uint, 32),
        Format::Sint32 | Format::Sint32x2 | Format::Sint32x3 | Format::Sint32x4 => (Sint, 32),
        Format::Float32 | Format::Float32x2 | Format::Float32x3 | Format::Float32x4 => (Float, 32),
        Format::Unorm10_10_10_2 => (Unorm, 10),
        _ if Some(format) == compat::SNORM_10_10_10_2 => (Snorm, 10),
        _ => return None,
    })
}

/// The kind of number that a shader gets from an attribute, and an expression for each of the four
/// components. `word` gives the expression for a word of the vertex.
pub(super) fn decode(
    attribute: &wgpu::VertexAttribute,
    word: impl Fn(u64) -> String,
) -> Option<(ScalarKind, [String; 4])> {
    let (encoding, step) = describe(attribute.format)?;
    let stored_bits = 8 * attribute.format.size();
    let order: [u64; 4] = match attribute.format {
        Format::Unorm8x4Bgra => [2, 1, 0, 3],
        _ => [0, 1, 2, 3],
    };
    let components = order.map(|component| {
        // What the format lacks is 0, 0, 0, 1.
        let Some(left @ 1..) = stored_bits.checked_sub(component * step) else {
            return (component / 3).to_string();
        };
        let (first, bits) = (8 * attribute.offset + component * step, step.min(left));
        let (word, shift, greatest) = (word(first / 32), first % 32, (1u64 << bits) - 1);
        let unsigned = format!("(({word} >> {shift}u) & {greatest}u)");
        let signed = format!(
            "(bitcast<i32>({word} << {}u) >> {}u)",
            32 - shift - bits,
            32 - bits
        );
        match encoding {
            Encoding::Uint => unsigned,
            Encoding::Sint => signed,
            Encoding::Unorm => format!("(f32({unsigned}) / {greatest}.0)"),
            Encoding::Snorm => format!("max(f32({signed}) / {}.0, -1.0)", greatest / 2),
            Encoding::Float if bits == 16 => format!("$half_to_float({unsigned})"),
            Encoding::Float => format!("bitcast<f32>({word})"),
        }
    });
    let kind = match encoding {
        Encoding::Uint => ScalarKind::Uint,
        Encoding::Sint => ScalarKind::Sint,
        _ => ScalarKind::Float,
    };
    Some((kind, components))
}
