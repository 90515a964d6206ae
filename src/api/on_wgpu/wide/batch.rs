//! A pass reveals none of its state, and can upload nothing. So the vertex buffers, the viewport and the
//! widths of wide lines are given when their batch is prepared. `WideBatch` checks and binds those, and
//! draws each draw of the batch as a range of quads.

use std::num::NonZeroU64;
use std::ops::Range;

use wgpu::BufferUsages as Usages;

use super::super::buffers::GrowableBuffer;
use super::super::context::Context;
use super::super::kernels::bind_group;
use super::super::recorder::Recorder;
use super::super::rewrite::Rewrite;
use super::super::scopes::with_error_scope;
use super::super::{compat, wgpu};
use super::LABEL;
use super::inputs::Input;
use super::pipeline::WidePipeline;
use crate::assembly::{DeviceError, DeviceLimits, Draw, DrawError};
use crate::portable::{
    Batch, BufferRole, Indices, Route, RouteConfig, ShrinkPolicy, Viewport, WideParams, WideShape,
};

/// What `prepare_wide` is given beside the batch.
#[derive(Clone, Copy)]
pub(in super::super) struct WideInputs<'a> {
    pub vertex_buffers: &'a [wgpu::BufferSlice<'a>],
    pub viewport: Viewport,
    pub widths: &'a [f32],
}

/// Bytes of a buffer, held beyond a `BufferSlice`'s lifetime.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Held {
    buffer: wgpu::Buffer,
    bytes: Range<u64>,
}

/// All that drawing records, but for the pipeline.
#[derive(Debug, Default, PartialEq, Eq)]
struct Commands {
    /// What the bind group has: the parameters, the list, and the pulled buffers.
    bound: Vec<Held>,
    instanced: Vec<Held>,
    /// For each draw, its quads' indices and its instances.
    draws: Vec<Draw>,
}

/// For each batch: `build`, the rewrite's own recording, and `record`.
#[derive(Debug, Default)]
pub(in super::super) struct WideBatch {
    params: GrowableBuffer,
    /// The indices of the quads, which all draws share, and the shape that they are for.
    quads: GrowableBuffer,
    shape: Option<WideShape>,
    stride: u32,
    commands: Commands,
    group: Option<wgpu::BindGroup>,
    changes: u64,
}

/// A batch whose inputs have been checked.
pub(in super::super) struct Checked<'a> {
    pipeline: &'a WidePipeline,
    widths: &'a [f32],
    /// What all draws have in common.
    params: WideParams,
    quad_bytes: u64,
    pulled: Vec<Held>,
    instanced: Vec<Held>,
}

const FIELD: &str = "vertex_buffers";

impl WideBatch {
    /// A number that grows whenever drawing would record other commands.
    pub fn generation(&self) -> u64 {
        self.changes + self.quads.generation
    }

