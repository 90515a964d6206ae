// What the passes of a capture agree on. `tessellator/capture_types.rs` has the same structs.
//
// Patches are numbered through all jobs and their instances. A job has numbers for as many as its
// indices could make, and those that markers leave out are discarded. A run is the jobs in a row that
// share the caller's bindings, and so their dispatches.
//
// The program declares `work`, and the function `parameters`.

struct CaptureParams {
    // The run that a dispatch of the user's functions is for.
    run: u32,
    run_count: u32,
    patch_count: u32,
    job_count: u32,
    output_range_count: u32,
    // In vec4s of the work buffer. Each patch is preceded by one with its job.
    jobs: u32,
    output_ranges: u32,
    runs: u32,
    patches: u32,
    patch_vec4s: u32,
    // One of the three below.
    list: u32,
    // In words: of a vertex, and what is added to a place in the caller's slice for that in its
    // binding.
    stride: u32,
    vertex_shift: u32,
    index_shift: u32,
    // The blocks of indices that are padded, in all output ranges together.
    padding_blocks: u32,
    max_workgroups: u32,
}

const NO_LIST = 0u;
const CPU_LIST = 1u;
// It begins with each job's arguments.
const GPU_LIST = 2u;

struct Job {
    first_patch: u32,
    patches_in_an_instance: u32,
    first_instance: u32,
    output_range: u32,
    first_index: u32,
    index_count: u32,
    base_vertex: u32,
    padding: u32,
}

struct Run {
    first_patch: u32,
    end_patch: u32,
    // The GPU sets these. Vertices are numbered through all patches.
    first_vertex: u32,
    end_vertex: u32,
}

// One job more than there are says where the last one ends.
fn job_at(number: u32) -> Job {
    let first = work[parameters().jobs + 2u * number];
    let second = work[parameters().jobs + 2u * number + 1u];
    return Job(first.x, first.y, first.z, first.w, second.x, second.y, second.z, second.w);
}

fn run_at(number: u32) -> Run {
    let words = work[parameters().runs + number];
    return Run(words.x, words.y, words.z, words.w);
}

fn first_vec4_of(patch_number: u32) -> u32 {
    return parameters().patches + patch_number * (1u + parameters().patch_vec4s) + 1u;
}
