//! The emulator's buffers and dispatches must be sized on the CPU, and checked against the device's
//! limits. `TessellationPlan` does that for a batch, after the plan of its rewrite. It also writes
//! the plan's buffer, which tells each pass what to do.

use std::ops::Range;

use super::config::PatchConfig;
use super::gpu_types::{BatchParams, DrawEntry, DrawParams, EntryId, PassArguments, PlanHeader};
use super::lists::{BatchSize, CpuLists, lengthen};
use super::output_capacity::{OutputCounts, TextureExtent};
use super::vertex_hash;
use super::work_buffer::{self, LANES, RESERVED_WORDS};
use crate::assembly::{DeviceLimits, Draw, DrawError};
use crate::portable::{Batch, BufferRole, Draws, Indices, RewritePlan, Route, RouteConfig, Writer};

/// What the API does for a batch: `build` it, fit its memory to the sizes, `fill` the plan's buffer,
/// and record the passes.
#[derive(Debug, Default)]
pub(crate) struct TessellationPlan {
    /// `None` if there is no patch.
    pub sizes: Option<PassSizes>,
    parameters: BatchParams,
    first_control_output: u32,
    lists: CpuLists,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PassSizes {
    /// The most that the batch has.
    pub patches: u64,
    /// In bytes: the plan's buffer and what is uploaded of it, the work buffer, and the texture of
    /// the patches.
    pub plan: u64,
    pub upload: u64,
    pub work: u64,
    pub texture: u64,
    /// `None` where the CPU has assigned the offsets.
    pub offset_sizes: Option<OffsetSizes>,
    /// Workgroups.
    pub gather: u32,
    pub count: u32,
    pub expand: u32,
}

/// The sizes of the dispatches in which the GPU assigns the offsets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OffsetSizes {
    /// For those that visit the rewritten list.
    pub workgroups: u32,
    /// So much of the work buffer begins as zeros, so that a draw that wgpu skips shows nothing old.
    pub cleared_bytes: u64,
}

const ENTRY_BYTES: u32 = size_of::<DrawEntry>() as u32;

/// Checks that a batch in buffers states its bounds. Every route asks, so that a program does not
/// work on some devices only.
pub(crate) fn check_bounds<B>(batch: &Batch<'_, B>) -> Result<(), DrawError> {
    let is_seen =
        matches!(batch.draws, Draws::Direct(_)) && !matches!(batch.indices, Indices::Buffer { .. });
    if is_seen || batch.bounds.is_some() || batch.total_patches.is_some() {
        return Ok(());
    }
    Err(DrawError::MissingBounds)
}

impl TessellationPlan {
    pub fn clear(&mut self) {
        self.sizes = None;
        self.lists.clear();
    }

    /// `rewrite` has been built for the batch. On the CPU route, this takes its lists.
    pub fn build<B>(
        &mut self,
        config: &PatchConfig,
        rewrite: &mut RewritePlan,
        route_config: &RouteConfig,
        limits: &DeviceLimits,
        batch: &Batch<'_, B>,
    ) -> Result<(), DrawError> {
        self.clear();
        let size = config.patch_layout.input_count;
        let draws = u64::from(rewrite.calls.count);
        let (load, listed) = match rewrite.route {
            _ if rewrite.calls.is_empty() => return Ok(()),
            Route::Cpu => {
                // Making the lists of a batch that is then refused would take long.
                if let Some(least) = least_of(batch, route_config, size.into()) {
                    self.lay_out(config, limits, draws, least, None)
                        .map_err(|error| error.with_remedy(remedy(batch, least, size)))?;
                }
                let indices = &mut self.lists.indices;
                let lists = bytemuck::cast_slice_mut::<u32, u8>(lengthen(
                    indices,
                    rewrite.size(BufferRole::Upload) / 4,
                )?);
                let end = rewrite.fill(route_config, limits, batch, &mut |at, bytes| {
                    lists[at..][..bytes.len()].copy_from_slice(bytes);
                })?;
                indices.truncate(end as usize / 4);
                (
                    self.lists.assign_offsets(&rewrite.calls.direct, size)?,
                    None,
                )
            }
            _ => {
                let (load, listed) = most_of(batch, size.into(), draws);
                let listing = limits.workgroups(listed);
                (
                    load,
                    Some(listing.map_err(|error| error.with_remedy(batch.smaller()))?),
                )
            }
        };
        if load.patches == 0 {
            return Ok(());
        }
        self.sizes = Some(
            self.lay_out(config, limits, draws, load, listed)
                .map_err(|error| error.with_remedy(remedy(batch, load, size)))?,
        );
        Ok(())
    }

