// A material's `control` and `evaluate` must work the same in every pass and on every route. They
// import all they need for that from here, as `bevy_wgpu_restart::tessellation`.

import bevy_pbr::render::mesh_bindings::mesh;

// A vertex after skinning and morphing. It is the same in every pass.
// What the mesh lacks is zero, or white.
struct Point {
    // These three are in world space.
    position: vec3f,
    normal: vec3f,
    tangent: vec4f,
    // The position in the mesh asset, for patterns that stay on a moving surface.
    local_position: vec3f,
    uv: vec2f,
    uv_b: vec2f,
    color: vec4f,
    // For Bevy's `mesh_functions`.
    instance_index: u32,
    // `globals.time` of the frame that the point belongs to.
    time: f32,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

struct PixelDensity {
    // The position of each perspective camera, and in `w` its pixels for one unit at distance 1.
    eyes: array<vec4f, 8>,
    eye_count: u32,
    // The most pixels that an orthographic camera has for one unit.
    orthographic: f32,
}

// These stand in for `view`, so that all cameras and their shadows see one surface. There is one for
// each combination of render layers, and an entity has the index of its own in its flags.
@group(constants::MATERIAL_BIND_GROUP) @binding(999) var<uniform> pixel_densities: array<PixelDensity, 32>;
const LAYER_SET_SHIFT = 16u;
const LAYER_SET_MASK = 31u;

// The point of the flat triangle at `coord`.
fn interpolate(points: array<Point, 3>, coord: vec3f) -> Point {
    let a = points[0];
    let b = points[1];
    let c = points[2];
    let tangent = mat3x3f(a.tangent.xyz, b.tangent.xyz, c.tangent.xyz) * coord;
    return Point(
        mat3x3f(a.position, b.position, c.position) * coord,
        unit_or_zero(mat3x3f(a.normal, b.normal, c.normal) * coord),
        vec4f(unit_or_zero(tangent), a.tangent.w),
        mat3x3f(a.local_position, b.local_position, c.local_position) * coord,
        mat3x2f(a.uv, b.uv, c.uv) * coord,
        mat3x2f(a.uv_b, b.uv_b, c.uv_b) * coord,
        mat3x4f(a.color, b.color, c.color) * coord,
        a.instance_index,
        a.time,
    );
}

// Levels that cut each edge into pieces of about `pixels` on screen, and at most `max_level`.
fn screen_levels(points: array<Point, 3>, pixels: f32, max_level: f32) -> Levels {
    let layer_set = (mesh[points[0].instance_index].flags >> LAYER_SET_SHIFT) & LAYER_SET_MASK;
    let edges = vec3f(
        edge_pixels_on_layers(points[1].position, points[2].position, layer_set),
        edge_pixels_on_layers(points[2].position, points[0].position, layer_set),
        edge_pixels_on_layers(points[0].position, points[1].position, layer_set),
    );
    let outer = max(min(edges / max(pixels, 1e-3), vec3f(max_level)), vec3f(1.0));
    return Levels(vec4f(outer, 1.0), vec2f(max(outer.x, max(outer.y, outer.z))));
}

// An edge's length on screen. This is symmetric in the two ends
// and reads nothing else of the patch, so neighbours agree.
fn edge_pixels_on_layers(a: vec3f, b: vec3f, layer_set: u32) -> f32 {
    var finest = pixel_densities[layer_set].orthographic;
    for (var index = 0u; index < pixel_densities[layer_set].eye_count; index++) {
        let eye = pixel_densities[layer_set].eyes[index];
        finest = max(finest, eye.w / max(distance((a + b) * 0.5, eye.xyz), 1e-6));
    }
    return distance(a, b) * finest;
}

// The same for all cameras, which the last set has.
fn edge_pixels(a: vec3f, b: vec3f) -> f32 {
    return edge_pixels_on_layers(a, b, LAYER_SET_MASK);
}

fn unit_or_zero(vector: vec3f) -> vec3f {
    return vector * inverseSqrt(max(dot(vector, vector), 1e-30));
}
