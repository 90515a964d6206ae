//! Height maps often have 16 bits, and some devices have no 16-bit normalized formats, as on the
//! web. Bevy would quit on such an image. This module uploads it as half floats.

use bevy::prelude::*;
use bevy::render::render_asset::ExtractedAssets;
use bevy::render::render_resource::TextureFormat;
use bevy::render::renderer::RenderDevice;
use bevy::render::texture::GpuImage;
use half::f16;

/// The label of a texture whose green holds what its red has rounded away.
const WITH_REMAINDER: &str = "16-bit heights as two half floats";

/// Unscaled, it would be a subnormal number, which some drivers take for 0.
const REMAINDER_SCALE: f32 = 1024.0;

/// How much of green belongs to a height.
pub(super) fn remainder_weight(image: &GpuImage) -> f32 {
    f32::from(image.texture_descriptor.label == Some(WITH_REMAINDER)) / REMAINDER_SCALE
}

/// Changes the copies that are on their way to the GPU, where they would end the app. Half floats
/// are the finest format that every device filters, and it takes two to hold 16 bits.
pub(super) fn convert_extracted(
    mut images: ResMut<ExtractedAssets<GpuImage>>,
    device: Res<RenderDevice>,
) {
    if (device.features()).contains(wgpu::Features::TEXTURE_FORMAT_16BIT_NORM) {
        return;
    }
    for (_, image) in &mut images.extracted {
        let descriptor = &mut image.texture_descriptor;
        let (format, halves) = match descriptor.format {
            TextureFormat::R16Unorm => (TextureFormat::Rg16Float, 2),
            TextureFormat::Rg16Unorm => (TextureFormat::Rg16Float, 1),
            TextureFormat::Rgba16Unorm => (TextureFormat::Rgba16Float, 1),
            _ => continue,
        };
        let Some(bytes) = &mut image.data else {
            continue;
        };
        let convert = |&sample: &[u8; 2]| {
            let value: f32 = f32::from(u16::from_le_bytes(sample)) / 65535.0;
            let rounded = f16::from_f32(value);
            let both = [
                rounded,
                f16::from_f32(REMAINDER_SCALE * (value - rounded.to_f32())),
            ];
            both.into_iter().take(halves).flat_map(f16::to_le_bytes)
        };
        *bytes = bytes.as_chunks().0.iter().flat_map(convert).collect();
        descriptor.format = format;
        if halves == 2 {
            descriptor.label = Some(WITH_REMAINDER);
        }
    }
}