    /// `listed` is the number of workgroups that visit the GPU rewrite's list.
    fn lay_out(
        &mut self,
        PatchConfig { patch_layout, .. }: &PatchConfig,
        limits: &DeviceLimits,
        draws: u64,
        BatchSize {
            patches,
            cache_slots,
        }: BatchSize,
        listed: Option<u32>,
    ) -> Result<PassSizes, DrawError> {
        work_buffer::check_patches(patches)?;
        // The work buffer has tables and cache slots, and then in their place patterns and results.
        let (first_table, tables) = match listed {
            Some(_) => (RESERVED_WORDS + 2 * draws, cache_slots),
            None => (0, self.lists.tables.len() as u64),
        };
        let cache_slot_bytes = 16 * u64::from(patch_layout.input_vec4s);
        let first_cache_slot = (4 * (first_table + tables)).div_ceil(cache_slot_bytes);
        let of_vertices = (first_cache_slot + cache_slots) * cache_slot_bytes;
        let first_control_output = work_buffer::counted_vec4s(patches);
        let work = of_vertices.max(
            16 * (first_control_output + patches * u64::from(patch_layout.control_output_vec4s())),
        );
        let stride = u64::from(limits.uniform_alignment);
        let plan = stride * (2 + draws) + 4 * self.lists.indices.len() as u64;
        work_buffer::check_bytes(work.max(plan), limits)?;
        let texels = patches * u64::from(patch_layout.patch_vec4s());
        let side = TextureExtent::of(texels, limits).rows;
        let limit = limits.max_texture_size.into();
        DrawError::unless_within("max_texture_dimension_2d", side, limit)?;

        self.first_control_output = first_control_output as u32;
        self.parameters = BatchParams {
            draw_count: draws as u32,
            max_patches: patches as u32,
            max_cache_slots: cache_slots as u32,
            first_table: first_table as u32,
            first_cache_slot: first_cache_slot as u32,
            input_count: patch_layout.input_count,
            input_vec4s: patch_layout.input_vec4s,
            control_output_vec4s: patch_layout.control_output_vec4s(),
            output_count: patch_layout.output_count,
            has_first_instance: limits.indirect_first_instance.into(),
            entry_step: limits.uniform_alignment / ENTRY_BYTES,
            ..BatchParams::default()
        };
        Ok(PassSizes {
            patches,
            plan,
            upload: listed.map_or(plan, |_| 2 * stride),
            work,
            texture: TextureExtent::TEXEL_BYTES * texels,
            offset_sizes: listed.map(|workgroups| OffsetSizes {
                workgroups,
                cleared_bytes: of_vertices,
            }),
            gather: limits.workgroups(patches)?,
            count: work_buffer::counting(patches),
            expand: work_buffer::looping(patches * LANES, limits),
        })
    }

    /// Where the plan's buffer has an entry, which is a dynamic offset of a uniform.
    pub fn offset(&self, entry: EntryId) -> u32 {
        entry.offset(ENTRY_BYTES * self.parameters.entry_step)
    }

    /// Where the plan's buffer has the indirect arguments of one of an entry's passes.
    pub fn arguments(&self, entry: EntryId, arguments: PassArguments) -> u64 {
        u64::from(self.offset(entry)) + arguments.offset()
    }

    /// Where the lists of the CPU begin in the plan's buffer, in words.
    fn first_index(&self) -> u32 {
        self.offset(EntryId::Draw(self.parameters.draw_count)) / 4
    }

    /// Writes the plan's buffer, for these two textures and room for so much.
    pub fn fill(
        &self,
        config: &PatchConfig,
        patches: TextureExtent,
        vertices: TextureExtent,
        capacity: OutputCounts,
        write: Writer<'_>,
    ) {
        // Every entry has these, as a vertex stage sees only its own.
        let with_shared = |params: DrawParams| DrawParams {
            patch_shift: patches.shift,
            vertex_shift: vertices.shift,
            first_control_output: self.first_control_output,
            ..params
        };
        let header = PlanHeader {
            indexed: with_shared(DrawParams::default()),
            parameters: BatchParams {
                max_vertices: capacity.vertices as u32,
                max_primitives: (capacity.indices / u64::from(config.mode.primitive_size)) as u32,
                ..self.parameters
            },
            ..PlanHeader::default()
        };
        write(0, bytemuck::bytes_of(&header));
        let mut put = |entry: EntryId, params: DrawParams| {
            write(
                self.offset(entry) as usize,
                bytemuck::bytes_of(&with_shared(params)),
            );
        };
        put(
            EntryId::Batch,
            DrawParams {
                patch_count: self.parameters.max_patches,
                ..DrawParams::default()
            },
        );
        for (number, params) in (0..).zip(&self.lists.draw_params) {
            put(
                EntryId::Draw(number),
                DrawParams {
                    first_index: self.first_index() + params.first_index,
                    first_cache_slot: self.parameters.first_cache_slot + params.first_cache_slot,
                    ..*params
                },
            );
        }
        if !self.lists.indices.is_empty() {
            write(
                4 * self.first_index() as usize,
                bytemuck::cast_slice(&self.lists.indices),
            );
        }
    }

