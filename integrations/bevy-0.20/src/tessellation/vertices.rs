//! Bevy stores a mesh's attributes in many formats, some of them compressed. This module reads them
//! all as floats, as a vertex stage would get them.

use bevy::mesh::{
    MeshVertexAttribute, PrimitiveTopology, VertexAttributeValues as Values,
    octahedral_decode_signed, octahedral_decode_tangent,
};
use bevy::prelude::*;

/// What the mesh lacks is empty.
#[derive(Default)]
pub(super) struct Vertices {
    pub positions: Vec<Vec3>,
    pub normals: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    /// A strip's triangles are not all wound one way. None names a vertex that is missing.
    pub triangles: Vec<[usize; 3]>,
}

impl Vertices {
    /// `None` if the mesh has no positions, or has given its data to the render world.
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let is_packed = matches!(
            mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok()?,
            Values::Snorm16x4(_)
        );
        let (centre, reach): (Vec3, Vec3) = match mesh.final_aabb {
            Some(bounds) if is_packed => (
                bounds.min.midpoint(bounds.max).into(),
                (0.5 * (bounds.max - bounds.min)).into(),
            ),
            _ => (Vec3::ZERO, Vec3::ONE),
        };
        let positions: Vec<Vec3> = (floats(mesh, Mesh::ATTRIBUTE_POSITION).iter())
            .map(|position| centre + reach * position.xyz())
            .collect();
        let is_packed = is_octahedral(mesh, Mesh::ATTRIBUTE_NORMAL);
        let normals: Vec<Vec3> = (floats(mesh, Mesh::ATTRIBUTE_NORMAL).iter())
            .map(|normal| match is_packed {
                true => octahedral_decode_signed(normal.xy()),
                false => normal.xyz(),
            })
            .collect();
        let indices: Vec<usize> = match mesh.try_indices_option().ok()? {
            Some(indices) => indices.iter().collect(),
            None => (0..positions.len()).collect(),
        };
        let mut triangles: Vec<[usize; 3]> = match mesh.primitive_topology() {
            PrimitiveTopology::TriangleList => indices.as_chunks().0.to_vec(),
            PrimitiveTopology::TriangleStrip => indices.array_windows().copied().collect(),
            _ => Vec::new(),
        };
        triangles.retain(|triangle| triangle.iter().all(|&index| index < positions.len()));
        Some(Self {
            positions,
            normals,
            uvs: uvs(mesh, 0),
            triangles,
        })
    }

    pub fn longest_edge(&self) -> f32 {
        let longest = |triangle: &[usize; 3]| {
            let [a, b, c] = triangle.map(|vertex| self.positions[vertex]);
            a.distance(b).max(b.distance(c)).max(c.distance(a))
        };
        self.triangles.iter().map(longest).fold(0.0, f32::max)
    }

    /// The least and the greatest of each coordinate.
    pub fn bounds(&self) -> [Vec3; 2] {
        let widen = |[least, most]: [Vec3; 2], &place: &Vec3| [least.min(place), most.max(place)];
        self.positions.iter().fold([Vec3::MAX, Vec3::MIN], widen)
    }

    /// All as one mesh, in which what one of them lacks is zero.
    pub fn joined(meshes: &[Self]) -> Self {
        let mut all = Self::default();
        for mesh in meshes {
            let (first, own) = (all.positions.len(), 0..mesh.positions.len());
            all.positions.extend(&mesh.positions);
            all.normals
                .extend(own.clone().map(|vertex| at(&mesh.normals, vertex)));
            all.uvs.extend(own.map(|vertex| at(&mesh.uvs, vertex)));
            all.triangles.extend(
                mesh.triangles
                    .iter()
                    .map(|triangle| triangle.map(|vertex| first + vertex)),
            );
        }
        all
    }
}

/// Zero for an attribute that is missing or too short.
pub(super) fn at<T: Copy + Default>(values: &[T], index: usize) -> T {
    values.get(index).copied().unwrap_or_default()
}

pub(super) fn uvs(mesh: &Mesh, set: usize) -> Vec<Vec2> {
    let attribute = [Mesh::ATTRIBUTE_UV_0, Mesh::ATTRIBUTE_UV_1][set];
    let (least, span) = match (mesh.final_uv_ranges[set], mesh.try_attribute(attribute)) {
        (Some(range), Ok(Values::Unorm16x2(_))) => (range.min, range.max - range.min),
        _ => (Vec2::ZERO, Vec2::ONE),
    };
    let values = floats(mesh, attribute);
    values.iter().map(|uv| least + span * uv.xy()).collect()
}

pub(super) fn tangents(mesh: &Mesh) -> Vec<Vec4> {
    let mut tangents = floats(mesh, Mesh::ATTRIBUTE_TANGENT);
    if is_octahedral(mesh, Mesh::ATTRIBUTE_TANGENT) {
        for tangent in &mut tangents {
            let (direction, side) = octahedral_decode_tangent(tangent.xy());
            *tangent = direction.extend(side);
        }
    }
    tangents
}

fn is_octahedral(mesh: &Mesh, attribute: MeshVertexAttribute) -> bool {
    matches!(mesh.try_attribute(attribute), Ok(Values::Snorm16x2(_)))
}

/// An attribute as a vertex stage would get it, in the formats that Bevy gives its own.
pub(super) fn floats(mesh: &Mesh, attribute: MeshVertexAttribute) -> Vec<Vec4> {
    fn widen<T: Copy + Into<f32>, const N: usize>(values: &[[T; N]], one: f32) -> Vec<Vec4> {
        let lane = |value: &[T; N], lane: usize| value.get(lane).map_or(0.0, |&x| x.into() / one);
        let vector = |value| Vec4::from_array([0, 1, 2, 3].map(|index| lane(value, index)));
        values.iter().map(vector).collect()
    }
    match mesh.try_attribute(attribute) {
        Ok(Values::Float32x2(values)) => widen(values, 1.0),
        Ok(Values::Float32x3(values)) => widen(values, 1.0),
        Ok(Values::Float32x4(values)) => widen(values, 1.0),
        Ok(Values::Float16x2(values)) => widen(values, 1.0),
        Ok(Values::Float16x4(values)) => widen(values, 1.0),
        Ok(Values::Uint8x4(values)) => widen(values, 1.0),
        Ok(Values::Uint16x4(values)) => widen(values, 1.0),
        Ok(Values::Unorm8x2(values)) => widen(values, 255.0),
        Ok(Values::Unorm8x4(values)) => widen(values, 255.0),
        Ok(Values::Snorm8x2(values)) => widen(values, 127.0),
        Ok(Values::Snorm8x4(values)) => widen(values, 127.0),
        Ok(Values::Unorm16x2(values)) => widen(values, 65535.0),
        Ok(Values::Unorm16x4(values)) => widen(values, 65535.0),
        Ok(Values::Snorm16x2(values)) => widen(values, 32767.0),
        Ok(Values::Snorm16x4(values)) => widen(values, 32767.0),
        _ => Vec::new(),
    }
}
