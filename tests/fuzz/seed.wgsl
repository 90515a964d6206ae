// A short source that all three tessellators take, with much that the added code must get round.
diagnostic(off, derivative_uniformity);
alias Patch = array<Point, 4>;
const COUNT = 4;
override gain: f32 = 2;
var<private> seen: vec2u = vec2u(1, 2);
@group(0) @binding(0) var<storage> places: array<vec4f>;
struct Point { @builtin(position) position: vec4f, @location(0) @interpolate(flat) n: u32 }
struct Levels { outer: vec4f, inner: vec2f, turn: mat2x2f, }
struct Made { a: array<i32, 2>, b: bool }
struct Out { @location(1) uv: vec2f, @invariant @builtin(position) position: vec4f }
@vertex fn vertex(@builtin(vertex_index) i: u32, @builtin(instance_index) j: u32) -> Point {
    seen.x++;
    return Point(places[i] * gain, j);
}
fn pick(i: u32, p: Patch) -> u32 {
    let q = p;
    return q[i].n;
}
fn control(p: array<Point, COUNT>, index: u32) -> Levels {
    var levels: Levels;
    for (var i = 0u; i < 4; i++) { levels.outer[i] = f32(pick(i, p) + index); }
    return levels;
}
@must_use fn output_point(p: Patch, number: u32) -> Made {
    var q = p;
    loop { if q[number].n > 1 { break; } continuing { break if seen.y < 1; } }
    switch p[0].n { case 1, 2: { _ = &seen; } default { let p = 1; } }
    return Made(array(1, i32(p[number].n)), true);
}
fn evaluate(p: array<Made, 2>, coord: vec3f, levels: Levels) -> Out {
    let uv = levels.turn * coord.xy;
    return Out(uv, vec4f(f32(p[seen.x].a[1])));
}
@fragment fn fragment(@location(1) uv: vec2f) -> @location(0) vec4f { return uv.xyxy; }
