//! A capture writes many jobs into the user's buffers with a few dispatches, and must never write
//! outside their ranges. `CapturePlan` checks the ranges, lays out the scratch memory, and makes the
//! tables that `jobs.wgsl` and `capture.wgsl` read.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::capture_types::{
    COUNTER_WORDS, CaptureParams, IndexSource, Job, JobCounts, OutputRange, PADDING_BLOCK, Run,
};
use super::config::PatchConfig;
use super::job::CaptureJob;
use super::program::TessellatorProgram;
use super::work_buffer::{self, LANES};
use crate::assembly::{DeviceLimits, Draw, DrawError, WORKGROUP_SIZE};
use crate::portable::{BufferRole, Dispatch, Writer, argument_bytes};

/// The size of `uniforms` in `captured_stages.wgsl`.
pub(crate) const PARAMETER_BYTES: u64 = 2 * size_of::<CaptureParams>() as u64;
/// The size of wgpu's `DispatchIndirectArgs`.
const DISPATCH_BYTES: u64 = 12;

/// What the caller asks for, beside the jobs.
pub(crate) struct CaptureTargets {
    /// The bytes of a vertex.
    pub stride: u64,
    /// The bytes of the two slices in their buffers: of the vertices and of the indices.
    pub slices: [Range<u64>; 2],
    pub is_one_buffer: bool,
    pub pads: bool,
}

/// How the user's functions are dispatched for jobs in a row that have the same bindings.
#[derive(Clone, Debug)]
pub(crate) struct RunDispatch {
    pub bindings: u32,
    /// The dynamic offset of the run's parameters.
    pub offset: u32,
    pub control_workgroups: u32,
    /// Where the buffer of sums has the indirect arguments of the evaluation.
    pub evaluation_arguments: u64,
}

#[derive(Debug)]
pub(crate) struct CapturePlan {
    pub runs: Vec<RunDispatch>,
    /// The bytes to bind of the vertices' buffer and of the indices', unless there is no room at all.
    pub bound: [Option<Range<u64>>; 2],
    /// In bytes: the three buffers, and where the tables lie in the work buffer.
    pub parameters: u64,
    pub work: u64,
    pub sums: u64,
    pub tables: Range<u64>,
    /// Of `TessellatorProgram::Capture`.
    pub dispatches: [Dispatch; 5],
    uniform: CaptureParams,
    rows: Tables,
}

/// The jobs and the output ranges each end in one row more, which says where the last one ends.
#[derive(Debug, Default)]
struct Tables {
    jobs: Vec<Job>,
    output_ranges: Vec<OutputRange>,
    runs: Vec<Run>,
    /// For each run, the number that the user's closure gets.
    bindings: Vec<u32>,
    padding_blocks: u32,
}

impl Tables {
    /// The patches of all jobs have been found to fit 32 bits, and their ranges a binding.
    fn new(jobs: &[CaptureJob], patch_size: u32, pads: bool) -> Result<Self, DrawError> {
        let forbidding = jobs
            .iter()
            .filter(|job| job.exact_levels && !job.only_asks());
        let exact_groups: HashSet<u32> = forbidding.filter_map(|job| job.group).collect();
        let (mut tables, mut first_output_ranges, mut end) = (Self::default(), HashMap::new(), 0);
        for pooled in pools(jobs) {
            let (own, number) = (pooled[0], tables.output_ranges.len() as u32);
            if pooled.iter().any(|job| job.group != own.group) {
                let cause =
                    "jobs that share their ranges are in different groups; give them the same";
                return Err(DrawError::capture("jobs.group", cause.to_owned()));
            }
            let exact_levels = own.only_asks()
                || pooled.iter().any(|job| job.exact_levels)
                || own.group.is_some_and(|group| exact_groups.contains(&group));
            let group = own.group.filter(|_| !exact_levels);
            let ([first_vertex, first_index], [vertex_count, index_count]) = (own.first, own.count);
            tables.output_ranges.push(OutputRange {
                first_vertex,
                first_index,
                vertex_count,
                index_count,
                first_patch: end,
                first_padding_block: tables.padding_blocks,
                group: group.map_or(number, |group| {
                    *first_output_ranges.entry(group).or_insert(number)
                }),
                exact_levels: exact_levels.into(),
            });
            tables.padding_blocks += u32::from(pads) * index_count.div_ceil(PADDING_BLOCK);
            for job in pooled {
                end = tables.add_job(job, end, job.draw.index_count / patch_size);
            }
        }
        tables.jobs.push(Job {
            first_patch: end,
            ..Job::default()
        });
        tables.output_ranges.push(OutputRange {
            first_patch: end,
            ..OutputRange::default()
        });
        Ok(tables)
    }

