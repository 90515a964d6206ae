// Does for rewritten draws what `tessellator/lists.rs` does where the CPU has the indices: gives each
// draw its patches and its cache slots, and writes the arguments of the first two passes.

@group(0) @binding(0) var<storage, read_write> plan: Plan;
// The draws' arguments, and their indices as a plain list.
@group(0) @binding(1) var<storage> list: array<u32>;
// From RANGES, the complement of each draw's least vertex, and its greatest. Then the tables. All
// begin as 0.
@group(0) @binding(2) var<storage, read_write> work: array<atomic<u32>>;

const RANGES = 4u;

fn table_word(at: u32) -> u32 {
    return atomicLoad(&work[at]);
}

fn argument(draw: u32, word: u32) -> u32 {
    return list[ARGUMENT_WORDS * draw + word];
}

// DX12 tells shaders the arguments of indirect draws and dispatches only while wgpu validates them,
// and a device does not reveal whether it does. This is dispatched indirectly, and looks.
@compute @workgroup_size(1)
fn probe_first_instance(@builtin(num_workgroups) groups: vec3u) {
    plan.header.parameters.loses_first_instance = u32(groups.x == 0u);
}

struct Listed {
    draw: u32,
    indices: vec2u,
}

// The rewrite leaves gaps between its draws, which lie in order after their arguments. A place in
// that gap has no indices.
fn listed(number: u32) -> Listed {
    let count = plan.header.parameters.input_count;
    var high = plan.header.parameters.draw_count;
    let first = 5u * high + number * count;
    var low = 0u;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if argument(middle, FIRST_INDEX) <= first {
            low = middle;
        } else {
            high = middle;
        }
    }
    return Listed(low, vec2u(first, first + select(0u, count, first - argument(low, FIRST_INDEX) < argument(low, INDEX_COUNT))));
}

@compute @workgroup_size(WORKGROUP)
fn find_ranges(@builtin(global_invocation_id) id: vec3u) {
    let own = listed(id.x);
    if own.indices.x == own.indices.y {
        return;
    }
    var range = vec2u(0u);
    for (var at = own.indices.x; at < own.indices.y; at++) {
        range = max(range, vec2u(~list[at], list[at]));
    }
    atomicMax(&work[RANGES + 2u * own.draw], range.x);
    atomicMax(&work[RANGES + 2u * own.draw + 1u], range.y);
}

struct CacheSlots {
    first_vertex: u32,
    count: u32,
    has_table: bool,
}

fn cache_slots_of(draw: u32) -> CacheSlots {
    let least = ~table_word(RANGES + 2u * draw);
    let reach = table_word(RANGES + 2u * draw + 1u) - least;
    let indices = argument(draw, INDEX_COUNT);
    let cells = indices + indices / 2u + 1u;
    let has_table = reach >= cells;
    return CacheSlots(select(least, 0u, has_table), select(min(reach, cells - 1u) + 1u, 0u, indices == 0u), has_table);
}

fn times(each: u32, instances: u32) -> u32 {
    return select(each * instances, SATURATED, each > SATURATED / max(instances, 1u));
}

// The patches and the cache slots.
fn needs_of(draw: u32) -> vec2u {
    let is_drawn = argument(draw, FIRST_INSTANCE) == 0u || plan.header.parameters.has_first_instance != 0u;
    let instances = select(0u, argument(draw, INSTANCE_COUNT), is_drawn);
    return vec2u(times(argument(draw, INDEX_COUNT) / plan.header.parameters.input_count, instances), times(cache_slots_of(draw).count, instances));
}

// The draw that passes the capacity is skipped, and so is every later one.
@compute @workgroup_size(WORKGROUP)
fn assign_offsets(@builtin(local_invocation_index) lane: u32) {
    let parameters = plan.header.parameters;
    let own = share(lane, WORKGROUP, parameters.draw_count);
    let capacity = vec2u(parameters.max_patches, parameters.max_cache_slots);
    var needs = vec2u(0u);
    for (var draw = own.x; draw < own.y; draw++) {
        needs = sum(needs, needs_of(draw));
    }
    var before = scan(lane, needs);
    for (var draw = own.x; draw < own.y; draw++) {
        let after = sum(before, needs_of(draw));
        let fits = all(after <= capacity);
        let patches = select(0u, after.x - before.x, fits);
        let cache_slots = cache_slots_of(draw);
        let at = entry_at(1u + draw);
        let first_instance = argument(draw, FIRST_INSTANCE);
        let instance_count = select(0u, argument(draw, INSTANCE_COUNT), patches > 0u);
        plan.entries[at].params = plan.header.indexed;
        let params = &plan.entries[at].params;
        (*params).first_patch = min(before.x, capacity.x);
        (*params).patch_count = patches;
        (*params).patches_in_an_instance = argument(draw, INDEX_COUNT) / parameters.input_count;
        (*params).first_index = argument(draw, FIRST_INDEX);
        (*params).first_cache_slot = parameters.first_cache_slot + before.y;
        (*params).cache_slot_count = cache_slots.count;
        (*params).first_vertex = cache_slots.first_vertex;
        (*params).table = select(0u, parameters.first_table + before.y, cache_slots.has_table && patches > 0u);
        (*params).first_instance = first_instance;
        (*params).instance_count = instance_count;
        (*params).lost_instances = first_instance * parameters.loses_first_instance;
        plan.entries[at].vertices = vec4u(argument(draw, INDEX_COUNT), instance_count, argument(draw, FIRST_INDEX), 0u);
        plan.entries[at].vertices_first_instance = vec4u(first_instance);
        plan.entries[at].levels = vec4u(patches, 1u, 0u, 0u);
        plan.entries[at].output_points = vec4u(patches * parameters.output_count, 1u, 0u, 0u);
        // The last draw that fits, or the first that does not, ends the batch's patches.
        if all(before <= capacity) && (!fits || draw == parameters.draw_count - 1u) {
            plan.entries[entry_at(0u)].params.patch_count = select(before.x, after.x, fits);
            plan.header.parameters.skipped = select(draw + 1u, 0u, fits);
        }
        before = after;
    }
}

@compute @workgroup_size(WORKGROUP)
fn fill_tables(@builtin(global_invocation_id) id: vec3u) {
    let own = listed(id.x);
    let table = plan.entries[entry_at(1u + own.draw)].params.table;
    let size = plan.entries[entry_at(1u + own.draw)].params.cache_slot_count;
    for (var at = own.indices.x; at < own.indices.y && table != 0u; at++) {
        var key = ~list[at];
        var cell = first_cell(key, size);
        for (var tries = 0u; tries < size && key != 0u; tries++) {
            let found = atomicMax(&work[table + cell], key);
            key = select(min(found, key), 0u, found == key);
            cell = next_cell(cell, size);
        }
    }
}
