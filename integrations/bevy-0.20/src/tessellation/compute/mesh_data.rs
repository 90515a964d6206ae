//! A kernel cannot read Bevy's vertex buffers, whose layouts differ from mesh to mesh. This module
//! copies each mesh into one fixed layout, in rows of `vec4f`, and packs the meshes in view into
//! one storage buffer.

use std::sync::atomic::{AtomicU64, Ordering};

use bevy::mesh::PrimitiveTopology;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::{Buffer, BufferDescriptor, BufferUsages};
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bytemuck::{Pod, Zeroable};

use crate::tessellation::seams::{Seams, WeldedVertex};
use crate::tessellation::support::largest_binding;
use crate::tessellation::vertices::{self, Vertices, at};

pub(in crate::tessellation) const NOT_A_LIST: &str = "a mesh is not a triangle list";
const ROW: u64 = size_of::<Vec4>() as u64;
/// A buffer of so few bytes is not worth shrinking.
const SMALL: u64 = 1 << 20;

/// `MeshHeader` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct MeshHeader {
    pub patch_count: f32,
    pub vertex_count: f32,
    padding: Vec2,
}

/// One corner of a triangle. `CornerData` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct CornerData {
    pub seam_uv: Vec2,
    /// 1 where `edge_uvs` holds any.
    pub has_edge: f32,
    pub vertex: f32,
    pub edge_uvs: Vec4,
}

/// `VertexData` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct VertexData {
    pub position: Vec4,
    pub normal: Vec4,
    pub tangent: Vec4,
    pub uv: Vec2,
    pub uv_b: Vec2,
    pub color: Vec4,
    pub joints: Vec4,
    pub weights: Vec4,
    pub seam_direction: Vec4,
}

/// What one morph target adds to one vertex. `MorphDelta` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct MorphDelta {
    pub position: Vec4,
    pub normal: Vec4,
    pub tangent: Vec4,
}

/// Appends a struct that fills whole rows.
pub(super) fn push_rows(rows: &mut Vec<Vec4>, value: impl Pod) {
    let bytes = bytemuck::bytes_of(&value).as_chunks::<{ ROW as usize }>().0;
    rows.extend(bytes.iter().map(|&row| bytemuck::cast::<_, Vec4>(row)));
}

pub(super) struct MeshData {
    serial: u64,
    /// A [`MeshHeader`], each [`CornerData`], each [`VertexData`], and then a [`MorphDelta`] for each
    /// vertex of each morph target.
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
        let mut rows: Vec<Vec4> = Vec::new();
        let header = MeshHeader {
            patch_count: patches as f32,
            vertex_count: count as f32,
            ..default()
        };
        push_rows(&mut rows, header);
        for (corner, &vertex) in vertices.triangles.as_flattened().iter().enumerate() {
            let edge_uvs = seams.edge_uvs.get(&corner);
            let corner = CornerData {
                seam_uv: welded(vertex).uv,
                has_edge: edge_uvs.is_some().into(),
                vertex: vertex as f32,
                edge_uvs: edge_uvs.copied().unwrap_or_default(),
            };
            push_rows(&mut rows, corner);
        }
        let (tangents, second_uvs) = (vertices::tangents(mesh), vertices::uvs(mesh, 1));
        let [colours, joints, weights] = [
            Mesh::ATTRIBUTE_COLOR,
            Mesh::ATTRIBUTE_JOINT_INDEX,
            Mesh::ATTRIBUTE_JOINT_WEIGHT,
        ]
        .map(|attribute| vertices::floats(mesh, attribute));
        for vertex in 0..count {
            let data = VertexData {
                position: welded(vertex).position.extend(1.0),
                normal: at(&vertices.normals, vertex).extend(0.0),
                tangent: at(&tangents, vertex),
                uv: at(&vertices.uvs, vertex),
                uv_b: at(&second_uvs, vertex),
                color: at(&colours, vertex),
                joints: at(&joints, vertex),
                weights: at(&weights, vertex),
                seam_direction: welded(vertex).direction.extend(0.0),
            };
            push_rows(&mut rows, data);
        }
        let deltas = mesh.get_morph_targets().unwrap_or_default();
        for delta in deltas {
            let delta = MorphDelta {
                position: delta.position.extend(0.0),
                normal: delta.normal.extend(0.0),
                tangent: delta.tangent.extend(0.0),
            };
            push_rows(&mut rows, delta);
        }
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
