// What the generated compute stages of a capture call. It follows the user's source, under other names.
//
// The program declares GROUP and INPUT_COUNT.

@group(GROUP) @binding(0) var<uniform> uniforms: array<CaptureParams, 2>;
@group(GROUP) @binding(1) var<storage, read_write> work: array<vec4u>;
// The list for the control stage, and the caller's vertices for the evaluation.
@group(GROUP) @binding(2) var<storage, read_write> words: array<u32>;

var<private> zero: u32;

// Each entry point begins with this. The index is 0, and is hidden as in `stages.wgsl`.
fn begin(id: vec3u) -> Run {
    zero = id.y;
    return run_at(parameters().run);
}

fn parameters() -> CaptureParams {
    return uniforms[zero];
}

fn patch_vec4(number: u32) -> vec4u {
    return work[number];
}

struct Found {
    exists: bool,
    first: u32,
    patch_index: u32,
    instance: u32,
    first_index: u32,
    base_vertex: u32,
}

// Notes a patch's job, and discards it unless the control stage goes on to store its levels.
fn begin_patch(number: u32) -> Found {
    var low = 0u;
    var high = parameters().job_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if job_at(middle).first_patch <= number {
            low = middle;
        } else {
            high = middle;
        }
    }
    var job = job_at(low);
    if parameters().list == GPU_LIST {
        job.index_count = words[ARGUMENT_WORDS * low + INDEX_COUNT];
        job.first_index = words[ARGUMENT_WORDS * low + FIRST_INDEX];
        job.base_vertex = 0u;
    }
    let first = first_vec4_of(number);
    work[first - 1u] = vec4u(low);
    work[first + HEAD] = vec4u(0u);
    let instance = (number - job.first_patch) / job.patches_in_an_instance;
    let patch_index = number - job.first_patch - instance * job.patches_in_an_instance;
    let passed = patch_index * INPUT_COUNT;
    return Found(passed < job.index_count, first, patch_index, job.first_instance + instance, job.first_index + passed, job.base_vertex);
}

fn vertex_of(found: Found, point: u32) -> u32 {
    if parameters().list == NO_LIST {
        return found.first_index + point;
    }
    return words[found.first_index + point] + found.base_vertex;
}

// The first vec4 of the patch that has this vertex of the run.
fn patch_with_vertex(run: Run, vertex: u32) -> u32 {
    var low = run.first_patch;
    var high = run.end_patch;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if work[first_vec4_of(middle) + 1u].w <= vertex {
            low = middle;
        } else {
            high = middle;
        }
    }
    return first_vec4_of(low);
}
