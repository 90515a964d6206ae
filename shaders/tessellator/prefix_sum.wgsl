// Finds each patch's pattern and the counts before it, in one dispatch. It has few tiles, so that
// whoever needs the counts can add up those of the earlier tiles, and none has to wait.
//
// The program declares `work`, a buffer of vec4s, `indices`, and the functions `patch_count` and
// `pattern_for`. vec4 0 is its own. Then come the counts of each tile, and for each patch its
// pattern with the counts before it in its tile.

const TILES = 16u;
const FIRST_PATTERN = 1u + TILES;

// One patch more than there are has the counts of them all.
fn patches_in_a_lane() -> u32 {
    return patch_count() / (TILES * WORKGROUP) + 1u;
}

@compute @workgroup_size(WORKGROUP)
fn count(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let end = patch_count();
    let own = min(vec2u(id.x, id.x + 1u) * patches_in_a_lane(), vec2u(end + 1u));
    var counts = vec2u(0u);
    for (var number = own.x; number < own.y; number++) {
        var pattern = Pattern(vec4u(0u), vec2u(0u));
        if number < end {
            pattern = pattern_for(number);
        }
        work[FIRST_PATTERN + 2u * number] = pattern.outer;
        work[FIRST_PATTERN + 2u * number + 1u] = vec4u(pattern.inner, counts);
        counts = sum(counts, counts_of(pattern));
    }
    let before = scan(lane, counts);
    for (var number = own.x; number < own.y; number++) {
        let head = work[FIRST_PATTERN + 2u * number + 1u];
        work[FIRST_PATTERN + 2u * number + 1u] = vec4u(head.xy, sum(before, head.zw));
    }
    if lane == WORKGROUP - 1u {
        work[1u + id.x / WORKGROUP] = vec4u(sum(before, counts), 0u, 0u);
    }
}

fn pattern_at(number: u32) -> Pattern {
    return Pattern(work[FIRST_PATTERN + 2u * number], work[FIRST_PATTERN + 2u * number + 1u].xy);
}

// The vertices and the primitives of all earlier patches.
fn counts_before(number: u32) -> vec2u {
    var counts = work[FIRST_PATTERN + 2u * number + 1u].zw;
    for (var tile = number / (WORKGROUP * patches_in_a_lane()); tile > 0u; tile--) {
        counts = sum(counts, work[tile].xy);
    }
    return counts;
}

// `first` has the number of the patch's first vertex, and the place of its first index.
fn write_indices(pattern: Pattern, primitives: u32, first: vec2u, lane: u32) {
    for (var primitive = lane; primitive < primitives; primitive += LANES) {
        let corners = first.x + primitive_of(pattern, primitive);
        let at = first.y + PRIMITIVE_SIZE * primitive;
        indices[at] = corners.x;
        if PRIMITIVE_SIZE > 1u {
            indices[at + 1u] = corners.y;
        }
        if PRIMITIVE_SIZE > 2u {
            indices[at + 2u] = corners.z;
        }
    }
}
