// Fits the levels of captured patches to their output ranges, and writes the indices and the results.
//
// Levels are multiplied by a number of 256ths. Three rounds find the greatest that fits: the first
// tries the whole, and only if that fails do the others try 16 candidates each. Patches add their
// counts to their output range's, and the one that takes a sum past the output range marks the
// candidate as failed for its whole group. So no round needs a second pass.

@group(0) @binding(0) var<uniform> uniforms: CaptureParams;
@group(0) @binding(1) var<storage, read_write> work: array<vec4u>;
@group(0) @binding(2) var<storage, read_write> indices: array<u32>;
// For each job its arguments, then for each its counts, then for each run the arguments of its
// evaluation's dispatch, and then counters for each output range. All begin as 0.
@group(0) @binding(3) var<storage, read_write> sums: array<atomic<u32>>;

const SCALE_ONE = 256u;
const CANDIDATES = 16u;
// The counters have for each round the candidates that fail in the group that this output range
// begins, whether the output range itself gets nothing, and the vertices and primitives of each
// candidate.
const OVERFLOWS = 3u;
const SUMS_AT_FULL_LEVELS = 4u;
const SUMS_OF_CANDIDATES = 6u;
const COUNTER_WORDS = SUMS_OF_CANDIDATES + 2u * 2u * CANDIDATES;

// The words of `JobCounts` in `tessellator/capture_types.rs`.
const MADE_VERTICES = 0u;
const MADE_INDICES = 1u;
const WANTED_VERTICES = 2u;
const WANTED_INDICES = 3u;
const JOB_COUNT_WORDS = 4u;

const DISPATCH_WORDS = 3u;

// One workgroup pads a block of so many indices.
const PADDING_BLOCK = 4096u;

// A pair of ranges in the caller's buffers, which one job has, or several in a row.
struct OutputRange {
    first_vertex: u32,
    first_index: u32,
    vertex_count: u32,
    index_count: u32,
    first_patch: u32,
    first_padding_block: u32,
    // The first output range of its group.
    group: u32,
    // If its levels do not fit, it gets nothing, and scales no other output range's.
    exact_levels: u32,
}

fn parameters() -> CaptureParams {
    return uniforms;
}

// One output range more than there are says where the last one's patches end.
fn output_range_at(number: u32) -> OutputRange {
    let first = work[parameters().output_ranges + 2u * number];
    let second = work[parameters().output_ranges + 2u * number + 1u];
    return OutputRange(first.x, first.y, first.z, first.w, second.x, second.y, second.z, second.w);
}

fn job_counts(job: u32) -> u32 {
    return ARGUMENT_WORDS * parameters().job_count + JOB_COUNT_WORDS * job;
}

fn run_dispatch(run: u32) -> u32 {
    return job_counts(parameters().job_count) + DISPATCH_WORDS * run;
}

fn counters_of(output_range: u32) -> u32 {
    return run_dispatch(parameters().run_count) + COUNTER_WORDS * output_range;
}

// The last candidate before the first that has failed in a round.
fn last_fitting(group: u32, round_number: u32) -> u32 {
    return max(firstTrailingBit(atomicLoad(&sums[counters_of(group) + round_number]) | (1u << CANDIDATES)), 1u) - 1u;
}

fn needs_scaling(group: u32) -> bool {
    return atomicLoad(&sums[counters_of(group)]) != 0u;
}

// What discards a patch stays as it is.
fn scaled_level(bits: u32, factor: u32) -> u32 {
    let level = bitcast<f32>(min(bits, 0x42800000u)) * (f32(factor) / f32(SCALE_ONE));
    return select(bits, bitcast<u32>(max(level, 1.0)), factor < SCALE_ONE && is_positive(bits));
}

