//! Not every draw suits vectors: it may have no indices, or positions that lie too far apart. This
//! module follows a `Table` one index at a time, for those and for what the SIMD loops leave.

use super::Order;
use super::indices::Index;
use super::output::{Drain, Output};
use super::table::{PERIOD, Table};
use crate::assembly::Topology;

#[inline(always)]
pub(super) fn rewrite<I: Index>(
    order: Order,
    mut indices: &[I],
    marker: Option<u32>,
    output: &mut Output<'_, impl Drain>,
) {
    loop {
        let end =
            marker.and_then(|marker| indices.iter().position(|at| at.to_vertex_index() == marker));
        let run = &indices[..end.unwrap_or(indices.len())];
        expand(order, run.len(), |at| run[at].to_vertex_index(), output);
        match end {
            Some(end) => indices = &indices[end + 1..],
            None => return,
        }
    }
}

/// Writes the primitives of a run of `length` vertices, which `vertex` gives by their positions.
#[inline(always)]
pub(super) fn expand(
    order: Order,
    length: usize,
    vertex: impl Fn(usize) -> u32,
    output: &mut Output<'_, impl Drain>,
) {
    let table = Table::of(order);
    if table.is_irregular {
        return expand_irregular(order, length, vertex, output);
    }
    if length < table.min_run.into() {
        return;
    }
    let count = table.count(length as u64) as usize;
    follow(table, count, &vertex, output);
    close(table, length, vertex, output);
}

/// Writes the first `count` indices of a run's list.
#[inline(always)]
fn follow(
    table: &Table,
    mut count: usize,
    vertex: impl Fn(usize) -> u32,
    output: &mut Output<'_, impl Drain>,
) {
    let (base, mut start) = (output.base, 0);
    while count > 0 {
        let part = count.min(PERIOD);
        let spare = output.spare(part).unwrap_or_default();
        for (slot, &position) in spare.iter_mut().zip(&table.positions) {
            let from = usize::from(position) + start * usize::from(position != table.centre);
            *slot = vertex(from).wrapping_add(base);
        }
        output.advance(part);
        (start, count) = (start + usize::from(table.stride), count - part);
    }
}

/// Writes the line that closes a run of at least one primitive, if the table has one.
#[inline(always)]
pub(super) fn close(
    table: &Table,
    length: usize,
    vertex: impl Fn(usize) -> u32,
    output: &mut Output<'_, impl Drain>,
) {
    if table.closes {
        let end = |position: u8| vertex(if position == 0 { 0 } else { length - 1 });
        output.extend(&[end(table.closing_line[0]), end(table.closing_line[1])]);
    }
}

#[inline(always)]
fn expand_irregular(
    order: Order,
    length: usize,
    vertex: impl Fn(usize) -> u32,
    output: &mut Output<'_, impl Drain>,
) {
    let count = order.topology.primitive_count(length as u64) as usize;
    if let Topology::PatchList { control_points } = order.topology {
        // A patch's points are in order, as those of a point list are.
        let points = Table::of(Order {
            topology: Topology::PointList,
            ..order
        });
        return follow(points, count * control_points as usize, vertex, output);
    }
    let strip = Order {
        topology: Topology::TriangleStripWithAdjacency,
        ..order
    };
    for primitive in 0..count {
        let corners: [u32; 6] =
            std::array::from_fn(|corner| vertex(strip.corner(primitive, corner, count)));
        output.extend(&corners);
    }
}
