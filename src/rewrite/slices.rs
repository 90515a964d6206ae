//! A program whose indices never change only needs them converted once, with no device. These are the
//! public functions for that, which check their arguments and size their output.

#[cfg(any(target_arch = "x86_64", test))]
use fearless_simd::Level;

use super::output::NO_DRAIN;
use super::{Conversion, IndexType, Order, bound};
use crate::assembly::{ProvokingVertex, RewriteError, Topology};

/// The most indices that rewriting `index_count` indices can give. It saturates at `usize::MAX`.
#[inline]
pub fn rewrite_bound(topology: Topology, index_count: usize) -> usize {
    let order = Order::new(topology, ProvokingVertex::First, ProvokingVertex::First);
    usize::try_from(bound(order, index_count as u64)).unwrap_or(usize::MAX)
}

/// Rewrites indices to a list of the same primitives, to be drawn as [`Topology::list`] with
/// restart off. `marker` is the restart value, or `None` for restart off.
///
/// Primitives and their vertices keep the order that Vulkan gives them, and degenerate ones are
/// kept. The output is always 32-bit, since some backends take a 16-bit 65535 for a marker.
///
/// ```
/// use wgpu_restart::{Topology, rewrite};
///
/// let fans: [u8; 8] = [0, 1, 2, 3, 255, 7, 8, 9];
/// let triangles = rewrite(Topology::TriangleFan, &fans, Some(255))?;
/// assert_eq!(triangles, [1, 2, 0, 2, 3, 0, 8, 9, 7]);
/// # Ok::<(), wgpu_restart::RewriteError>(())
/// ```
#[doc(alias("unstripify", "triangulate"))]
pub fn rewrite<I: IndexType>(
    topology: Topology,
    indices: &[I],
    marker: Option<I>,
) -> Result<Vec<u32>, RewriteError> {
    rewrite_turned(topology, ProvokingVertex::First, indices, marker)
}

/// Like [`rewrite`], but each primitive begins with the vertex that provokes by this convention.
/// So a pipeline that takes the first vertex shades it as that convention would.
///
/// For [`ProvokingVertex::Last`], triangles are rotated and keep their winding, lines are reversed,
/// and patches are refused.
///
/// ```
/// use wgpu_restart::{ProvokingVertex, Topology, rewrite_turned};
///
/// let quad: [u16; 4] = [0, 1, 2, 3];
/// let triangles = rewrite_turned(Topology::QuadList, ProvokingVertex::Last, &quad, None)?;
/// assert_eq!(triangles, [3, 0, 1, 3, 1, 2]);
/// # Ok::<(), wgpu_restart::RewriteError>(())
/// ```
pub fn rewrite_turned<I: IndexType>(
    topology: Topology,
    provoking_vertex: ProvokingVertex,
    indices: &[I],
    marker: Option<I>,
) -> Result<Vec<u32>, RewriteError> {
    let (mut output, bound) = (Vec::new(), rewrite_bound(topology, indices.len()));
    output
        .try_reserve_exact(bound)
        .map_err(|_| RewriteError::OutOfMemory)?;
    output.resize(bound, 0);
    let length = rewrite_turned_into(topology, provoking_vertex, indices, marker, &mut output)?;
    output.truncate(length);
    Ok(output)
}

/// Like [`rewrite`], but allocates nothing, and returns the number of indices in `output`.
///
/// `output` must hold [`rewrite_bound`] indices. What lies between the returned length and that
/// bound is overwritten with unspecified values.
pub fn rewrite_into<I: IndexType>(
    topology: Topology,
    indices: &[I],
    marker: Option<I>,
    output: &mut [u32],
) -> Result<usize, RewriteError> {
    rewrite_turned_into(topology, ProvokingVertex::First, indices, marker, output)
}

/// [`rewrite_turned`] into a slice, as [`rewrite_into`] does it.
pub fn rewrite_turned_into<I: IndexType>(
    topology: Topology,
    provoking_vertex: ProvokingVertex,
    indices: &[I],
    marker: Option<I>,
    output: &mut [u32],
) -> Result<usize, RewriteError> {
    let order = Order::new(topology, provoking_vertex, ProvokingVertex::First);
    order.check()?;
    let (given, needed) = (output.len(), rewrite_bound(topology, indices.len()));
    let output = output
        .get_mut(..needed)
        .ok_or(RewriteError::OutputTooSmall { given, needed })?;
    let marker = marker.map(Into::into);
    // Lists write little more than they read, and gain more from a loop with no branch for a marker.
    #[cfg(target_arch = "x86_64")]
    if needed >= MIN_NON_TEMPORAL
        && super::non_temporal::suits(topology, output)
        && let Some(avx2) = Level::new().as_avx2()
    {
        return Ok(super::non_temporal::rewrite(
            avx2, order, indices, marker, output,
        ));
    }
    let conversion = Conversion {
        order,
        marker,
        base_vertex: 0,
    };
    Ok(conversion.write_slice(indices, output, NO_DRAIN))
}

