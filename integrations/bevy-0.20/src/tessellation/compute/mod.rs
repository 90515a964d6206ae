//! The compute route: captures every visible surface once in each frame, for all passes to draw.
//!
//! All surfaces of one kernel are packed into the same two buffers. When those are too small, the
//! GPU lowers all their levels by one factor, so surfaces that touch stay closed.

mod budget;
mod kernels;
mod layout;
mod pose;
mod record;
mod room;
mod surfaces;
mod table;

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
use super::pipelines::Needs;
use kernels::{Kernels, Workshop};
pub(super) use layout::{for_captured, is_wireframe};
use record::Groups;
use surfaces::Surface;
pub(super) use surfaces::{Surfaces, extract};
use table::Resident;

pub(super) const NOT_A_LIST: &str = "a mesh is not a triangle list";
const OVER_BUDGET: &str =
    "the plain meshes do not fit `TessellationSettings::budget`, or one buffer";

#[derive(Default, Resource)]
pub(super) struct Captures {
    pub kernels: Kernels,
    /// `None` for an entity that waits for something. One that is missing is drawn directly.
    pub placements: MainEntityHashMap<Option<Placement>>,
    inputs: Inputs,
}

#[derive(Default)]
struct Inputs {
    tables: Resident,
    /// One for each visible surface.
    meshes: StorageBuffer<Vec<MeshUniform>>,
    poses: StorageBuffer<Vec<Vec4>>,
}

pub(super) struct Placement {
    kernel: usize,
    job: u64,
    /// Without its lightmap, and with it.
    mesh_groups: [Option<BindGroup>; 2],
}

/// A surface that is ready to be captured.
struct Entry<'a> {
    surface: &'a Surface,
    instance: u32,
    patches: u32,
    material: &'a BindGroup,
}

/// By the number of their kernel.
type Batches<'a> = BTreeMap<usize, Vec<Entry<'a>>>;

type CameraView = (
    &'static ExtractedView,
    &'static ViewUniformOffset,
    Has<MotionVectorPrepass>,
);

