// The ready material must round and raise a surface without tearing it. It applies Phong smoothing,
// and then a height map along the normal.
//
// Two triangles give a point of their common edge the very same position: they add the same
// numbers, from `Seam`, in the same order. Only the shading is each triangle's own.

import bevy_pbr::render::{mesh_bindings::mesh, pbr_bindings::material};
import package::tessellation::{Levels, Point, interpolate, screen_levels, unit_or_zero};
import package::tessellation::stages::Seam;

struct Settings {
    height: f32,
    offset: f32,
    smoothing: f32,
    edge_pixels: f32,
    max_level: f32,
    // The weight of green, where that holds what red has rounded away.
    remainder: f32,
    // 4 for an sRGB map, and otherwise 0.
    encoded_texels: u32,
    has_mipmap: u32,
}

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var<uniform> settings: Settings;
@group(constants::MATERIAL_BIND_GROUP) @binding(101) var height_map: texture_2d<f32>;
@group(constants::MATERIAL_BIND_GROUP) @binding(102) var height_sampler: sampler;
@group(constants::MATERIAL_BIND_GROUP) @binding(103) var mipmap: texture_2d<f32>;
@group(constants::MATERIAL_BIND_GROUP) @binding(104) var mipmap_sampler: sampler;

// The width of the mipmap's texels that a vertex reads, in distances between vertices. At 1, a
// tiled floor still swims when it is seen at a low angle.
const FILTER_WIDTH = 1.5;

// In an entity's flags, where the base material's normal map describes the height map's surface.
const NORMAL_MAP_HAS_SLOPE = 1u << 21u;

// One corner's part in a point.
struct WeightedCorner {
    position: vec3f,
    weight: f32,
    direction: vec3f,
    uv: vec2f,
}

fn control(points: array<Point, 3>) -> Levels {
    return screen_levels(points, settings.edge_pixels, settings.max_level);
}

fn evaluate_welded(points: array<Point, 3>, seams: array<Seam, 3>, coord: vec3f, levels: Levels) -> Point {
    var point = interpolate(points, coord);
    // The filter's width in texels of the mipmap. Heights on an edge take only that edge's, and those at
    // a corner are unfiltered, so that all triangles there agree.
    var width = 0.0;
    var slope_width = 0.0;
    @if(TESSELLATED) {
        if settings.has_mipmap != 0u {
            // An undivided mesh has no filter. So the filter fades in from level 1 to 3, while the new
            // vertices move away from the corners.
            let fades = saturate((levels.outer.xyz - 1.0) / 2.0);
            let widths = FILTER_WIDTH * fades * edge_texels(points, seams) / levels.outer.xyz;
            let nearness = coord.yzx * coord.zxy;
            let total = nearness.x + nearness.y + nearness.z;
            width = dot(widths, nearness) / max(total, 1e-30);
            slope_width = select(width, dot(widths, 1.0 - coord) / 2.0, total == 0.0);
        }
        let given = array(
            weighted_corner(points[0], seams[0], seams[2], coord.xyz),
            weighted_corner(points[1], seams[1], seams[0], coord.yzx),
            weighted_corner(points[2], seams[2], seams[1], coord.zxy),
        );
        let front = ordered(given[0], given[1]);
        let back = ordered(front[1], given[2]);
        let top = ordered(front[0], back[0]);
        point.position = displaced(top[0], top[1], back[1], width);
    }
    @if(!TESSELLATED) {
        // What `displaced` comes to at a corner.
        let corner = weighted_corner(points[0], seams[0], seams[0], vec3f(1.0, 0.0, 0.0));
        let height = settings.offset + height_at(map_uv(corner.uv));
        point.position = corner.position + unit_or_zero(corner.direction) * height;
    }

    // Bevy applies a normal map only to a mesh with tangents.
    @if(VERTEX_TANGENTS) let tilts = (mesh[point.instance_index].flags & NORMAL_MAP_HAS_SLOPE) == 0u;
    @if(!VERTEX_TANGENTS) let tilts = true;
    if tilts {
        @if(TESSELLATED) let gradients = uv_gradients(points);
        @if(!TESSELLATED) let gradients = seams[0].gradients;
        let map_from_uv = mat2x2f(material.uv_transform[0].xy, material.uv_transform[1].xy);
        let uphill = gradients * (filtered_slope(map_uv(point.uv), slope_width) * map_from_uv);
        point.normal = unit_or_zero(point.normal - across(uphill, point.normal));
        point.tangent = vec4f(unit_or_zero(across(point.tangent.xyz, point.normal)), point.tangent.w);
    }
    return point;
}

// `weights` are those of this corner, of the next, and of the one `before`.
fn weighted_corner(point: Point, seam: Seam, before: Seam, weights: vec3f) -> WeightedCorner {
    var uv = select(point.uv, seam.edge_uvs.xy, seam.has_edge && weights.z == 0.0);
    uv = select(uv, before.edge_uvs.zw, before.has_edge && weights.y == 0.0);
    uv = select(uv, seam.uv, weights.x == 1.0);
    let direction = select(seam.direction, point.normal, all(seam.direction == vec3f()));
    return WeightedCorner(point.position, weights.x, direction, uv);
}

// The heavier comes first, and in the middle of an edge the position decides.
fn ordered(a: WeightedCorner, b: WeightedCorner) -> array<WeightedCorner, 2> {
    let lead = vec4f(b.position, b.weight) - vec4f(a.position, a.weight);
    let by_position = select(select(lead.z, lead.y, lead.y != 0.0), lead.x, lead.x != 0.0);
    let swap = select(by_position, lead.w, lead.w != 0.0) > 0.0;
    return array(either(a, b, swap), either(b, a, swap));
}

