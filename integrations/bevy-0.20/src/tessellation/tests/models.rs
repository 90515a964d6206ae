//! Tests need glTF files as exporters write them, and the repository holds no models. This module
//! writes such files from Bevy's own shapes.

use std::path::Path;

use bevy::asset::io::memory::Dir;
use bevy::mesh::morph::MorphAttributes;
use bevy::mesh::{Indices, VertexAttributeValues};
use bevy::prelude::*;
use serde_json::{Value, json};

pub fn add_all(root: &Dir) {
    // A mesh without normals is how glTF asks for flat shading.
    let icosahedron =
        (Sphere::new(1.0).mesh().ico(0).unwrap()).with_removed_attribute(Mesh::ATTRIBUTE_NORMAL);
    write(root, "flat", std::slice::from_ref(&icosahedron));
    write(root, "arm", &[arm()]);
    write(root, "flat-parts", &in_three_parts(&icosahedron));
    // One test changes the second.
    for name in ["cube-parts", "cube-parts-too"] {
        write(
            root,
            name,
            &in_three_parts(&Cuboid::from_length(1.2).into()),
        );
    }
    write(
        root,
        "ball-parts",
        &in_three_parts(&Sphere::new(1.0).mesh().uv(8, 6)),
    );
    for run in 0..RUNS {
        write(root, &format!("morphed-{run}"), &[morphed(cylinder())]);
    }
}

/// So many copies of the morphed model let each run load its own.
pub const RUNS: usize = 4;

/// The one target makes the mesh twice as thick.
fn morphed(mesh: Mesh) -> Mesh {
    let outward =
        |&[x, _, z]: &[f32; 3]| MorphAttributes::new(Vec3::new(x, 0.0, z), Vec3::ZERO, Vec3::ZERO);
    let target = positions(&mesh).iter().map(outward).collect();
    mesh.with_morph_targets(target)
}

fn cylinder() -> Mesh {
    Cylinder::new(0.4, 2.4)
        .mesh()
        .resolution(6)
        .segments(4)
        .build()
}

/// The upper half follows the node `elbow`.
fn arm() -> Mesh {
    let arm = cylinder();
    let upper = positions(&arm)
        .iter()
        .map(|position| (position[1] + 0.5).clamp(0.0, 1.0));
    let weights: Vec<[f32; 4]> = upper.map(|upper| [1.0 - upper, upper, 0.0, 0.0]).collect();
    let joints = VertexAttributeValues::Uint16x4(vec![[0, 1, 0, 0]; weights.len()]);
    arm.with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, joints)
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, weights)
}

fn positions(mesh: &Mesh) -> &[[f32; 3]] {
    mesh.attribute(Mesh::ATTRIBUTE_POSITION)
        .unwrap()
        .as_float3()
        .unwrap()
}

/// Each part has every third triangle, and all the vertices, as some exporters leave them.
fn in_three_parts(mesh: &Mesh) -> [Mesh; 3] {
    let indices = indices(mesh);
    [0, 1, 2].map(|part| {
        let own = indices.chunks(3).skip(part).step_by(3).flatten();
        mesh.clone()
            .with_inserted_indices(Indices::U32(own.copied().collect()))
    })
}

fn indices(mesh: &Mesh) -> Vec<u32> {
    mesh.indices()
        .unwrap()
        .iter()
        .map(|index| index as u32)
        .collect()
}

const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;

#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    accessors: Vec<Value>,
}

impl Buffer {
    fn accessor(&mut self, bytes: &[u8], component: u32, kind: &str, count: usize) -> usize {
        let mut accessor = json!({
            "bufferView": 0, "byteOffset": self.bytes.len(), "componentType": component, "type": kind, "count": count,
        });
        if kind == "VEC3" {
            accessor["min"] = json!([-2, -2, -2]);
            accessor["max"] = json!([2, 2, 2]);
        }
        self.bytes.extend(bytes);
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }

