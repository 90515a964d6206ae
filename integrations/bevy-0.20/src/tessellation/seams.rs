//! Finds what the triangles on both sides of a seam must agree on, for a surface to stay closed.
//!
//! A mesh repeats a vertex wherever its normals or UVs jump. All copies get one position, one
//! direction to move in, and the UV of the first. An edge gets the UVs of its first triangle.

use bevy::math::I64Vec3;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::vertices::{Vertices, at};

/// Vertices this near are copies, as a part of the mesh's size. A UV sphere's differ by rounding.
const TOLERANCE: f32 = 1e-6;

pub(super) struct Seams {
    /// For each vertex, the first at its position.
    pub firsts: Vec<usize>,
    /// For each vertex. Zero where the copies have one normal, which morph targets can then turn.
    pub directions: Vec<Vec3>,
    /// For each corner, the UVs at both ends of the edge to the next. Empty if no two sides differ.
    pub edge_uvs: Vec<Vec4>,
}

impl Seams {
    pub fn of(vertices: &Vertices) -> Self {
        let firsts = firsts(&vertices.positions);
        Self {
            directions: directions(vertices, &firsts),
            edge_uvs: edge_uvs(vertices, &firsts),
            firsts,
        }
    }

    /// For a material that does not close them.
    pub fn none(vertex_count: usize) -> Self {
        Self {
            firsts: (0..vertex_count).collect(),
            directions: Vec::new(),
            edge_uvs: Vec::new(),
        }
    }

    /// Whether any vertex is repeated.
    pub fn exist(&self) -> bool {
        (self.firsts.iter().enumerate()).any(|(vertex, &first)| vertex != first)
    }
}

fn firsts(positions: &[Vec3]) -> Vec<usize> {
    let (least, most) = (positions.iter()).fold((Vec3::MAX, Vec3::MIN), |(least, most), &place| {
        (least.min(place), most.max(place))
    });
    let reach: f32 = (TOLERANCE * (most - least).max_element()).max(f32::MIN_POSITIVE);
    // Cells are much wider than the reach, so most searches look into only one. The shift keeps
    // round numbers away from their walls.
    let cell = |place: Vec3| {
        ((place - least) / (64.0 * reach) + 0.37)
            .floor()
            .as_i64vec3()
    };
    let mut cells: HashMap<I64Vec3, Vec<usize>> = default();
    let mut firsts: Vec<usize> = Vec::with_capacity(positions.len());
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
        firsts.push(first.unwrap_or(vertex));
    }
    firsts
}

/// Normals count by the angles of their corners, so it does not matter how a face is cut up.
fn directions(vertices: &Vertices, firsts: &[usize]) -> Vec<Vec3> {
    let normal = |vertex: usize| at(&vertices.normals, vertex);
    let mut sums: Vec<Vec4> = vec![Vec4::ZERO; firsts.len()];
    let mut differ: Vec<bool> = vec![false; firsts.len()];
    for &[a, b, c] in &vertices.triangles {
        for [vertex, next, last] in [[a, b, c], [b, c, a], [c, a, b]] {
            let side = |other: usize| vertices.positions[other] - vertices.positions[vertex];
            let (next, last) = (side(next), side(last));
            let angle: f32 = next.cross(last).length().atan2(next.dot(last));
            sums[firsts[vertex]] += angle * normal(vertex).extend(1.0);
            differ[firsts[vertex]] |= normal(vertex) != normal(firsts[vertex]);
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
    firsts.iter().map(direction).collect()
}

fn edge_uvs(vertices: &Vertices, firsts: &[usize]) -> Vec<Vec4> {
    let uvs = |ends: [usize; 2]| {
        let [from, to] = ends.map(|end| at(&vertices.uvs, end));
        Vec4::new(from.x, from.y, to.x, to.y)
    };
    let mut owners: HashMap<[usize; 2], Vec4> = default();
    let mut differ = false;
    let mut all: Vec<Vec4> = Vec::with_capacity(3 * vertices.triangles.len());
    for &[a, b, c] in &vertices.triangles {
        for [from, to] in [[a, b], [b, c], [c, a]] {
            let is_reversed = firsts[from] > firsts[to];
            let ends = if is_reversed { [to, from] } else { [from, to] };
            let owner = *(owners.entry(ends.map(|end| firsts[end]))).or_insert(uvs(ends));
            differ |= owner != uvs(ends);
            all.push(if is_reversed { owner.zwxy() } else { owner });
        }
    }
    if differ { all } else { Vec::new() }
}
