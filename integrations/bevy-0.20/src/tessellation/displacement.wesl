// The ready material: Phong smoothing, and then a height map along the normal.

import bevy_pbr::render::pbr_bindings::material;
import package::tessellation::{Levels, Point, interpolate, screen_levels, unit_or_zero};

struct Settings {
    height: f32,
    offset: f32,
    smoothing: f32,
    edge_pixels: f32,
    max_level: f32,
}

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> settings: Settings;
@group(constants::MATERIAL_BIND_GROUP) @binding(101) var height_map: texture_2d<f32>;
@group(constants::MATERIAL_BIND_GROUP) @binding(102) var height_sampler: sampler;

fn control(points: array<Point, 3>) -> Levels {
    return screen_levels(points, settings.edge_pixels, settings.max_level);
}

fn evaluate(points: array<Point, 3>, coord: vec3f, levels: Levels) -> Point {
    var point = interpolate(points, coord);
    let bulges = mat3x3f(
        to_tangent_plane(point.position, points[0]),
        to_tangent_plane(point.position, points[1]),
        to_tangent_plane(point.position, points[2]),
    );
    let uv = map_uv(point);
    point.position += settings.smoothing * (bulges * coord);
    point.position += point.normal * (settings.offset + height_at(uv));

    let uphill = uv_gradients(points) * slope_at(uv);
    point.normal = unit_or_zero(point.normal - across(uphill, point.normal));
    point.tangent = vec4f(unit_or_zero(across(point.tangent.xyz, point.normal)), point.tangent.w);
    return point;
}

fn to_tangent_plane(position: vec3f, corner: Point) -> vec3f {
    return corner.normal * dot(corner.position - position, corner.normal);
}

fn across(vector: vec3f, normal: vec3f) -> vec3f {
    return vector - normal * dot(vector, normal);
}

// The map lies where the base material's textures do.
fn map_uv(point: Point) -> vec2f {
    return (material.uv_transform * vec3f(point.uv, 1.0)).xy;
}

// Clamped, so that the padded bounds hold for float formats too.
fn height_at(uv: vec2f) -> f32 {
    return settings.height * saturate(textureSampleLevel(height_map, height_sampler, uv, 0.0).r);
}

// The change of height with u and with v.
fn slope_at(uv: vec2f) -> vec2f {
    let size = vec2f(textureDimensions(height_map));
    let u = vec2f(1.0 / size.x, 0.0);
    let v = vec2f(0.0, 1.0 / size.y);
    return 0.5 * size * vec2f(height_at(uv + u) - height_at(uv - u), height_at(uv + v) - height_at(uv - v));
}

// The gradients of u and of v over the triangle, in world space. Zero where it has no area.
fn uv_gradients(points: array<Point, 3>) -> mat2x3f {
    let first = points[1].position - points[0].position;
    let second = points[2].position - points[0].position;
    let area = cross(first, second);
    let dual = area / max(dot(area, area), 1e-30);
    let steps = mat2x2f(map_uv(points[1]) - map_uv(points[0]), map_uv(points[2]) - map_uv(points[0]));
    return mat2x3f(cross(second, dual), cross(dual, first)) * transpose(steps);
}
