//! Most draws of an emulator have under 32 indices, where any set-up or mispredicted branch costs more
//! than the work. A `Table` has the whole list of such a run, so this loop only looks indices up.

use super::indices::Index;
use super::output::MAX_SPARE;
use super::table::{POSITIONS, Table};

/// So many indices are written at a time, of which the last may be in vain.
const GROUP: usize = 6;

const _: () = assert!(POSITIONS + 2 + GROUP <= MAX_SPARE);

/// Rewrites fewer indices than `table.short_limit`, and returns the length of the list. `list` holds
/// their bound, or `MAX_SPARE`.
#[inline(always)]
pub(super) fn rewrite<I: Index>(
    table: &Table,
    mut indices: &[I],
    marker: Option<u32>,
    base: u32,
    list: &mut [u32],
) -> usize {
    let mut filled = 0;
    if let Some(marker) = marker {
        while let Some(end) = indices
            .iter()
            .position(|index| index.to_vertex_index() == marker)
        {
            filled += expand(table, &indices[..end], base, &mut list[filled..]);
            indices = &indices[end + 1..];
        }
    }
    filled + expand(table, indices, base, &mut list[filled..])
}

// As a function of its own, the loop keeps all that it needs in registers.
#[inline(never)]
fn expand<I: Index>(table: &Table, run: &[I], base: u32, spare: &mut [u32]) -> usize {
    let count = table.short_count(run.len());
    if count == 0 || run.is_empty() {
        return 0;
    }
    let vertex = |position: u8| {
        run[usize::from(position).min(run.len() - 1)]
            .to_vertex_index()
            .wrapping_add(base)
    };
    let (groups, rest) = spare.as_chunks_mut::<GROUP>();
    let mut done = 0;
    for (group, positions) in groups
        .iter_mut()
        .zip(table.positions.as_chunks::<GROUP>().0)
    {
        for (slot, &position) in group.iter_mut().zip(positions) {
            *slot = vertex(position);
        }
        done += GROUP;
        if done >= count {
            break;
        }
    }
    // A slice of just the right length may end within a group.
    if done < count {
        for (slot, &position) in rest.iter_mut().zip(&table.positions[done..]) {
            *slot = vertex(position);
        }
    }
    if table.closes {
        let [from, to] = table.closing_line;
        spare[count..][..2].copy_from_slice(&[vertex(from), vertex(to)]);
        return count + 2;
    }
    count
}
