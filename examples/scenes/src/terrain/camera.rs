//! A camera that looks at the middle of the land.

use glam::{Mat4, Vec3};

pub const FOCUS: Vec3 = Vec3::new(0.0, 0.1, 0.0);

pub fn clip_from_world(eye: Vec3, [width, height]: [u32; 2]) -> Mat4 {
    Mat4::perspective_rh(0.7, width as f32 / height as f32, 0.05, 8.0)
        * Mat4::look_at_rh(eye, FOCUS, Vec3::Y)
}
