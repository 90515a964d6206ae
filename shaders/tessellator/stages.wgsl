// What the generated vertex stages call. It follows the user's source, under other names.
//
// The program declares GROUP, and RESULT_VECTORS for each patch in `results`.

@group(GROUP) @binding(0) var<uniform> record: Record;
@group(GROUP) @binding(1) var inputs: texture_2d<u32>;
@group(GROUP) @binding(2) var results: texture_2d<u32>;
@group(GROUP) @binding(3) var owners: texture_2d<u32>;

const CLIPPED = vec4f(2.0, 2.0, 2.0, 1.0);

fn input_vector(number: u32) -> vec4u {
    return textureLoad(inputs, texel(number), 0);
}

fn result_vector(number: u32) -> vec4u {
    return textureLoad(results, texel(number), 0);
}

// Points go to different pixels of the 64 by 64 target, which a GPU can shade side by side.
fn spread(number: u32) -> vec4f {
    return vec4f((vec2f(vec2u(number % 64u, number / 64u % 64u)) + 0.5) / 32.0 - 1.0, 0.0, 1.0);
}

// Its slot, and whether the draw has it.
fn slot_of(vertex: u32, instance: u32) -> vec2u {
    let own = vec2u(vertex - record.first_vertex, instance - record.first_instance);
    let is_known = own.x < record.vertex_count && own.y < record.instance_count;
    return vec2u(record.first_slot + own.y * record.vertex_count + own.x, u32(is_known));
}

struct Generated {
    patch_number: u32,
    coord: vec3f,
    // The last round may have a few primitives too many.
    is_surplus: bool,
}

// The indexed draw has the batch's record, and the other draw its own.
fn generate(index: u32, round_number: u32) -> Generated {
    let is_indexed = record.round_length == 0u;
    let nth = select(index / CORNERS, 0u, is_indexed);
    let own = round_number * record.round_length + nth;
    let primitive = record.first_primitive + min(own, record.primitive_count - 1u);
    var low = record.first_unindexed;
    if is_indexed {
        low = textureLoad(owners, texel(index), 0).x;
    } else {
        var high = record.first_patch + record.patch_count;
        while high - low > 1u {
            let middle = (low + high) / 2u;
            if result_vector(middle * RESULT_VECTORS + 1u).w <= primitive {
                low = middle;
            } else {
                high = middle;
            }
        }
    }
    let head = result_vector(low * RESULT_VECTORS + 1u);
    let pattern = Pattern(result_vector(low * RESULT_VECTORS), head.xy);
    var number = index - head.z;
    if !is_indexed {
        number = pick(primitive_of(pattern, primitive - head.w).xyzz, index - CORNERS * nth);
    }
    let place = coordinate_of(pattern, number);
    let third = select(0u, ONE - place.x - place.y, DOMAIN == TRIANGLES);
    return Generated(low, vec3f(vec3u(place, third)) * (1.0 / f32(ONE)), !is_indexed && own >= record.primitive_count);
}
