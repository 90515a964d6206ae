// Copies the stored vertices to their patches, so that no vertex stage needs the indices.

@group(0) @binding(0) var<storage> plan: Plan;
@group(0) @binding(1) var<storage> list: array<u32>;
@group(0) @binding(2) var<storage> work: array<vec4u>;
@group(0) @binding(3) var patches: texture_storage_2d<rgba32uint, write>;

fn table_word(at: u32) -> u32 {
    return work[at / 4u][at % 4u];
}

fn record_of(number: u32) -> Record {
    var low = 1u;
    var high = 1u + plan.header.parameters.draw_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if plan.entries[entry_at(middle)].record.first_patch <= number {
            low = middle;
        } else {
            high = middle;
        }
    }
    return plan.entries[entry_at(low)].record;
}

@compute @workgroup_size(WORKGROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= plan.entries[entry_at(0u)].record.patch_count {
        return;
    }
    let parameters = plan.header.parameters;
    let record = record_of(id.x);
    let instance = (id.x - record.first_patch) / record.patches_in_an_instance;
    let patch_index = id.x - record.first_patch - instance * record.patches_in_an_instance;
    let first_slot = record.first_slot + instance * record.slot_count;
    let count = parameters.input_count;
    let vectors = parameters.input_vectors;
    let first = id.x * patch_vectors(parameters) + HEAD + parameters.made_vectors;
    for (var point = 0u; point < count; point++) {
        let vertex = list[record.first_index + patch_index * count + point];
        let slot = first_slot + slot_in(record.table, record.slot_count, vertex - record.first_vertex);
        for (var vector = 0u; vector < vectors; vector++) {
            textureStore(patches, texel(first + point * vectors + vector, record.patch_shift), work[slot * vectors + vector]);
        }
    }
}