fn either(a: WeightedCorner, b: WeightedCorner, second: bool) -> WeightedCorner {
    return WeightedCorner(
        select(a.position, b.position, second),
        select(a.weight, b.weight, second),
        select(a.direction, b.direction, second),
        select(a.uv, b.uv, second),
    );
}

fn displaced(a: WeightedCorner, b: WeightedCorner, c: WeightedCorner, width: f32) -> vec3f {
    let weights = vec3f(a.weight, b.weight, c.weight);
    let flat = mat3x3f(a.position, b.position, c.position) * weights;
    let bulges = mat3x3f(to_tangent_plane(flat, a), to_tangent_plane(flat, b), to_tangent_plane(flat, c));
    let direction = unit_or_zero(mat3x3f(a.direction, b.direction, c.direction) * weights);
    let height = settings.offset + filtered_height(map_uv(mat3x2f(a.uv, b.uv, c.uv) * weights), width);
    return flat + settings.smoothing * (bulges * weights) + direction * height;
}

fn to_tangent_plane(position: vec3f, corner: WeightedCorner) -> vec3f {
    return corner.direction * dot(corner.position - position, corner.direction);
}

fn across(vector: vec3f, normal: vec3f) -> vec3f {
    return vector - normal * dot(vector, normal);
}

// The map lies where the base material's textures do.
fn map_uv(uv: vec2f) -> vec2f {
    return (material.uv_transform * vec3f(uv, 1.0)).xy;
}

// The lengths of the edges opposite each corner, in texels of the mipmap.
fn edge_texels(points: array<Point, 3>, seams: array<Seam, 3>) -> vec3f {
    let steps = mat3x2f(
        edge_step(points[1], points[2], seams[1]),
        edge_step(points[2], points[0], seams[2]),
        edge_step(points[0], points[1], seams[0]),
    );
    let mapped = transpose(mat2x2f(material.uv_transform[0].xy, material.uv_transform[1].xy) * steps);
    let size = vec2f(textureDimensions(mipmap));
    let u = mapped[0] * size.x;
    let v = mapped[1] * size.y;
    return sqrt(u * u + v * v);
}

fn edge_step(start: Point, end: Point, seam: Seam) -> vec2f {
    return select(end.uv - start.uv, seam.edge_uvs.zw - seam.edge_uvs.xy, seam.has_edge);
}

// How much the mipmap counts against the map itself, whose texels are half as wide.
fn mipmap_share(width: f32) -> f32 {
    return saturate(2.0 * width - 1.0);
}

fn filtered_height(uv: vec2f, width: f32) -> f32 {
    let share = mipmap_share(width);
    var height = 0.0;
    if share < 1.0 {
        height = height_at(uv);
    }
    if share > 0.0 {
        height = mix(height, blurred(uv, width).z, share);
    }
    return height;
}

fn filtered_slope(uv: vec2f, width: f32) -> vec2f {
    let share = mipmap_share(width);
    var slope = vec2f();
    if share < 1.0 {
        slope = slope_at(uv);
    }
    if share > 0.0 {
        slope = mix(slope, blurred(uv, width).xy, share);
    }
    return slope;
}

// The slope and then the height, from four samples that lie one texel apart. A single sample would
// have creases between its texels.
fn blurred(uv: vec2f, width: f32) -> vec3f {
    let step = width / vec2f(textureDimensions(mipmap));
    var sum = vec3f();
    for (var index = 0u; index < 4u; index++) {
        let side = vec2f(vec2u(index & 1u, index >> 1u)) - 0.5;
        let level = textureSampleLevel(mipmap, mipmap_sampler, uv + side * step, log2(width)).r;
        sum += saturate(level) * vec3f(side / step, 0.25);
    }
    return settings.height * sum;
}

// Clamped, so that the padded bounds hold for float formats too.
fn height_at(uv: vec2f) -> f32 {
    let texel = textureSampleLevel(height_map, height_sampler, uv, 0.0);
    var level = texel.r + settings.remainder * texel.g;
    if settings.encoded_texels != 0u {
        level = stored_level(uv, texel.r);
    }
    return settings.height * saturate(level);
}

// A sampler decodes sRGB before it blends, so this blends the four stored values anew.
fn stored_level(uv: vec2f, sampled: f32) -> f32 {
    let size = vec2f(textureDimensions(height_map));
    let place = uv * size - 0.5;
    var blend = 0.0;
    var nearest = -1.0;
    for (var index = 0u; index < settings.encoded_texels; index++) {
        let texel = floor(place) + vec2f(vec2u(index & 1u, index >> 1u));
        let light = textureSampleLevel(height_map, height_sampler, (texel + 0.5) / size, 0.0).r;
        let encoded = select(1.055 * pow(light, 1.0 / 2.4) - 0.055, 12.92 * light, light <= 0.0031308);
        let stored = round(255.0 * encoded) / 255.0;
        let weights = 1.0 - abs(place - texel);
        blend += stored * weights.x * weights.y;
        // A sampler that does not blend has given the nearest texel itself.
        nearest = select(nearest, stored, light == sampled && all(weights > vec2f(0.49)));
    }
    return select(blend, nearest, nearest >= 0.0);
}

// The change of height with the map's two coordinates.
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
    let steps = mat2x2f(points[1].uv - points[0].uv, points[2].uv - points[0].uv);
    return mat2x3f(cross(second, dual), cross(dual, first)) * transpose(steps);
}
