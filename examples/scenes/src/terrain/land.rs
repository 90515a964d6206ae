//! The land: its heights, and its tiles.

use glam::Vec2;
use half::f16;

pub const TILES: u16 = 16;
pub const TEXELS: u32 = 512;

/// Four indices for each tile. A marker over the last one removes a tile, and moves no other.
pub fn tiles(removed: &[[u16; 2]]) -> Vec<u16> {
    let corner = |x: u16, z: u16| z * (TILES + 1) + x;
    let tile = |[x, z]: [u16; 2]| {
        [
            corner(x, z + 1),
            corner(x + 1, z + 1),
            corner(x, z),
            corner(x + 1, z),
        ]
    };
    let mut indices: Vec<u16> = (0..TILES * TILES)
        .flat_map(|number| tile([number % TILES, number / TILES]))
        .collect();
    for [x, z] in removed {
        indices[usize::from(4 * (z * TILES + x) + 3)] = u16::MAX;
    }
    indices
}

/// The height and its two slopes, for each texel.
pub fn heights() -> Vec<[f16; 4]> {
    let step = 2.0 / TEXELS as f32;
    let texel = |number: u32| {
        let place =
            (Vec2::new((number % TEXELS) as f32, (number / TEXELS) as f32) + 0.5) * step - 1.0;
        let here = height(place);
        let [along_x, along_z] = Vec2::AXES.map(|axis| (height(place + axis * step) - here) / step);
        [here, along_x, along_z, 0.0].map(f16::from_f32)
    };
    (0..TEXELS * TEXELS).map(texel).collect()
}

/// Ridges of noise, which rise from a plain in front to mountains behind.
pub fn height(place: Vec2) -> f32 {
    let (mut sum, mut weight, mut at) = (0.0, 0.5, place * 1.7 + 11.0);
    for _ in 0..6 {
        let ridge = 1.0 - (2.0 * noise(at) - 1.0).abs();
        sum += weight * ridge * ridge;
        weight *= 0.42;
        at = Vec2::new(1.6, 1.2).rotate(at);
    }
    sum * (0.34 - 0.22 * place.y)
}

fn noise(at: Vec2) -> f32 {
    let (cell, within) = (at.floor().as_ivec2(), at - at.floor());
    let random =
        |x: i32, y: i32| fastrand::Rng::with_seed(((cell.x + x) * 7919 + cell.y + y) as u64).f32();
    let ease = within * within * (3.0 - 2.0 * within);
    let row = |y: i32| random(0, y) + (random(1, y) - random(0, y)) * ease.x;
    row(0) + (row(1) - row(0)) * ease.y
}
