// What the generated vertex stages call. It follows the user's source, under other names.
//
// The program declares GROUP, HIDES_PARAMS, and PATCH_VEC4S for each patch in `patches`.

@group(GROUP) @binding(0) var<uniform> draw_params: array<DrawParams, 2>;
@group(GROUP) @binding(1) var patches: texture_2d<u32>;
@group(GROUP) @binding(2) var vertices: texture_2d<u32>;

const CLIPPED = vec4f(2.0, 2.0, 2.0, 1.0);

var<private> zero: u32;

// Each entry point begins with this, and a number that is never the largest. The parameters are always
// the first, but one driver must not see that: it would compile for the values, in every draw.
fn begin(number: u32) {
    zero = u32(HIDES_PARAMS && number == ~0u);
}

// A variable of a buffer's type would have its layout, which SPIR-V forbids outside buffers.
fn params() -> DrawParams {
    return draw_params[zero];
}

fn patch_vec4(number: u32) -> vec4u {
    return textureLoad(patches, texel(number, params().patch_shift), 0);
}

// Points go to different pixels of the target's first 64 by 64, which a GPU can shade side by side.
fn spread(number: u32) -> vec4f {
    return vec4f((vec2f(vec2u(number % 64u, number / 64u % 64u)) + 0.5) / 32.0 - 1.0, 0.0, 1.0);
}

// A point that `store.wgsl` stores.
struct Stored {
    clip: vec4f,
    place: vec4u,
}

// A vertex that the draw does not have is clipped.
fn stored_vertex(vertex: u32, instance: u32, vec4s: u32) -> Stored {
    let own = vec2u(vertex - params().first_vertex, instance - params().first_instance);
    let is_known = (own.x < params().cache_slot_count || params().table != 0u) && own.y < params().instance_count;
    let first = params().first_cache_slot + own.y * params().cache_slot_count;
    return Stored(select(CLIPPED, spread(first + own.x), is_known), vec4u(first * vec4s, params().table, params().cache_slot_count, own.x));
}

fn stored_result(number: u32, vector: u32) -> Stored {
    return Stored(spread(number), vec4u(params().first_control_output + vector, 0u, 0u, 0u));
}

struct Generated {
    // Its patch's first vec4.
    first: u32,
    coord: vec3f,
    is_clipped: bool,
}

fn generate_unindexed(index: u32, round_number: u32) -> Generated {
    let nth = index / PRIMITIVE_SIZE;
    let own = round_number * params().round_length + nth;
    let primitive = params().first_primitive + min(own, params().primitive_count - 1u);
    var low = params().first_unindexed;
    var high = params().first_patch + params().patch_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if patch_vec4(middle * PATCH_VEC4S + 1u).w <= primitive {
            low = middle;
        } else {
            high = middle;
        }
    }
    let first = low * PATCH_VEC4S;
    let head = patch_vec4(first + 1u);
    let pattern = Pattern(patch_vec4(first), head.xy);
    // The last round may have a few primitives too many. A triangle of those shrinks to a point.
    let is_surplus = own >= params().primitive_count;
    let corner = select(index - PRIMITIVE_SIZE * nth, 0u, is_surplus);
    let number = pick(primitive_of(pattern, primitive - head.w).xyzz, corner);
    return Generated(first, coord_of(pattern, number), PRIMITIVE_SIZE < 3u && is_surplus);
}

// Both draws share one pipeline, as two might round an edge's positions differently.
fn generate(index: u32, round_number: u32) -> Generated {
    if params().round_length != 0u {
        return generate_unindexed(index, round_number);
    }
    let vertex = textureLoad(vertices, texel(index, params().vertex_shift), 0);
    return Generated(vertex.x, bitcast<vec3f>(vertex.yzw), false);
}