    /// Adds a job to the last output range, and returns where its patches end.
    fn add_job(&mut self, job: &CaptureJob, first_patch: u32, patches_in_an_instance: u32) -> u32 {
        self.jobs.push(Job {
            first_patch,
            patches_in_an_instance,
            first_instance: job.draw.first_instance,
            output_range: self.output_ranges.len() as u32 - 1,
            ..Job::default()
        });
        let end_patch = first_patch + patches_in_an_instance * job.draw.instance_count;
        match self.runs.last_mut() {
            _ if end_patch == first_patch => {}
            Some(run) if self.bindings.last() == Some(&job.bindings) => run.end_patch = end_patch,
            _ => {
                self.bindings.push(job.bindings);
                self.runs.push(Run {
                    first_patch,
                    end_patch,
                    ..Run::default()
                });
            }
        }
        end_patch
    }
}

const FIELDS: [&str; 2] = ["jobs.vertices", "jobs.indices"];

impl CapturePlan {
    /// Where the buffer of sums has the arguments of so many jobs, and their counts.
    pub fn results(jobs: u64) -> [Range<u64>; 2] {
        let first_count = argument_bytes(true) * jobs;
        [
            0..first_count,
            first_count..first_count + size_of::<JobCounts>() as u64 * jobs,
        ]
    }

    /// There is at least one job.
    pub fn new(
        config: &PatchConfig,
        jobs: &[CaptureJob],
        request: &CaptureTargets,
        limits: &DeviceLimits,
    ) -> Result<Self, DrawError> {
        if request.pads && config.mode.primitive_size == 1 {
            let cause = "a point is never degenerate; draw them by `with_arguments` instead";
            return Err(DrawError::capture("with_padding", cause.to_owned()));
        }
        let size = config.patch_layout.input_count;
        let patches = jobs
            .iter()
            .map(|job| u64::from(job.draw.index_count / size) * u64::from(job.draw.instance_count));
        let patches = patches.fold(0, u64::saturating_add);
        work_buffer::check_patches(patches).map_err(split)?;
        let bound = bound_bytes(jobs, request, limits)?;
        let rows = Tables::new(jobs, size, request.pads)?;

        let (job_count, run_count) = (jobs.len() as u64, rows.runs.len() as u64);
        let output_range_count = rows.output_ranges.len() as u64 - 1;
        let first_job = work_buffer::counted_vec4s(patches);
        let first_output_range = first_job + size_of_val(&rows.jobs[..]) as u64 / 16;
        let first_run = first_output_range + size_of_val(&rows.output_ranges[..]) as u64 / 16;
        let first_patch = first_run + size_of_val(&rows.runs[..]) as u64 / 16;
        let work = 16 * (first_patch + patches * u64::from(1 + config.patch_layout.patch_vec4s()));
        let evaluations = Self::results(job_count)[1].end;
        let sums =
            evaluations + DISPATCH_BYTES * run_count + 4 * COUNTER_WORDS * output_range_count;
        let parameters = u64::from(limits.uniform_alignment) * run_count.max(1);
        for bytes in [work, sums, parameters] {
            work_buffer::check_bytes(bytes, limits).map_err(split)?;
        }
        // These may be negative, and the sums that they enter are not.
        let [vertex_shift, index_shift] = [0, 1].map(|at| {
            let start = bound[at].as_ref().map_or(0, |bytes| bytes.start);
            (request.slices[at].start / 4).wrapping_sub(start / 4) as u32
        });
        let uniform = CaptureParams {
            run_count: run_count as u32,
            patch_count: patches as u32,
            job_count: job_count as u32,
            output_range_count: output_range_count as u32,
            jobs: first_job as u32,
            output_ranges: first_output_range as u32,
            runs: first_run as u32,
            patches: first_patch as u32,
            patch_vec4s: config.patch_layout.patch_vec4s(),
            stride: (request.stride / 4) as u32,
            vertex_shift,
            index_shift,
            padding_blocks: rows.padding_blocks,
            // More could wrap the number of a vertex.
            max_workgroups: limits.max_workgroups.min(1 << 22),
            ..CaptureParams::default()
        };
        let trying = limits.workgroups(patches).map_err(split)?;
        let padding = u64::from(rows.padding_blocks) * WORKGROUP_SIZE;
        let emitting = work_buffer::looping((patches * LANES).max(job_count).max(padding), limits);
        Ok(Self {
            runs: run_dispatches(&rows, evaluations, limits)?,
            bound,
            parameters,
            work,
            sums,
            tables: 16 * first_job..16 * first_patch,
            dispatches: [
                TessellatorProgram::TRY_FULL_LEVELS.dispatch(trying),
                TessellatorProgram::TRY_COARSELY.dispatch(trying),
                TessellatorProgram::TRY_FINELY.dispatch(trying),
                TessellatorProgram::COUNT.dispatch(work_buffer::counting(patches)),
                TessellatorProgram::EMIT.dispatch(emitting),
            ],
            uniform,
            rows,
        })
    }

