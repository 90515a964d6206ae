//! Without a tessellator, a batch of patches needs several passes before it can be drawn.
//! `EmulatedBatch` records them in order, and later draws their result. `docs/internals.md` has a
//! diagram of the passes.

use std::num::NonZeroU64;
use std::ops::Range;

use super::super::context::Context;
use super::super::kernels::{begin_compute, bind_group};
use super::super::recorder::Recorder;
use super::super::rewrite::Rewrite;
use super::super::wgpu;
use super::LABEL;
use super::barriers::order_copies;
use super::memory::Memory;
use super::pipelines::EmulatedPipelines;
use super::prepass::{Bind, Prepass, PrepassTarget};
use super::readback::Readback;
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{BufferRole, Route, ShrinkPolicy};
use crate::tessellator::{
    EntryId, OffsetSizes, PassArguments, TessellationPlan, TessellatorProgram, UNIFORM_BYTES,
};

/// What a `Prepared` keeps for the emulated tessellator.
#[derive(Debug, Default)]
pub(in super::super) struct EmulatedBatch {
    pub plan: TessellationPlan,
    memory: Memory,
    /// Each binds whole buffers, so they last as long as the memory does.
    groups: Option<Groups>,
    target: PrepassTarget,
    readback: Readback,
    /// Whether the capacity depends on the totals.
    follows_totals: bool,
    /// The patches and the stated level that the capacity was last fitted to.
    fitted: Option<(u64, Option<u32>)>,
}

/// What decides the capacity for generated vertices and indices, beside the totals that are read back.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Sizing {
    /// In bytes.
    pub max_bytes: u64,
    pub greatest_level: Option<u32>,
    /// A render bundle draws the batch, and holds the present buffers.
    pub is_in_bundle: bool,
}

#[derive(Debug)]
struct Groups {
    /// The output of the GPU rewrite, or else the plan's buffer.
    list: wgpu::Buffer,
    assign_offsets: Option<wgpu::BindGroup>,
    storing: wgpu::BindGroup,
    gather: wgpu::BindGroup,
    expand: wgpu::BindGroup,
    drawing: wgpu::BindGroup,
}

impl Groups {
    fn new(
        context: &Context,
        pipelines: &EmulatedPipelines,
        memory: &Memory,
        rewritten: Option<&wgpu::Buffer>,
    ) -> Option<Self> {
        let (plan, work) = (memory.plan.get()?, memory.work.get()?);
        let (list, generated) = (rewritten.unwrap_or(plan), memory.generated.as_ref()?);
        let first = |buffer, size: u64| {
            wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset: 0,
                size: NonZeroU64::new(size),
            })
        };
        let listed = first(
            list,
            list.size()
                .min(context.limits.max_storage_binding_size / 4 * 4),
        );
        let params = first(plan, UNIFORM_BYTES);
        let [plan, work, indices] =
            [plan, work, &generated.indices].map(wgpu::Buffer::as_entire_binding);
        let [patches, vertices] = [memory.patches.as_ref()?, &generated.vertices]
            .map(|image| wgpu::BindingResource::TextureView(&image.view));
        let bind = |layout: &wgpu::BindGroupLayout, resources: &[&wgpu::BindingResource<'_>]| {
            bind_group(
                &context.device,
                LABEL,
                layout,
                resources.iter().copied().cloned(),
            )
        };
        Some(Self {
            list: list.clone(),
            assign_offsets: rewritten
                .map(|_| bind(&pipelines.assign_offsets.layout, &[&plan, &listed, &work])),
            storing: bind(&pipelines.storing_layout, &[&params, &patches, &work]),
            gather: bind(&pipelines.gather.layout, &[&plan, &listed, &work, &patches]),
            expand: bind(
                &pipelines.expand.layout,
                &[&plan, &work, &indices, &patches, &vertices],
            ),
            drawing: bind(&pipelines.drawing_layout, &[&params, &patches, &vertices]),
        })
    }
}

