//! Tells every pass how large things are on screen, so that shadows get the surface's levels.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::uniform_buffer;
use bevy::render::render_resource::{
    BindGroupLayoutEntry, Buffer, BufferDescriptor, BufferUsages, ShaderStages,
    UnpreparedBindingResource,
};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::view::ExtractedView;

/// `pixel_density` in `tessellation.wesl`.
const BINDING: u32 = 999;

/// One buffer, which is in the bind group of every tessellated material.
#[derive(Resource)]
pub struct PixelDensity {
    buffer: Buffer,
    written: Vec2,
}

impl PixelDensity {
    pub(super) fn layout_entry() -> BindGroupLayoutEntry {
        uniform_buffer::<Vec4>(false).build(BINDING, ShaderStages::VERTEX)
    }

    pub(super) fn binding(&self) -> (u32, UnpreparedBindingResource) {
        (
            BINDING,
            UnpreparedBindingResource::Buffer(self.buffer.clone()),
        )
    }
}

pub(super) fn create(mut commands: Commands, device: Res<RenderDevice>) {
    let buffer = device.create_buffer(&BufferDescriptor {
        label: Some("pixel density"),
        size: size_of::<Vec4>() as u64,
        usage: BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    let written = Vec2::ZERO;
    commands.insert_resource(PixelDensity { buffer, written });
}

/// Cameras can share a shadow map, so the finest of them decides for all.
pub(super) fn update(
    cameras: Query<&ExtractedView, With<Camera3d>>,
    mut density: ResMut<PixelDensity>,
    queue: Res<RenderQueue>,
) {
    let of_camera = |view: &ExtractedView| {
        let projection = view.clip_from_view;
        let pixels = 0.5 * view.viewport.w as f32 * projection.y_axis.y.abs();
        let is_orthographic = projection.w_axis.w == 1.0;
        pixels * if is_orthographic { Vec2::Y } else { Vec2::X }
    };
    let finest = cameras.iter().map(of_camera).fold(Vec2::ZERO, Vec2::max);
    if finest != density.written {
        let bytes = finest.to_array().map(f32::to_le_bytes);
        queue.write_buffer(&density.buffer, 0, bytes.as_flattened());
        density.written = finest;
    }
}
