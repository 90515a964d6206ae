// A flower of twelve patches, for the engine examples.
//
// A petal's indices are its left side, its tip, its right side and the centre. Every second petal
// names the centre as 65535. With restart off that is a vertex; with restart on, the petal is gone.

@group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;
@group(0) @binding(1) var<uniform> level: vec4f;

const PETALS = 12u;

struct ControlPoint {
    @builtin(position) position: vec4f,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

struct Petal {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> ControlPoint {
    if index >= 3u * PETALS {
        return ControlPoint(vec4f(0, 0, 0, 1));
    }
    let side = f32(index % 3u) - 1;
    let angle = radians(360.0 / f32(PETALS)) * (f32(index / 3u) + 0.6 * side);
    return ControlPoint(vec4f(vec2f(cos(angle), sin(angle)) * (1 - 0.2 * abs(side)), 0, 1));
}

fn control(points: array<ControlPoint, 4>, patch_index: u32) -> Levels {
    return Levels(level.xxxx, level.xx);
}

fn evaluate(p: array<ControlPoint, 4>, coord: vec3f, levels: Levels) -> Petal {
    let side = mix(p[0].position, p[2].position, coord.x);
    let flat = mix(mix(p[3].position, side, coord.y), mix(side, p[1].position, coord.y), coord.y);
    return Petal(clip_from_world * (flat + vec4f(0, 0, 0.3 * coord.y * coord.y, 0)), coord.xy);
}

@fragment
fn fragment(petal: Petal) -> @location(0) vec4f {
    let shade = 1 - abs(petal.uv.x - 0.5);
    return vec4f(shade * mix(vec3f(0.6, 0.0, 0.7), vec3f(1.0, 0.12, 0.6), petal.uv.y), 1);
}
