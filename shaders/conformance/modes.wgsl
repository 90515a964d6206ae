// Shows how patches are tessellated. Each has a cell of its own, and as nothing is linear, another
// vertex or another triangle gives other pixels. The arithmetic is exact, so every GPU computes the
// same vertices as `shade` in tests/conformance/src/each_major/modes.rs.

// The library's own shaders use this type too, and in HLSL an alias must not collide with it.
alias Cell = vec2u;

struct Point {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) cell: vec2u,
    @location(1) @interpolate(flat) seed: u32,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
    shade: f32,
}

struct Shaded {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
}

@vertex
fn vertex(
    @builtin(vertex_index) index: u32,
    @builtin(instance_index) instance: u32,
    @location(0) shift: u32,
) -> Point {
    return Point(vec4f(0, 0, 0, 1), Cell(index % 6u, instance), index + shift);
}

// These are `LEVELS` in tests/conformance/src/mesh.rs.
fn control(points: array<Point, 2>) -> Levels {
    let shade = f32(((points[1].seed * 0x9e3779b1u) >> 29u) + 2u) * 0.0625;
    var levels = Levels(vec4f(1), vec2f(1), shade);
    switch points[0].seed % 6u {
        case 1u: { levels = Levels(vec4f(3, 5, 1, 7), vec2f(5, 3), shade); }
        case 2u: { levels = Levels(vec4f(2, 4, 6, 8), vec2f(4, 6), shade); }
        case 3u: { levels = Levels(vec4f(2.5, 1.25, 4.75, 7.5), vec2f(9.5, 2.75), shade); }
        case 4u: { levels = Levels(vec4f(8.5, 3.5, 5.5, 1.5), vec2f(1.75, 7.25), shade); }
        case 5u: { levels.outer.y = 0; }
        default: {}
    }
    return levels;
}

fn exchanged(points: array<Point, 2>, number: u32) -> Point {
    return points[1u - number];
}

fn evaluate(points: array<Point, 2>, coord: vec3f, levels: Levels) -> Shaded {
    let place = vec2u(round(65536 * coord.xy));
    let bend = place.yx / 16u;
    // In 256ths of a pixel.
    let at = 42u * 256u * max(points[0].cell, Cell()) + 600u + place / 8u + 3u * bend * bend / 32768u;
    let mixed = (31u * place.x + place.y) * 0x9e3779b1u;
    let color = vec2u(((mixed ^ (mixed >> 15u)) * 0x9e3779b1u) >> 25u, place.x / 512u);
    return Shaded(vec4f(vec2f(at) * 0x1p-15f - 1, 0, 1), vec3f(vec2f(color) * 0x1p-8f, levels.shade));
}

// The target sums colours, so a primitive too many shows.
@fragment
fn fragment(in: Shaded, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(in.color, select(0.2, 0.3, front));
}
