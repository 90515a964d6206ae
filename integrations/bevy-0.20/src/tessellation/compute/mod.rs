//! The compute route: captures every visible surface once in each frame, for all passes to draw.
//!
//! All surfaces of one kernel are packed into the same two buffers. When those are too small, the
//! GPU lowers all their levels by one factor, so surfaces that touch stay closed.

mod budget;
mod kernels;
mod layout;
mod mesh_data;
mod output;
mod pose;
mod record;
mod surfaces;

use std::collections::BTreeMap;

use bevy::core_pipeline::prepass::MotionVectorPrepass;
use bevy::ecs::system::SystemParam;
use bevy::pbr::{MeshUniform, PreparedMaterial, RenderMaterialInstances};
use bevy::prelude::*;
use bevy::render::erased_render_asset::ErasedRenderAssets;
use bevy::render::globals::GlobalsBuffer;
use bevy::render::material_bind_groups::MaterialBindGroupAllocators;
use bevy::render::mesh::RenderMesh;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_phase::TrackedRenderPass;
use bevy::render::render_resource::{BindGroup, Buffer, IndexFormat, StorageBuffer};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::{MainEntity, MainEntityHashMap};
use bevy::render::texture::GpuImage;
use bevy::render::view::{ExtractedView, RenderVisibilityRanges, ViewUniformOffset, ViewUniforms};

use super::TessellationSettings;
use super::instance_flags::InstanceFlags;
use super::variants::Requests;
use kernels::{Kernels, PipelineParams};
pub(super) use layout::{for_captured, is_wireframe};
use mesh_data::MeshDataBuffer;
use record::BindGroups;
use surfaces::Surface;
pub(super) use surfaces::{Surfaces, extract};

pub(super) const NOT_A_LIST: &str = "a mesh is not a triangle list";
const OVER_BUDGET: &str =
    "the plain meshes do not fit `TessellationSettings::budget`, or one buffer";

#[derive(Default, Resource)]
pub(super) struct ComputeRoute {
    pub kernels: Kernels,
    /// `None` for an entity that waits for something. One that is missing is drawn on another route.
    pub draws: MainEntityHashMap<Option<CapturedDraw>>,
    inputs: Inputs,
}

#[derive(Default)]
struct Inputs {
    mesh_data: MeshDataBuffer,
    /// One for each visible surface.
    meshes: StorageBuffer<Vec<MeshUniform>>,
    poses: StorageBuffer<Vec<Vec4>>,
}

pub(super) struct CapturedDraw {
    kernel: usize,
    job: u64,
    /// Without its lightmap, and with it.
    mesh_groups: [Option<BindGroup>; 2],
}

/// A surface that is ready to be captured.
struct BatchEntry<'a> {
    surface: &'a Surface,
    instance: u32,
    patches: u32,
    material: &'a BindGroup,
}

/// By the number of their kernel.
type Batches<'a> = BTreeMap<usize, Vec<BatchEntry<'a>>>;

type CameraView = (
    &'static ExtractedView,
    &'static ViewUniformOffset,
    Has<MotionVectorPrepass>,
);

#[derive(SystemParam)]
pub(super) struct SceneParams<'w, 's> {
    surfaces: Res<'w, Surfaces>,
    flags: Res<'w, InstanceFlags>,
    cameras: Query<'w, 's, CameraView, With<Camera3d>>,
    views: Res<'w, ViewUniforms>,
    globals: Res<'w, GlobalsBuffer>,
    meshes: Res<'w, RenderAssets<RenderMesh>>,
    images: Res<'w, RenderAssets<GpuImage>>,
    ranges: Res<'w, RenderVisibilityRanges>,
    instances: Res<'w, RenderMaterialInstances>,
    materials: Res<'w, ErasedRenderAssets<PreparedMaterial>>,
    groups: Res<'w, MaterialBindGroupAllocators>,
}

impl SceneParams<'_, '_> {
    fn material(
        &self,
        entity: MainEntity,
    ) -> Option<(std::any::TypeId, &PreparedMaterial, &BindGroup)> {
        let id = self.instances.instances.get(&entity)?.asset_id;
        let material = self.materials.get(id)?;
        let slab = self
            .groups
            .get(&id.type_id())?
            .get(material.binding.group)?;
        Some((id.type_id(), material, slab.bind_group()?))
    }
}

fn largest_binding(device: &RenderDevice) -> u64 {
    let limits = device.limits();
    limits
        .max_storage_buffer_binding_size
        .min(limits.max_buffer_size)
}