    pub fn fill_parameters(&self, list: IndexSource, write: Writer<'_>) {
        let mut uniform = CaptureParams {
            list: list as u32,
            ..self.uniform
        };
        write(0, bytemuck::bytes_of(&uniform));
        for run in &self.runs {
            write(run.offset as usize, bytemuck::bytes_of(&uniform));
            uniform.run += 1;
        }
    }

    /// `listed` says where the rewrite has each job's indices, unless all jobs are empty.
    pub fn fill_tables(&self, listed: &[Draw], write: Writer<'_>) {
        let mut end = 0;
        let mut append = |bytes: &[u8]| {
            write(end, bytes);
            end += bytes.len();
        };
        for (number, &job) in self.rows.jobs.iter().enumerate() {
            append(bytemuck::bytes_of(&listed.get(number).map_or(
                job,
                |draw| Job {
                    first_index: draw.first_index,
                    index_count: draw.index_count,
                    base_vertex: draw.base_vertex.cast_unsigned(),
                    ..job
                },
            )));
        }
        append(bytemuck::cast_slice(&self.rows.output_ranges));
        append(bytemuck::cast_slice(&self.rows.runs));
    }
}

fn split(error: DrawError) -> DrawError {
    error.with_remedy("split the jobs over several captures")
}

/// The arguments of the runs' evaluations begin at the byte `arguments`.
fn run_dispatches(
    rows: &Tables,
    arguments: u64,
    limits: &DeviceLimits,
) -> Result<Vec<RunDispatch>, DrawError> {
    let runs = (0..).zip(&rows.runs).zip(&rows.bindings);
    runs.map(|((number, run), &bindings): ((u32, &Run), &u32)| {
        let patches = run.end_patch - run.first_patch;
        Ok(RunDispatch {
            bindings,
            offset: limits.uniform_alignment * number,
            control_workgroups: limits.workgroups(patches.into()).map_err(split)?,
            evaluation_arguments: arguments + DISPATCH_BYTES * u64::from(number),
        })
    })
    .collect()
}

/// The jobs of each output range. Those that only ask what they would need have nothing to share.
fn pools(jobs: &[CaptureJob]) -> impl Iterator<Item = &[CaptureJob]> {
    jobs.chunk_by(|a, b| (a.first, a.count) == (b.first, b.count) && a.count != [0; 2])
}

/// Checks the output ranges, and gives the bytes of the two buffers that cover them.
fn bound_bytes(
    jobs: &[CaptureJob],
    request: &CaptureTargets,
    limits: &DeviceLimits,
) -> Result<[Option<Range<u64>>; 2], DrawError> {
    let (mut bound, mut written) = ([None, None], Vec::new());
    for (kind, size) in [request.stride, 4].into_iter().enumerate() {
        let (field, slice) = (FIELDS[kind], &request.slices[kind]);
        let (mut start, mut end, mut number) = (u64::MAX, 0, 0);
        for pooled in pools(jobs) {
            let [first, count] = [pooled[0].first[kind], pooled[0].count[kind]].map(u64::from);
            if count > 0 {
                // A base vertex is signed.
                let limit = ((slice.end - slice.start) / size).min(1 << 31);
                DrawError::unless_in_range(field, first + count, limit)?;
                let own = &pooled[0].bytes(request.stride, &request.slices)[kind];
                let bytes = [own.start, own.end];
                (start, end) = (start.min(bytes[0]), end.max(bytes[1]));
                written.push((
                    kind * usize::from(!request.is_one_buffer),
                    bytes,
                    field,
                    number,
                ));
            }
            number += pooled.len();
        }
        if start < end {
            let (binding, _) = BufferRole::Output.region(start, end - start).cover(limits);
            work_buffer::check_bytes(binding.size, limits).map_err(|error| {
                error.with_remedy("keep the ranges of one capture smaller and closer together")
            })?;
            bound[kind] = Some(binding.offset..binding.end());
        }
    }
    written.sort_unstable();
    for (earlier, next) in written.iter().zip(written.iter().skip(1)) {
        let (buffer, bytes, field, job) = earlier;
        let (next_buffer, next_bytes, next_field, next_job) = next;
        if buffer == next_buffer && next_bytes[0] < bytes[1] {
            let cause = format!(
                "that of job {next_job} overlaps `{field}` of job {job}; give each its own, or give jobs in a row the very same two ranges"
            );
            return Err(DrawError::capture(next_field, cause));
        }
    }
    Ok(bound)
}
