// The buffer that tells the passes what to do. `tessellator/gpu_types.rs` has the same structs.

struct BatchParams {
    draw_count: u32,
    // What there is room for.
    max_patches: u32,
    max_cache_slots: u32,
    max_vertices: u32,
    max_primitives: u32,
    // In the work buffer: the tables' first word, and the first cache slot.
    first_table: u32,
    first_cache_slot: u32,
    // The control points of a patch, the vec4s of one, and those that the control pass stores.
    input_count: u32,
    input_vec4s: u32,
    control_output_vec4s: u32,
    output_count: u32,
    // Without it, wgpu skips an indirect draw whose first instance is not 0.
    has_first_instance: u32,
    // How many elements of `entries` lie between two that are used, as a uniform's offset may have
    // to be a multiple of more than 256.
    entry_step: u32,
    // The GPU sets these two. The second is 1 more than the number of the first skipped draw.
    loses_first_instance: u32,
    skipped: u32,
    padding: u32,
}

// A draw's parameters with the indirect arguments of its passes, at an offset that a uniform may have.
struct DrawEntry {
    params: DrawParams,
    levels: vec4u,
    output_points: vec4u,
    unindexed: vec4u,
    indexed: vec4u,
    indexed_first_instance: vec4u,
    vertices: vec4u,
    vertices_first_instance: vec4u,
    padding: array<vec4u, 4>,
}

struct PlanHeader {
    // What the indexed draws are given. It has only what all entries share.
    indexed: DrawParams,
    parameters: BatchParams,
    padding: array<vec4u, 7>,
}

struct Plan {
    header: PlanHeader,
    entries: array<DrawEntry>,
}

// Where `entries` has an entry. Entry 0 is of the whole batch, and entry 1 + n of draw n.
fn entry_at(entry: u32) -> u32 {
    return (entry + 1u) * plan.header.parameters.entry_step - 1u;
}

fn patch_vec4s(parameters: BatchParams) -> u32 {
    return HEAD + parameters.control_output_vec4s + parameters.input_count * parameters.input_vec4s;
}
