// Shows how patches are tessellated. Each has a cell and levels of its own, and as nothing is linear,
// another vertex or another triangle gives other pixels.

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
    return Point(vec4f(0, 0, 0, 1), Cell(index % 6u, instance), (index + shift + 1u) * 0x9e3779b1u);
}

fn control(points: array<Point, 2>) -> Levels {
    let outer = (vec4u(points[0].seed) >> vec4u(7u, 13u, 19u, 25u)) % 64u;
    let inner = (vec2u(points[1].seed) >> vec2u(11u, 23u)) % 64u;
    return Levels(0.5 + vec4f(outer) / 8, 0.5 + vec2f(inner) / 8, f32(points[1].cell.x + 2u) / 16);
}

fn exchanged(points: array<Point, 2>, number: u32) -> Point {
    return points[1u - number];
}

fn evaluate(points: array<Point, 2>, coord: vec3f, levels: Levels) -> Shaded {
    let corner = 42 * vec2f(max(points[0].cell, Cell()));
    let pixel = corner + vec2f(2.3, 2.4) + 32 * coord.xy + 6 * coord.yx * coord.yx;
    let color = vec3f(0.5 * fract(7.3 * coord.x * coord.y + 0.1), 0.5 * coord.x, levels.shade);
    return Shaded(vec4f(pixel / 128 - 1, 0, 1), color);
}

// The target sums colours, so a primitive too many shows.
@fragment
fn fragment(in: Shaded, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(in.color, select(0.2, 0.3, front));
}