pub(super) fn capture(
    compute: ResMut<ComputeRoute>,
    mut requests: ResMut<Requests>,
    scene: SceneParams,
    params: PipelineParams,
    settings: Res<TessellationSettings>,
    queue: Res<RenderQueue>,
) {
    let compute = compute.into_inner();
    compute.draws.clear();
    let mut batches = Batches::new();
    if scene.surfaces.visible.is_empty() {
        compute.inputs = default();
    } else {
        compute.inputs.upload(&scene, &params.device, &queue);
        batches = compute.sort(&scene, &params, &mut requests);
    }
    let sizes = compute.share(&mut batches, settings.budget, &params.device, &mut requests);

    let mut encoder: Option<wgpu::CommandEncoder> = None;
    let mut groups = (!batches.is_empty())
        .then(|| BindGroups::new(&compute.inputs, &scene, &params))
        .flatten();
    for number in 0..compute.kernels.all.len() {
        let kernel = &mut compute.kernels.all[number];
        let batch = batches.get(&number).zip(sizes.get(&number));
        if batch.is_none() && kernel.output.buffers.is_none() {
            continue;
        }
        let encoder =
            encoder.get_or_insert_with(|| params.device.create_command_encoder(&default()));
        let Some(((entries, &sizes), groups)) = batch.zip(groups.as_mut()) else {
            kernel.release(encoder);
            continue;
        };
        kernel.output.resize(sizes, entries.len(), &params.device);
        if let Err(error) = kernel.record(encoder, entries, groups, &params.device) {
            let reason = format!("the surfaces cannot be captured: {error}");
            for entry in entries {
                compute.fall_back(entry.surface, &reason, &mut requests);
            }
            continue;
        }
        for (job, BatchEntry { surface, .. }) in (0..).zip(entries) {
            let lightmapped = (surface.lightmap)
                .and_then(|image| groups.lightmapped(image, &compute.inputs, &scene, &params));
            let mesh_groups = [Some(groups.meshes.clone()), lightmapped];
            let draw = CapturedDraw {
                kernel: number,
                job,
                mesh_groups,
            };
            compute.draws.insert(surface.entity, Some(draw));
        }
    }
    if let Some(encoder) = encoder {
        queue.submit([encoder.finish()]);
    }
}

impl Inputs {
    fn upload(&mut self, scene: &SceneParams, device: &RenderDevice, queue: &RenderQueue) {
        let visible = &scene.surfaces.visible;
        let mesh_data = visible
            .iter()
            .filter_map(|surface| surface.data.as_deref().ok());
        self.mesh_data.admit(mesh_data, device, queue);
        let uniform = |surface: &Surface| {
            let data = surface.data.as_deref().ok();
            let range = scene.ranges.lod_index_for_entity(surface.entity);
            MeshUniform {
                first_vertex_index: data
                    .and_then(|data| self.mesh_data.first_row(data))
                    .unwrap_or(0),
                flags: surface.uniform.flags
                    | scene.flags.bits(surface.entity)
                    | u32::from(range.map_or(u16::MAX, u16::from)),
                ..surface.uniform.clone()
            }
        };
        self.meshes.set(visible.iter().map(uniform).collect());
        self.meshes.write_buffer(device, queue);
        self.poses.set(scene.surfaces.pose_rows.clone());
        self.poses.write_buffer(device, queue);
    }
}

impl ComputeRoute {
    /// Leaves a surface to its hardware or vertices-only variants.
    fn fall_back(&mut self, surface: &Surface, reason: &str, requests: &mut Requests) {
        self.draws.remove(&surface.entity);
        let request = requests.entry(surface.material).or_default();
        request.hardware_or_vertices = true;
        // That one is logged for its pipeline, and would hide another.
        if reason != NOT_A_LIST {
            request
                .fallback_reason
                .get_or_insert_with(|| reason.to_owned());
        }
    }

