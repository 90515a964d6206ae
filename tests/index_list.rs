//! `IndexList` against the reference assembler, through the public API.

use wgpu_restart::ProvokingVertex::{First, Last};
use wgpu_restart::{IndexFormat, IndexList, Primitives, RewriteError, Topology};

const FORMATS: [IndexFormat; 3] = [IndexFormat::Uint8, IndexFormat::Uint16, IndexFormat::Uint32];

/// Checks that the draw is appended, or refused for a vertex that is beyond 0 to `max`.
fn push<I: wgpu_restart::ListIndex>(
    list: &mut IndexList<I>,
    primitives: Primitives<'_>,
    expected: &[i64],
    max: i64,
) {
    let all = |list: &IndexList<I>| -> Vec<i64> {
        (list.as_slice().iter().map(|&index| index.into().into())).collect()
    };
    let before = all(list);
    match list.push(primitives) {
        Ok(range) => {
            assert_eq!(
                range,
                before.len() as u32..(before.len() + expected.len()) as u32
            );
            assert!(all(list) == [&before, expected].concat(), "{primitives:?}");
            assert!(expected.iter().all(|&vertex| vertex <= max));
        }
        Err(RewriteError::VertexOutOfRange { vertex, .. }) => {
            assert!(
                expected.contains(&vertex) && !(0..=max).contains(&vertex),
                "{primitives:?}"
            );
            assert!(all(list) == before);
        }
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn random_draws_give_what_the_reference_gives() {
    let mut random = fastrand::Rng::with_seed(29);
    for round in 0..1500 {
        let target = [First, Last][round % 2];
        let mut shorts = IndexList::<u16>::new().with_target_provoking_vertex(target);
        let mut words = IndexList::<u32>::new().with_target_provoking_vertex(target);
        for _ in 0..4 {
            let topology = random.choice(reference::TOPOLOGIES).unwrap();
            let is_patches = matches!(topology, Topology::PatchList { .. });
            let (edges, asked) = match is_patches {
                true => (false, First),
                false => (random.u8(..3) == 0, random.choice([First, Last]).unwrap()),
            };
            let format = random.choice(FORMATS).unwrap();
            let longest = random.choice([8, 40, 40, 200, 700]).unwrap();
            let (length, spacing) = (
                random.usize(..longest),
                random.choice([4, 30, 9999]).unwrap(),
            );
            let largest = random.choice([200, 200, format.marker()]).unwrap();
            let value = random.choice([0, 7, format.marker()]).unwrap();
            let mut indices =
                reference::random_indices(&mut random, length, spacing, largest, value);
            let mut marker = random
                .choice([None, Some(value), Some(value), Some(0x1_00ff)])
                .unwrap();
            let base = random
                .choice([0, 0, 1000, 65_400, -3, i32::MAX, i32::MIN])
                .unwrap();

            let size = format.byte_size() as usize;
            let bytes: Vec<u8> = indices.iter().map(|&index| index as u8).collect();
            let halves: Vec<u16> = indices.iter().map(|&index| index as u16).collect();
            let whole = indices.clone();
            let mut swapped = vec![0; 1 + round % 4];
            swapped.extend(
                indices
                    .iter()
                    .flat_map(|index| index.to_be_bytes()[4 - size..].to_vec()),
            );
            let given_marker = marker;
            let mut primitives = match (random.u8(..4), format) {
                (0, _) => {
                    let first = random.choice([0, 5, 65_000, u32::MAX - 700]).unwrap();
                    (indices, marker) = ((first..).take(length).collect(), None);
                    Primitives::unindexed(topology, first..first + length as u32)
                }
                (1, _) => Primitives::from_be_bytes(topology, &swapped[1 + round % 4..], format),
                (_, IndexFormat::Uint8) => Primitives::indexed(topology, &bytes),
                (_, IndexFormat::Uint16) => Primitives::indexed(topology, &halves),
                (_, IndexFormat::Uint32) => Primitives::indexed(topology, &whole),
            };
            primitives = primitives
                .with_base_vertex(base)
                .with_provoking_vertex(asked);
            if let Some(value) = given_marker {
                primitives = primitives.with_restart_value(value);
            }
            if edges {
                primitives = primitives.edges();
            }

            let plain = reference::plain_list(topology, [asked, target], edges, &indices, marker);
            let expected: Vec<i64> = plain
                .iter()
                .map(|&at| i64::from(at) + i64::from(base))
                .collect();
            let size = primitives.list_topology().vertices_per_primitive() as usize;
            assert!(expected.len().is_multiple_of(size));
            push(&mut shorts, primitives, &expected, 65_534);
            push(&mut words, primitives, &expected, u32::MAX.into());
        }
    }
}

fn list_of(primitives: Primitives<'_>) -> Result<Vec<u16>, RewriteError> {
    let mut list = IndexList::new();
    list.push(primitives).map(|_| list.as_slice().to_vec())
}

#[test]
fn outlines_have_no_diagonals() {
    let cases: [(Topology, u32, &[u16]); 6] = [
        (Topology::QuadList, 5, &[0, 1, 1, 2, 2, 3, 3, 0]),
        (Topology::QuadStrip, 4, &[0, 1, 1, 3, 3, 2, 2, 0]),
        (Topology::Polygon, 5, &[0, 1, 1, 2, 2, 3, 3, 4, 4, 0]),
        (Topology::Polygon, 2, &[]),
        (
            Topology::TriangleStrip,
            4,
            &[0, 1, 1, 2, 2, 0, 1, 3, 3, 2, 2, 1],
        ),
        (Topology::LineStripWithAdjacency, 5, &[1, 2, 2, 3]),
    ];
    for (topology, count, expected) in cases {
        let edges = Primitives::unindexed(topology, 0..count).edges();
        assert_eq!(list_of(edges).unwrap(), expected);
        assert_eq!(
            edges.list_topology().try_into(),
            Ok(wgpu::PrimitiveTopology::LineList)
        );
    }
    let error = wgpu::PrimitiveTopology::try_from(Topology::QuadList).unwrap_err();
    assert!(error.to_string().contains("list_topology"));
}

#[test]
fn a_restart_value_that_is_too_wide_matches_nothing() {
    let points = Primitives::indexed(Topology::PointList, &[1u8, 255, 3]);
    assert_eq!(list_of(points.with_restart_value(255)).unwrap(), [1, 3]);
    assert_eq!(
        list_of(points.with_restart_value(65535)).unwrap(),
        [1, 255, 3]
    );
}

#[test]
fn what_cannot_be_listed_is_an_error_that_says_why() {
    let patches = Primitives::unindexed(Topology::PatchList { control_points: 3 }, 0..3);
    let point = |index: &'static [u16; 1]| Primitives::indexed(Topology::PointList, index);
    for (primitives, words) in [
        (
            point(&[65535]),
            "one is 65535, and the list takes 0 to 65534; use an `IndexList<u32>`",
        ),
        (
            point(&[2]).with_base_vertex(-3),
            "one is -1, and the list takes 0 to 65534; change the base",
        ),
        (
            Primitives::from_be_bytes(Topology::PointList, &[0; 7], IndexFormat::Uint32),
            "3 are left",
        ),
        (patches.edges(), "edges: a patch has none"),
        (
            patches.with_provoking_vertex(Last),
            "provoking_vertex: a patch has none",
        ),
        (
            Primitives::unindexed(Topology::PatchList { control_points: 0 }, 0..3),
            "0 control points",
        ),
        // Neither of these may take the gigabytes that it asks for.
        (
            Primitives::unindexed(Topology::TriangleFan, 0..u32::MAX),
            "2³² indices",
        ),
        (
            Primitives::unindexed(Topology::TriangleFan, 0..1 << 30),
            "the list takes 0 to 65534",
        ),
    ] {
        let error = list_of(primitives).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    // Only a vertex of a whole primitive must fit.
    let unfinished = Primitives::indexed(Topology::LineList, &[0u32, 65534, 70_000]);
    assert_eq!(list_of(unfinished).unwrap(), [0, 65534]);
}
