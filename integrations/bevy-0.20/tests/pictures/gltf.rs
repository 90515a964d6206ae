//! A file with each of glTF's seven modes on two squares, which an 8-bit marker keeps apart.

use serde_json::{Value, json};

use super::{PANE, Trial, crop, is_red};

const CELL: usize = 130;
const SIDE: usize = 60;

/// For each mode: the lower square's indices, and the pixels that they cover.
const MODES: [(&[u8], usize); 7] = [
    (&[0, 1, 2, 3], 4),
    (&[0, 1, 2, 3, 0], 2 * SIDE),
    (&[0, 1, 2, 3], 4 * SIDE),
    (&[0, 1, 2, 3], 3 * SIDE),
    (&[0, 1, 2, 3], SIDE * SIDE / 2),
    (&[0, 1, 3, 2], SIDE * SIDE),
    (&[0, 1, 2, 3], SIDE * SIDE),
];

/// Returns the JSON, and its buffer.
fn file() -> (String, Vec<u8>) {
    let square =
        |bottom| [[0, 0], [SIDE, 0], [SIDE, SIDE], [0, SIDE]].map(|[x, y]| [x, y + bottom]);
    // Off the pixels' centres and edges, where the rules for ties would decide.
    let corners = [square(20), square(140)].concat().into_iter();
    let positions = corners.flat_map(|[x, y]| [x as f32 + 30.4, y as f32 + 0.3, 0.0]);
    let mut buffer: Vec<u8> = positions.flat_map(f32::to_le_bytes).collect();
    let mut accessors = vec![json!({
        "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 8,
        "min": [30.4, 20.3, 0], "max": [90.4, 200.3, 0],
    })];
    for (indices, _) in MODES {
        accessors.push(json!({
            "bufferView": 0, "byteOffset": buffer.len(), "componentType": 5121, "type": "SCALAR",
            "count": 2 * indices.len() + 1,
        }));
        buffer.extend(indices.iter().chain(&[255]));
        buffer.extend(indices.iter().map(|index| index + 4));
    }
    let each = |item: fn(usize) -> Value| (0..MODES.len()).map(item).collect::<Value>();
    let root = json!({
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_mesh_primitive_restart", "KHR_materials_unlit"],
        "extensionsRequired": ["KHR_mesh_primitive_restart"],
        "scenes": [{"nodes": each(|mode| json!(mode))}],
        "nodes": each(|mode| json!({"mesh": mode, "translation": [mode * CELL, 0, 0]})),
        "meshes": each(|mode| json!({"primitives": [
            {"mode": mode, "indices": mode + 1, "attributes": {"POSITION": 0}, "material": 0},
        ]})),
        "materials": [{
            "pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1]},
            "extensions": {"KHR_materials_unlit": {}},
        }],
        "buffers": [{"uri": "modes.bin", "byteLength": buffer.len()}],
        "bufferViews": [{"buffer": 0, "byteLength": buffer.len()}],
        "accessors": accessors,
    });
    (root.to_string(), buffer)
}

#[test]
fn every_mode_is_drawn_on_any_device() {
    let (json, buffer) = file();
    for trial in [
        Trial::of("bevy-trial-off", "--gltf"),
        Trial::new("--gltf").on_swiftshader(),
    ] {
        let (picture, _) = trial
            .with_asset("modes.gltf", &json)
            .with_asset("modes.bin", &buffer)
            .run();
        for (mode, (_, pixels)) in MODES.into_iter().enumerate() {
            let count =
                |top, height| crop(&picture, (mode * CELL, top), (CELL, height)).count(is_red);
            let counts = [count(0, 105), count(105, 50), count(155, PANE.1 - 155)];
            let is_near = |count: usize| count.abs_diff(pixels) <= pixels / 50;
            assert!(
                is_near(counts[0]) && counts[1] == 0 && is_near(counts[2]),
                "mode {mode}: {counts:?}"
            );
        }
    }
}
