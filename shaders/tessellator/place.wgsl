// Gives each draw its patches and its slots, and writes the arguments of the first two passes.

// The draws' arguments, and their indices as a plain list.
@group(0) @binding(1) var<storage> list: array<u32>;
// For each draw, the complement of its least vertex and its greatest. They begin as 0.
@group(0) @binding(2) var<storage, read_write> ranges: array<atomic<u32>>;
@group(0) @binding(3) var<storage, read_write> entries: array<Entry>;
@group(0) @binding(4) var<storage, read_write> arguments: array<u32>;

fn argument(draw: u32, word: u32) -> u32 {
    return list[parameters.argument_start + 5u * draw + word];
}

// The GPU rewrite leaves room between its draws, which lie in order after their arguments.
@compute @workgroup_size(WORKGROUP)
fn find_ranges(@builtin(global_invocation_id) id: vec3u) {
    let first = 5u * parameters.draw_count + id.x * parameters.input_count;
    var low = 0u;
    var high = parameters.draw_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if argument(middle, 2u) <= first {
            low = middle;
        } else {
            high = middle;
        }
    }
    if first - argument(low, 2u) >= argument(low, 0u) {
        return;
    }
    var range = vec2u();
    for (var at = first; at < first + parameters.input_count; at++) {
        range = max(range, vec2u(~list[at], list[at]));
    }
    atomicMax(&ranges[2u * low], range.x);
    atomicMax(&ranges[2u * low + 1u], range.y);
}

// The least vertex, and the count up to the greatest.
fn vertices_of(draw: u32) -> vec2u {
    var range = vec2u(~atomicLoad(&ranges[2u * draw]), atomicLoad(&ranges[2u * draw + 1u]));
    if parameters.range_start != 0u {
        range = vec2u(list[parameters.range_start + 2u * draw], list[parameters.range_start + 2u * draw + 1u]);
    }
    return vec2u(range.x, select(min(range.y - range.x, SATURATED - 1u) + 1u, 0u, argument(draw, 0u) == 0u));
}

// The patches and the slots.
fn needs_of(draw: u32) -> vec2u {
    let each = vec2u(argument(draw, 0u) / parameters.input_count, vertices_of(draw).y);
    let instances = select(0u, argument(draw, 1u), argument(draw, 4u) == 0u || parameters.has_first_instance != 0u);
    return select(each * instances, vec2u(SATURATED), each > vec2u(SATURATED / max(instances, 1u)));
}

// The draw that passes the room is skipped, and so is every later one.
@compute @workgroup_size(WORKGROUP)
fn place_draws(@builtin(local_invocation_index) lane: u32) {
    let own = share(lane, parameters.draw_count);
    let room = vec2u(parameters.max_patches, parameters.max_slots);
    var needs = vec2u();
    for (var draw = own.x; draw < own.y; draw++) {
        needs = sum(needs, needs_of(draw));
    }
    var before = scan(lane, needs);
    for (var draw = own.x; draw < own.y; draw++) {
        let after = sum(before, needs_of(draw));
        let patches = select(0u, after.x - before.x, all(after <= room));
        let instances = select(0u, argument(draw, 1u), patches > 0u);
        let vertices = vertices_of(draw);
        var entry = Entry();
        entry.record.first_patch = min(before.x, room.x);
        entry.record.patch_count = patches;
        entry.record.patches_in_an_instance = argument(draw, 0u) / parameters.input_count;
        entry.record.first_index = argument(draw, 2u);
        entry.record.first_slot = before.y;
        entry.record.first_vertex = vertices.x;
        entry.record.vertex_count = vertices.y;
        entry.record.first_instance = argument(draw, 4u);
        entry.record.instance_count = instances;
        entry.control = vec4u(patches, 1u, 0u, 0u);
        entry.output_points = vec4u(patches * parameters.output_count, 1u, 0u, 0u);
        entries[1u + draw] = entry;
        for (var word = 0u; word < 5u; word++) {
            arguments[5u * draw + word] = select(argument(draw, word), instances, word == 1u);
        }
        // The last draw that fits, or the first that does not, ends the batch's patches.
        let fits = all(after <= room);
        if all(before <= room) && (!fits || draw == parameters.draw_count - 1u) {
            entries[0].record.patch_count = select(before.x, after.x, fits);
        }
        before = after;
    }
}
