// What the tessellator's compute shaders share.

struct Parameters {
    draw_count: u32,
    // In words of the list: the draws' arguments, and the least and greatest vertex of each. The
    // second is 0 if the CPU has not found them.
    argument_start: u32,
    range_start: u32,
    // What there is room for.
    max_patches: u32,
    max_slots: u32,
    max_vertices: u32,
    max_primitives: u32,
    // The control points of a patch, the vectors of one, and those that the control pass stores.
    input_count: u32,
    input_vectors: u32,
    patch_vectors: u32,
    output_count: u32,
    // Without it, wgpu skips an indirect draw whose first instance is not 0.
    has_first_instance: u32,
}

// A record with the indirect arguments of its passes, at an offset that a uniform may have.
struct Entry {
    record: Record,
    control: vec4u,
    output_points: vec4u,
    unindexed: vec4u,
    padding: array<vec4u, 9>,
}

@group(0) @binding(0) var<uniform> parameters: Parameters;

const WORKGROUP = 128u;
// So many invocations share a patch.
const LANES = 16u;
const SATURATED = 1u << 31u;

fn sum(a: vec2u, b: vec2u) -> vec2u {
    return a + min(b, SATURATED - a);
}

var<workgroup> partial: array<vec2u, WORKGROUP>;

// The sum of the values of all earlier invocations of the workgroup.
fn scan(lane: u32, own: vec2u) -> vec2u {
    var running = own;
    partial[lane] = running;
    for (var reach = 1u; reach < WORKGROUP; reach *= 2u) {
        workgroupBarrier();
        if lane >= reach {
            running = sum(partial[lane - reach], running);
        }
        workgroupBarrier();
        partial[lane] = running;
    }
    workgroupBarrier();
    return select(vec2u(), partial[max(lane, 1u) - 1u], lane > 0u);
}

// The share of `count` items that one invocation of a lone workgroup takes.
fn share(lane: u32, count: u32) -> vec2u {
    return min(vec2u(lane, lane + 1u) * ((count + WORKGROUP - 1u) / WORKGROUP), vec2u(count));
}