    fn primitive(&mut self, mesh: &Mesh, material: usize) -> Value {
        let (count, indices) = (mesh.count_vertices(), indices(mesh));
        let indices = self.accessor(
            bytemuck::cast_slice(&indices),
            UNSIGNED_INT,
            "SCALAR",
            indices.len(),
        );
        let mut primitive = json!({"attributes": {}, "indices": indices, "material": material});
        for (name, attribute, component, kind) in [
            ("POSITION", Mesh::ATTRIBUTE_POSITION, FLOAT, "VEC3"),
            ("NORMAL", Mesh::ATTRIBUTE_NORMAL, FLOAT, "VEC3"),
            ("TEXCOORD_0", Mesh::ATTRIBUTE_UV_0, FLOAT, "VEC2"),
            (
                "JOINTS_0",
                Mesh::ATTRIBUTE_JOINT_INDEX,
                UNSIGNED_SHORT,
                "VEC4",
            ),
            ("WEIGHTS_0", Mesh::ATTRIBUTE_JOINT_WEIGHT, FLOAT, "VEC4"),
        ] {
            if let Some(values) = mesh.attribute(attribute) {
                primitive["attributes"][name] = self
                    .accessor(values.get_bytes(), component, kind, count)
                    .into();
            }
        }
        if let Some(target) = mesh.get_morph_targets() {
            let moves: Vec<[f32; 3]> = target.iter().map(|delta| delta.position.into()).collect();
            let moves = self.accessor(bytemuck::cast_slice(&moves), FLOAT, "VEC3", count);
            primitive["targets"] = json!([{"POSITION": moves}]);
        }
        primitive
    }
}

/// One glTF mesh, with a primitive and a material for each part. A morphed one has a texture too.
fn write(root: &Dir, name: &str, parts: &[Mesh]) {
    let mut buffer = Buffer::default();
    let primitives: Vec<Value> = (parts.iter().enumerate())
        .map(|(index, part)| buffer.primitive(part, index))
        .collect();
    let materials = [
        [0.9, 0.5, 0.1, 1.0],
        [0.2, 0.7, 0.2, 1.0],
        [0.7, 0.7, 0.7, 1.0],
    ]
    .map(
        |colour| json!({"pbrMetallicRoughness": {"baseColorFactor": colour, "metallicFactor": 0}}),
    );
    let mut file = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0, 1, 2]}],
        "nodes": [{"mesh": 0}, {"name": "shoulder"}, {"name": "elbow"}],
        "meshes": [{"primitives": primitives}],
        "materials": materials,
        "bufferViews": [{"buffer": 0, "byteLength": buffer.bytes.len()}],
        "accessors": buffer.accessors,
    });
    if parts[0].contains_attribute(Mesh::ATTRIBUTE_JOINT_INDEX) {
        file["skins"] = json!([{"joints": [1, 2]}]);
        file["nodes"][0]["skin"] = 0.into();
    }
    if parts[0].get_morph_targets().is_some() {
        let stripes = [255, 60].repeat(32);
        let image = super::files::png(
            [8; 2],
            png::ColorType::Grayscale,
            png::BitDepth::Eight,
            &stripes,
        );
        let view =
            json!({"buffer": 0, "byteOffset": buffer.bytes.len(), "byteLength": image.len()});
        buffer.bytes.extend(image);
        file["bufferViews"].as_array_mut().unwrap().push(view);
        file["images"] = json!([{"bufferView": 1, "mimeType": "image/png"}]);
        file["textures"] = json!([{"source": 0}]);
        file["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"] = json!({"index": 0});
        file["meshes"][0]["weights"] = json!([0]);
    }
    file["buffers"] = json!([{"uri": format!("{name}.bin"), "byteLength": buffer.bytes.len()}]);
    root.insert_asset(
        Path::new(&format!("{name}.gltf")),
        file.to_string().into_bytes(),
    );
    root.insert_asset(Path::new(&format!("{name}.bin")), buffer.bytes);
}
