// Turns levels into patterns, counts their vertices and primitives, and writes the indices.
//
// The patches that have room in the index buffer come first. The rest are drawn without indices,
// so running short costs time and never a primitive.

// For each patch, its levels and then its output points.
@group(0) @binding(1) var<storage> stored: array<vec4u>;
// For each patch, its pattern and the counts before it in its tile. Then the counts before each tile.
@group(0) @binding(2) var<storage, read_write> scratch: array<vec4u>;
@group(0) @binding(3) var<storage, read_write> entries: array<Entry>;
// The arguments of the indexed draws, and then the indices.
@group(0) @binding(4) var<storage, read_write> output: array<u32>;
// For each patch: its pattern with its first vertex and primitive, its levels, and its output points.
@group(0) @binding(5) var results: texture_storage_2d<rgba32uint, write>;
// The patch of each vertex.
@group(0) @binding(6) var owners: texture_storage_2d<r32uint, write>;

// The most primitives of a round, which keeps vertex numbers small.
const ROUND = 1u << 20u;

// One patch more than there can be has the counts of them all.
fn tile_count() -> u32 {
    return parameters.max_patches / WORKGROUP + 1u;
}

fn tile_slot(tile: u32) -> u32 {
    return 2u * WORKGROUP * tile_count() + tile;
}

fn counts_before(number: u32) -> vec2u {
    return sum(scratch[tile_slot(number / WORKGROUP)].xy, scratch[2u * number + 1u].zw);
}

fn have_room(counts: vec2u) -> bool {
    return all(counts <= vec2u(parameters.max_vertices, parameters.max_primitives));
}

@compute @workgroup_size(WORKGROUP)
fn count(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    var pattern = Pattern();
    if id.x < entries[0].record.patch_count {
        let first = id.x * parameters.patch_vectors;
        pattern = pattern_of(stored[first], stored[first + 1u].xy);
    }
    let own = counts_of(pattern);
    let before = scan(lane, own);
    scratch[2u * id.x] = pattern.outer;
    scratch[2u * id.x + 1u] = vec4u(pattern.inner, before);
    if lane == WORKGROUP - 1u {
        scratch[tile_slot(id.x / WORKGROUP)] = vec4u(before + own, 0u, 0u);
    }
}

@compute @workgroup_size(WORKGROUP)
fn scan_tiles(@builtin(local_invocation_index) lane: u32) {
    let own = tile_slot(0u) + share(lane, tile_count());
    var counts = vec2u();
    for (var tile = own.x; tile < own.y; tile++) {
        counts = sum(counts, scratch[tile].xy);
    }
    var before = scan(lane, counts);
    for (var tile = own.x; tile < own.y; tile++) {
        let after = sum(before, scratch[tile].xy);
        scratch[tile] = vec4u(before, 0u, 0u);
        before = after;
    }
}

// Divides each draw between the indexed draw and the other.
@compute @workgroup_size(WORKGROUP)
fn split_draws(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= parameters.draw_count {
        return;
    }
    var record = entries[1u + id.x].record;
    let end = record.first_patch + record.patch_count;
    var low = record.first_patch;
    var high = end + 1u;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if have_room(counts_before(middle)) {
            low = middle;
        } else {
            high = middle;
        }
    }
    let first = counts_before(record.first_patch).y;
    record.first_unindexed = low;
    record.first_primitive = counts_before(low).y;
    record.primitive_count = counts_before(end).y - record.first_primitive;
    let rounds = record.primitive_count / ROUND + 1u;
    record.round_length = (record.primitive_count + rounds - 1u) / rounds;
    entries[1u + id.x].record = record;
    entries[1u + id.x].unindexed = vec4u(CORNERS * record.round_length, rounds, 0u, 0u);

    output[5u * id.x] = CORNERS * (record.first_primitive - first);
    output[5u * id.x + 1u] = 1u;
    output[5u * id.x + 2u] = 5u * parameters.draw_count + CORNERS * min(first, parameters.max_primitives);
    output[5u * id.x + 3u] = 0u;
    output[5u * id.x + 4u] = 0u;
}

fn expand_patch(number: u32, lane: u32) {
    let pattern = Pattern(scratch[2u * number], scratch[2u * number + 1u].xy);
    let before = counts_before(number);
    let vectors = parameters.patch_vectors;
    for (var vector = lane; vector < 2u + vectors; vector += LANES) {
        let head = select(pattern.outer, vec4u(pattern.inner, before), vector == 1u);
        let data = stored[number * vectors + max(vector, 2u) - 2u];
        textureStore(results, texel(number * (2u + vectors) + vector), select(data, head, vector < 2u));
    }

    let own = counts_of(pattern);
    let counts = select(vec2u(), own, have_room(before + own));
    for (var vertex = lane; vertex < counts.x; vertex += LANES) {
        textureStore(owners, texel(before.x + vertex), vec4u(number));
    }
    let first = 5u * parameters.draw_count + CORNERS * before.y;
    for (var primitive = lane; primitive < counts.y; primitive += LANES) {
        let corners = before.x + primitive_of(pattern, primitive);
        let at = first + CORNERS * primitive;
        output[at] = corners.x;
        if CORNERS > 1u {
            output[at + 1u] = corners.y;
        }
        if CORNERS > 2u {
            output[at + 2u] = corners.z;
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn expand(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
    let end = entries[0].record.patch_count;
    for (var number = id.x / LANES; number < end; number += groups.x * (WORKGROUP / LANES)) {
        expand_patch(number, id.x % LANES);
    }
}