impl EmulatedBatch {
    /// A number that grows whenever drawing records other commands.
    pub fn generation(&self) -> u64 {
        self.memory.generation()
    }

    /// Fits the memory to the plan, or lets it go in time if there is no patch.
    pub fn reserve(
        &mut self,
        context: &Context,
        pipelines: Option<&EmulatedPipelines>,
        sizing: Sizing,
    ) -> Result<(), DeviceError> {
        let (memory, sizes) = (&mut self.memory, self.plan.sizes.as_ref());
        let level = sizing.greatest_level;
        let asked = sizes.map(|sizes| (sizes.patches, level));
        let stays = std::mem::replace(&mut self.fitted, asked) == asked && sizing.is_in_bundle;
        self.follows_totals = sizing.max_bytes > 0 && level.is_none();
        if let Some(totals) = self.readback.take() {
            memory.capacity.learn(totals);
        }
        let expected = pipelines.zip(sizes).map(|(pipelines, sizes)| {
            (memory.capacity).expected(&pipelines.config.mode, sizes.patches, level)
        });
        let before = memory.generation();
        let shrink_policy = if stays {
            ShrinkPolicy::ENDLESS
        } else {
            ShrinkPolicy::SHORT
        };
        let mut fitted = memory.fit(context, sizes, shrink_policy);
        // A capacity of any size draws the same pixels, so the bundle's may stay whatever the levels
        // do.
        if fitted.is_ok() && (!stays || memory.generation() != before) {
            fitted = memory.fit_generated(context, expected, sizing.max_bytes);
        }
        self.groups.take_if(|_| memory.generation() != before);
        fitted
    }

    /// Records all that follows the rewrite.
    pub fn run(
        &mut self,
        context: &Context,
        pipelines: &EmulatedPipelines,
        encoder: &mut wgpu::CommandEncoder,
        rewrite: &mut Rewrite,
        bind: Bind<'_>,
    ) -> Result<(), DrawError> {
        let rewritten =
            (rewrite.buffers.get(BufferRole::Output)).filter(|_| rewrite.plan.route == Route::Gpu);
        let (calls, staging) = (&rewrite.plan.calls, &mut rewrite.staging);
        let (memory, plan) = (&self.memory, &self.plan);
        let (Some(sizes), Some(entries), Some(work)) =
            (&plan.sizes, memory.plan.get(), memory.work.get())
        else {
            return Ok(());
        };
        let list = rewritten.unwrap_or(entries);
        let kept = self.groups.take().filter(|groups| groups.list == *list);
        let groups = kept.or_else(|| Groups::new(context, pipelines, memory, rewritten));
        let groups = self.groups.insert(groups.ok_or(DeviceError::Unexpected)?);
        let prepass = Prepass {
            pipelines,
            plan,
            calls,
            entries,
            list,
            group: &groups.storing,
        };
        let target = self.target.fit(context, &prepass, bind)?;

        let [patches, vertices] = memory.extents();
        staging.upload_all(context, encoder, entries, 0..sizes.upload, |write| {
            plan.fill(
                &pipelines.config,
                patches,
                vertices,
                memory.capacity.held,
                write,
            );
        })?;
        if let tables @ [_, ..] = plan.tables() {
            let bytes = 0..tables.len() as u64;
            staging.upload_all(context, encoder, work, bytes, |write| write(0, tables))?;
        }
        if let (Some(group), Some(offset_sizes)) = (&groups.assign_offsets, sizes.offset_sizes) {
            encoder.clear_buffer(work, 0, Some(offset_sizes.cleared_bytes));
            assign_offsets(encoder, pipelines, group, offset_sizes, list);
        }
        prepass.vertex_pass(encoder, &target, bind);
        (pipelines.gather).dispatch(
            &mut begin_compute(encoder, LABEL),
            &groups.gather,
            &[TessellatorProgram::GATHER.dispatch(sizes.gather)],
        );
        prepass.control_pass(encoder, &target, bind);
        let dispatches = [
            TessellatorProgram::COUNT.dispatch(sizes.count),
            TessellatorProgram::EXPAND.dispatch(sizes.expand),
        ];
        (pipelines.expand).dispatch(
            &mut begin_compute(encoder, LABEL),
            &groups.expand,
            &dispatches,
        );
        order_copies(context, encoder, work, wgpu::BufferUses::empty());

        // Only the GPU skips draws, and none may go unnoticed.
        if rewritten.is_some() || (self.follows_totals && !self.readback.is_waiting()) {
            let primitive_size = pipelines.config.mode.primitive_size;
            (self.readback).ask(
                &context.device,
                encoder,
                work,
                sizes.patches,
                primitive_size,
            )?;
        }
        Ok(())
    }

