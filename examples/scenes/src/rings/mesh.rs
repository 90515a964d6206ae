//! A coarse ring, with the normals and tangents of a round one.

use std::f32::consts::TAU;

use glam::{Mat4, Quat, Vec3};

const AROUND: u16 = 8;
const ACROSS: u16 = 6;

/// A position, a normal and a tangent.
pub type Vertex = [Vec3; 3];

pub const LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: size_of::<Vertex>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x3],
};

pub fn vertices() -> Vec<Vertex> {
    let vertex = |number: u16| {
        let around = TAU * f32::from(number / ACROSS) / f32::from(AROUND);
        let across = TAU * f32::from(number % ACROSS) / f32::from(ACROSS);
        let turn = Quat::from_rotation_x(0.9) * Quat::from_rotation_y(around);
        let normal = Vec3::new(across.cos(), across.sin(), 0.0);
        [Vec3::X + 0.42 * normal, normal, Vec3::NEG_Z].map(|vector| turn * vector)
    };
    (0..AROUND * ACROSS).map(vertex).collect()
}

pub fn indices() -> Vec<u16> {
    let quad = |number: u16| {
        let corner = |(around, across): (u16, u16)| {
            (number / ACROSS + around) % AROUND * ACROSS + (number + across) % ACROSS
        };
        [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)].map(corner)
    };
    (0..AROUND * ACROSS).flat_map(quad).collect()
}

/// The shader's `View`, for a picture twice as wide as it is high.
pub fn view(level: f32) -> Vec<f32> {
    let eye = Vec3::new(0.0, 0.0, 7.0);
    let clip_from_world =
        Mat4::perspective_rh(0.46, 2.0, 1.0, 20.0) * Mat4::look_at_rh(eye, Vec3::ZERO, Vec3::Y);
    [
        &clip_from_world.to_cols_array()[..],
        &eye.to_array(),
        &[level],
    ]
    .concat()
}
