//! Meshes as `patches.wesl` reads them, and the one buffer that holds those in view.

use std::sync::atomic::{AtomicU64, Ordering};

use bevy::mesh::PrimitiveTopology;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::{Buffer, BufferDescriptor, BufferUsages};
use bevy::render::renderer::{RenderDevice, RenderQueue};

use crate::tessellation::seams::{Seams, WeldedVertex};
use crate::tessellation::support::largest_binding;
use crate::tessellation::vertices::{self, Vertices, at};

pub(in crate::tessellation) const NOT_A_LIST: &str = "a mesh is not a triangle list";
const ROW: u64 = size_of::<Vec4>() as u64;
/// A buffer of so few bytes is not worth shrinking.
const SMALL: u64 = 1 << 20;

pub(super) struct MeshData {
    serial: u64,
    /// The counts, then 2 rows for each corner, 8 for each vertex, and 3 for each vertex of each
    /// morph target.
    rows: Vec<Vec4>,
    pub patches: u32,
    pub morph_targets: usize,
    pub has_joints: bool,
}

impl MeshData {
    /// The error says why there can be none.
    pub fn new(mesh: &Mesh, seams: &Seams) -> Result<Self, &'static str> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        if mesh.primitive_topology() != PrimitiveTopology::TriangleList {
            return Err(NOT_A_LIST);
        }
        let vertices = Vertices::of(mesh)
            .ok_or("a mesh's positions cannot be read; give it `RenderAssetUsages::MAIN_WORLD`")?;
        let (count, patches) = (vertices.positions.len(), vertices.triangles.len());
        // Indices are stored as floats.
        if count.max(patches) > 1 << f32::MANTISSA_DIGITS {
            return Err("a mesh has more than 16 million vertices or triangles");
        }
        let welded = |vertex: usize| {
            seams.vertices.get(vertex).copied().unwrap_or(WeldedVertex {
                position: vertices.positions[vertex],
                direction: Vec3::ZERO,
                uv: at(&vertices.uvs, vertex),
            })
        };
        let mut rows: Vec<Vec4> = vec![Vec4::new(patches as f32, count as f32, 0.0, 0.0)];
        for (corner, &vertex) in vertices.triangles.as_flattened().iter().enumerate() {
            let (uv, edge_uvs) = (welded(vertex).uv, seams.edge_uvs.get(&corner));
            rows.push(Vec4::new(
                vertex as f32,
                uv.x,
                uv.y,
                edge_uvs.is_some().into(),
            ));
            rows.push(edge_uvs.copied().unwrap_or_default());
        }
        let (tangents, second_uvs) = (vertices::tangents(mesh), vertices::uvs(mesh, 1));
        let [colours, joints, weights] = [
            Mesh::ATTRIBUTE_COLOR,
            Mesh::ATTRIBUTE_JOINT_INDEX,
            Mesh::ATTRIBUTE_JOINT_WEIGHT,
        ]
        .map(|attribute| vertices::floats(mesh, attribute));
        for vertex in 0..count {
            rows.extend([
                welded(vertex).position.extend(1.0),
                at(&vertices.normals, vertex).extend(0.0),
                at(&tangents, vertex),
                Vec4::from((at(&vertices.uvs, vertex), at(&second_uvs, vertex))),
                at(&colours, vertex),
                at(&joints, vertex),
                at(&weights, vertex),
                welded(vertex).direction.extend(0.0),
            ]);
        }
        let deltas = mesh.get_morph_targets().unwrap_or_default();
        rows.extend(deltas.iter().flat_map(|delta| {
            [delta.position, delta.normal, delta.tangent].map(|vector| vector.extend(0.0))
        }));
        Ok(Self {
            serial: SERIAL.fetch_add(1, Ordering::Relaxed),
            rows,
            patches: patches as u32,
            morph_targets: deltas.len().checked_div(count).unwrap_or(0),
            has_joints: !joints.is_empty() && !weights.is_empty(),
        })
    }

    fn bytes(&self) -> u64 {
        ROW * self.rows.len() as u64
    }
}

/// One buffer for all, so that entities with different meshes share dispatches.
#[derive(Default)]
pub(super) struct MeshDataBuffer {
    pub buffer: Option<Buffer>,
    used: u64,
    first_rows: HashMap<u64, u32>,
}

impl MeshDataBuffer {
    /// Appends the meshes that are missing. When the buffer is full or mostly unused, it starts anew.
    pub fn admit<'a>(
        &mut self,
        meshes: impl Iterator<Item = &'a MeshData>,
        device: &RenderDevice,
        queue: &RenderQueue,
    ) {
        let meshes: HashMap<u64, &MeshData> = meshes.map(|mesh| (mesh.serial, mesh)).collect();
        let total: u64 = meshes.values().map(|mesh| mesh.bytes()).sum();
        let missing: u64 = (meshes.values())
            .filter(|mesh| self.first_row(mesh).is_none())
            .map(|mesh| mesh.bytes())
            .sum();
        let size: u64 = self.buffer.as_ref().map_or(0, |buffer| buffer.size());
        let fitting: u64 = (2 * total).min(largest_binding(device));
        let can_gain = fitting > size || self.used > total - missing;
        if (self.used + missing > size && can_gain) || size > SMALL.max(4 * total) {
            *self = Self::default();
            self.buffer = Some(device.create_buffer(&BufferDescriptor {
                label: Some("tessellation mesh data"),
                size: fitting / ROW * ROW,
                usage: BufferUsages::STORAGE | BufferUsages::COPY_DST,
                mapped_at_creation: false,
            }));
        }
        let Some(buffer) = &self.buffer else { return };
        // Where not all fit, the densest are left out.
        let mut meshes: Vec<(u64, &MeshData)> = meshes.into_iter().collect();
        meshes.sort_by_key(|(serial, mesh)| (mesh.bytes(), *serial));
        for (serial, mesh) in meshes {
            if !self.first_rows.contains_key(&serial) && self.used + mesh.bytes() <= buffer.size() {
                queue.write_buffer(buffer, self.used, bytemuck::cast_slice(&mesh.rows));
                self.first_rows.insert(serial, (self.used / ROW) as u32);
                self.used += mesh.bytes();
            }
        }
    }

    /// `None` if it did not fit.
    pub fn first_row(&self, mesh: &MeshData) -> Option<u32> {
        self.first_rows.get(&mesh.serial).copied()
    }
}
