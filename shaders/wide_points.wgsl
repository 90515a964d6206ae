// Patches whose points carry more than a position, to measure what reading them costs.
// `Kind::wide` in `examples/scenes` changes their number and size, and how `evaluate` reads them.

struct View {
    clip_from_world: mat4x4f,
    eye: vec3f,
    level: f32,
}

@group(0) @binding(0) var<uniform> view: View;

const POINTS = 16u;

struct Point {
    @builtin(position) position: vec4f,
    @location(0) more0: vec4f,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

struct Surface {
    @builtin(position) clip: vec4f,
    @location(0) color: vec4f,
}

@vertex
fn vertex(@location(0) position: vec3f) -> Point {
    var point: Point;
    point.position = vec4f(position, 1);
    point.more0 = sin(position.xyzx + 0);
    return point;
}

fn control(points: array<Point, POINTS>, patch_index: u32) -> Levels {
    return Levels(vec4f(view.level * points[patch_index % POINTS].position.w), vec2f(view.level));
}

fn shown(point: Point) -> Surface {
    var color = vec4f(0.5);
    color += 0.03 * point.more0;
    return Surface(view.clip_from_world * point.position, color);
}

fn at(points: array<Point, POINTS>, coord: vec2f) -> Point {
    return points[u32(3 * coord.x) + 4 * u32(3 * coord.y)];
}

fn blend(points: array<Point, POINTS>, coord: vec2f) -> Point {
    var sum: Point;
    for (var i = 0u; i < POINTS; i++) {
        let share = max(1 - distance(3 * coord, vec2f(vec2u(i % 4, i / 4))), 0);
        sum.position += share * points[i].position;
        sum.more0 += share * points[i].more0;
    }
    return sum;
}

fn evaluate(points: array<Point, POINTS>, coord: vec2f) -> Surface {
    return shown(points[u32(3 * coord.x) + 4 * u32(3 * coord.y)]);
}

@fragment
fn fragment(surface: Surface) -> @location(0) vec4f {
    return surface.color;
}
