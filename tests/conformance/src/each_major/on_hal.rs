//! Draws a scene through the wgpu-hal front.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use restart_hal::{Commands, PortablePipeline, Prepared};
use wgpu::BufferUses as Uses;
use wgpu::hal::{CommandEncoder as _, Device as _, vulkan};
use wgpu_restart::{Restart, Topology};

use super::gpu::{self, Gpu};
use super::judge::{Painter, RECORDS_BINDING, Resources, SHIFT_LAYOUT, TARGETS, entries};
use super::raw::{self, Program};
use super::{restart_hal, wgpu};
use crate::case::Case;
use crate::scene::{Group, Key, Scene};
use support::Result;

enum Pipeline {
    Native(vulkan::RenderPipeline),
    Portable(Box<PortablePipeline>),
}

pub struct OnHal<'a> {
    gpu: &'a Gpu,
    pipelines: HashMap<Key, (Program<'a>, Pipeline)>,
    /// Kept from case to case, so that stale contents would show.
    prepared: Vec<Prepared>,
}

impl<'a> OnHal<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self {
            gpu,
            pipelines: HashMap::new(),
            prepared: Vec::new(),
        }
    }
}

fn create<'a>(gpu: &'a Gpu, key: &Key) -> Result<(Program<'a>, Pipeline)> {
    let (source, entries) = (key.source(), entries(key.records));
    let program = Program::new(gpu, &source, entries, 0)?;
    let mut desc = program.descriptor(&TARGETS);
    desc.label = Some("case");
    let buffers = gpu::slots([wgpu::hal::VertexBufferLayout {
        array_stride: SHIFT_LAYOUT.array_stride,
        step_mode: SHIFT_LAYOUT.step_mode,
        attributes: SHIFT_LAYOUT.attributes,
    }]);
    if !key.records {
        desc.vertex_processor = wgpu::hal::VertexProcessor::Standard {
            vertex_buffers: &buffers,
            vertex_stage: program.stage("vertex"),
        };
    }
    let (device, assembly) = (raw::device(gpu), key.assembly(&source, entries));
    // SAFETY: the shaders, the layout and the target fit each other.
    let pipeline = unsafe {
        match key.portable {
            Some(options) => Pipeline::Portable(Box::new(restart_hal::create_portable_pipeline(
                device, &desc, &assembly, &options,
            )?)),
            None => Pipeline::Native(restart_hal::create_render_pipeline(
                device, &desc, &assembly,
            )?),
        }
    };
    Ok((program, pipeline))
}

impl Painter for OnHal<'_> {
    fn draw(&mut self, scene: &Scene<'_>, resources: &Resources) -> Result<()> {
        let (gpu, device) = (self.gpu, raw::device(self.gpu));
        for group in &scene.groups {
            if let Entry::Vacant(entry) = self.pipelines.entry(group.key) {
                entry.insert(create(gpu, &group.key)?);
            }
        }
        self.prepared.resize_with(
            self.prepared.len().max(scene.groups.len()),
            Prepared::default,
        );
        let Some((program, _)) = scene
            .groups
            .first()
            .map(|group| &self.pipelines[&group.key])
        else {
            return Ok(());
        };
        let commands = Commands::new(device)?;
        let (indices, arguments) = (
            raw::buffer(&resources.indices),
            raw::buffer(&resources.arguments),
        );
        let mut states = vec![
            (&resources.shifts, Uses::VERTEX),
            (&resources.indices, Uses::INDEX | Uses::STORAGE_READ_ONLY),
            (
                &resources.arguments,
                Uses::INDIRECT | Uses::STORAGE_READ_ONLY,
            ),
        ];
        states.extend(
            resources
                .records
                .iter()
                .map(|records| (records, Uses::STORAGE_READ_WRITE)),
        );
        let bound: Vec<(u32, &wgpu::Buffer)> = resources
            .records
            .iter()
            .map(|records| (RECORDS_BINDING, records))
            .collect();

        program.with_bind_group(&bound, &[], |bind_group| {
            // SAFETY: the draws stay within the indices, the buffers are in their states, and
            // `record` has waited for the last case.
            raw::record(gpu, &resources.target, &states, |encoder| unsafe {
                for (group, prepared) in scene.groups.iter().zip(&mut self.prepared) {
                    if let (_, Pipeline::Portable(pipeline)) = &self.pipelines[&group.key] {
                        prepared.prepare(
                            device,
                            encoder,
                            pipeline,
                            &scene.batch(group, indices, arguments),
                        )?;
                        scene.check_route(group, prepared.route())?;
                    }
                }
                raw::in_pass(encoder, &resources.target, |encoder| {
                    encoder.set_bind_group(program.layout(), 0, bind_group, &[]);
                    raw::set_vertex_buffer(encoder, &resources.shifts);
                    for (number, group) in scene.groups.iter().enumerate() {
                        match &self.pipelines[&group.key].1 {
                            Pipeline::Portable(pipeline) => {
                                self.prepared[number].draw(encoder, pipeline)
                            }
                            Pipeline::Native(pipeline) => {
                                // A dynamic pipeline is bound once, and switched from then on.
                                if number == 0 || group.key.restart != Restart::Dynamic {
                                    encoder.set_render_pipeline(pipeline);
                                    commands.set_index_buffer(
                                        encoder,
                                        indices,
                                        0,
                                        scene.case.format,
                                    )?;
                                    set_state(&commands, encoder, group, scene.case)?;
                                }
                                draw_natively(&commands, encoder, group, scene.case, arguments)?;
                            }
                        }
                    }
                    Ok(())
                })
            })
        })?
    }
}

