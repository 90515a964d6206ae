// Lit bicubic Bézier patches.

struct View {
    clip_from_world: mat4x4f,
    eye: vec3f,
    level: f32,
}

@group(0) @binding(0) var<uniform> view: View;

struct ControlPoint {
    @builtin(position) position: vec4f,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

struct Surface {
    @builtin(position) clip: vec4f,
    @location(0) world: vec3f,
    @location(1) normal: vec3f,
    @location(2) uv: vec2f,
}

@vertex
fn vertex(@location(0) position: vec3f) -> ControlPoint {
    return ControlPoint(vec4f(position, 1));
}

fn control(points: array<ControlPoint, 16>) -> Levels {
    return Levels(vec4f(view.level), vec2f(view.level));
}

fn bernstein(t: f32) -> vec4f {
    let s = 1 - t;
    return vec4f(s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t);
}

fn bernstein_slope(t: f32) -> vec4f {
    let s = 1 - t;
    return 3 * vec4f(-s * s, s * (s - 2 * t), t * (2 * s - t), t * t);
}

fn blend(points: array<ControlPoint, 16>, u: vec4f, v: vec4f) -> vec3f {
    var sum = vec3f();
    for (var row = 0; row < 4; row++) {
        var along = vec3f();
        for (var column = 0; column < 4; column++) {
            along += u[column] * points[4 * row + column].position.xyz;
        }
        sum += v[row] * along;
    }
    return sum;
}

fn evaluate(points: array<ControlPoint, 16>, coord: vec2f) -> Surface {
    let world = blend(points, bernstein(coord.x), bernstein(coord.y));
    // Where an edge shrinks to a point there is no tangent, so take it from just inside.
    let uv = clamp(coord, vec2f(0.002), vec2f(0.998));
    let along_u = blend(points, bernstein_slope(uv.x), bernstein(uv.y));
    let along_v = blend(points, bernstein(uv.x), bernstein_slope(uv.y));
    let normal = normalize(cross(along_u, along_v));
    return Surface(view.clip_from_world * vec4f(world, 1), world, normal, coord);
}

@fragment
fn fragment(surface: Surface, @builtin(front_facing) outside: bool) -> @location(0) vec4f {
    let normal = normalize(surface.normal) * select(-1.0, 1.0, outside);
    let to_eye = normalize(view.eye - surface.world);
    let right = normalize(cross(vec3f(0, 1, 0), to_eye));
    let to_light = normalize(to_eye - 0.8 * right + vec3f(0, 0.8, 0));

    // A thin line shows where the patches meet.
    let pixels = min(surface.uv, 1 - surface.uv) / fwidth(surface.uv);
    let seam = 1 - smoothstep(0.2, 1.1, min(pixels.x, pixels.y));
    let glaze = select(vec3f(0.85, 0.22, 0.04), vec3f(0.04, 0.36, 0.46), outside);
    let color = mix(glaze, vec3f(0.9, 0.8, 0.55), 0.55 * seam);

    let diffuse = 0.16 + 0.08 * normal.y + 0.9 * max(dot(normal, to_light), 0);
    let gloss = 0.55 * pow(max(dot(normal, normalize(to_light + to_eye)), 0), 70);
    let rim = 0.22 * pow(1 - saturate(dot(normal, to_eye)), 3);
    return vec4f(color * diffuse + gloss + rim * vec3f(0.5, 0.8, 1), 1);
}