fn pattern_with(number: u32, factor: u32) -> Pattern {
    let outer = work[first_vec4_of(number) + HEAD];
    let inner = work[first_vec4_of(number) + HEAD + 1u];
    return pattern_of(
        vec4u(scaled_level(outer.x, factor), scaled_level(outer.y, factor), scaled_level(outer.z, factor), scaled_level(outer.w, factor)),
        vec2u(scaled_level(inner.x, factor), scaled_level(inner.y, factor)),
    );
}

fn job_of(number: u32) -> u32 {
    return work[first_vec4_of(number) - 1u].x;
}

// Whether the sums now pass the output range. One that wraps has done so before.
fn add_to_counters(at: u32, counts: vec2u, output_range: OutputRange) -> bool {
    let vertices = atomicAdd(&sums[at], counts.x) + counts.x;
    let primitives = atomicAdd(&sums[at + 1u], counts.y) + counts.y;
    return vertices > output_range.vertex_count || primitives > output_range.index_count / PRIMITIVE_SIZE;
}

// A sum that wraps is noted in the word at `made`, which only later gets what was made.
fn add_wanted(wanted: u32, made: u32, count: u32) {
    if atomicAdd(&sums[wanted], count) > ~count {
        atomicStore(&sums[made], ~0u);
    }
}

@compute @workgroup_size(WORKGROUP)
fn try_full_levels(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= patch_count() {
        return;
    }
    let job = job_of(id.x);
    let number = job_at(job).output_range;
    let output_range = output_range_at(number);
    let counts = counts_of(pattern_with(id.x, SCALE_ONE));
    add_wanted(job_counts(job) + WANTED_VERTICES, job_counts(job) + MADE_VERTICES, counts.x);
    add_wanted(job_counts(job) + WANTED_INDICES, job_counts(job) + MADE_INDICES, PRIMITIVE_SIZE * counts.y);
    if add_to_counters(counters_of(number) + SUMS_AT_FULL_LEVELS, counts, output_range) {
        atomicStore(&sums[select(counters_of(output_range.group), counters_of(number) + OVERFLOWS, output_range.exact_levels != 0u)], 1u);
    }
}

fn try_candidates(patch_number: u32, round_number: u32) {
    if patch_number >= patch_count() {
        return;
    }
    let number = job_at(job_of(patch_number)).output_range;
    let output_range = output_range_at(number);
    if !needs_scaling(output_range.group) {
        return;
    }
    var failed = 0u;
    for (var candidate = 0u; candidate < CANDIDATES; candidate++) {
        var factor = CANDIDATES * candidate;
        if round_number == 2u {
            factor = CANDIDATES * last_fitting(output_range.group, 1u) + candidate;
        }
        let at = counters_of(number) + SUMS_OF_CANDIDATES + 2u * ((round_number - 1u) * CANDIDATES + candidate);
        failed |= u32(add_to_counters(at, counts_of(pattern_with(patch_number, factor)), output_range)) << candidate;
    }
    atomicOr(&sums[counters_of(output_range.group) + round_number], failed);
    if round_number == 1u {
        atomicOr(&sums[counters_of(number) + OVERFLOWS], failed & 1u);
    }
}

@compute @workgroup_size(WORKGROUP)
fn try_coarsely(@builtin(global_invocation_id) id: vec3u) {
    try_candidates(id.x, 1u);
}

@compute @workgroup_size(WORKGROUP)
fn try_finely(@builtin(global_invocation_id) id: vec3u) {
    try_candidates(id.x, 2u);
}

fn patch_count() -> u32 {
    return parameters().patch_count;
}

// A part of a surface would have open edges, so an output range that is too small for level 1 gets
// nothing.
fn pattern_for(patch_number: u32) -> Pattern {
    let number = job_at(job_of(patch_number)).output_range;
    if atomicLoad(&sums[counters_of(number) + OVERFLOWS]) != 0u {
        return Pattern(vec4u(0u), vec2u(0u));
    }
    let group = output_range_at(number).group;
    let factor = CANDIDATES * last_fitting(group, 1u) + last_fitting(group, 2u);
    return pattern_with(patch_number, select(SCALE_ONE, factor, needs_scaling(group)));
}

