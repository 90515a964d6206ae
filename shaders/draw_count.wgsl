// Copies indirect arguments, with zeros for the draws past a count, and that count after them.
// So they need no draw call with a count, and any range of them can be drawn.

struct DrawCountParams {
    // In words.
    count_start: u32,
    argument_start: u32,
    argument_words: u32,
    max_count: u32,
}

@group(0) @binding(0) var<uniform> parameters: DrawCountParams;
@group(0) @binding(1) var<storage> counts: array<u32>;
@group(0) @binding(2) var<storage> arguments: array<u32>;
@group(0) @binding(3) var<storage, read_write> output: array<u32>;

@compute @workgroup_size(128)
fn apply_count(@builtin(global_invocation_id) id: vec3u) {
    let count = min(counts[parameters.count_start], parameters.max_count);
    let first = id.x * parameters.argument_words;
    if id.x < parameters.max_count {
        for (var word = first; word < first + parameters.argument_words; word++) {
            output[word] = select(0u, arguments[parameters.argument_start + word], id.x < count);
        }
    } else if id.x == parameters.max_count {
        output[first] = count;
    }
}
