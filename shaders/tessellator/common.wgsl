// What the tessellator's passes agree on.
//
// A batch's patches are numbered through all its draws and instances. Vertex stages may lack storage
// buffers, so they read two textures, each of which is a list of vec4s:
// - `patches` has for each patch its pattern with the counts before it, its levels, its output
//   points and its control points;
// - `vertices` has for each generated vertex its patch's first vec4, and its coordinate.

// The vec4s of a patch that come before its levels.
const HEAD = 2u;
const WORKGROUP = 128u;
// So many invocations share a patch, when its vertices and primitives are written.
const LANES = 16u;

// One draw, or all of a batch's.
struct DrawParams {
    first_patch: u32,
    patch_count: u32,
    patches_in_an_instance: u32,
    first_index: u32,
    // The vertex pass stores each instance's vertices in so many cache slots: in order from
    // `first_vertex`, or if they lie far apart, as the table at this word says.
    first_cache_slot: u32,
    cache_slot_count: u32,
    first_vertex: u32,
    table: u32,
    first_instance: u32,
    instance_count: u32,
    // What the backend leaves out of `instance_index`.
    lost_instances: u32,
    // The patches that have no room in the index buffer, and their primitives. Those are drawn in
    // rounds of equal length, as instances.
    first_unindexed: u32,
    first_primitive: u32,
    primitive_count: u32,
    round_length: u32,
    // The textures' widths are these powers of two.
    patch_shift: u32,
    vertex_shift: u32,
    // The first vec4 in the work buffer of what the control pass stores.
    first_control_output: u32,
    // naga's GLSL ignores `@size`.
    padding_a: u32,
    padding_b: u32,
}

fn texel(number: u32, shift: u32) -> vec2u {
    return vec2u(number & ((1u << shift) - 1u), number >> shift);
}
