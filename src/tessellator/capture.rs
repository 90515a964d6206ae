//! The plan of a capture. It mirrors `jobs.wgsl` and `capture.wgsl`.

use std::collections::HashMap;
use std::ops::Range;

use super::job::CaptureJob;
use super::shape::Shape;
use super::words::{self, LANES, WORKGROUP};
use crate::assembly::{Budget, Draw, DrawError};
use crate::portable::{Role, Writer};

/// `runs` in `captured_stages.wgsl`.
pub(crate) const PARAMETER_BYTES: u64 = 128;
const TALLY_WORDS: u64 = 70;
/// The indices that one workgroup pads, unless that would take too many of them.
const PADDED: u64 = 4096;

/// Where the control stage finds its indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum List {
    None,
    Cpu,
    Gpu,
}

/// What the caller asks for, beside the jobs.
pub(crate) struct Request {
    /// The bytes of a vertex.
    pub stride: u64,
    /// The bytes of the two slices in their buffers: of the vertices and of the indices.
    pub slices: [Range<u64>; 2],
    pub is_one_buffer: bool,
    pub pads: bool,
}

/// Jobs in a row that have the same bindings.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub bindings: u32,
    /// Of its parameters.
    pub offset: u32,
    /// The workgroups of the control stage and of the evaluation.
    pub workgroups: [u32; 2],
    patches: Range<u32>,
}

#[derive(Debug)]
pub(crate) struct CapturePlan {
    pub runs: Vec<Run>,
    /// The bytes to bind of the vertices' buffer and of the indices', unless there is no room at all.
    pub bound: [Option<Range<u64>>; 2],
    /// In bytes: the three buffers, and where the tables of jobs and rooms lie in the work buffer.
    pub parameters: u64,
    pub work: u64,
    pub sums: u64,
    pub tables: Range<u64>,
    /// For each entry point of `Program::Capture`.
    pub workgroups: [u32; 5],
    words: [u32; 16],
    /// The first vector of each job, with one job more.
    jobs: Vec<[u32; 4]>,
    rooms: Vec<[u32; 8]>,
}

const FIELDS: [&str; 2] = ["jobs.vertices", "jobs.indices"];

impl CaptureJob {
    /// The bytes of its vertices and of its indices, in the buffers of these slices.
    pub(crate) fn bytes(&self, stride: u64, slices: &[Range<u64>; 2]) -> [Range<u64>; 2] {
        [(0, stride), (1, 4)].map(|(kind, size)| {
            let start = slices[kind].start + size * u64::from(self.first[kind]);
            start..start + size * u64::from(self.count[kind])
        })
    }

    /// What the rewrite takes: the instances share one list.
    pub(crate) fn listed(&self) -> Draw {
        let instances = 0..self.draw.instance_count.min(1);
        Draw::new(self.draw.indices(), self.draw.base_vertex, instances)
    }
}

impl CapturePlan {
    /// Where the buffer of sums has the arguments of so many jobs, and their counts.
    pub fn results(jobs: u64) -> [Range<u64>; 2] {
        [0..20 * jobs, 20 * jobs..36 * jobs]
    }