    /// Finds the surfaces whose meshes, materials and kernels are ready.
    fn sort<'a>(
        &mut self,
        scene: &'a SceneParams,
        params: &PipelineParams,
        requests: &mut Requests,
    ) -> Batches<'a> {
        let has_motion = scene.cameras.iter().any(|(_, _, has_motion)| has_motion);
        let mut batches = Batches::new();
        for (instance, surface) in (0..).zip(&scene.surfaces.visible) {
            let data = match &surface.data {
                Ok(data) if self.inputs.mesh_data.first_row(data).is_some() => data,
                unusable => {
                    let reason = unusable
                        .as_ref()
                        .err()
                        .unwrap_or(&"the meshes in view do not fit one buffer");
                    self.fall_back(surface, reason, requests);
                    continue;
                }
            };
            self.draws.insert(surface.entity, None);
            if data.patches > 0
                && let Some(mesh) = scene.meshes.get(surface.mesh)
                && let Some((type_id, prepared, material)) = scene.material(surface.entity)
                && let Some(number) =
                    self.kernels
                        .number((type_id, prepared), &mesh.layout, has_motion, params)
            {
                let entry = BatchEntry {
                    surface,
                    instance,
                    patches: data.patches,
                    material,
                };
                batches.entry(number).or_default().push(entry);
            }
        }
        batches.retain(|&number, entries| {
            self.kernels.advance(number, params);
            let pipeline = &self.kernels.all[number].pipeline;
            let is_ready = pipeline.ready.is_some();
            match pipeline.error.clone() {
                Some(error) => {
                    for entry in &*entries {
                        self.fall_back(entry.surface, &error, requests);
                    }
                }
                None => {
                    requests
                        .entry(entries[0].surface.material)
                        .or_default()
                        .compute = true
                }
            }
            // Each run of one material is one pair of dispatches.
            entries.sort_by_key(|entry| entry.material.id());
            is_ready
        });
        batches
    }

    /// The sizes of each batch's buffers. The densest surfaces leave, until the rest fit at level 1.
    fn share(
        &mut self,
        batches: &mut Batches,
        budget: u64,
        device: &RenderDevice,
        requests: &mut Requests,
    ) -> BTreeMap<usize, [u64; 2]> {
        let largest: u64 = largest_binding(device);
        loop {
            let demands: Vec<[budget::Demand; 2]> = (batches.iter())
                .map(|(&number, entries)| {
                    let patches = entries.iter().map(|entry| u64::from(entry.patches)).sum();
                    self.kernels.all[number].output.demands(patches, largest)
                })
                .collect();
            let least = demands.as_flattened().iter().map(|demand| demand.least);
            if least.clone().sum::<u64>() <= budget && least.max() <= Some(largest) {
                let sizes = budget::sizes(demands.as_flattened(), budget);
                return (batches.keys().copied())
                    .zip(sizes.as_chunks().0.iter().copied())
                    .collect();
            }
            // Equal ones leave together, as they may be tiles that touch.
            let densest = batches.values().flatten().map(|entry| entry.patches).max();
            batches.retain(|_, entries| {
                for entry in entries.extract_if(.., |entry| Some(entry.patches) == densest) {
                    self.fall_back(entry.surface, OVER_BUDGET, requests);
                }
                !entries.is_empty()
            });
        }
    }

    /// The vertices, the indices and the arguments of a placed surface, and the offset of those.
    pub fn buffers(&self, draw: &CapturedDraw) -> Option<([&Buffer; 3], u64)> {
        let buffers = self.kernels.all[draw.kernel].output.buffers.as_ref()?;
        let [vertices, indices] = &buffers.geometry;
        Some((
            [vertices, indices, &buffers.arguments],
            draw.job * output::ARGUMENT_BYTES,
        ))
    }

    pub fn draw<'w>(
        &'w self,
        draw: &'w CapturedDraw,
        is_lightmapped: bool,
        pass: &mut TrackedRenderPass<'w>,
    ) {
        let group = draw.mesh_groups[usize::from(is_lightmapped)].as_ref();
        if let Some((group, ([vertices, indices, arguments], offset))) =
            group.zip(self.buffers(draw))
        {
            pass.set_bind_group(2, group, &[]);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.set_index_buffer(indices.slice(..), IndexFormat::Uint32);
            pass.draw_indexed_indirect(arguments, offset);
        }
    }
}

#[cfg(all(test, feature = "primitive-restart"))]
impl ComputeRoute {
    pub fn stride(&self, draw: &CapturedDraw) -> u64 {
        self.kernels.all[draw.kernel].output.units[0]
    }

    pub fn geometry_bytes(&self) -> u64 {
        let buffers = self
            .kernels
            .all
            .iter()
            .flat_map(|kernel| &kernel.output.buffers);
        buffers
            .flat_map(|buffers| &buffers.geometry)
            .map(|buffer| buffer.size())
            .sum()
    }
}