/// From so many indices on, the output is taken to exceed the cache: 16 MiB.
#[cfg(target_arch = "x86_64")]
const MIN_NON_TEMPORAL: usize = 4 << 20;

#[cfg(test)]
mod tests {
    use super::super::{Kept, reference};
    use super::*;
    use ProvokingVertex::{First, Last};

    fn levels() -> Vec<Level> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let lower = [
            best.as_sse2().map(Level::Sse2),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(Level::Avx2),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let lower = [None];
        lower.into_iter().flatten().chain([best]).collect()
    }

    fn check<I: IndexType>(topology: Topology, indices: &[I], marker: Option<u32>) {
        check_turned(topology, [First; 2], indices, marker);
    }

    fn check_turned<I: IndexType>(
        topology: Topology,
        [asked, drawn]: [ProvokingVertex; 2],
        indices: &[I],
        marker: Option<u32>,
    ) {
        let wide: Vec<u32> = indices.iter().map(|&index| index.into()).collect();
        let mut expected = reference::assemble_turned(topology, asked, &wide, marker);
        if drawn == Last {
            let size = topology.vertices_per_primitive() as usize;
            expected.chunks_mut(size).for_each(reference::turn);
        }
        let order = Order::new(topology, asked, drawn);
        let conversion = Conversion {
            order,
            marker,
            base_vertex: 0,
        };
        for level in levels() {
            let mut output = vec![0xdead; rewrite_bound(topology, indices.len())];
            for is_long in [false, true] {
                let length =
                    conversion.write_with_vectors(level, is_long, indices, &mut output, NO_DRAIN);
                assert!(
                    output[..length] == expected,
                    "{level:?} {order:?} marker {marker:?} length {}",
                    indices.len()
                );
                output.fill(0xdead);
            }
            // Each length meets the aligned vectors at another place.
            #[cfg(target_arch = "x86_64")]
            if let Level::Avx2(avx2) = level {
                use super::super::non_temporal;
                let mut padded = vec![0xdead; output.len() + 16];
                let first = indices.len() % 16;
                let suits = |&at: &usize| non_temporal::suits(topology, &padded[at..]);
                if let Some(at) = (first..first + 2).find(suits) {
                    let output = &mut padded[at..][..output.len()];
                    let length = non_temporal::rewrite(avx2, order, indices, marker, output);
                    assert!(output[..length] == expected, "streamed {order:?}");
                }
            }
        }
        let mut pieces = Vec::new();
        conversion.write_pieces(I::index_source(indices), &mut [0; 1024], &mut |piece| {
            pieces.extend_from_slice(piece)
        });
        assert!(pieces == expected, "in pieces {order:?}");
    }

    #[test]
    fn every_simd_level_agrees_with_the_reference() {
        let mut random = fastrand::Rng::with_seed(1);
        let patches = [2, 5, 7, 17, 31, 33, 64, 100]
            .map(|control_points| Topology::PatchList { control_points });
        for topology in reference::TOPOLOGIES.into_iter().chain(patches) {
            for length in
                (0..=34).chain([63, 64, 65, 127, 128, 129, 191, 192, 193, 257, 1000, 2500])
            {
                for spacing in [2, 9, 70, 2000] {
                    let marker = [255, 0, 7][random.usize(..3)];
                    let indices =
                        reference::random_indices(&mut random, length, spacing, 255, marker);
                    let marker = (random.u8(..8) > 0).then_some(marker);
                    check(topology, &indices, marker);
                    check(
                        topology,
                        &indices.iter().map(|&i| i as u8).collect::<Vec<_>>(),
                        marker,
                    );
                    let high: Vec<u16> = indices.iter().map(|&i| (i * 257) as u16).collect();
                    check(topology, &high, marker.map(|marker| marker * 257));
                }
            }
        }
    }

    #[test]
    fn every_simd_level_turns_primitives_as_the_reference_does() {
        let mut random = fastrand::Rng::with_seed(4);
        for topology in reference::lines_and_triangles() {
            for conventions in [[Last, First], [First, Last], [Last, Last]] {
                for length in (0..=13).chain([63, 130, 201, 404, 1500]) {
                    for spacing in [3, 20, 2000] {
                        let indices =
                            reference::random_indices(&mut random, length, spacing, 9999, 7);
                        check_turned(topology, conventions, &indices, Some(7));
                    }
                }
            }
        }
    }