    pub fn set_indices<'a>(&'a self, pass: &mut impl Recorder<'a>) {
        if let Some(generated) = &self.memory.generated {
            pass.record_indices(generated.indices.slice(..), wgpu::IndexFormat::Uint32);
        }
    }

    /// Draws some of `count` draws. The patches with indices all come before those without, so this
    /// keeps their order.
    pub fn draw<'a>(
        &'a self,
        pass: &mut impl Recorder<'a>,
        number: u32,
        draws: Range<u32>,
        count: u32,
    ) {
        let (Some(_), Some(groups), Some(buffer)) =
            (&self.plan.sizes, &self.groups, self.memory.plan.get())
        else {
            return;
        };
        let (batch, draws) = match draws == (0..count) {
            true => (Some(EntryId::Batch), 0..0),
            false => (None, draws),
        };
        let entries = batch.into_iter().chain(draws.map(EntryId::Draw));
        pass.record_group(number, &groups.drawing, self.plan.offset(EntryId::Indexed));
        for entry in entries.clone() {
            pass.record_indirect(
                true,
                (buffer, self.plan.arguments(entry, PassArguments::Indexed)),
                1,
                None,
            );
        }
        for entry in entries {
            pass.record_group(number, &groups.drawing, self.plan.offset(entry));
            pass.record_indirect(
                false,
                (buffer, self.plan.arguments(entry, PassArguments::Unindexed)),
                1,
                None,
            );
        }
    }
}

/// Has the GPU give the rewritten draws their patches and cache slots.
fn assign_offsets(
    encoder: &mut wgpu::CommandEncoder,
    pipelines: &EmulatedPipelines,
    group: &wgpu::BindGroup,
    offset_sizes: OffsetSizes,
    list: &wgpu::Buffer,
) {
    // On OpenGL, wgpu orders only the first use after a write, and the rewrite's list has two.
    let uses = wgpu::BufferTransition {
        buffer: list,
        state: wgpu::BufferUses::INDEX | wgpu::BufferUses::STORAGE_READ_ONLY,
    };
    encoder.transition_resources(std::iter::once(uses), std::iter::empty());
    let mut pass = begin_compute(encoder, LABEL);
    if let Some(arguments) = &pipelines.probe_arguments
        && let Some((pipeline, _)) = TessellatorProgram::PROBE_FIRST_INSTANCE
            .dispatch(1)
            .find(&pipelines.assign_offsets.pipelines)
    {
        pass.set_bind_group(0, group, &[]);
        pass.set_pipeline(pipeline);
        pass.dispatch_workgroups_indirect(arguments, 0);
    }
    pipelines.assign_offsets.dispatch(
        &mut pass,
        group,
        &[
            TessellatorProgram::FIND_RANGES.dispatch(offset_sizes.workgroups),
            TessellatorProgram::ASSIGN_OFFSETS.dispatch(1),
            TessellatorProgram::FILL_TABLES.dispatch(offset_sizes.workgroups),
        ],
    );
}
