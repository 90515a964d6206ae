//! Most draws of an emulator have a few indices, and working out an `Order` would take longer than
//! rewriting them. So the compiler works each one out, as a `Table` of positions that repeat along a
//! run. The loops that follow a table then need no branch on the topology.

use super::order::{Kept, Order};
use crate::assembly::Topology;

/// After so many indices of the list, every table repeats.
pub(super) const PERIOD: usize = 48;

/// How many positions a table has. They hold the whole list of a short run.
pub(super) const POSITIONS: usize = 2 * PERIOD;

/// A short run has fewer indices than this.
const SHORT: usize = 32;

/// Three vectors hold a whole number of primitives, and an even number of triangles.
pub(super) const VECTORS: usize = 3;

/// No slice is longer, and up to here `Table::count` is exact.
const MAX_RUN: u64 = 1 << 60;

/// The lanes of the narrowest vector. The others have twice and four times as many.
const MIN_LANES: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Table {
    /// Where in the run the list's first indices come from.
    pub positions: [u8; POSITIONS],
    /// How far the positions move on in each period.
    pub stride: u8,
    /// The position that does not move: 0 for a fan's centre, and else one that never occurs.
    pub centre: u8,
    /// The shortest run that has a primitive, and the indices that it gives.
    pub min_run: u8,
    min_count: u8,
    /// Each further step along the run gives `per_step` indices. `reciprocal` is 2⁶³ over its length.
    per_step: u8,
    reciprocal: u64,
    /// Whether a last line returns to the run's first vertex, which the positions leave out.
    pub closes: bool,
    /// That line's positions, with `u8::MAX` for the run's last.
    pub closing_line: [u8; 2],
    /// `count` for each length of a short run, and the least length that `positions` cannot serve.
    short_counts: [u8; SHORT],
    pub short_limit: u8,
    /// Whether whole primitives are copied as they are.
    pub copies: bool,
    /// Patches have any size, and a strip with adjacency has special ends. Neither has positions.
    pub is_irregular: bool,
    /// By the width of a vector.
    windows: [Option<Windows>; 3],
}

/// What `VECTORS` vectors of the list are loaded from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Windows {
    /// For each vector, where in the run its two vectors of input begin.
    pub starts: [[u8; 2]; VECTORS],
    /// How far the starts move on each time, and how many indices they load from, which is no less.
    pub stride: u8,
    pub reach: u8,
    /// Whether any vector needs its second input.
    pub is_wide: bool,
}

/// `number` and `TOPOLOGIES` give each topology a place among the tables.
macro_rules! numbered {
    ($($number:literal $name:ident $({$($field:ident)*})?)*) => {
        const TOPOLOGIES: &[Topology] = &[$(Topology::$name $({$($field: 1)*})?),*];

        #[inline(always)]
        fn number(topology: Topology) -> usize {
            match topology {
                $(Topology::$name { .. } => $number),*
            }
        }
    };
}
numbered!(
    0 PointList 1 LineList 2 LineStrip 3 LineLoop 4 TriangleList 5 TriangleStrip 6 TriangleFan
    7 LineListWithAdjacency 8 LineStripWithAdjacency 9 TriangleListWithAdjacency
    10 TriangleStripWithAdjacency 11 PatchList { control_points } 12 QuadList 13 QuadStrip 14 Polygon
);

/// For each topology: three kinds of `Kept`, and two conventions each for input and output.
const VARIANTS: usize = 12;

static TABLES: [Table; TOPOLOGIES.len() * VARIANTS] = {
    const fn nth(at: usize) -> Table {
        Table::new(Order {
            topology: TOPOLOGIES[at / VARIANTS],
            kept: [Kept::All, Kept::NoAdjacency, Kept::Edges][at / 4 % 3],
            is_last_asked: at & 2 != 0,
            is_last_drawn: at & 1 != 0,
        })
    }
    let (mut tables, mut at) = ([nth(0); TOPOLOGIES.len() * VARIANTS], 1);
    while at < tables.len() {
        tables[at] = nth(at);
        at += 1;
    }
    tables
};

