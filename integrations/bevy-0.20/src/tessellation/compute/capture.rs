//! The visible surfaces differ in each frame, and they share one budget of memory. This module
//! sorts them by kernel, sizes each kernel's buffers, and submits the captures before Bevy draws. A
//! surface that cannot be captured falls back to another route, with a reason for the log.

use std::collections::BTreeMap;

use bevy::prelude::*;
use bevy::render::render_phase::TrackedRenderPass;
use bevy::render::render_resource::{BindGroup, IndexFormat};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::render::sync_world::MainEntityHashMap;

use super::budget;
use super::inputs::{Inputs, SceneParams};
use super::kernels::{KernelParams, Kernels};
use super::mesh_data::NOT_A_LIST;
use super::output::{ARGUMENT_BYTES, Buffers};
use super::record::{self, BatchEntry, BindGroups};
use super::surfaces::Surface;
use crate::tessellation::requests::Requests;
use crate::tessellation::route::TessellationSettings;
use crate::tessellation::support::largest_binding;

const OVER_BUDGET: &str =
    "the plain meshes do not fit `TessellationSettings::budget`, or one buffer";

#[derive(Default, Resource)]
pub(in crate::tessellation) struct ComputeRoute {
    pub kernels: Kernels,
    /// `None` for an entity that waits for something. One that is missing is drawn on another route.
    pub draws: MainEntityHashMap<Option<CapturedDraw>>,
    inputs: Inputs,
}

pub(in crate::tessellation) struct CapturedDraw {
    kernel: usize,
    /// In bytes.
    pub arguments_offset: u64,
    /// Without its lightmap, and with it.
    mesh_groups: [Option<BindGroup>; 2],
}

/// By the number of their kernel.
type Batches<'a> = BTreeMap<usize, Vec<BatchEntry<'a>>>;

pub(in crate::tessellation) fn capture(
    compute: ResMut<ComputeRoute>,
    mut requests: ResMut<Requests>,
    scene: SceneParams,
    params: KernelParams,
    settings: Res<TessellationSettings>,
    queue: Res<RenderQueue>,
) {
    let compute = compute.into_inner();
    compute.draws.clear();
    let mut batches = Batches::new();
    if scene.surfaces.visible.is_empty() {
        compute.inputs = default();
    } else {
        compute
            .inputs
            .upload(&scene, &params.pipelines.device, &queue);
        batches = compute.sort(&scene, &params, &mut requests);
    }
    let sizes = compute.share(
        &mut batches,
        settings.budget,
        &params.pipelines.device,
        &mut requests,
    );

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
        let encoder = encoder
            .get_or_insert_with(|| params.pipelines.device.create_command_encoder(&default()));
        let Some(((entries, &sizes), groups)) = batch.zip(groups.as_mut()) else {
            record::release(kernel, encoder);
            continue;
        };
        kernel
            .output
            .resize(sizes, entries.len(), &params.pipelines.device);
        if let Err(error) =
            record::capture(kernel, encoder, entries, groups, &params.pipelines.device)
        {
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
                arguments_offset: job * ARGUMENT_BYTES,
                mesh_groups,
            };
            compute.draws.insert(surface.entity, Some(draw));
        }
    }
    if let Some(encoder) = encoder {
        queue.submit([encoder.finish()]);
    }
}

impl ComputeRoute {
    /// Leaves a surface to its hardware or vertices-only variants.
    fn fall_back(&mut self, surface: &Surface, reason: &str, requests: &mut Requests) {
        self.draws.remove(&surface.entity);
        let request = requests.entry(surface.material).or_default();
        request.hardware_or_vertices = true;
        // That reason is logged for its pipeline, and would hide another.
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
        params: &KernelParams,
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
                && let Some(material) = scene.material(surface.entity)
                && let Some(number) =
                    self.kernels
                        .number(&material, &mesh.layout, has_motion, params)
            {
                let entry = BatchEntry {
                    surface,
                    instance,
                    patches: data.patches,
                    material: material.bind_group,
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

    /// The buffers that hold a captured surface.
    pub fn buffers(&self, draw: &CapturedDraw) -> Option<&Buffers> {
        self.kernels.all[draw.kernel].output.buffers.as_ref()
    }

    pub fn draw<'w>(
        &'w self,
        draw: &'w CapturedDraw,
        is_lightmapped: bool,
        pass: &mut TrackedRenderPass<'w>,
    ) {
        let group = draw.mesh_groups[usize::from(is_lightmapped)].as_ref();
        if let Some((group, buffers)) = group.zip(self.buffers(draw)) {
            let [vertices, indices] = &buffers.geometry;
            pass.set_bind_group(2, group, &[]);
            pass.set_vertex_buffer(0, vertices.slice(..));
            pass.set_index_buffer(indices.slice(..), IndexFormat::Uint32);
            pass.draw_indexed_indirect(&buffers.arguments, draw.arguments_offset);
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
