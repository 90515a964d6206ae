//! Edges are cut by their size on screen, but a shadow pass knows only its light, and several cameras
//! share one shadow map. So all passes read the cameras from one buffer in place of their own view.
//! The buffer has an entry for each combination of render layers, with the cameras that see them.

use bevy::camera::visibility::RenderLayers;
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::binding_types::uniform_buffer_sized;
use bevy::render::render_resource::{
    BindGroupLayoutEntry, Buffer, BufferDescriptor, BufferUsages, ShaderStages,
    UnpreparedBindingResource,
};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bytemuck::{Pod, Zeroable};

/// `pixel_densities` in `tessellation.wesl`.
const BINDING: u32 = 999;
const MOST_EYES: usize = 8;
/// The last is for all further combinations, and has every camera.
pub(super) const LAYER_SETS: usize = 32;
const BYTES: u64 = (LAYER_SETS * size_of::<PixelDensity>()) as u64;

/// How large some cameras see things. `PixelDensity` in `tessellation.wesl`.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PixelDensity {
    /// The position of each perspective camera, and in `w` its pixels for one unit at distance 1.
    pub eyes: [Vec4; MOST_EYES],
    pub eye_count: u32,
    /// The most pixels that an orthographic camera has for one unit.
    pub orthographic: f32,
    padding: [u32; 2],
}

struct CameraDensity {
    /// `None` for an orthographic camera.
    eye: Option<Vec3>,
    pixels: f32,
    layers: RenderLayers,
}

/// This frame's cameras, and the combinations of layers that tessellated entities are on.
#[derive(Default, Resource)]
pub(super) struct Cameras {
    /// The one with the most pixels comes first.
    cameras: Vec<CameraDensity>,
    layer_sets: Vec<RenderLayers>,
}

impl Cameras {
    /// The index of the density for an entity on `layers`. The default layer's is 0.
    pub fn layer_set(&mut self, layers: &RenderLayers) -> u32 {
        let known = self.layer_sets.iter().position(|set| set == layers);
        let index = known.unwrap_or(self.layer_sets.len());
        if known.is_none() && index < LAYER_SETS - 1 {
            self.layer_sets.push(layers.clone());
        }
        index as u32
    }

    /// One for each layer set. The rest, and so always the last, have all cameras.
    pub fn densities(&self) -> Vec<PixelDensity> {
        let mut densities: Vec<PixelDensity> = (self.layer_sets.iter())
            .map(|set| self.density(Some(set)))
            .collect();
        densities.resize(LAYER_SETS, self.density(None));
        densities
    }

    fn density(&self, set: Option<&RenderLayers>) -> PixelDensity {
        let mut density = PixelDensity::default();
        let sees = |camera: &&CameraDensity| set.is_none_or(|set| set.intersects(&camera.layers));
        for camera in self.cameras.iter().filter(sees) {
            match (camera.eye, density.eyes.get_mut(density.eye_count as usize)) {
                (None, _) => density.orthographic = density.orthographic.max(camera.pixels),
                (Some(eye), Some(free)) => {
                    *free = eye.extend(camera.pixels);
                    density.eye_count += 1;
                }
                (Some(_), None) => {}
            }
        }
        density
    }
}

type CameraParts = (
    &'static Camera,
    &'static GlobalTransform,
    Option<&'static RenderLayers>,
);

pub(super) fn extract(
    mut extracted: ResMut<Cameras>,
    cameras: Extract<Query<CameraParts, With<Camera3d>>>,
) {
    let active = cameras.iter().filter(|(camera, ..)| camera.is_active);
    let densities = active.filter_map(|(camera, transform, layers)| {
        let projection = camera.clip_from_view();
        Some(CameraDensity {
            eye: (projection.w_axis.w != 1.0).then(|| transform.translation()),
            pixels: 0.5 * camera.physical_viewport_size()?.y as f32 * projection.y_axis.y.abs(),
            layers: layers.cloned().unwrap_or_default(),
        })
    });
    extracted.cameras = densities.collect();
    (extracted.cameras).sort_by(|first, second| second.pixels.total_cmp(&first.pixels));
    extracted.layer_sets = vec![RenderLayers::default()];
}

/// One buffer, which is in the bind group of every tessellated material.
#[derive(Resource)]
pub struct DensityBuffer {
    buffer: Buffer,
    written: Vec<PixelDensity>,
}

impl DensityBuffer {
    pub(super) fn layout_entry() -> BindGroupLayoutEntry {
        uniform_buffer_sized(false, BYTES.try_into().ok()).build(BINDING, ShaderStages::VERTEX)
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
        size: BYTES,
        usage: BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        mapped_at_creation: false,
    });
    let written = Vec::new();
    commands.insert_resource(DensityBuffer { buffer, written });
}

pub(super) fn upload(
    cameras: Res<Cameras>,
    mut buffer: ResMut<DensityBuffer>,
    queue: Res<RenderQueue>,
) {
    let densities = cameras.densities();
    if densities != buffer.written {
        queue.write_buffer(&buffer.buffer, 0, bytemuck::cast_slice(&densities));
        buffer.written = densities;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn combinations_of_layers_past_the_last_get_every_camera() {
        let camera = |layer: usize| CameraDensity {
            eye: None,
            pixels: layer as f32,
            layers: RenderLayers::layer(layer),
        };
        let mut cameras = Cameras {
            cameras: (0..40).rev().map(camera).collect(),
            layer_sets: Vec::new(),
        };
        assert_eq!(cameras.densities()[LAYER_SETS - 1].orthographic, 39.0);
        let sets: Vec<u32> = (0..40)
            .map(|layer| cameras.layer_set(&RenderLayers::layer(layer)))
            .collect();
        let densities = cameras.densities();
        assert_eq!(densities.len(), LAYER_SETS);
        assert_eq!(
            [3, 30, 31, 35].map(|layer| densities[sets[layer] as usize].orthographic),
            [3.0, 30.0, 39.0, 39.0]
        );
    }
}