fn report(number: u32) {
    let job = job_at(number);
    let output_range = output_range_at(job.output_range);
    let before = counts_before(job.first_patch);
    let made = counts_before(job_at(number + 1u).first_patch) - before;
    let arguments = ARGUMENT_WORDS * number;
    atomicStore(&sums[arguments + INDEX_COUNT], PRIMITIVE_SIZE * made.y);
    atomicStore(&sums[arguments + INSTANCE_COUNT], 1u);
    atomicStore(&sums[arguments + FIRST_INDEX], output_range.first_index + PRIMITIVE_SIZE * (before - counts_before(output_range.first_patch)).y);
    atomicStore(&sums[arguments + BASE_VERTEX], output_range.first_vertex);
    let at = job_counts(number);
    atomicOr(&sums[at + WANTED_VERTICES], atomicExchange(&sums[at + MADE_VERTICES], made.x));
    atomicOr(&sums[at + WANTED_INDICES], atomicExchange(&sums[at + MADE_INDICES], PRIMITIVE_SIZE * made.y));
}

// The evaluation gets an invocation for each vertex, as it would when the patches are drawn.
fn size_evaluation(number: u32) {
    let run = run_at(number);
    let vertices = vec2u(counts_before(run.first_patch).x, counts_before(run.end_patch).x);
    work[parameters().runs + number] = vec4u(run.first_patch, run.end_patch, vertices);
    let workgroups = (vertices.y - vertices.x + WORKGROUP - 1u) / WORKGROUP;
    atomicStore(&sums[run_dispatch(number)], min(workgroups, parameters().max_workgroups));
    atomicStore(&sums[run_dispatch(number) + 1u], 1u);
    atomicStore(&sums[run_dispatch(number) + 2u], 1u);
}

fn pad(block: u32, lane: u32) {
    var low = 0u;
    var high = parameters().output_range_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if output_range_at(middle).first_padding_block <= block {
            low = middle;
        } else {
            high = middle;
        }
    }
    let output_range = output_range_at(low);
    let made = PRIMITIVE_SIZE * (counts_before(output_range_at(low + 1u).first_patch) - counts_before(output_range.first_patch)).y;
    let first = (block - output_range.first_padding_block) * PADDING_BLOCK;
    for (var at = max(first, made) + lane; at < min(first + PADDING_BLOCK, output_range.index_count); at += WORKGROUP) {
        indices[parameters().index_shift + output_range.first_index + at] = 0u;
    }
}

// Also tells the pass of the vertices its pattern, its first word and the number of its first vertex.
fn emit_patch(number: u32, lane: u32) {
    let output_range = output_range_at(job_at(job_of(number)).output_range);
    let pattern = pattern_at(number);
    let before = counts_before(number) - counts_before(output_range.first_patch);
    let counts = counts_of(pattern);
    if lane == 0u {
        let first_word = parameters().vertex_shift + (output_range.first_vertex + before.x) * parameters().stride;
        work[first_vec4_of(number)] = pattern.outer;
        work[first_vec4_of(number) + 1u] = vec4u(pattern.inner, first_word, counts_before(number).x);
    }
    write_indices(pattern, counts.y, vec2u(before.x, parameters().index_shift + output_range.first_index + PRIMITIVE_SIZE * before.y), lane);
}

@compute @workgroup_size(WORKGROUP)
fn emit(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    for (var job = id.x; job < parameters().job_count; job += groups.x * WORKGROUP) {
        report(job);
    }
    for (var run = id.x; run < parameters().run_count; run += groups.x * WORKGROUP) {
        size_evaluation(run);
    }
    for (var block = id.x / WORKGROUP; block < parameters().padding_blocks; block += groups.x) {
        pad(block, id.x % WORKGROUP);
    }
    for (var number = id.x / LANES; number < patch_count(); number += groups.x * (WORKGROUP / LANES)) {
        emit_patch(number, id.x % LANES);
    }
}
