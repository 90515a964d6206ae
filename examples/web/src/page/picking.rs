//! Finds the tile under the pointer.

use glam::{Vec2, Vec3, Vec3Swizzles};
use scenes::terrain::{camera, land};

/// `pointer` is in clip space. A removed tile is found too.
pub fn tile_under(pointer: Vec2, eye: Vec3, size: [u32; 2]) -> Option<[u16; 2]> {
    const STEP: f32 = 0.002;
    let world_from_clip = camera::clip_from_world(eye, size).inverse();
    let [near, far] = [0.0, 1.0].map(|depth| world_from_clip.project_point3(pointer.extend(depth)));
    let steps = (near.distance(far) / STEP) as u32;
    let mut over_land = (0..steps)
        .map(|step| near.lerp(far, step as f32 / steps as f32))
        .filter(|point| point.xz().abs().max_element() < 1.0)
        .map(|point| (point.xz(), point.y < land::height(point.xz())));
    // A ray may come in beneath the rim, and meet the ground from below.
    let (_, starts_below) = over_land.next()?;
    let (place, _) = over_land.find(|&(_, is_below)| is_below != starts_below)?;
    let tile = (0.5 * (place + 1.0) * f32::from(land::TILES)).to_array();
    Some(tile.map(|number| (number as u16).min(land::TILES - 1)))
}
