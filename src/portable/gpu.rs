//! Indices or draw arguments in a buffer are out of the CPU's reach, so compute shaders must rewrite
//! and count them. This module plans those dispatches: their bindings, parameters and sizes. The
//! shaders are `rewrite.wgsl` and `draw_count.wgsl`.

use super::calls::argument_bytes;
use super::checked::{CheckedBatch, FIRST_INDEX};
use super::gpu_types::{DrawCountParams, DrawIndexedArgs, RewriteParams};
use super::upload::Upload;
use super::{BufferRole, ComputeJob, DrawCalls, Draws, Region, RewriteProgram, Route};
use crate::assembly::{DeviceLimits, DrawError, IndexFormat, Quirks, WORKGROUP_SIZE};

// These mirror the shaders.
const CHUNK_BYTES: u64 = 256;
const MAX_INDICES: u64 = (1 << 30) - 1;
const ARGUMENT_WORDS: u64 = size_of::<DrawIndexedArgs>() as u64 / 4;
const SUMMARY_BYTES: u64 = 16;

/// Indirect arguments, wherever they lie.
#[derive(Clone, Copy)]
pub(super) struct IndirectArguments {
    pub region: Region,
    pub count: u32,
    pub max_indices: u64,
}

/// The parts of a plan that its dispatches add to.
pub(super) struct GpuPlanner<'a> {
    pub route: Route,
    pub upload: &'a mut Upload,
    pub jobs: &'a mut Vec<ComputeJob>,
    pub calls: &'a mut DrawCalls,
}

