// `hill` in shapes.rs is the same surface.

import bevy_pbr::render::mesh_functions::get_tag;
import bevy_wgpu_restart::tessellation::{Point, interpolate};

// Per-patch data, to see that it arrives.
struct Levels { outer: vec4f, inner: vec2f, height: f32, slide: f32 }

struct Settings { lift: f32, sway: f32 }
@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> settings: Settings;

const PI = 3.14159265;
const HEIGHT = 0.8;

fn control(points: array<Point, 3>) -> Levels {
    let height = HEIGHT / f32(1u + get_tag(points[0].instance_index));
    return Levels(vec4f(31.0), vec2f(31.0), height, settings.sway * cos(5.0 * PI * points[0].time));
}

fn evaluate(points: array<Point, 3>, coord: vec3f, levels: Levels) -> Point {
    var point = interpolate(points, coord);
    let wave = sin(PI * point.uv);
    let slope = levels.height * PI * 0.5 * cos(PI * point.uv) * wave.yx;
    let along_v = cross(point.tangent.xyz, point.normal);
    point.position += point.normal * (settings.lift + levels.height * wave.x * wave.y);
    point.position.z += levels.slide;
    point.normal = normalize(point.normal - slope.x * point.tangent.xyz - slope.y * along_v);
    return point;
}
