// A sum of waves whose crests lean together.

import bevy_wgpu_restart::tessellation::{Levels, Point, interpolate, screen_levels};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> height: f32;

fn control(points: array<Point, 3>) -> Levels {
    return screen_levels(points, 12.0, 47.0);
}

fn evaluate(points: array<Point, 3>, coord: vec3f, levels: Levels) -> Point {
    var point = interpolate(points, coord);
    let rest = point.position.xz;
    // The amplitudes add up to less than `height`.
    var amplitude = 0.35 * height;
    var frequency = 1.7;
    for (var wave = 0.0; wave < 7.0; wave += 1.0) {
        let heading = vec2f(cos(2.4 * wave), sin(2.4 * wave));
        let phase = frequency * dot(heading, rest) + sqrt(frequency) * point.time;
        let lean = heading * cos(phase);
        point.position += amplitude * vec3f(lean.x, sin(phase), lean.y);
        point.normal -= amplitude * frequency * vec3f(lean.x, sin(phase), lean.y);
        amplitude *= 0.65;
        frequency *= 1.45;
    }
    point.normal = normalize(point.normal);
    return point;
}
