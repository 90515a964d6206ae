//! A kernel's surfaces have different meshes and materials, and should still share their
//! dispatches. This module makes a frame's bind groups, and records one capture with a job for each
//! surface.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::{
    BindGroup, BindGroupEntries, BindGroupEntry, BindGroupLayoutDescriptor,
};
use bevy::render::renderer::RenderDevice;
use wgpu_restart::wgpu30::Capture;
use wgpu_restart::{CaptureJob, Draw, DrawError, Indices};

use super::inputs::{Inputs, SceneParams};
use super::kernels::{Kernel, KernelParams};
use super::layout;
use super::surfaces::Surface;

/// A surface that is ready to be captured.
pub(super) struct BatchEntry<'a> {
    pub surface: &'a Surface,
    pub instance: u32,
    pub patches: u32,
    pub material: &'a BindGroup,
}

/// One frame's bind groups.
pub(super) struct BindGroups {
    view: BindGroup,
    view_offset: u32,
    patches: BindGroup,
    pub meshes: BindGroup,
    lightmapped: HashMap<AssetId<Image>, BindGroup>,
}

fn create(
    params: &KernelParams,
    layout: BindGroupLayoutDescriptor,
    entries: &[BindGroupEntry],
) -> BindGroup {
    let made = params.cache.get_bind_group_layout(&layout);
    (params.pipelines.device).create_bind_group(&*layout.label, &made, entries)
}

impl BindGroups {
    /// `None` if there is no camera.
    pub fn new(inputs: &Inputs, scene: &SceneParams, params: &KernelParams) -> Option<Self> {
        let cameras = scene.cameras.iter();
        let (_, largest, _) = cameras.max_by_key(|(view, ..)| view.viewport.z * view.viewport.w)?;
        let view = BindGroupEntries::with_indices((
            (0, scene.views.uniforms.binding()?),
            (11, scene.globals.buffer.binding()?),
        ));
        let patches = BindGroupEntries::with_indices((
            (0, inputs.meshes.binding()?),
            (20, inputs.mesh_data.buffer.as_ref()?.as_entire_binding()),
            (21, inputs.poses.binding()?),
        ));
        Some(Self {
            view: create(params, layout::view_group(), &view),
            view_offset: largest.offset,
            patches: create(params, layout::patch_group(), &patches),
            meshes: create(params, layout::mesh_group(false), &patches[..1]),
            lightmapped: default(),
        })
    }

    /// `None` until the image has loaded.
    pub fn lightmapped(
        &mut self,
        id: AssetId<Image>,
        inputs: &Inputs,
        scene: &SceneParams,
        params: &KernelParams,
    ) -> Option<BindGroup> {
        let image = scene.images.get(id)?;
        let entries = BindGroupEntries::with_indices((
            (0, inputs.meshes.binding()?),
            (4, &image.texture_view),
            (5, &image.sampler),
        ));
        let make = || create(params, layout::mesh_group(true), &entries);
        Some(self.lightmapped.entry(id).or_insert_with(make).clone())
    }
}

pub(super) fn capture(
    kernel: &mut Kernel,
    encoder: &mut wgpu::CommandEncoder,
    entries: &[BatchEntry],
    groups: &BindGroups,
    device: &RenderDevice,
) -> Result<(), DrawError> {
    let (Some(pipeline), Some(buffers)) = (&mut kernel.pipeline.ready, &kernel.output.buffers)
    else {
        return Ok(());
    };
    let [vertex_capacity, index_capacity] =
        [0, 1].map(|part| (buffers.geometry[part].size() / kernel.output.units[part]) as u32);
    let mut materials: Vec<&BindGroup> = Vec::new();
    let mut jobs: Vec<CaptureJob> = Vec::with_capacity(entries.len());
    for entry in entries {
        if materials
            .last()
            .is_none_or(|last| last.id() != entry.material.id())
        {
            materials.push(entry.material);
        }
        let draw = Draw::new(0..3 * entry.patches, 0, entry.instance..entry.instance + 1);
        // Jobs with the same ranges share them.
        let job = CaptureJob::new(draw, 0..vertex_capacity, 0..index_capacity);
        jobs.push(job.with_bindings(materials.len() as u32 - 1));
    }
    let [vertices, indices] = buffers.geometry.each_ref().map(whole);
    let mut capture = Capture::new(Indices::None, &jobs, vertices, indices)
        .with_arguments(whole(&buffers.arguments));
    let counts = kernel.output.counts_buffer(jobs.len(), device);
    if let Some(counts) = &counts {
        capture = capture.with_counts(whole(counts));
    }
    pipeline.capture(encoder, &capture, |pass, material| {
        pass.set_bind_group(0, &*groups.view, &[groups.view_offset]);
        pass.set_bind_group(2, &*groups.patches, &[]);
        pass.set_bind_group(3, &**materials[material as usize], &[]);
    })?;
    if let Some(counts) = counts {
        kernel.output.read_counts(counts, encoder);
    }
    Ok(())
}

/// Frees all but the pipeline, which would be slow to make again.
pub(super) fn release(kernel: &mut Kernel, encoder: &mut wgpu::CommandEncoder) {
    if let (Some(pipeline), Some(buffers)) =
        (&mut kernel.pipeline.ready, kernel.output.buffers.take())
    {
        let [vertices, indices] = buffers.geometry.each_ref().map(whole);
        // A capture of nothing drops the scratch memory.
        let nothing = Capture::new(Indices::None, &[], vertices, indices);
        if let Err(error) = pipeline.capture(encoder, &nothing, |_, _| ()) {
            error!("the memory for tessellation was not freed: {error}");
        }
    }
}

fn whole(buffer: &bevy::render::render_resource::Buffer) -> wgpu::BufferSlice<'_> {
    wgpu::Buffer::slice(buffer, ..)
}
