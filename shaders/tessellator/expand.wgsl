// Writes the generated vertices and their indices, and the arguments that draw them.
//
// The patches that have room in the index buffer come first. The rest are drawn without indices,
// so running short costs time and never a primitive.

@group(0) @binding(0) var<storage, read_write> plan: Plan;
// vec4 0 gets the `GpuTotals`.
@group(0) @binding(1) var<storage, read_write> work: array<vec4u>;
@group(0) @binding(2) var<storage, read_write> indices: array<u32>;
@group(0) @binding(3) var patches: texture_storage_2d<rgba32uint, write>;
@group(0) @binding(4) var vertices: texture_storage_2d<rgba32uint, write>;

// The most primitives of a round, which keeps vertex numbers small.
const ROUND = 1u << 20u;

// What the CPU reads back.
struct GpuTotals {
    vertices: u32,
    primitives: u32,
    skipped: u32,
    padding: u32,
}

fn store_totals(totals: GpuTotals) {
    work[0] = vec4u(totals.vertices, totals.primitives, totals.skipped, totals.padding);
}

fn patch_count() -> u32 {
    return plan.entries[entry_at(0u)].params.patch_count;
}

fn pattern_for(number: u32) -> Pattern {
    let first = plan.header.indexed.first_control_output + number * plan.header.parameters.control_output_vec4s;
    return pattern_of(work[first], work[first + 1u].xy);
}

fn is_within_capacity(counts: vec2u) -> bool {
    return counts.x <= plan.header.parameters.max_vertices && counts.y <= plan.header.parameters.max_primitives;
}

// Divides an entry's patches between the indexed draw and the other.
fn split(entry: u32) {
    let at = entry_at(entry);
    let first_patch = plan.entries[at].params.first_patch;
    let range = min(vec2u(first_patch, first_patch + plan.entries[at].params.patch_count), vec2u(patch_count()));
    let after = counts_before(range.y);
    var low = select(range.x, range.y, is_within_capacity(after));
    var high = range.y;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if is_within_capacity(counts_before(middle)) {
            low = middle;
        } else {
            high = middle;
        }
    }
    let first = counts_before(range.x).y;
    let first_unindexed = counts_before(low).y;
    let unindexed = after.y - first_unindexed;
    let rounds = unindexed / ROUND + 1u;
    let round_length = (unindexed + rounds - 1u) / rounds;
    plan.entries[at].params.first_unindexed = low;
    plan.entries[at].params.first_primitive = first_unindexed;
    plan.entries[at].params.primitive_count = unindexed;
    plan.entries[at].params.round_length = round_length;
    plan.entries[at].unindexed = vec4u(PRIMITIVE_SIZE * round_length, rounds, 0u, 0u);
    plan.entries[at].indexed = vec4u(PRIMITIVE_SIZE * (first_unindexed - first), 1u, PRIMITIVE_SIZE * min(first, plan.header.parameters.max_primitives), 0u);
    plan.entries[at].indexed_first_instance = vec4u(0u);
    if entry == 0u {
        store_totals(GpuTotals(after.x, after.y, plan.header.parameters.skipped, 0u));
    }
}

fn expand_patch(number: u32, lane: u32) {
    let pattern = pattern_at(number);
    let before = counts_before(number);
    let made = plan.header.parameters.control_output_vec4s;
    let first = number * patch_vec4s(plan.header.parameters);
    for (var vector = lane; vector < HEAD + made; vector += LANES) {
        let head = select(pattern.outer, vec4u(pattern.inner, before), vector == 1u);
        let data = work[plan.header.indexed.first_control_output + number * made + max(vector, HEAD) - HEAD];
        textureStore(patches, texel(first + vector, plan.header.indexed.patch_shift), select(data, head, vector < HEAD));
    }

    let own = counts_of(pattern);
    let counts = select(vec2u(0u), own, is_within_capacity(before + own));
    let shift = plan.header.indexed.vertex_shift;
    for (var vertex = lane; vertex < counts.x; vertex += LANES) {
        textureStore(vertices, texel(before.x + vertex, shift), vec4u(first, bitcast<vec3u>(coord_of(pattern, vertex))));
    }
    write_indices(pattern, counts.y, vec2u(before.x, PRIMITIVE_SIZE * before.y), lane);
}

@compute @workgroup_size(WORKGROUP)
fn expand(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    for (var entry = id.x; entry <= plan.header.parameters.draw_count; entry += groups.x * WORKGROUP) {
        split(entry);
    }
    let end = patch_count();
    for (var number = id.x / LANES; number < end; number += groups.x * (WORKGROUP / LANES)) {
        expand_patch(number, id.x % LANES);
    }
}
