//! What the picture shows, on either API.

use glam::{Mat4, Quat, Vec3};
use wgpu_restart::{Assembly, IndexFormat, Restart, Tessellation, Topology};

use crate::model::Model;
use support::gpu::buffer_entry;

pub const SOURCE: &str = include_str!("../../shaders/patches.wgsl");
pub const LEVEL: u32 = 16;
pub const SAMPLES: u32 = 4;
/// In radians a second.
pub const TURN_RATE: f32 = 0.4;
pub const BACKGROUND: wgpu::Color = wgpu::Color {
    r: 0.008,
    g: 0.01,
    b: 0.016,
    a: 1.0,
};
pub const VIEW_ENTRY: wgpu::BindGroupLayoutEntry = wgpu::BindGroupLayoutEntry {
    visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
    ..buffer_entry(0, wgpu::BufferBindingType::Uniform)
};
const EYE: Vec3 = Vec3::new(0.9, 1.5, 3.3);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct View {
    clip_from_world: Mat4,
    eye: Vec3,
    level: f32,
}

impl View {
    /// For one half of a picture of `size`, with the model turned by `angle`.
    pub fn new([width, height]: [u32; 2], angle: f32) -> Self {
        let eye = Quat::from_rotation_y(angle) * EYE;
        Self {
            clip_from_world: Mat4::perspective_rh(
                0.56,
                width as f32 / 2.0 / height as f32,
                1.0,
                8.0,
            ) * Mat4::look_at_rh(eye, Vec3::ZERO, Vec3::Y),
            eye,
            level: LEVEL as f32,
        }
    }

    pub fn with_level(self, level: u32) -> Self {
        let level = level as f32;
        Self { level, ..self }
    }
}

pub fn assembly() -> Assembly<'static> {
    Assembly::new(Topology::PatchList { control_points: 16 }, Restart::On)
        .with_tessellation(Tessellation::new(SOURCE))
}

/// The indices of the whole model, and the same with a marker.
pub fn halves(model: &Model) -> [Vec<u32>; 2] {
    let whole = model.patches.concat();
    let mut marked = whole.clone();
    marked[16 * model.most_visible(EYE) + 15] = IndexFormat::Uint32.marker();
    [whole, marked]
}
