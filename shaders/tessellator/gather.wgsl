// Copies the stored vertices to their patches, so that no vertex stage needs the indices.

@group(0) @binding(0) var<storage> plan: Plan;
@group(0) @binding(1) var<storage> list: array<u32>;
@group(0) @binding(2) var<storage> work: array<vec4u>;
@group(0) @binding(3) var patches: texture_storage_2d<rgba32uint, write>;

fn table_word(at: u32) -> u32 {
    return work[at / 4u][at % 4u];
}

fn draw_params_of(number: u32) -> DrawParams {
    var low = 1u;
    var high = 1u + plan.header.parameters.draw_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if plan.entries[entry_at(middle)].params.first_patch <= number {
            low = middle;
        } else {
            high = middle;
        }
    }
    return plan.entries[entry_at(low)].params;
}

@compute @workgroup_size(WORKGROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= plan.entries[entry_at(0u)].params.patch_count {
        return;
    }
    let parameters = plan.header.parameters;
    let params = draw_params_of(id.x);
    let instance = (id.x - params.first_patch) / params.patches_in_an_instance;
    let patch_index = id.x - params.first_patch - instance * params.patches_in_an_instance;
    let first_cache_slot = params.first_cache_slot + instance * params.cache_slot_count;
    let count = parameters.input_count;
    let vec4s = parameters.input_vec4s;
    let first = id.x * patch_vec4s(parameters) + HEAD + parameters.control_output_vec4s;
    for (var point = 0u; point < count; point++) {
        let vertex = list[params.first_index + patch_index * count + point];
        let cache_slot = first_cache_slot + cache_slot_in(params.table, params.cache_slot_count, vertex - params.first_vertex);
        for (var vector = 0u; vector < vec4s; vector++) {
            textureStore(patches, texel(first + point * vec4s + vector, params.patch_shift), work[cache_slot * vec4s + vector]);
        }
    }
}