    #[test]
    fn every_simd_level_drops_adjacency_outlines_and_adds_the_base_vertex() {
        let mut random = fastrand::Rng::with_seed(5);
        let conventions = [[First, First], [Last, First], [First, Last], [Last, Last]];
        for topology in reference::lines_and_triangles() {
            for ([asked, drawn], edges) in conventions
                .into_iter()
                .flat_map(|both| [(both, false), (both, true)])
            {
                let kept = if edges {
                    Kept::Edges
                } else {
                    Kept::NoAdjacency
                };
                for (length, spacing) in [(30, 9), (70, 2000), (300, 40)] {
                    let indices = reference::random_indices(&mut random, length, spacing, 9999, 7);
                    let plain =
                        reference::plain_list(topology, [asked, drawn], edges, &indices, Some(7));
                    let expected: Vec<u32> = plain.iter().map(|vertex| vertex + 100).collect();
                    let conversion = Conversion {
                        order: Order::new(topology, asked, drawn).keeping(kept),
                        marker: Some(7),
                        base_vertex: 100,
                    };
                    for (level, is_long) in levels()
                        .into_iter()
                        .flat_map(|level| [(level, false), (level, true)])
                    {
                        let mut output =
                            vec![0xdead; bound(conversion.order, length as u64) as usize];
                        let written = conversion.write_with_vectors(
                            level,
                            is_long,
                            &indices,
                            &mut output,
                            NO_DRAIN,
                        );
                        assert!(output[..written] == expected, "{level:?} {conversion:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn the_bound_is_exact_for_one_run_and_saturates() {
        for topology in reference::TOPOLOGIES {
            let size = u64::from(topology.vertices_per_primitive());
            for length in (0..20).chain([u32::MAX as usize, usize::MAX / 64]) {
                let exact = topology.primitive_count(length as u64).saturating_mul(size);
                assert_eq!(
                    rewrite_bound(topology, length) as u64,
                    exact.min(usize::MAX as u64)
                );
            }
        }
        assert_eq!(rewrite_bound(Topology::TriangleFan, usize::MAX), usize::MAX);
    }

    #[test]
    fn quads_and_polygons_are_cut_through_their_provoking_vertices() {
        let indices: [u8; 13] = [0, 1, 2, 3, 4, 5, 6, 255, 7, 8, 255, 255, 9];
        let polygon = [0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5, 0, 5, 6];
        let cases: [(Topology, ProvokingVertex, &[u32]); 6] = [
            (Topology::QuadList, First, &[0, 1, 2, 0, 2, 3]),
            (Topology::QuadList, Last, &[3, 0, 1, 3, 1, 2]),
            (
                Topology::QuadStrip,
                First,
                &[0, 1, 3, 0, 3, 2, 2, 3, 5, 2, 5, 4],
            ),
            (
                Topology::QuadStrip,
                Last,
                &[3, 0, 1, 3, 2, 0, 5, 2, 3, 5, 4, 2],
            ),
            (Topology::Polygon, First, &polygon),
            (Topology::Polygon, Last, &polygon),
        ];
        for (topology, vertex, expected) in cases {
            let list = rewrite_turned(topology, vertex, &indices, Some(255));
            assert_eq!(list.as_deref(), Ok(expected), "{topology:?} {vertex:?}");
        }
        let patches = Topology::PatchList { control_points: 3 };
        assert_eq!(
            rewrite_turned(patches, Last, &indices, None),
            Err(RewriteError::NoProvokingVertex)
        );
    }

    #[test]
    fn a_strip_that_exceeds_the_cache_agrees() {
        let indices = reference::random_indices(
            &mut fastrand::Rng::with_seed(3),
            1_500_000,
            64,
            1 << 20,
            u32::MAX,
        );
        let (topology, marker) = (Topology::TriangleStrip, Some(u32::MAX));
        assert!(
            rewrite(topology, &indices, marker)
                == Ok(reference::assemble(topology, &indices, marker))
        );
    }

    #[test]
    fn every_simd_level_agrees_at_twenty_million_indices() {
        let mut random = fastrand::Rng::with_seed(2);
        let indices = reference::random_indices(&mut random, 20_000_000, 64, 1 << 20, u32::MAX);
        check(Topology::TriangleList, &indices, Some(u32::MAX));
    }
}
