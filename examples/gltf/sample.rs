//! The default input: one primitive for each of glTF's seven modes, each with two runs of byte
//! indices and a marker between them, and a fan and a loop with no indices.

use std::f32::consts::TAU;

use serde_json::{Value, json};

use crate::load::RESTART_EXTENSION;

/// The JSON of the file, and its binary chunk.
pub fn sample() -> (Value, Vec<u8>) {
    // Two rings of twelve points, each after its centre.
    let ring = |radius: f32, y: f32| {
        let around = (0..12)
            .map(move |i| (i as f32 * TAU / 12.0).sin_cos())
            .map(move |(sin, cos)| [radius * cos, y + radius * sin, 0.0]);
        [[0.0, y, 0.2]].into_iter().chain(around)
    };
    let points: Vec<[f32; 3]> = ring(0.25, 0.2).chain(ring(0.14, -0.25)).collect();
    let runs: [&[u8]; 7] = [
        &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12],
        &[0, 1, 0, 3, 0, 5, 0, 7, 0, 9, 0, 11, 2],
        &[1, 6, 11, 4, 9, 2, 7, 12, 5, 10, 3, 8],
        &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0],
        &[0, 1, 2, 0, 4, 5, 0, 7, 8, 0, 10, 11, 0, 3],
        &[2, 3, 1, 4, 0, 5, 9, 6, 8, 7],
        &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
    ];

    let mut binary: Vec<u8> = bytemuck::cast_slice(&points).to_vec();
    let positions = |first: usize, count: usize| {
        let bound = |pick: fn(f32, f32) -> f32| {
            [0, 1, 2].map(|axis| {
                points[first..first + count]
                    .iter()
                    .map(|point| point[axis])
                    .reduce(pick)
            })
        };
        json!({"bufferView": 0, "byteOffset": 12 * first, "componentType": 5126, "count": count, "type": "VEC3", "min": bound(f32::min), "max": bound(f32::max)})
    };
    let mut accessors = vec![
        positions(0, points.len()),
        positions(0, 10),
        positions(1, 12),
    ];
    let mut primitives = Vec::new();
    let points_end = binary.len();
    for (mode, run) in runs.into_iter().enumerate() {
        let start = binary.len();
        binary.extend(
            run.iter()
                .copied()
                .chain([u8::MAX])
                .chain(run.iter().map(|index| index + 13)),
        );
        primitives
            .push(json!({"mode": mode, "attributes": {"POSITION": 0}, "indices": accessors.len()}));
        accessors.push(json!({"bufferView": 1, "byteOffset": start - points_end, "componentType": 5121, "count": binary.len() - start, "type": "SCALAR"}));
    }
    primitives.push(json!({"mode": 6, "attributes": {"POSITION": 1}}));
    primitives.push(json!({"mode": 2, "attributes": {"POSITION": 2}}));

    let (mut meshes, mut nodes, mut materials) = (Vec::new(), Vec::new(), Vec::new());
    for (number, mut primitive) in primitives.into_iter().enumerate() {
        let [red, green, blue] =
            [0.0, 2.0, 4.0].map(|phase: f32| 0.6 + 0.4 * (0.7 * number as f32 + phase).cos());
        materials
            .push(json!({"pbrMetallicRoughness": {"baseColorFactor": [red, green, blue, 1.0]}}));
        primitive["material"] = number.into();
        meshes.push(json!({"primitives": [primitive]}));
        nodes.push(json!({"mesh": number, "translation": [number % 3, 2 - number / 3, 0]}));
    }
    let root = json!({
        "asset": {"version": "2.0"},
        "extensionsUsed": [RESTART_EXTENSION],
        "extensionsRequired": [RESTART_EXTENSION],
        "buffers": [{"byteLength": binary.len()}],
        "bufferViews": [
            {"buffer": 0, "byteLength": points_end, "byteStride": 12},
            {"buffer": 0, "byteOffset": points_end, "byteLength": binary.len() - points_end},
        ],
        "accessors": accessors,
        "materials": materials,
        "meshes": meshes,
        "scenes": [{"nodes": (0..nodes.len()).collect::<Vec<usize>>()}],
        "nodes": nodes,
    });
    (root, binary)
}