impl Table {
    #[inline(always)]
    pub fn of(order: Order) -> &'static Self {
        let conventions = 2 * usize::from(order.is_last_asked) + usize::from(order.is_last_drawn);
        &TABLES[number(order.topology) * VARIANTS + 4 * order.kept as usize + conventions]
    }

    const fn new(order: Order) -> Self {
        let (topology, outlines) = (order.topology, order.outlines());
        let ((min_run, primitives), step) = (topology.step_size(), topology.step() as usize);
        let size = order.list().vertices_per_primitive();
        let (min_count, per_step) = match topology {
            _ if !outlines => (primitives * size, primitives * size),
            Topology::Polygon => (4, 2),
            Topology::QuadList | Topology::QuadStrip => (8, 8),
            _ => (6, 6),
        };
        let is_irregular = matches!(
            order.list(),
            Topology::PatchList { .. } | Topology::TriangleListWithAdjacency
        ) && !matches!(topology, Topology::TriangleListWithAdjacency);
        let mut table = Self {
            positions: [0; POSITIONS],
            stride: (PERIOD / per_step as usize * step) as u8,
            centre: if order.has_centre() { 0 } else { u8::MAX },
            min_run: min_run as u8,
            min_count: min_count as u8,
            per_step: per_step as u8,
            reciprocal: (1 << 63) / step as u64 + 1,
            closes: matches!(topology, Topology::LineLoop)
                || (outlines && matches!(topology, Topology::Polygon)),
            closing_line: match order.reverses_lines() {
                true => [0, u8::MAX],
                false => [u8::MAX, 0],
            },
            short_counts: [0; SHORT],
            short_limit: min_run as u8,
            copies: topology.is_list(),
            is_irregular,
            windows: [None; 3],
        };
        if is_irregular {
            table.short_limit = 0;
            return table;
        }
        while (table.short_limit as usize) < SHORT {
            let count = table.count(table.short_limit as u64);
            if count > POSITIONS as u64 {
                break;
            }
            table.short_counts[table.short_limit as usize] = count as u8;
            table.short_limit += 1;
        }
        let mut number = 0;
        while number < POSITIONS {
            table.positions[number] = order.position(number) as u8;
            table.copies &= table.positions[number] as usize == number;
            number += 1;
        }
        let mut width = 0;
        while width < table.windows.len() {
            table.windows[width] = table.find_windows(MIN_LANES << width, step);
            width += 1;
        }
        table
    }

    /// `None` if vectors of so many lanes cannot follow the positions.
    const fn find_windows(&self, lanes: usize, step: usize) -> Option<Windows> {
        if !(VECTORS * lanes).is_multiple_of(self.per_step as usize) {
            return None;
        }
        let stride = (VECTORS * lanes / self.per_step as usize * step) as u8;
        let mut windows = Windows {
            starts: [[0; 2]; VECTORS],
            stride,
            reach: stride,
            is_wide: false,
        };
        let mut vector = 0;
        while vector < VECTORS {
            // A bit for each position that the vector needs.
            let (mut needed, mut lane) = (0u128, 0);
            while lane < lanes {
                let position = self.positions[vector * lanes + lane];
                needed |= ((position != self.centre) as u128) << position;
                lane += 1;
            }
            let (low, end) = (needed.trailing_zeros(), needed.ilog2() + 1);
            let is_wide = end > low + lanes as u32;
            let second = if is_wide { end - lanes as u32 } else { low };
            let loaded = (1 << lanes) - 1;
            // The second input and the centre take the same lanes.
            if needed & !(loaded << low | loaded << second) != 0 || (is_wide && self.centre == 0) {
                return None;
            }
            windows.starts[vector] = [low as u8, second as u8];
            if second as usize + lanes > windows.reach as usize {
                windows.reach = second as u8 + lanes as u8;
            }
            windows.is_wide |= is_wide;
            vector += 1;
        }
        Some(windows)
    }

    #[inline(always)]
    pub fn windows(&self, lanes: usize) -> Option<Windows> {
        *self.windows.get((lanes / MIN_LANES).ilog2() as usize)?
    }

    #[inline(always)]
    pub fn short_count(&self, length: usize) -> usize {
        self.short_counts[length % SHORT].into()
    }

    /// The indices that the positions give for a run of at least `min_run`, and at most `MAX_RUN`.
    /// A division would take longer than a short run does.
    #[inline(always)]
    pub const fn count(&self, length: u64) -> u64 {
        let further = (length - self.min_run as u64) as u128;
        let steps = ((further * self.reciprocal as u128) >> 63) as u64;
        steps * self.per_step as u64 + self.min_count as u64
    }
}

/// The most indices that the list of so many indices can have.
#[inline]
pub(crate) fn bound(order: Order, index_count: u64) -> u64 {
    let table = Table::of(order);
    if table.is_irregular || index_count > MAX_RUN {
        let size = match order.outlines() {
            true => 6,
            false => order.list().vertices_per_primitive().into(),
        };
        return (order.topology.primitive_count(index_count)).saturating_mul(size);
    }
    match index_count < table.min_run.into() {
        true => 0,
        false => table.count(index_count) + 2 * u64::from(table.closes),
    }
}
