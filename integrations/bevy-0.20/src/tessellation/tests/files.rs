//! The assets that the tests load, made in memory.

use std::path::Path;

use bevy::asset::io::memory::Dir;
use bevy::prelude::*;

pub const WAVES: &str = include_str!("../../../assets/waves.wesl");

const STAMPED: &str = "
import bevy_wgpu_restart::tessellation::{Levels, Point, edge_pixels, interpolate};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var stamp: texture_2d<f32>;
@group(constants::MATERIAL_BIND_GROUP) @binding(101) var stamp_sampler: sampler;

fn control(points: array<Point, 3>) -> Levels {
    let corners = array(points[0].position, points[1].position, points[2].position);
    let edges = vec3f(edge_pixels(corners[1], corners[2]), edge_pixels(corners[2], corners[0]), edge_pixels(corners[0], corners[1]));
    let outer = clamp(edges / 5.0, vec3f(1.0), vec3f(63.0));
    return Levels(vec4f(outer, 1.0), vec2f(max(outer.x, max(outer.y, outer.z))));
}

fn evaluate(points: array<Point, 3>, coord: vec3f, levels: Levels) -> Point {
    var point = interpolate(points, coord);
    let height = textureSampleLevel(stamp, stamp_sampler, point.uv, 0.0).r;
    @if(SUNKEN) { point.position -= 0.5 * height * point.normal; }
    point.normal = normalize(point.normal + vec3f(height, 0.0, 0.0));
    return point;
}";

pub const MAP_SIDE: u32 = 32;

/// A texel of the height maps, from 0 to 1. The sides do not match, so it jumps at every seam.
pub fn height(x: u32, y: u32) -> f32 {
    let uv = UVec2::new(x, y).as_vec2() / MAP_SIDE as f32;
    0.3 + 0.4 * uv.x + 0.3 * (11.0 * uv.x).sin() * (8.0 * uv.y + 1.0).cos()
}

/// In the 16-bit map, whose steps are then too small for a sampler's own rounding to matter.
pub fn gentle(height: f32) -> f32 {
    0.6 + 0.01 * height
}

pub fn all() -> Dir {
    let root = Dir::default();
    let add = |name: &str, bytes: Vec<u8>| root.insert_asset(Path::new(name), bytes);
    add("waves.wesl", WAVES.into());
    add("stamped.wesl", STAMPED.into());
    let painted = "height * textureLoad(base_color_texture, vec2u(), 0).r * sin";
    let imports = "import bevy_pbr::render::pbr_bindings::base_color_texture;\n";
    add(
        "painted.wesl",
        (imports.to_owned() + &WAVES.replace("height * sin", painted)).into(),
    );
    add("recorded.wesl", super::closed::recording_shader().into());
    add(
        "prepass_view.wesl",
        include_bytes!("../../../tests/trial/assets/prepass_view.wesl").to_vec(),
    );

    let heights = (0..MAP_SIDE * MAP_SIDE).map(|texel| height(texel % MAP_SIDE, texel / MAP_SIDE));
    let narrow: Vec<u8> = heights
        .clone()
        .map(|height| (255.0 * height).round() as u8)
        .collect();
    let wide: Vec<u8> = heights
        .flat_map(|height| ((65535.0 * gentle(height)).round() as u16).to_be_bytes())
        .collect();
    let grey = |depth, bytes| png([MAP_SIDE; 2], png::ColorType::Grayscale, depth, bytes);
    add("8.png", grey(png::BitDepth::Eight, &narrow));
    // One file has only one set of settings.
    for name in ["16.png", "16-too.png"] {
        add(name, grey(png::BitDepth::Sixteen, &wide));
    }

    super::models::add_all(&root);
    root
}

pub fn png(
    [width, height]: [u32; 2],
    colours: png::ColorType,
    depth: png::BitDepth,
    samples: &[u8],
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(colours);
    encoder.set_depth(depth);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(samples)
        .unwrap();
    bytes
}
