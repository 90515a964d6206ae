// Copies the stored vertices to their patches, so that no vertex stage needs the indices.

@group(0) @binding(1) var<storage> list: array<u32>;
@group(0) @binding(2) var<storage> stored: array<vec4u>;
// It is not written here. But on OpenGL, wgpu orders only the use that follows a write, and the
// control pass takes its arguments from this.
@group(0) @binding(3) var<storage, read_write> entries: array<Entry>;
@group(0) @binding(4) var inputs: texture_storage_2d<rgba32uint, write>;

fn record_of(number: u32) -> Record {
    var low = 1u;
    var high = 1u + parameters.draw_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if entries[middle].record.first_patch <= number {
            low = middle;
        } else {
            high = middle;
        }
    }
    return entries[low].record;
}

@compute @workgroup_size(WORKGROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= entries[0].record.patch_count {
        return;
    }
    let record = record_of(id.x);
    let instance = (id.x - record.first_patch) / record.patches_in_an_instance;
    let patch_index = id.x - record.first_patch - instance * record.patches_in_an_instance;
    let first_slot = record.first_slot + instance * record.vertex_count - record.first_vertex;
    let count = parameters.input_count;
    let vectors = parameters.input_vectors;
    for (var point = 0u; point < count; point++) {
        let slot = first_slot + list[record.first_index + patch_index * count + point];
        for (var vector = 0u; vector < vectors; vector++) {
            textureStore(inputs, texel((id.x * count + point) * vectors + vector), stored[slot * vectors + vector]);
        }
    }
}
