//! Reads the primitives of a glTF scene, with their indices as the file has them.

use std::path::Path;

use glam::{Mat4, Vec3};
use gltf::mesh::Mode;
use gltf::mesh::util::ReadIndices;
use wgpu_restart::{IndexFormat, Indices, Restart, Topology};

use crate::support::Result;

pub const RESTART_EXTENSION: &str = "KHR_mesh_primitive_restart";

pub struct Primitive {
    pub topology: Topology,
    pub restart: Restart,
    pub positions: Vec<Vec3>,
    pub color: Vec3,
    indices: Stored,
}

enum Stored {
    None,
    Uint8(Vec<u8>),
    Uint16(Vec<u16>),
    Uint32(Vec<u32>),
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
    let file = gltf::Gltf::from_slice_without_validation(&std::fs::read(path)?)?;
    from_json(file.document.into_json(), file.blob, path.parent())
}

pub fn from_json(
    mut root: gltf::json::Root,
    binary: Option<Vec<u8>>,
    directory: Option<&Path>,
) -> Result<Vec<Primitive>> {
    // The gltf crate refuses a required extension that it does not know.
    root.extensions_required
        .retain(|name| name != RESTART_EXTENSION);
    let document = gltf::Document::from_json(root)?;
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
        for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
            let reader =
                primitive.reader(|buffer| buffers.get(buffer.index()).map(|data| &data[..]));
            let unreadable =
                |what: &str| format!("node {}: the {what} lie outside their buffer", node.index());
            let positions = reader
                .read_positions()
                .ok_or_else(|| unreadable("positions"))?;
            primitives.push(Primitive {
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
                    .map(|position| transform.transform_point3(position.into()))
                    .collect(),
                color: Vec3::from_slice(
                    &primitive
                        .material()
                        .pbr_metallic_roughness()
                        .base_color_factor(),
                ),
                indices: match reader.read_indices() {
                    None if primitive.indices().is_some() => {
                        return Err(unreadable("indices").into());
                    }
                    None => Stored::None,
                    Some(ReadIndices::U8(indices)) => Stored::Uint8(indices.collect()),
                    Some(ReadIndices::U16(indices)) => Stored::Uint16(indices.collect()),
                    Some(ReadIndices::U32(indices)) => Stored::Uint32(indices.collect()),
                },
            });
        }
    }
    Ok(primitives)
}