/// # Safety
///
/// The group's pipeline and indices have just been bound.
unsafe fn set_state(
    commands: &Commands,
    encoder: &mut vulkan::CommandEncoder,
    group: &Group<'_>,
    case: &Case,
) -> Result<()> {
    let key = &group.key;
    // SAFETY: by the caller. The recording control stage takes any size.
    unsafe {
        match case.topology {
            _ if !key.dynamic_topology => {}
            Topology::PatchList { control_points } if key.records => {
                commands.set_patch_size(encoder, control_points)?
            }
            topology => commands.set_topology(
                encoder,
                key.topology,
                topology,
                key.restart == Restart::On,
            )?,
        }
        if let Some(value) = case.restart_value {
            commands.set_restart_value(encoder, case.format, value)?;
        }
    }
    Ok(())
}

/// # Safety
///
/// The group's pipeline, indices and bind group are bound.
unsafe fn draw_natively(
    commands: &Commands,
    encoder: &mut vulkan::CommandEncoder,
    group: &Group<'_>,
    case: &Case,
    arguments: &vulkan::Buffer,
) -> Result<()> {
    // SAFETY: by the caller.
    unsafe {
        if group.key.restart == Restart::Dynamic {
            commands.set_primitive_restart(encoder, case.topology, group.restart)?;
        }
        match (group.arguments, &group.source[0]) {
            (Some(offset), _) if let Some(count) = group.count => encoder
                .draw_indexed_indirect_count(
                    arguments,
                    offset,
                    arguments,
                    count,
                    group.draws.len() as u32 + 1,
                ),
            (Some(offset), _) => {
                encoder.draw_indexed_indirect(arguments, offset, group.draws.len() as u32)
            }
            _ if group.multi => commands.multi_draw_indexed(encoder, &group.draws),
            (None, draw) => encoder.draw_indexed(
                draw.first_index,
                draw.index_count,
                draw.base_vertex,
                group.draws[0].instances().start,
                group.draws[0].instances().len() as u32,
            ),
        }
    }
    Ok(())
}

impl Drop for OnHal<'_> {
    fn drop(&mut self) {
        let device = raw::device(self.gpu);
        // SAFETY: every case has been waited for.
        unsafe {
            self.prepared
                .drain(..)
                .for_each(|prepared| prepared.destroy(device));
            for (_, (_, pipeline)) in self.pipelines.drain() {
                match pipeline {
                    Pipeline::Native(pipeline) => device.destroy_render_pipeline(pipeline),
                    Pipeline::Portable(pipeline) => pipeline.destroy(device),
                }
            }
        }
    }
}
