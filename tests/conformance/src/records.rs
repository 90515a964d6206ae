//! Compares the primitives that a stage has recorded with those that a scene expects.
//!
//! Vulkan lets a driver run primitives in any order, run a stage more than once for each, and rotate
//! a triangle's vertices on their way to a geometry stage. So the records of a conformant GPU may
//! differ from the specification's list, and this tells such differences from wrong primitives.

use wgpu_restart::Topology;

use crate::scene::Scene;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    Exact,
    /// The same primitives, but for rotations and repeats.
    Loose,
}

/// `shaders/conformance/record.wgsl` writes these.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Record<V> {
    pub group: u32,
    pub id: u32,
    pub vertices: V,
}

/// The records in a buffer, of primitives with `size` vertices, and whether all found room there.
pub fn read(words: &[u32], size: usize) -> (Vec<Record<&[u32]>>, bool) {
    let records = words[1..].chunks(2 + size).take(words[0] as usize);
    let records = Vec::from_iter(records.map(|record| Record {
        group: record[0],
        id: record[1],
        vertices: &record[2..],
    }));
    let is_whole = records.len() == words[0] as usize;
    (records, is_whole)
}

fn expected<'a>(scene: &Scene<'a>) -> Vec<Record<&'a [u32]>> {
    let mut records = Vec::new();
    for group in &scene.groups {
        for draw in group.source {
            records.extend((0..).zip(&draw.primitives).map(|(id, vertices)| Record {
                group: group.number,
                id,
                vertices: &vertices[..],
            }));
        }
    }
    records
}

/// The ids give the order that primitives have in a draw.
pub fn compare_by_id(scene: &Scene<'_>, words: &[u32]) -> Result<Match, String> {
    let list = scene.case.topology.list();
    let (mut recorded, is_whole) = read(words, list.vertices_per_primitive() as usize);
    let mut expected = expected(scene);
    expected.sort_unstable();
    recorded.sort_unstable();
    if expected == recorded {
        return Ok(Match::Exact);
    }
    let [mut expected, recorded] = [expected, recorded].map(|records| {
        let mut records = Vec::from_iter(records.iter().map(|record| Record {
            group: record.group,
            id: record.id,
            vertices: least_rotation(list, record.vertices),
        }));
        records.sort_unstable();
        records.dedup();
        records
    });
    if !is_whole {
        // Repeats have crowded others out.
        expected.retain(|record| recorded.binary_search(record).is_ok());
    }
    compare(&expected, &recorded).map(|()| Match::Loose)
}

/// For a driver that runs each primitive once and in order, and gives it the wrong id.
pub fn compare_in_order(scene: &Scene<'_>, words: &[u32]) -> Result<(), String> {
    let size = scene.case.topology.vertices_per_primitive() as usize;
    let mut lists = [expected(scene), read(words, size).0];
    lists.iter_mut().flatten().for_each(|record| record.id = 0);
    compare(&lists[0], &lists[1])
}

/// All rotations of a triangle give the same. Its neighbours turn with it.
pub fn least_rotation<T: Clone + Ord>(list: Topology, vertices: &[T]) -> Vec<T> {
    let starts: &[usize] = match list {
        Topology::TriangleList => &[1, 2],
        Topology::TriangleListWithAdjacency => &[2, 4],
        _ => &[],
    };
    let rotations = (starts.iter()).map(|&start| [&vertices[start..], &vertices[..start]].concat());
    rotations.fold(vertices.to_vec(), Ord::min)
}

fn compare<V: PartialEq + std::fmt::Debug>(
    expected: &[Record<V>],
    recorded: &[Record<V>],
) -> Result<(), String> {
    let mut places = 0..expected.len().max(recorded.len());
    let Some(at) = places.find(|&at| expected.get(at) != recorded.get(at)) else {
        return Ok(());
    };
    let [wanted, got] = [expected, recorded].map(|list| match list.get(at) {
        Some(Record {
            group,
            id,
            vertices,
        }) => format!("{vertices:?} (call {group}, id {id})"),
        None => "nothing".to_owned(),
    });
    Err(format!(
        "expected {} primitives, got {}; expected {wanted}, got {got}",
        expected.len(),
        recorded.len(),
    ))
}
