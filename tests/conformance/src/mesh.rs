//! The meshes that the emulated tessellator and captures must make.
//!
//! Most devices that emulate have no tessellator to compare with. So `meshes.jsonl` keeps what
//! lavapipe's makes of six patches, in each domain and spacing. A GPU test writes that file anew.

use std::collections::HashMap;
use std::sync::LazyLock;

use wgpu_restart::{Topology, Winding};

use crate::mode::Mode;
use crate::records::least_rotation;

/// The far end of a domain.
pub const ONE: u32 = 1 << 16;

/// The first two coordinates of a vertex in its domain, from 0 to `ONE`.
pub type Place = [u32; 2];
/// The primitives of one patch.
pub type Mesh = Vec<Vec<Place>>;

#[derive(Clone, Copy, Debug)]
pub struct Levels {
    pub outer: [f32; 4],
    pub inner: [f32; 2],
}

/// Those of `shaders/conformance/modes.wgsl`: the least, whole odd and even ones, two patches of
/// fractions, and one that is discarded.
pub const LEVELS: [Levels; 6] = {
    const fn levels(outer: [f32; 4], inner: [f32; 2]) -> Levels {
        Levels { outer, inner }
    }
    [
        levels([1.0; 4], [1.0; 2]),
        levels([3.0, 5.0, 1.0, 7.0], [5.0, 3.0]),
        levels([2.0, 4.0, 6.0, 8.0], [4.0, 6.0]),
        levels([2.5, 1.25, 4.75, 7.5], [9.5, 2.75]),
        levels([8.5, 3.5, 5.5, 1.5], [1.75, 7.25]),
        levels([1.0, 0.0, 1.0, 1.0], [1.0; 2]),
    ]
};

/// Each line has a name, the vertices, and the counter-clockwise primitives as indices.
pub const FILE: &str = include_str!("../meshes.jsonl");

fn name(mode: &Mode, patch: usize) -> String {
    format!("{:?}/{:?}/{patch}", mode.domain, mode.spacing)
}

/// The mesh of each of `LEVELS`.
pub fn references(mode: &Mode) -> [Mesh; LEVELS.len()] {
    static MESHES: LazyLock<HashMap<String, Mesh>> = LazyLock::new(|| {
        let parse = |line: &str| {
            let (name, places, primitives): (String, Vec<Place>, Vec<Vec<usize>>) =
                serde_json::from_str(line).expect("`line` wrote it");
            let placed = |indices: &Vec<usize>| indices.iter().map(|&at| places[at]).collect();
            (name, primitives.iter().map(placed).collect())
        };
        FILE.lines().map(parse).collect()
    });
    std::array::from_fn(|patch| {
        let mut mesh = MESHES[&name(mode, patch)].clone();
        match (mode.list(), mode.winding) {
            (Topology::PointList, _) => {
                mesh = vertices(&mesh).into_iter().map(|at| vec![at]).collect()
            }
            (Topology::TriangleList, Some(Winding::Cw)) => {
                mesh.iter_mut().for_each(|triangle| triangle.reverse())
            }
            _ => {}
        }
        mesh
    })
}

/// The line of `FILE` for the counter-clockwise mesh of a patch.
pub fn line(mode: &Mode, patch: usize, mesh: &Mesh) -> String {
    let places = vertices(mesh);
    let index = |place: &Place| places.partition_point(|other| other < place);
    let indexed = |primitive: &Vec<Place>| Vec::from_iter(primitive.iter().map(index));
    let primitives = Vec::from_iter(distinct(mode.list(), mesh).iter().map(indexed));
    serde_json::json!([name(mode, patch), places, primitives]).to_string() + "\n"
}

/// Each vertex once, in order.
pub fn vertices(mesh: &Mesh) -> Vec<Place> {
    let mut places = mesh.concat();
    places.sort_unstable();
    places.dedup();
    places
}

/// Each primitive once, in order, whichever of a triangle's vertices came first.
pub fn distinct(list: Topology, mesh: &Mesh) -> Mesh {
    let mut mesh = Mesh::from_iter(mesh.iter().map(|primitive| least_rotation(list, primitive)));
    mesh.sort_unstable();
    mesh.dedup();
    mesh
}