impl GpuPlanner<'_> {
    /// The arguments of indirect draws, after their count has been applied.
    pub(super) fn arguments<B>(
        &mut self,
        checked: &CheckedBatch<'_, B>,
    ) -> Result<Option<IndirectArguments>, DrawError> {
        let given = |offset: u64, count: u32, max_indices: u32| IndirectArguments {
            region: BufferRole::Arguments.region(
                offset,
                u64::from(count) * argument_bytes(checked.is_indexed()),
            ),
            count,
            max_indices: max_indices.into(),
        };
        Ok(match checked.batch.draws {
            Draws::Direct(_) => None,
            Draws::Indirect {
                offset,
                count,
                max_indices,
                ..
            } => Some(given(offset, count, max_indices)),
            Draws::IndirectCount {
                offset,
                count_offset,
                max_count,
                max_indices,
                ..
            } => Some(self.apply_count(
                checked,
                given(offset, max_count, max_indices),
                count_offset,
            )?),
        })
    }

    fn run(&mut self, job: ComputeJob, limits: &DeviceLimits) -> Result<(), DrawError> {
        job.bindings
            .iter()
            .try_for_each(|region| limits.check_storage(region.size))?;
        self.jobs.push(job);
        Ok(())
    }

    /// Returns a copy of `given` in which the draws past the count are empty.
    fn apply_count<B>(
        &mut self,
        checked: &CheckedBatch<'_, B>,
        given: IndirectArguments,
        count_offset: u64,
    ) -> Result<IndirectArguments, DrawError> {
        let limits = checked.limits;
        limits.check_compute()?;
        let (count, count_lead) = BufferRole::Count.region(count_offset, 4).cover(limits);
        let (arguments, argument_lead) = given.region.cover(limits);
        let parameters = self.upload.allocate::<DrawCountParams>(1, limits)?;
        self.upload.values(parameters)[0] = DrawCountParams {
            count_start: (count_lead / 4) as u32,
            argument_start: (argument_lead / 4) as u32,
            argument_words: (argument_bytes(checked.is_indexed()) / 4) as u32,
            max_count: given.count,
        };
        let size = given.region.size;
        let job = ComputeJob {
            program: RewriteProgram::Count,
            bindings: vec![
                parameters,
                count,
                arguments,
                BufferRole::Counted.region(0, size + 4),
            ],
            dispatches: vec![
                RewriteProgram::APPLY_COUNT
                    .dispatch(limits.workgroups(u64::from(given.count) + 1)?),
            ],
        };
        self.run(job, limits)?;
        let has = |quirk: Quirks| checked.route_config.quirks.contains(quirk);
        let is_defective = has(Quirks::COUNT_LOSES_BASES)
            || (self.route == Route::Native && has(Quirks::COUNT_IGNORES_RESTART));
        self.calls.limit =
            (limits.indirect_count && !is_defective).then_some(BufferRole::Counted.region(size, 4));
        Ok(IndirectArguments {
            region: BufferRole::Counted.region(0, size),
            ..given
        })
    }

    pub(super) fn rewrite<B>(&mut self, checked: &CheckedBatch<'_, B>) -> Result<(), DrawError> {
        let (route_config, limits) = (checked.route_config, checked.limits);
        limits.check_compute()?;
        // Binding only what direct draws touch lets a buffer be larger than a binding.
        let span = if self.calls.direct.is_empty() {
            0..checked.index_count
        } else {
            checked.span()
        };
        let indices = self.upload.locate_indices(checked, span.clone())?;
        let parameters = self.upload.allocate::<RewriteParams>(1, limits)?;
        let IndirectArguments {
            region,
            count,
            max_indices,
        } = match self.arguments(checked)? {
            Some(arguments) => arguments,
            None => self.upload_draws(checked, span.start)?,
        };
        let too_large = |error: DrawError| error.with_remedy(checked.batch.smaller());
        DrawError::unless_within("the rewrite's limit on indices", max_indices, MAX_INDICES)
            .map_err(too_large)?;

        let index_bytes = indices.map_or(0, |_| checked.format.byte_size());
        let (index_size, draw_count) = (
            indices.map_or(4, |_| u64::from(index_bytes)),
            u64::from(count),
        );
        // Each draw begins a chunk of its own.
        let tiles = limits
            .workgroups(max_indices / (CHUNK_BYTES / index_size) + draw_count)
            .map_err(too_large)?;
        let summaries = draw_count + u64::from(tiles) * (1 + WORKGROUP_SIZE);
        let output_words = ARGUMENT_WORDS * draw_count + route_config.list_bound(max_indices);
        DrawError::unless_within(FIRST_INDEX, output_words, u32::MAX.into())
            .and_then(|()| limits.check_storage(4 * output_words))
            .map_err(too_large)?;
        let output = BufferRole::Output.region(0, 4 * output_words);
        // Without indices the shader never reads that binding, but it must be bound.
        let (indices, index_lead) = indices.unwrap_or(parameters).cover(limits);
        let (arguments, argument_lead) = region.cover(limits);

        self.upload.values(parameters)[0] = RewriteParams {
            restart: u32::from(checked.marker.is_some() && index_bytes > 0),
            marker: checked.marker.unwrap_or_default(),
            index_start: (index_lead / index_size) as u32,
            index_count: span.end - span.start,
            argument_start: (argument_lead / 4) as u32,
            draw_count: count,
            max_indices: max_indices as u32,
            tile_count: tiles,
        };
        self.calls.indices = Some((output, IndexFormat::Uint32));
        self.calls.arguments = Some(BufferRole::Output.region(0, 4 * ARGUMENT_WORDS * draw_count));
        let job = ComputeJob {
            program: RewriteProgram::Rewrite {
                order: route_config.order,
                index_bytes,
            },
            bindings: vec![
                parameters,
                indices,
                arguments,
                BufferRole::Scratch.region(0, SUMMARY_BYTES * summaries),
                output,
            ],
            dispatches: vec![
                RewriteProgram::ASSIGN_OFFSETS.dispatch(1),
                RewriteProgram::SUMMARIZE.dispatch(tiles),
                RewriteProgram::SCAN_TILES.dispatch(1),
                RewriteProgram::EMIT.dispatch(tiles),
            ],
        };
        self.run(job, limits)
    }

    /// Uploads direct draws as indirect arguments that count from index `start`.
    fn upload_draws<B>(
        &mut self,
        checked: &CheckedBatch<'_, B>,
        start: u32,
    ) -> Result<IndirectArguments, DrawError> {
        let count = self.calls.count;
        let region = self
            .upload
            .allocate::<DrawIndexedArgs>(count.into(), checked.limits)?;
        for (arguments, draw) in self.upload.values(region).iter_mut().zip(checked.direct()) {
            if draw.first_instance != 0 && !checked.limits.indirect_first_instance {
                return Err(DrawError::FirstInstance);
            }
            *arguments = DrawIndexedArgs {
                index_count: draw.index_count,
                instance_count: draw.instance_count,
                first_index: draw.first_index.saturating_sub(start),
                base_vertex: draw.base_vertex,
                first_instance: draw.first_instance,
            };
        }
        Ok(IndirectArguments {
            region,
            count,
            max_indices: checked.total(),
        })
    }
}