    /// Checks a batch, and builds its rewrite. Nothing is recorded.
    pub fn build<'a>(
        context: &Context,
        pipeline: &'a WidePipeline,
        route_config: &RouteConfig,
        rewrite: &mut Rewrite,
        batch: &Batch<'_, wgpu::Buffer>,
        inputs: WideInputs<'a>,
    ) -> Result<Checked<'a>, DrawError> {
        let quad_indices =
            (pipeline.shape).check(route_config, batch, inputs.viewport, inputs.widths)?;
        // The GPU rewrite's arguments are only read by the shader, so any first instance will do.
        let limits = &DeviceLimits {
            indirect_first_instance: true,
            ..context.limits
        };
        rewrite.build_within(context, limits, route_config, batch)?;
        let mut checked = Checked {
            pipeline,
            widths: inputs.widths,
            params: WideParams {
                viewport: inputs.viewport,
                ..WideParams::default()
            },
            quad_bytes: 4 * quad_indices,
            pulled: Vec::new(),
            instanced: Vec::new(),
        };
        let draws = &rewrite.plan.calls.direct;
        if rewrite.plan.calls.is_empty() {
            return Ok(checked);
        }
        DrawError::unless_within(
            "max_buffer_size",
            checked.quad_bytes,
            limits.max_buffer_size,
        )
        .map_err(|error| error.with_remedy("split the draw, or raise the limit"))?;
        let params = draws.len() as u64 * u64::from(limits.uniform_alignment);
        DrawError::unless_within(
            "max_buffer_size",
            params,
            limits.max_buffer_size.min(u32::MAX.into()),
        )?;
        limits.check_storage(rewrite.plan.size(list_role(rewrite)))?;

        let end = |end: fn(&Draw) -> u32| draws.iter().map(end).max().unwrap_or(0);
        // As in wgpu, only a draw without indices is known to stay within its vertices.
        let vertices = match batch.indices {
            Indices::None => end(|draw| draw.indices().end),
            _ => 0,
        };
        for (input, first_word) in pipeline
            .inputs
            .pulled
            .iter()
            .zip(&mut checked.params.first_words)
        {
            let Held { buffer, bytes } = find(inputs, input, Usages::STORAGE, vertices)?;
            let covering = limits.cover(bytes.clone());
            if covering.end > buffer.size() {
                DrawError::unless_aligned("vertex_buffers.buffer.size", buffer.size(), 4)?;
            }
            limits
                .check_storage(covering.end - covering.start)
                .map_err(|error| {
                    error.with_remedy(
                        "pass a shorter slice of the vertex buffer, or raise the limit",
                    )
                })?;
            *first_word = ((bytes.start - covering.start) / 4) as u32;
            checked.pulled.push(Held {
                buffer,
                bytes: covering,
            });
        }
        for input in &pipeline.inputs.instanced {
            let instances = end(|draw| draw.instances().end);
            checked
                .instanced
                .push(find(inputs, input, Usages::VERTEX, instances)?);
        }
        Ok(checked)
    }

    /// Leaves nothing to draw, and lets go of the user's buffers.
    pub fn clear(&mut self) {
        if self.group.is_some() {
            (self.commands, self.group) = Default::default();
            self.changes += 1;
        }
    }

    /// Follows the rewrite's own recording. Without a wide batch, it lets the memory go in time.
    pub fn record(
        &mut self,
        context: &Context,
        encoder: &mut wgpu::CommandEncoder,
        route_config: &RouteConfig,
        rewrite: &mut Rewrite,
        checked: Option<Checked<'_>>,
        shrink_policy: ShrinkPolicy,
    ) -> Result<(), DrawError> {
        let checked = checked.filter(|_| !rewrite.plan.calls.is_empty());
        self.stride = context.limits.uniform_alignment;
        let (plan, stride) = (&rewrite.plan, self.stride as usize);
        let params_bytes = (plan.calls.direct.len() * stride) as u64;
        self.fit(
            context,
            checked.as_ref().map(|checked| (checked, params_bytes)),
            shrink_policy,
        )?;
        let (Some(checked), Some(params), Some(list)) = (
            checked,
            self.params.get(),
            rewrite.buffers.get(list_role(rewrite)),
        ) else {
            self.clear();
            return Ok(());
        };

        let mut commands = Commands {
            bound: [
                (params, size_of::<WideParams>() as u64),
                (list, context.limits.max_storage_binding_size / 4 * 4),
            ]
            .map(|(buffer, most)| Held {
                buffer: buffer.clone(),
                bytes: 0..most.min(buffer.size()),
            })
            .into_iter()
            .chain(checked.pulled)
            .collect(),
            instanced: checked.instanced,
            draws: Vec::new(),
        };
        (rewrite.staging).upload_all(context, encoder, params, 0..params_bytes, |write| {
            let draws = plan.calls.direct.iter().zip(checked.widths.iter().cycle());
            for (number, (draw, &width)) in draws.enumerate() {
                // `..checked.params` in this closure crashes rustc 1.95.
                let mut shared = checked.params;
                shared.width = width;
                let (params, length) =
                    shared.for_draw(route_config, plan.route, &plan.calls, number);
                write(number * stride, bytemuck::bytes_of(&params));
                let indices = checked.pipeline.shape.quad_indices(length) as u32;
                commands
                    .draws
                    .push(Draw::new(0..indices, 0, draw.instances()));
            }
        })?;
        if commands.bound != self.commands.bound {
            let resources = commands.bound.iter().map(|Held { buffer, bytes }| {
                let (offset, size) = (bytes.start, NonZeroU64::new(bytes.end - bytes.start));
                wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                    buffer,
                    offset,
                    size,
                })
            });
            let (device, layout) = (&context.device, &checked.pipeline.layout);
            let (group, error) =
                with_error_scope(device, || bind_group(device, LABEL, layout, resources));
            if let Some(error) = error {
                let cause =
                    format!("wgpu cannot bind them; pass live buffers of this device. {error}");
                return Err(DrawError::wide(FIELD, cause));
            }
            self.group = Some(group);
        }
        self.changes += u64::from(commands != self.commands);
        self.commands = commands;
        Ok(())
    }

    /// Fits the two buffers to a batch and the bytes of its parameters. New quads are written at once.
    fn fit(
        &mut self,
        context: &Context,
        needs: Option<(&Checked<'_>, u64)>,
        shrink_policy: ShrinkPolicy,
    ) -> Result<(), DeviceError> {
        let (device, limit) = (&context.device, context.limits.max_buffer_size);
        let desc = |size: u64, usage: Usages| wgpu::BufferDescriptor {
            label: LABEL,
            size,
            usage,
            mapped_at_creation: usage == Usages::INDEX,
        };
        let (params, quads) =
            needs.map_or((0, 0), |(checked, params)| (params, checked.quad_bytes));
        (self.params).fit(
            device,
            desc(params, Usages::UNIFORM | Usages::COPY_DST),
            limit,
            shrink_policy,
        )?;

        let shape = needs
            .map(|(checked, _)| checked.pipeline.shape)
            .or(self.shape);
        if std::mem::replace(&mut self.shape, shape) != shape {
            self.quads.release();
        }
        let before = self.quads.generation;
        (self.quads).fit(device, desc(quads, Usages::INDEX), limit, shrink_policy)?;
        if let Some((buffer, shape)) = self
            .quads
            .get()
            .zip(shape)
            .filter(|_| self.quads.generation != before)
        {
            let mut mapped = compat::mapped(buffer.slice(..)).ok_or(DeviceError::Lost)?;
            const QUAD_BYTES: usize = size_of::<[u32; 6]>();
            for number in 0..buffer.size() as usize / QUAD_BYTES {
                let quad = shape.quad(number as u32);
                (mapped.slice(number * QUAD_BYTES..(number + 1) * QUAD_BYTES))
                    .copy_from_slice(bytemuck::bytes_of(&quad));
            }
            drop(mapped);
            buffer.unmap();
        }
        Ok(())
    }

    pub fn set_indices<'a>(&'a self, pass: &mut impl Recorder<'a>) {
        if let Some(quads) = self.quads.get() {
            pass.record_indices(quads.slice(..), wgpu::IndexFormat::Uint32);
        }
    }

    pub fn draw<'a>(&'a self, pass: &mut impl Recorder<'a>, group: u32, draws: Range<u32>) {
        let Some(bind_group) = &self.group else {
            return;
        };
        // These slots are not the user's numbers, so nothing that the user sets may stay.
        for (slot, Held { buffer, bytes }) in (0..).zip(&self.commands.instanced) {
            pass.record_vertices(slot, buffer.slice(bytes.clone()));
        }
        for number in draws {
            if let Some(draw) =
                (self.commands.draws.get(number as usize)).filter(|draw| !draw.is_empty())
            {
                pass.record_group(group, bind_group, number * self.stride);
                pass.record_indexed(draw.indices(), 0, draw.instances());
            }
        }
    }
}

