//! A mesh repeats a vertex wherever its normals or UVs jump, and a model is one mesh for each of its
//! materials. Displacement would move such copies apart, and tear the surface. This module finds what
//! both sides of a seam must agree on.
//!
//! All copies get one position, one direction to move in, and the UV of the first. An edge gets the
//! UVs of its first triangle.

use std::collections::BTreeMap;

use bevy::math::I64Vec3;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::vertices::{Vertices, at};

/// Vertices this near are copies, as a part of the model's size. A UV sphere's differ by rounding.
const TOLERANCE: f32 = 1e-6;

/// One mesh's seams. The default has none.
#[derive(Default, PartialEq)]
pub(super) struct Seams {
    /// One for each vertex, or none if the mesh stays closed as it is.
    pub vertices: Vec<WeldedVertex>,
    /// By the corner, the UVs at both ends of the edge to the next, where those are another triangle's.
    pub edge_uvs: BTreeMap<usize, Vec4>,
}

/// What all copies of a vertex share.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct WeldedVertex {
    pub position: Vec3,
    /// Zero where the copies have one normal, which morph targets can then turn.
    pub direction: Vec3,
    pub uv: Vec2,
}

impl Seams {
    /// The seams of each mesh, within it and with the others. All are in one space.
    pub fn of(meshes: &[Vertices]) -> Vec<Self> {
        let all = Vertices::joined(meshes);
        let remap = remap(&all);
        let directions = directions(&all, &remap);
        let edge_uvs = edge_uvs(&all, &remap);
        let (mut vertices, mut corners) = (0..0, 0..0);
        let of_mesh = |mesh: &Vertices| {
            vertices = vertices.end..vertices.end + mesh.positions.len();
            corners = corners.end..corners.end + 3 * mesh.triangles.len();
            let welded = |vertex: usize| WeldedVertex {
                position: all.positions[remap[vertex]],
                direction: directions[vertex],
                uv: all.uvs[remap[vertex]],
            };
            let is_unchanged = |vertex: usize| {
                welded(vertex)
                    == WeldedVertex {
                        position: all.positions[vertex],
                        direction: Vec3::ZERO,
                        uv: all.uvs[vertex],
                    }
            };
            let edge_uvs: BTreeMap<usize, Vec4> = (edge_uvs.range(corners.clone()))
                .map(|(corner, &uvs)| (corner - corners.start, uvs))
                .collect();
            match edge_uvs.is_empty() && vertices.clone().all(is_unchanged) {
                true => Self::default(),
                false => Self {
                    vertices: vertices.clone().map(welded).collect(),
                    edge_uvs,
                },
            }
        };
        meshes.iter().map(of_mesh).collect()
    }
}

/// For each vertex, the first at its position.
fn remap(vertices: &Vertices) -> Vec<usize> {
    let (positions, [least, most]) = (&vertices.positions, vertices.bounds());
    let reach: f32 = (TOLERANCE * (most - least).max_element()).max(f32::MIN_POSITIVE);
    // Cells are much wider than the reach, so most searches look into only one. The shift keeps
    // round numbers away from their walls.
    let cell = |place: Vec3| {
        ((place - least) / (64.0 * reach) + 0.37)
            .floor()
            .as_i64vec3()
    };
    let mut cells: HashMap<I64Vec3, Vec<usize>> = default();
    let mut remap: Vec<usize> = Vec::with_capacity(positions.len());
    for (vertex, &place) in positions.iter().enumerate() {
        let (low, high) = (cell(place - reach), cell(place + reach));
        let searched = if low == high { 0..1 } else { 0..8 };
        let first = searched
            .map(|bits: u8| BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0))
            .filter_map(|side| cells.get(&I64Vec3::select(side, high, low)))
            .flatten()
            .find(|&&other| positions[other].abs_diff_eq(place, reach))
            .copied();
        if first.is_none() && place.is_finite() {
            cells.entry(cell(place)).or_default().push(vertex);
        }
        remap.push(first.unwrap_or(vertex));
    }
    remap
}

/// Normals count by the angles of their corners, so it does not matter how a face is cut up.
fn directions(vertices: &Vertices, remap: &[usize]) -> Vec<Vec3> {
    let normal = |vertex: usize| at(&vertices.normals, vertex);
    let mut sums: Vec<Vec4> = vec![Vec4::ZERO; remap.len()];
    let mut differ: Vec<bool> = vec![false; remap.len()];
    for &[a, b, c] in &vertices.triangles {
        for [vertex, next, last] in [[a, b, c], [b, c, a], [c, a, b]] {
            let side = |other: usize| vertices.positions[other] - vertices.positions[vertex];
            let (next, last) = (side(next), side(last));
            let angle: f32 = next.cross(last).length().atan2(next.dot(last));
            sums[remap[vertex]] += angle * normal(vertex).extend(1.0);
            differ[remap[vertex]] |= normal(vertex) != normal(remap[vertex]);
        }
    }
    let direction = |&first: &usize| {
        // The two faces of a sheet cancel, and each keeps its own normal.
        let agree = sums[first].xyz().length() > 1e-3 * sums[first].w;
        match differ[first] && agree {
            true => sums[first].xyz().normalize_or_zero(),
            false => Vec3::ZERO,
        }
    };
    remap.iter().map(direction).collect()
}

fn edge_uvs(vertices: &Vertices, remap: &[usize]) -> BTreeMap<usize, Vec4> {
    let uvs = |ends: [usize; 2]| {
        let [from, to] = ends.map(|end| at(&vertices.uvs, end));
        Vec4::new(from.x, from.y, to.x, to.y)
    };
    let mut owners: HashMap<[usize; 2], Vec4> = default();
    let edges = (vertices.triangles.iter()).flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let foreign = |(corner, [from, to]): (usize, [usize; 2])| {
        let is_reversed = remap[from] > remap[to];
        let ends = if is_reversed { [to, from] } else { [from, to] };
        let owner = *(owners.entry(ends.map(|end| remap[end]))).or_insert(uvs(ends));
        (owner != uvs(ends)).then(|| (corner, if is_reversed { owner.zwxy() } else { owner }))
    };
    edges.enumerate().filter_map(foreign).collect()
}