#[derive(SystemParam)]
pub(super) struct Scene<'w, 's> {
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

impl Scene<'_, '_> {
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
    captures: ResMut<Captures>,
    mut needs: ResMut<Needs>,
    scene: Scene,
    workshop: Workshop,
    settings: Res<TessellationSettings>,
    queue: Res<RenderQueue>,
) {
    let captures = captures.into_inner();
    captures.placements.clear();
    let mut batches = Batches::new();
    if scene.surfaces.visible.is_empty() {
        captures.inputs = default();
    } else {
        captures.inputs.upload(&scene, &workshop.device, &queue);
        batches = captures.sort(&scene, &workshop, &mut needs);
    }
    let sizes = captures.share(&mut batches, settings.budget, &workshop.device, &mut needs);

    let mut encoder: Option<wgpu::CommandEncoder> = None;
    let mut groups = (!batches.is_empty())
        .then(|| Groups::new(&captures.inputs, &scene, &workshop))
        .flatten();
    for number in 0..captures.kernels.all.len() {
        let kernel = &mut captures.kernels.all[number];
        let batch = batches.get(&number).zip(sizes.get(&number));
        if batch.is_none() && kernel.room.buffers.is_none() {
            continue;
        }
        let encoder =
            encoder.get_or_insert_with(|| workshop.device.create_command_encoder(&default()));
        let Some(((entries, &sizes), groups)) = batch.zip(groups.as_mut()) else {
            kernel.release(encoder);
            continue;
        };
        kernel.room.resize(sizes, entries.len(), &workshop.device);
        if let Err(error) = kernel.record(encoder, entries, groups, &workshop.device) {
            let reason = format!("the surfaces cannot be captured: {error}");
            for entry in entries {
                captures.turn_away(entry.surface, &reason, &mut needs);
            }
            continue;
        }
        for (job, Entry { surface, .. }) in (0..).zip(entries) {
            let lightmapped = (surface.lightmap)
                .and_then(|image| groups.lightmapped(image, &captures.inputs, &scene, &workshop));
            let mesh_groups = [Some(groups.meshes.clone()), lightmapped];
            let placement = Placement {
                kernel: number,
                job,
                mesh_groups,
            };
            captures.placements.insert(surface.entity, Some(placement));
        }
    }
    if let Some(encoder) = encoder {
        queue.submit([encoder.finish()]);
    }
}

impl Inputs {
    fn upload(&mut self, scene: &Scene, device: &RenderDevice, queue: &RenderQueue) {
        let visible = &scene.surfaces.visible;
        let tables = visible
            .iter()
            .filter_map(|surface| surface.table.as_deref().ok());
        self.tables.admit(tables, device, queue);
        let uniform = |surface: &Surface| {
            let table = surface.table.as_deref().ok();
            let range = scene.ranges.lod_index_for_entity(surface.entity);
            MeshUniform {
                first_vertex_index: table
                    .and_then(|table| self.tables.first_row(table))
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

impl Captures {
    /// Leaves a surface to its direct twins.
    fn turn_away(&mut self, surface: &Surface, reason: &str, needs: &mut Needs) {
        self.placements.remove(&surface.entity);
        let need = needs.entry(surface.material).or_default();
        need.direct = true;
        // That one is logged for its pipeline, and would hide another.
        if reason != NOT_A_LIST {
            need.obstacle.get_or_insert_with(|| reason.to_owned());
        }
    }

    /// Finds the surfaces whose meshes, materials and kernels are ready.
    fn sort<'a>(
        &mut self,
        scene: &'a Scene,
        workshop: &Workshop,
        needs: &mut Needs,
    ) -> Batches<'a> {
        let has_motion = scene.cameras.iter().any(|(_, _, has_motion)| has_motion);
        let mut batches = Batches::new();
        for (instance, surface) in (0..).zip(&scene.surfaces.visible) {
            let table = match &surface.table {
                Ok(table) if self.inputs.tables.first_row(table).is_some() => table,
                unusable => {
                    let reason = unusable
                        .as_ref()
                        .err()
                        .unwrap_or(&"the meshes in view do not fit one buffer");
                    self.turn_away(surface, reason, needs);
                    continue;
                }
            };
            self.placements.insert(surface.entity, None);
            if table.patches > 0
                && let Some(mesh) = scene.meshes.get(surface.mesh)
                && let Some((type_id, prepared, material)) = scene.material(surface.entity)
                && let Some(number) =
                    self.kernels
                        .number((type_id, prepared), &mesh.layout, has_motion, workshop)
            {
                let entry = Entry {
                    surface,
                    instance,
                    patches: table.patches,
                    material,
                };
                batches.entry(number).or_default().push(entry);
            }
        }
        batches.retain(|&number, entries| {
            self.kernels.advance(number, workshop);
            let pipeline = &self.kernels.all[number].pipeline;
            let is_ready = pipeline.made.is_some();
            match pipeline.mistake.clone() {
                Some(mistake) => {
                    for entry in &*entries {
                        self.turn_away(entry.surface, &mistake, needs);
                    }
                }
                None => {
                    needs
                        .entry(entries[0].surface.material)
                        .or_default()
                        .captured = true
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
        needs: &mut Needs,
    ) -> BTreeMap<usize, [u64; 2]> {
        let largest: u64 = largest_binding(device);
        loop {
            let demands: Vec<[budget::Demand; 2]> = (batches.iter())
                .map(|(&number, entries)| {
                    let patches = entries.iter().map(|entry| u64::from(entry.patches)).sum();
                    self.kernels.all[number].room.demands(patches, largest)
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
                    self.turn_away(entry.surface, OVER_BUDGET, needs);
                }
                !entries.is_empty()
            });
        }
    }

    /// The vertices, the indices and the arguments of a placed surface, and the offset of those.
    pub fn buffers(&self, placement: &Placement) -> Option<([&Buffer; 3], u64)> {
        let buffers = self.kernels.all[placement.kernel].room.buffers.as_ref()?;
        let [vertices, indices] = &buffers.geometry;
        Some((
            [vertices, indices, &buffers.arguments],
            placement.job * room::ARGUMENT_BYTES,
        ))
    }

    pub fn draw<'w>(
        &'w self,
        placement: &'w Placement,
        is_lightmapped: bool,
        pass: &mut TrackedRenderPass<'w>,
    ) {
        let group = placement.mesh_groups[usize::from(is_lightmapped)].as_ref();
        if let Some((group, ([vertices, indices, arguments], offset))) =
            group.zip(self.buffers(placement))
        {
            pass.set_bind_group(2, group, &[]);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.set_index_buffer(indices.slice(..), IndexFormat::Uint32);
            pass.draw_indexed_indirect(arguments, offset);
        }
    }
}

#[cfg(all(test, feature = "primitive-restart"))]
impl Captures {
    pub fn stride(&self, placement: &Placement) -> u64 {
        self.kernels.all[placement.kernel].room.units[0]
    }

    pub fn geometry_bytes(&self) -> u64 {
        let buffers = self
            .kernels
            .all
            .iter()
            .flat_map(|kernel| &kernel.room.buffers);
        buffers
            .flat_map(|buffers| &buffers.geometry)
            .map(|buffer| buffer.size())
            .sum()
    }
}