    /// There is at least one job.
    pub fn new(
        shape: &Shape,
        jobs: &[CaptureJob],
        request: &Request,
        budget: &Budget,
    ) -> Result<Self, DrawError> {
        if request.pads && shape.subdivision.corners == 1 {
            let cause = "a point is never degenerate; draw them by `with_arguments` instead";
            return Err(DrawError::capture("with_padding", cause.to_owned()));
        }
        let each = |job: &CaptureJob| job.draw.index_count / shape.packing.input_count;
        let patches = jobs
            .iter()
            .map(|job| u64::from(each(job)) * u64::from(job.draw.instance_count));
        let patches = patches.fold(0, u64::saturating_add);
        let split = |error: DrawError| error.with_remedy("split the jobs over several captures");
        words::check_patches(patches).map_err(split)?;
        let bound = bound_bytes(jobs, request, budget)?;

        let (mut table, mut rooms) = (Vec::new(), Vec::<[u32; 8]>::new());
        let (mut runs, mut groups, mut end) = (Vec::<Run>::new(), HashMap::new(), 0);
        for pooled in pools(jobs) {
            let (own, room, start) = (pooled[0], rooms.len() as u32, end);
            for job in pooled {
                table.push([end, each(job), job.draw.first_instance, room]);
                let patches = end..end + each(job) * job.draw.instance_count;
                end = patches.end;
                match runs.last_mut() {
                    _ if patches.is_empty() => {}
                    Some(run) if run.bindings == job.bindings => run.patches.end = end,
                    _ => runs.push(Run {
                        bindings: job.bindings,
                        offset: budget.uniform_alignment.wrapping_mul(runs.len() as u32),
                        workgroups: [0; 2],
                        patches,
                    }),
                }
            }
            if pooled.iter().any(|job| job.group != own.group) {
                let cause =
                    "jobs that share their ranges are in different groups; give them the same";
                return Err(DrawError::capture("jobs.group", cause.to_owned()));
            }
            let group = own
                .group
                .map_or(room, |group| *groups.entry(group).or_insert(room));
            let ([vertex, index], [vertices, indices]) = (own.first, own.count);
            rooms.push([vertex, index, vertices, indices, start, end, group, 0]);
        }
        table.push([end, 0, 0, 0]);
        for run in &mut runs {
            let patches = run.patches.len() as u64;
            run.workgroups = [
                budget.workgroups(patches).map_err(split)?,
                words::looping(patches * LANES, budget),
            ];
        }

        let (job_count, room_count) = (jobs.len() as u64, rooms.len() as u64);
        let first_job = words::counted_vectors(patches);
        let first_room = first_job + 2 * (job_count + 1);
        let first_patch = first_room + 2 * room_count;
        let work = 16 * (first_patch + patches * u64::from(1 + shape.packing.patch_vectors()));
        let sums = Self::results(job_count)[1].end + 4 * TALLY_WORDS * room_count;
        let parameters = u64::from(budget.uniform_alignment) * runs.len().max(1) as u64;
        for bytes in [work, sums, parameters] {
            words::check_bytes(bytes, budget).map_err(split)?;
        }
        let largest = jobs.iter().map(|job| u64::from(job.count[1])).max();
        let parts = match request.pads {
            true => largest
                .unwrap_or(0)
                .div_ceil(PADDED)
                .min(PADDED.div_ceil(room_count)),
            false => 0,
        };
        // These may be negative, and the sums that they enter are not.
        let [vertex_shift, index_shift] = [0, 1].map(|at| {
            let start = bound[at].as_ref().map_or(0, |bytes| bytes.start);
            (request.slices[at].start / 4).wrapping_sub(start / 4)
        });
        let words = [
            0,
            0,
            patches,
            job_count,
            room_count,
            first_job,
            first_room,
            first_patch,
            shape.packing.patch_vectors().into(),
            0,
            request.stride / 4,
            vertex_shift,
            index_shift,
            parts,
            0,
            0,
        ];
        let trying = budget.workgroups(patches).map_err(split)?;
        let emitting = (patches * LANES)
            .max(job_count)
            .max(room_count * parts * WORKGROUP);
        Ok(Self {
            runs,
            bound,
            parameters,
            work,
            sums,
            tables: 16 * first_job..16 * first_patch,
            workgroups: [
                trying,
                trying,
                trying,
                words::counting(patches),
                words::looping(emitting, budget),
            ],
            words: words.map(|word| word as u32),
            jobs: table,
            rooms,
        })
    }

    pub fn fill_parameters(&self, list: List, write: Writer<'_>) {
        let mut words = self.words;
        words[9] = list as u32;
        write(0, bytemuck::cast_slice(&words));
        for run in &self.runs {
            (words[0], words[1]) = (run.patches.start, run.patches.end);
            write(run.offset as usize, bytemuck::cast_slice(&words));
        }
    }

    /// `listed` says where the rewrite has each job's indices, unless all jobs are empty.
    pub fn fill_tables(&self, listed: &[Draw], write: Writer<'_>) {
        for (number, &first) in self.jobs.iter().enumerate() {
            let second = listed.get(number).map_or([0; 4], |draw| {
                [
                    draw.first_index,
                    draw.index_count,
                    draw.base_vertex.cast_unsigned(),
                    0,
                ]
            });
            write(32 * number, bytemuck::cast_slice(&[first, second]));
        }
        write(32 * self.jobs.len(), bytemuck::cast_slice(&self.rooms));
    }
}

/// The jobs of each room. Those that only ask what they would need have nothing to share.
fn pools(jobs: &[CaptureJob]) -> impl Iterator<Item = &[CaptureJob]> {
    jobs.chunk_by(|a, b| (a.first, a.count) == (b.first, b.count) && a.count != [0; 2])
}

/// Checks the rooms, and gives the bytes of the two buffers that cover them.
fn bound_bytes(
    jobs: &[CaptureJob],
    request: &Request,
    budget: &Budget,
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
            let (binding, _) = budget.cover(Role::Output.region(start, end - start));
            words::check_bytes(binding.size, budget).map_err(|error| {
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
