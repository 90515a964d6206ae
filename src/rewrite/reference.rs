//! The plain scalar reference: the specification's equations, one primitive at a time.
//!
//! It is for tests. Those outside the library get it through the crate in `tests/reference`.

use super::Topology;

/// Every topology, with patches of the sizes that matter.
pub const TOPOLOGIES: [Topology; 16] = [
    Topology::PointList,
    Topology::LineList,
    Topology::TriangleList,
    Topology::LineListWithAdjacency,
    Topology::TriangleListWithAdjacency,
    Topology::LineStrip,
    Topology::LineLoop,
    Topology::TriangleStrip,
    Topology::TriangleFan,
    Topology::LineStripWithAdjacency,
    Topology::TriangleStripWithAdjacency,
    Topology::PatchList { control_points: 1 },
    Topology::PatchList { control_points: 3 },
    Topology::PatchList { control_points: 4 },
    Topology::PatchList { control_points: 16 },
    Topology::PatchList { control_points: 32 },
];

/// The vertices of all primitives, in order.
pub fn assemble(topology: Topology, indices: &[u32], marker: Option<u32>) -> Vec<u32> {
    let size = topology.vertices_per_primitive() as usize;
    let mut list: Vec<u32> = Vec::new();
    for v in indices.split(|&index| Some(index) == marker) {
        let n = v.len();
        match topology {
            Topology::LineStrip | Topology::LineStripWithAdjacency => {
                list.extend(v.windows(size).flatten());
            }
            Topology::LineLoop if n >= 2 => {
                (0..n).for_each(|i| list.extend([v[i], v[(i + 1) % n]]));
            }
            Topology::TriangleStrip => (0..n.saturating_sub(2))
                .for_each(|i| list.extend([v[i], v[i + 1 + i % 2], v[i + 2 - i % 2]])),
            Topology::TriangleFan => {
                (0..n.saturating_sub(2)).for_each(|i| list.extend([v[i + 1], v[i + 2], v[0]]));
            }
            Topology::TriangleStripWithAdjacency => {
                let count = n.saturating_sub(4) / 2;
                for i in 0..count {
                    let j = 2 * i;
                    let positions = match (i == 0, i + 1 == count, i % 2 == 1) {
                        (true, true, _) => [0, 1, 2, 5, 4, 3],
                        (true, false, _) => [0, 1, 2, 6, 4, 3],
                        (false, false, true) => [j, j + 3, j + 4, j + 6, j + 2, j - 2],
                        (false, false, false) => [j, j - 2, j + 2, j + 6, j + 4, j + 3],
                        (false, true, true) => [j, j + 3, j + 4, j + 5, j + 2, j - 2],
                        (false, true, false) => [j, j - 2, j + 2, j + 5, j + 4, j + 3],
                    };
                    list.extend(positions.map(|position| v[position]));
                }
            }
            _ => list.extend_from_slice(&v[..n - n % size]),
        }
    }
    list
}

/// Indices up to `largest`, of which one in `spacing` is `marker`, at random places.
pub fn random_indices(
    random: &mut fastrand::Rng,
    length: usize,
    spacing: u32,
    largest: u32,
    marker: u32,
) -> Vec<u32> {
    let next = |_| match random.u32(..spacing) {
        0 => marker,
        _ => random.u32(..=largest),
    };
    (0..length).map(next).collect()
}
