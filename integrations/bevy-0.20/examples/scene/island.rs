//! The island's height map, and its colours.

use bevy::asset::RenderAssetUsages;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};

const TEXELS: u32 = 512;
/// The height in the map at which the sea stands.
pub const SHORE: f32 = 0.12;

/// Returns the heights, and the colours.
pub fn maps() -> (Image, Image) {
    let texel = |index| UVec2::new(index % TEXELS, index / TEXELS).as_vec2();
    let heights: Vec<f32> = (0..TEXELS * TEXELS)
        .map(|index| height(texel(index) / TEXELS as f32))
        .collect();
    let colours = heights.iter().enumerate().flat_map(|(index, &here)| {
        let rise = |step| heights.get(index + step).map_or(0.0, |there| there - here);
        let slope = TEXELS as f32 * rise(1).hypot(rise(TEXELS as usize));
        colour(here, slope).to_u8_array()
    });
    let words = heights
        .iter()
        .flat_map(|&height| half_float(height).to_le_bytes());
    (
        image(words.collect(), TextureFormat::R16Float),
        image(colours.collect(), TextureFormat::Rgba8UnormSrgb),
    )
}

fn height(uv: Vec2) -> f32 {
    let (mut ridges, mut weight, mut place) = (0.0, 0.55, 4.0 * uv + 11.3);
    for _ in 0..6 {
        let ridge = (1.0 - (2.0 * noise(place) - 1.0).abs()).powi(2);
        ridges += weight * ridge;
        weight *= 0.3 + 0.25 * ridge;
        place = Mat2::from_angle(0.7) * place * 2.1;
    }
    let inland = 1.0 - step(0.0, 0.52, uv.distance(Vec2::splat(0.5)));
    (inland * (0.2 + 0.85 * ridges)).min(1.0)
}

fn colour(height: f32, slope: f32) -> Srgba {
    let (sand, grass) = (Srgba::rgb(0.85, 0.76, 0.55), Srgba::rgb(0.27, 0.42, 0.15));
    let (rock, snow) = (Srgba::rgb(0.45, 0.39, 0.35), Srgba::rgb(0.95, 0.95, 0.97));
    sand.mix(&grass, step(SHORE + 0.015, SHORE + 0.04, height))
        .mix(&rock, step(3.5, 5.5, slope + 5.0 * height))
        .mix(&snow, step(0.52, 0.58, height - 0.025 * slope))
}

fn step(low: f32, high: f32, value: f32) -> f32 {
    let part = ((value - low) / (high - low)).clamp(0.0, 1.0);
    part * part * (3.0 - 2.0 * part)
}

fn noise(place: Vec2) -> f32 {
    let corner = |x: i32, y: i32| {
        let cell = place.floor().as_ivec2() + IVec2::new(x, y);
        let seed = (cell.x.wrapping_mul(7919) ^ cell.y.wrapping_mul(104_729)) as u32;
        let mixed = seed.wrapping_mul(0x9e37_79b9);
        (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) as f32 / u32::MAX as f32
    };
    let blend = place.fract_gl().map(|part| step(0.0, 1.0, part));
    let row = |y| corner(0, y).lerp(corner(1, y), blend.x);
    row(0).lerp(row(1), blend.y)
}

/// For 0 to 1. Every device filters this format.
fn half_float(value: f32) -> u16 {
    (value.to_bits() >> 13).saturating_sub((127 - 15) << 10) as u16
}

fn image(bytes: Vec<u8>, format: TextureFormat) -> Image {
    let size = Extent3d {
        width: TEXELS,
        height: TEXELS,
        depth_or_array_layers: 1,
    };
    Image::new(
        size,
        TextureDimension::D2,
        bytes,
        format,
        RenderAssetUsages::default(),
    )
}