fn list_role(rewrite: &Rewrite) -> BufferRole {
    match rewrite.plan.route {
        Route::Gpu => BufferRole::Output,
        _ => BufferRole::Upload,
    }
}

/// The user's buffer for an input, which must have this usage and the elements up to `end`.
fn find(
    inputs: WideInputs<'_>,
    input: &Input,
    needed: Usages,
    end: u32,
) -> Result<Held, DrawError> {
    let Some(slice) = inputs.vertex_buffers.get(input.slot) else {
        let cause = format!(
            "the vertex function reads slot {}; give a buffer for each slot up to that",
            input.slot
        );
        return Err(DrawError::wide(FIELD, cause));
    };
    if !slice.buffer().usage().contains(needed) {
        return Err(DrawError::MissingUsage {
            field: FIELD,
            usage: if needed == Usages::STORAGE {
                "STORAGE"
            } else {
                "VERTEX"
            },
        });
    }
    DrawError::unless_aligned("vertex_buffers.offset", slice.offset(), 4)?;
    // Before wgpu 30, the size has a type of its own.
    #[allow(clippy::useless_conversion)]
    let size = u64::from(slice.size());
    input.check_size(size, end)?;
    Ok(Held {
        buffer: slice.buffer().clone(),
        bytes: slice.offset()..slice.offset() + size,
    })
}
