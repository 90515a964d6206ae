//! Tells every pass how large things are on screen, so that shadows get the surface's levels.

use bevy::prelude::*;
use bevy::render::render_resource::binding_types::uniform_buffer;
use bevy::render::render_resource::{
    BindGroupLayoutEntry, Buffer, BufferDescriptor, BufferUsages, ShaderStages, ShaderType,
    UnpreparedBindingResource, encase,
};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::view::ExtractedView;

/// `pixel_density` in `tessellation.wesl`.
const BINDING: u32 = 999;

/// One buffer, which is in the bind group of every tessellated material.
#[derive(Resource)]
pub struct PixelDensity {
    buffer: Buffer,
    written: Cameras,
}

const MOST_EYES: usize = 8;

/// `PixelDensity` in `tessellation.wesl`.
#[derive(Clone, Default, PartialEq, ShaderType)]
struct Cameras {
    eyes: [Vec4; MOST_EYES],
    eye_count: u32,
    orthographic: f32,
}

impl PixelDensity {
    pub(super) fn layout_entry() -> BindGroupLayoutEntry {
        uniform_buffer::<Cameras>(false).build(BINDING, ShaderStages::VERTEX)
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
        size: Cameras::min_size().get(),
        usage: BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    let written = Cameras::default();
    commands.insert_resource(PixelDensity { buffer, written });
}

/// Cameras share shadow maps and captured surfaces, so each edge is cut for the one that sees it
/// largest.
pub(super) fn update(
    views: Query<&ExtractedView, With<Camera3d>>,
    mut density: ResMut<PixelDensity>,
    queue: Res<RenderQueue>,
) -> Result {
    let mut cameras = Cameras::default();
    let mut eyes: Vec<Vec4> = Vec::new();
    for view in &views {
        let projection = view.clip_from_view;
        let pixels = 0.5 * view.viewport.w as f32 * projection.y_axis.y.abs();
        if projection.w_axis.w == 1.0 {
            cameras.orthographic = cameras.orthographic.max(pixels);
        } else {
            eyes.push(view.world_from_view.translation().extend(pixels));
        }
    }
    eyes.sort_by(|first, second| second.w.total_cmp(&first.w));
    eyes.truncate(MOST_EYES);
    cameras.eyes[..eyes.len()].copy_from_slice(&eyes);
    cameras.eye_count = eyes.len() as u32;
    if cameras != density.written {
        let mut bytes = encase::UniformBuffer::new(Vec::<u8>::new());
        bytes.write(&cameras)?;
        queue.write_buffer(&density.buffer, 0, bytes.as_ref());
        density.written = cameras;
    }
    Ok(())
}
