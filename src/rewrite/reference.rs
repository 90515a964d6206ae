//! The fast rewrites are too intricate to check by eye. Tests compare them with this one, which
//! follows the specification's equations one primitive at a time. Tests outside the library get it
//! through the crate in `tests/reference`.

use super::{ProvokingVertex, Topology};

/// Every topology, with patches of the sizes that matter.
pub const TOPOLOGIES: [Topology; 19] = [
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
    Topology::QuadList,
    Topology::QuadStrip,
    Topology::Polygon,
];

/// The topologies for which the provoking vertex matters.
pub fn lines_and_triangles() -> impl Iterator<Item = Topology> {
    let has_choice =
        |topology: &Topology| !matches!(topology, Topology::PointList | Topology::PatchList { .. });
    TOPOLOGIES.into_iter().filter(has_choice)
}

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
            Topology::QuadList => {
                for &[a, b, c, d] in v.as_chunks().0 {
                    list.extend([a, b, c, a, c, d]);
                }
            }
            Topology::QuadStrip => {
                for quad in v.windows(4).step_by(2) {
                    list.extend([0, 1, 3, 0, 3, 2].map(|at| quad[at]));
                }
            }
            Topology::Polygon => (2..n).for_each(|i| list.extend([v[0], v[i - 1], v[i]])),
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

/// The same, with each primitive rotated until the vertex of OpenGL's table is its first.
pub fn assemble_turned(
    topology: Topology,
    provoking_vertex: ProvokingVertex,
    indices: &[u32],
    marker: Option<u32>,
) -> Vec<u32> {
    if provoking_vertex == ProvokingVertex::First {
        return assemble(topology, indices, marker);
    }
    let size = topology.vertices_per_primitive() as usize;
    let mut list: Vec<u32> = Vec::new();
    for v in indices.split(|&index| Some(index) == marker) {
        let n = v.len() as u32;
        let mut positions = assemble(topology, &Vec::from_iter(0..n), None);
        for (i, primitive) in (0u32..).zip(positions.chunks_mut(size)) {
            let last = match topology {
                Topology::LineList => 2 * i + 1,
                Topology::LineStrip | Topology::LineLoop => (i + 1) % n,
                Topology::TriangleList => 3 * i + 2,
                Topology::TriangleStrip | Topology::TriangleFan => i + 2,
                Topology::LineListWithAdjacency => 4 * i + 2,
                Topology::LineStripWithAdjacency => i + 2,
                Topology::TriangleListWithAdjacency => 6 * i + 4,
                Topology::TriangleStripWithAdjacency => 2 * i + 4,
                Topology::QuadStrip => 2 * (i / 2) + 3,
                Topology::QuadList => {
                    // The other diagonal.
                    let corners = [[0, 1, 3], [1, 2, 3]][i as usize % 2];
                    primitive.copy_from_slice(&corners.map(|corner| 4 * (i / 2) + corner));
                    4 * (i / 2) + 3
                }
                _ => continue,
            };
            // A line with adjacency begins with a neighbour.
            while primitive[usize::from(size == 4)] != last {
                turn(primitive);
            }
        }
        list.extend(positions.iter().map(|&position| v[position as usize]));
    }
    list
}

/// What `IndexList` gives: no adjacency, outlines if `edges`, and the vertex that provokes by the
/// first convention where the second takes it from.
pub fn plain_list(
    topology: Topology,
    [asked, drawn]: [ProvokingVertex; 2],
    edges: bool,
    indices: &[u32],
    marker: Option<u32>,
) -> Vec<u32> {
    let without_adjacency = |list: Vec<u32>| -> Vec<Vec<u32>> {
        let each = list.chunks(topology.vertices_per_primitive() as usize);
        each.map(|all| match topology.list() {
            Topology::LineListWithAdjacency => vec![all[1], all[2]],
            Topology::TriangleListWithAdjacency => vec![all[0], all[2], all[4]],
            _ => all.to_vec(),
        })
        .collect()
    };
    let has_faces = matches!(
        topology.list(),
        Topology::TriangleList | Topology::TriangleListWithAdjacency
    );
    if !(edges && has_faces) {
        let mut primitives = without_adjacency(assemble_turned(topology, asked, indices, marker));
        if drawn == ProvokingVertex::Last && !matches!(topology, Topology::PatchList { .. }) {
            primitives.iter_mut().for_each(|primitive| turn(primitive));
        }
        return primitives.concat();
    }
    let mut list: Vec<u32> = Vec::new();
    for v in indices.split(|&index| Some(index) == marker) {
        let faces: Vec<Vec<u32>> = match topology {
            Topology::Polygon => Vec::from_iter((v.len() >= 3).then(|| v.to_vec())),
            Topology::QuadList => v.as_chunks::<4>().0.iter().map(Vec::from).collect(),
            Topology::QuadStrip => (v.windows(4).step_by(2))
                .map(|quad| vec![quad[0], quad[1], quad[3], quad[2]])
                .collect(),
            _ => without_adjacency(assemble(topology, v, None)),
        };
        for face in faces {
            list.extend(plain_list(
                Topology::LineLoop,
                [asked, drawn],
                false,
                &face,
                None,
            ));
        }
    }
    list
}

/// Makes the first vertex of a line or triangle its last. Neighbours stay at their edges.
pub fn turn(primitive: &mut [u32]) {
    match primitive.len() {
        2 | 4 => primitive.reverse(),
        size => primitive.rotate_left(size / 3),
    }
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
