//! Reads the primitives of a glTF scene, with their indices as the file has them.

use std::path::Path;

use glam::{Mat4, Vec3};
use gltf::mesh::Mode;
use serde_json::Value;
use wgpu_restart::{IndexFormat, Indices, Restart, Topology};

use crate::accessor::{self, Stored};
use crate::simplify::simplify;
use support::Result;

pub const RESTART_EXTENSION: &str = "KHR_mesh_primitive_restart";

pub struct Primitive {
    pub topology: Topology,
    pub restart: Restart,
    pub positions: Vec<Vec3>,
    pub color: Vec3,
    indices: Stored,
}

impl Primitive {
    /// The indices, their format, and how many there are to draw.
    pub fn indices(&self) -> (Indices<'_, wgpu::Buffer>, IndexFormat, usize) {
        match &self.indices {
            Stored::None => (Indices::None, IndexFormat::Uint32, self.positions.len()),
            Stored::Uint8(indices) => (Indices::Uint8(indices), IndexFormat::Uint8, indices.len()),
            Stored::Uint16(indices) => {
                (Indices::Uint16(indices), IndexFormat::Uint16, indices.len())
            }
            Stored::Uint32(indices) => {
                (Indices::Uint32(indices), IndexFormat::Uint32, indices.len())
            }
        }
    }
}

pub fn from_file(path: &Path) -> Result<Vec<Primitive>> {
    let bytes = std::fs::read(path)?;
    let (json, binary) = if bytes.starts_with(b"glTF") {
        let file = gltf::Glb::from_slice(&bytes)?;
        (file.json, file.bin.map(Into::into))
    } else {
        (
            bytes
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(&bytes)
                .into(),
            None,
        )
    };
    from_json(serde_json::from_slice(&json)?, binary, path.parent())
}

pub fn from_json(
    mut root: Value,
    binary: Option<Vec<u8>>,
    directory: Option<&Path>,
) -> Result<Vec<Primitive>> {
    simplify(&mut root)?;
    let document = gltf::Document::from_json(serde_json::from_value(root)?)?;
    let buffers = gltf::import_buffers(&document, directory, binary)?;
    let restart = if document
        .extensions_used()
        .any(|name| name == RESTART_EXTENSION)
    {
        Restart::On
    } else {
        Restart::Off
    };

    let scene = document
        .default_scene()
        .or(document.scenes().next())
        .ok_or("the file has no scene")?;
    let mut pending: Vec<(gltf::Node<'_>, Mat4, usize)> = scene
        .nodes()
        .map(|node| (node, Mat4::IDENTITY, 0))
        .collect();
    let mut primitives = Vec::new();
    while let Some((node, parent, depth)) = pending.pop() {
        if depth > document.nodes().len() {
            return Err(format!("node {} is its own ancestor", node.index()).into());
        }
        let transform = parent * Mat4::from_cols_array_2d(&node.transform().matrix());
        pending.extend(node.children().map(|child| (child, transform, depth + 1)));
        let Some(mesh) = node.mesh() else { continue };
        for primitive in mesh.primitives() {
            let read = read(&primitive, &buffers, transform, restart);
            primitives.push(read.map_err(|error| format!("mesh {}: {error}", mesh.index()))?);
        }
    }
    Ok(primitives)
}

fn read(
    primitive: &gltf::Primitive<'_>,
    buffers: &[gltf::buffer::Data],
    transform: Mat4,
    restart: Restart,
) -> Result<Primitive> {
    let positions = primitive
        .get(&gltf::Semantic::Positions)
        .ok_or("no positions")?;
    let positions = accessor::positions(&positions, buffers)?;
    let indices = match primitive.indices() {
        Some(indices) => accessor::indices(&indices, buffers)?,
        None => Stored::None,
    };
    let count = positions.len();
    let stray = indices
        .find(|index, is_marker| index as usize >= count && !(is_marker && restart == Restart::On));
    if let Some((index, is_marker)) = stray {
        let mut message = format!("index {index} is beyond the {count} vertices");
        if is_marker {
            message += &format!("; a marker needs {RESTART_EXTENSION} in `extensionsUsed`");
        }
        return Err(message.into());
    }
    let material = primitive.material().pbr_metallic_roughness();
    Ok(Primitive {
        topology: match primitive.mode() {
            Mode::Points => Topology::PointList,
            Mode::Lines => Topology::LineList,
            Mode::LineLoop => Topology::LineLoop,
            Mode::LineStrip => Topology::LineStrip,
            Mode::Triangles => Topology::TriangleList,
            Mode::TriangleStrip => Topology::TriangleStrip,
            Mode::TriangleFan => Topology::TriangleFan,
        },
        restart,
        positions: positions
            .into_iter()
            .map(|position| transform.transform_point3(position))
            .collect(),
        color: Vec3::from_slice(&material.base_color_factor()),
        indices,
    })
}
