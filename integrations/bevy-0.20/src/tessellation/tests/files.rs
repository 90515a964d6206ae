//! The assets that the tests load, made in memory.

use std::path::Path;

use bevy::asset::io::memory::Dir;
use bevy::prelude::*;
use serde_json::{Value, json};

pub const WAVES: &str = include_str!("../../../assets/waves.wesl");

const STAMPED: &str = "
import bevy_wgpu_restart::tessellation::{Levels, Point, interpolate, screen_levels};

@group(constants::MATERIAL_BIND_GROUP) @binding(100) var stamp: texture_2d<f32>;
@group(constants::MATERIAL_BIND_GROUP) @binding(101) var stamp_sampler: sampler;

fn control(points: array<Point, 3>) -> Levels {
    return screen_levels(points, 5.0, 63.0);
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

    let icosahedron = Sphere::new(1.0).mesh().ico(0).unwrap();
    let arm = Cylinder::new(0.4, 2.4)
        .mesh()
        .resolution(6)
        .segments(4)
        .build();
    for (name, mesh, is_skinned) in [("flat", icosahedron, false), ("arm", arm, true)] {
        let (text, buffer) = gltf(name, &mesh, is_skinned);
        add(&format!("{name}.gltf"), text.into());
        add(&format!("{name}.bin"), buffer);
    }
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

/// With a skin, the upper half follows the node `elbow`. Without, there are no normals, which is
/// how glTF asks for flat shading.
fn gltf(name: &str, mesh: &Mesh, is_skinned: bool) -> (String, Vec<u8>) {
    let (mut buffer, mut accessors): (Vec<u8>, Vec<Value>) = default();
    let mut add = |bytes: &[u8], component: u32, kind: &str, count: usize| {
        accessors.push(json!({
            "bufferView": 0, "byteOffset": buffer.len(), "componentType": component, "type": kind, "count": count,
        }));
        buffer.extend(bytes);
        accessors.len() - 1
    };
    let count = mesh.count_vertices();
    let bytes = |attribute| mesh.attribute(attribute).unwrap().get_bytes();
    let mut attributes = json!({
        "POSITION": add(bytes(Mesh::ATTRIBUTE_POSITION), 5126, "VEC3", count),
        "TEXCOORD_0": add(bytes(Mesh::ATTRIBUTE_UV_0), 5126, "VEC2", count),
    });
    let indices: Vec<u32> = mesh
        .indices()
        .unwrap()
        .iter()
        .map(|index| index as u32)
        .collect();
    let indices = add(
        bytemuck::cast_slice(&indices),
        5125,
        "SCALAR",
        indices.len(),
    );
    let mut root = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0, 1, 2]}],
        "nodes": [{"mesh": 0}, {"name": "shoulder"}, {"name": "elbow"}],
        "materials": [{"pbrMetallicRoughness": {"baseColorFactor": [0.9, 0.5, 0.1, 1], "metallicFactor": 0}}],
    });
    if is_skinned {
        let positions = mesh
            .attribute(Mesh::ATTRIBUTE_POSITION)
            .unwrap()
            .as_float3()
            .unwrap();
        let upper = positions
            .iter()
            .map(|position| (position[1] + 0.5).clamp(0.0, 1.0));
        let weights: Vec<[f32; 4]> = upper.map(|upper| [1.0 - upper, upper, 0.0, 0.0]).collect();
        attributes["NORMAL"] = add(bytes(Mesh::ATTRIBUTE_NORMAL), 5126, "VEC3", count).into();
        attributes["JOINTS_0"] = add(&[0, 1, 0, 0].repeat(count), 5121, "VEC4", count).into();
        attributes["WEIGHTS_0"] = add(bytemuck::cast_slice(&weights), 5126, "VEC4", count).into();
        root["skins"] = json!([{"joints": [1, 2]}]);
        root["nodes"][0]["skin"] = 0.into();
    }
    accessors[0]["min"] = json!([-2, -2, -2]);
    accessors[0]["max"] = json!([2, 2, 2]);
    root["meshes"] =
        json!([{"primitives": [{"attributes": attributes, "indices": indices, "material": 0}]}]);
    root["buffers"] = json!([{"uri": format!("{name}.bin"), "byteLength": buffer.len()}]);
    root["bufferViews"] = json!([{"buffer": 0, "byteLength": buffer.len()}]);
    root["accessors"] = accessors.into();
    (root.to_string(), buffer)
}
