// What the tessellator's passes agree on.
//
// A batch's patches are numbered through all its draws and instances. Vertex stages may lack storage
// buffers, so they read textures, each of which is a list of vectors in rows of ROW.

const ROW = 2048u;

// Record 0 is of the batch, and record 1 + n of draw n.
struct Record {
    first_patch: u32,
    patch_count: u32,
    patches_in_an_instance: u32,
    first_index: u32,
    // The vertex pass stores each instance's vertices, from the least to the greatest.
    first_slot: u32,
    first_vertex: u32,
    vertex_count: u32,
    first_instance: u32,
    instance_count: u32,
    // The patches that have no room in the index buffer, and their primitives. Those are drawn in
    // rounds of equal length, as instances.
    first_unindexed: u32,
    first_primitive: u32,
    primitive_count: u32,
    round_length: u32,
    // naga's GLSL ignores `@size`.
    padding_a: u32,
    padding_b: u32,
    padding_c: u32,
}

fn texel(number: u32) -> vec2u {
    return vec2u(number % ROW, number / ROW);
}
