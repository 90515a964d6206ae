import bevy_wgpu_restart::tessellation::{Levels, Point, interpolate, screen_levels};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> height: f32;

fn control(points: array<Point, 3>) -> Levels {
    return screen_levels(points, 8.0, 63.0);
}

fn evaluate(points: array<Point, 3>, coord: vec3f, levels: Levels) -> Point {
    var point = interpolate(points, coord);
    let phase = 9.0 * point.position.x + 2.0 * point.time;
    point.position.y += height * sin(phase);
    point.normal = normalize(vec3f(-9.0 * height * cos(phase), 1.0, 0.0));
    return point;
}