    /// What the work buffer begins with, if the CPU has made any table.
    pub fn tables(&self) -> &[u8] {
        bytemuck::cast_slice(&self.lists.tables)
    }

    /// Where the CPU has assigned a draw its offsets: the indices in the plan's buffer that the
    /// vertex pass draws, and the patches of all its instances.
    pub fn assigned(&self, draw: u32) -> Option<(Range<u32>, u32)> {
        let [first, count] = *self.lists.vertices.get(draw as usize)?;
        let first = self.first_index() + first;
        let patches = self.lists.draw_params.get(draw as usize)?.patch_count;
        Some((first..first + count, patches))
    }
}

/// The least that direct draws need, unless markers may drop any of their patches.
fn least_of<B>(batch: &Batch<'_, B>, route_config: &RouteConfig, size: u64) -> Option<BatchSize> {
    let is_indexed = !matches!(batch.indices, Indices::None);
    let Draws::Direct(draws) = batch.draws else {
        return None;
    };
    if is_indexed && route_config.restart_for(batch.restart) != Ok(false) {
        return None;
    }
    let each = |draw: &Draw| u64::from(draw.index_count) / size * u64::from(draw.instance_count);
    let patches = draws.iter().map(each).fold(0, u64::saturating_add);
    let cache_slots = if is_indexed {
        0
    } else {
        patches.saturating_mul(size)
    };
    Some(BatchSize {
        patches,
        cache_slots,
    })
}

/// The most that a batch of the GPU rewrite may need, and the most patches in its list.
fn most_of<B>(batch: &Batch<'_, B>, size: u64, draws: u64) -> (BatchSize, u64) {
    let span = batch.bounds.map_or(u32::MAX, |bounds| bounds.vertices);
    let instances = batch.bounds.map_or(u32::MAX, |bounds| bounds.instances);
    let (mut load, mut indices) = (BatchSize::default(), 0);
    // So many draws, with these indices in all.
    let mut add = |draws: u64, count: u32, instances: u32| {
        let patches = u64::from(count) / size;
        let cache_slots =
            (vertex_hash::cells(patches * size) + draws - 1).min(draws * u64::from(span));
        let times = |each: u64| each.saturating_mul(instances.into());
        load.patches = load.patches.saturating_add(times(patches));
        load.cache_slots = load.cache_slots.saturating_add(times(cache_slots));
        indices += u64::from(count);
    };
    match batch.draws {
        Draws::Direct(draws) => draws
            .iter()
            .filter(|draw| !draw.is_empty())
            .for_each(|draw| add(1, draw.index_count, draw.instance_count)),
        Draws::Indirect { max_indices, .. } | Draws::IndirectCount { max_indices, .. } => {
            // Bounds of 0 leave the least room, so that the skipped draws are still noticed.
            add(draws, max_indices, instances.max(1));
        }
    }
    if let Some(total) = batch.total_patches {
        load.patches = load.patches.min(total.max(1).into());
    }
    // No patch takes more than one that is drawn alone.
    load.cache_slots =
        (load.cache_slots).min(load.patches.saturating_mul(vertex_hash::cells(size)));
    (load, indices / size)
}

/// What to change in a batch that is beyond a limit.
fn remedy<B>(batch: &Batch<'_, B>, load: BatchSize, size: u32) -> &'static str {
    match batch.draws {
        _ if load.patches == 1 => "raise the limit, or give a control point fewer components",
        Draws::Direct(draws) => {
            let each = draws.iter().filter(|draw| !draw.is_empty());
            match each
                .map(|draw| u64::from(draw.index_count / size))
                .sum::<u64>()
            {
                1 => "spread the instances over several batches",
                once if once < load.patches => {
                    "spread the instances or the draws over several batches"
                }
                _ => "split the batch",
            }
        }
        _ if batch.total_patches.is_some() => {
            "split the draws over several batches, and give each its own `with_total_patches` and `max_indices`"
        }
        _ => {
            "every draw is taken to reach `with_patch_bounds`, so state the patches of all together with `with_total_patches`"
        }
    }
}
