// Shows what the GPU assembles, where no stage can record it.
//
// A vertex's place is a hash of its index. The colour is a hash of the provoking vertex, and the
// last primitive wins. Alpha is summed, so a primitive counts even when others cover it.
// An instance shifts its indices twice: by its own index, and by what a vertex buffer has for it.

struct Point {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) index: u32,
}

fn hash(value: u32) -> vec4u {
    var mixed = (value + 0x3c6ef372u) * 0x9e3779b1u;
    mixed = (mixed ^ (mixed >> 15u)) * 0x85ebca6bu;
    mixed ^= mixed >> 13u;
    return (vec4u(mixed) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u);
}

fn place(index: u32) -> vec4f {
    return vec4f((vec2f(hash(index).xy) - 127.3) / 130.0, 0, 1);
}

@vertex
fn vertex(
    @builtin(vertex_index) given: u32,
    @builtin(instance_index) instance: u32,
    @location(0) shift: u32,
) -> Point {
    let index = given + 1009u * instance + shift;
    return Point(place(index), index);
}

// The same from a plain list of shifted indices.
@vertex
fn listed(@builtin(vertex_index) index: u32) -> Point {
    return Point(place(index), index);
}

// The same whichever vertex provokes: each comes with its own index and that of the colour.
@vertex
fn coloured(@location(0) indices: vec2u) -> Point {
    return Point(place(indices.x), indices.y);
}

@fragment
fn fragment(point: Point, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(vec3f(hash(point.index).yzw), select(1.0, 2.0, front));
}
