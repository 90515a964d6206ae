//! Draws a scene through the safe front.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use restart::{DynamicPipeline, PortablePipeline, Prepared};
use wgpu_restart::{Features, IndexFormat, Restart, Topology};

use super::gpu::{self, Gpu};
use super::judge::{Painter, RECORDS_BINDING, Resources, SHIFT_LAYOUT, TARGETS, entries};
use super::{restart, wgpu};
use crate::scene::{Key, Scene};
use support::Result;

enum Pipeline {
    Static(wgpu::RenderPipeline),
    Dynamic(DynamicPipeline),
    Portable(PortablePipeline),
}

pub struct OnWgpu<'a> {
    gpu: &'a Gpu,
    pipelines: HashMap<Key, Pipeline>,
    /// Kept from case to case, so that stale contents would show.
    prepared: Vec<Prepared>,
}

impl<'a> OnWgpu<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self {
            gpu,
            pipelines: HashMap::new(),
            prepared: Vec::new(),
        }
    }
}

fn create(gpu: &Gpu, key: &Key) -> Result<Pipeline> {
    let (source, entries) = (key.source(), entries(key.records));
    let (module, (_, layout)) = (gpu.shader(&source), gpu.layouts(entries, 0));
    let mut desc = gpu::descriptor(&module, Some(&layout), &TARGETS);
    desc.label = Some("case");
    let buffers = gpu::slots([SHIFT_LAYOUT]);
    if !key.records {
        desc.vertex.buffers = &buffers;
    }
    let assembly = key.assembly(&source, entries);
    let is_patch = matches!(key.topology, Topology::PatchList { .. });
    Ok(match (key.portable, key.restart) {
        (Some(options), _) if is_patch && !gpu.features().contains(Features::TESSELLATION) => {
            Pipeline::Portable(restart::create_patch_pipeline(
                &gpu.device,
                &desc,
                &Default::default(),
                &assembly,
                &options,
            )?)
        }
        (Some(options), _) => Pipeline::Portable(restart::create_portable_pipeline(
            &gpu.device,
            &desc,
            &assembly,
            &options,
        )?),
        (None, Restart::Dynamic) => Pipeline::Dynamic(restart::create_dynamic_pipeline(
            &gpu.device,
            &desc,
            &assembly,
        )?),
        (None, _) => Pipeline::Static(restart::create_render_pipeline(
            &gpu.device,
            &desc,
            &assembly,
        )?),
    })
}

impl Painter for OnWgpu<'_> {
    fn draw(&mut self, scene: &Scene<'_>, resources: &Resources) -> Result<()> {
        let gpu = self.gpu;
        for group in &scene.groups {
            if let Entry::Vacant(entry) = self.pipelines.entry(group.key) {
                entry.insert(create(gpu, &group.key)?);
            }
        }
        self.prepared.resize_with(
            self.prepared.len().max(scene.groups.len()),
            Prepared::default,
        );
        gpu.submit(|encoder| {
            for (group, prepared) in scene.groups.iter().zip(&mut self.prepared) {
                if let Pipeline::Portable(pipeline) = &self.pipelines[&group.key] {
                    prepared.prepare_with(
                        encoder,
                        pipeline,
                        &scene.batch(group, &resources.indices, &resources.arguments),
                        |pass, _| pass.set_vertex_buffer(0, resources.shifts.slice(..)),
                    )?;
                    scene.check_route(group, prepared.route())?;
                }
            }
            let mut pass =
                gpu::begin_pass(encoder, &resources.target, wgpu::Color::TRANSPARENT, None);
            pass.set_vertex_buffer(0, resources.shifts.slice(..));
            if let Some(records) = &resources.records {
                let group = gpu.bind_group(
                    &gpu.layouts(entries(true), 0).0,
                    &[(RECORDS_BINDING, records.as_entire_binding())],
                );
                pass.set_bind_group(0, &group, &[]);
            }
            for (group, prepared) in scene.groups.iter().zip(&self.prepared) {
                match &self.pipelines[&group.key] {
                    Pipeline::Static(pipeline) => pass.set_pipeline(pipeline),
                    Pipeline::Dynamic(pipeline) => {
                        pass.set_pipeline(pipeline.handle(group.restart))
                    }
                    Pipeline::Portable(_) => {
                        prepared.draw(&mut pass);
                        continue;
                    }
                }
                let format = if scene.case.format == IndexFormat::Uint16 {
                    wgpu::IndexFormat::Uint16
                } else {
                    wgpu::IndexFormat::Uint32
                };
                pass.set_index_buffer(resources.indices.slice(..), format);
                match (group.arguments, &group.source[0]) {
                    (Some(offset), _) if let Some(count) = group.count => pass
                        .multi_draw_indexed_indirect_count(
                            &resources.arguments,
                            offset,
                            &resources.arguments,
                            count,
                            group.draws.len() as u32 + 1,
                        ),
                    (Some(offset), _) => pass.multi_draw_indexed_indirect(
                        &resources.arguments,
                        offset,
                        group.draws.len() as u32,
                    ),
                    (None, draw) => pass.draw_indexed(
                        draw.first_index..draw.first_index + draw.index_count,
                        draw.base_vertex,
                        group.draws[0].instances(),
                    ),
                }
            }
            Ok(())
        })
    }
}
