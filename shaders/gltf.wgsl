// Primitives that are already in clip space, with flat shading.

struct Point {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) color: vec3f,
}

@vertex
fn vertex(@location(0) position: vec3f, @location(1) color: vec3f) -> Point {
    return Point(vec4f(position.xy, 0.5 - 0.49 * position.z, 1), position, color);
}

// Points and lines have no normal.
override LIT: bool;

@fragment
fn fragment(point: Point) -> @location(0) vec4f {
    let normal = normalize(cross(dpdx(point.position), dpdy(point.position)));
    let light = 0.25 + 0.75 * abs(dot(normal, vec3f(-0.36, 0.48, 0.8)));
    return vec4f(point.color * select(1.0, light, LIT), 1);
}
