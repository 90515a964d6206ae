//! A capture must be told which patches to tessellate, and where their vertices and indices may go.
//! `CaptureJob` is the public type for that, for every version of wgpu.

use std::ops::Range;

use crate::assembly::Draw;

/// Patches to capture, and the parts of the caller's buffers that they may fill.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CaptureJob {
    pub(super) draw: Draw,
    /// Of the vertices and of the indices.
    pub(super) first: [u32; 2],
    pub(super) count: [u32; 2],
    pub(super) group: Option<u32>,
    pub(super) bindings: u32,
    pub(super) exact_levels: bool,
}

impl CaptureJob {
    /// `draw` names the patches, as it would for drawing. The ranges count vertices and 32-bit
    /// indices from the start of the two slices, and a reversed one is empty. The indices that are
    /// written count from `vertices.start`.
    ///
    /// Jobs in a row that have the very same two ranges fill them one after another, and are scaled
    /// down together. Other ranges must not overlap.
    pub const fn new(draw: Draw, vertices: Range<u32>, indices: Range<u32>) -> Self {
        Self {
            draw,
            first: [vertices.start, indices.start],
            count: [
                vertices.end.saturating_sub(vertices.start),
                indices.end.saturating_sub(indices.start),
            ],
            group: None,
            bindings: 0,
            exact_levels: false,
        }
    }

    /// Where one job of a group has too little room, the levels of all are scaled down by the same
    /// factor. Give one number to the jobs whose patches touch. A job with an empty range only asks
    /// what it would need, and scales no other.
    #[must_use]
    pub const fn with_group(mut self, group: u32) -> Self {
        self.group = Some(group);
        self
    }

    /// Forbids scaling the levels down. If they do not fit, the job makes nothing, and its counts
    /// say what it wanted. This also holds for the jobs that share its group or its ranges.
    ///
    /// Use it where edges with unequal levels meet, as where one edge of level 8 lies along two of
    /// level 4. Scaling keeps equal levels equal, but may open a crack there.
    #[must_use]
    pub const fn with_exact_levels(mut self) -> Self {
        self.exact_levels = true;
        self
    }

    /// Sets the number that the closure gets for this job, which is otherwise 0. Jobs in a row with
    /// one number share their dispatches.
    #[must_use]
    pub const fn with_bindings(mut self, number: u32) -> Self {
        self.bindings = number;
        self
    }

    /// The bytes of its vertices and of its indices, in the buffers of these slices.
    pub(crate) fn bytes(&self, stride: u64, slices: &[Range<u64>; 2]) -> [Range<u64>; 2] {
        [(0, stride), (1, 4)].map(|(kind, size)| {
            let start = slices[kind].start + size * u64::from(self.first[kind]);
            start..start + size * u64::from(self.count[kind])
        })
    }

    /// Whether the job has no room for a primitive, and so can only learn what it would need.
    pub(super) fn only_asks(&self) -> bool {
        self.count.contains(&0)
    }

    /// What the rewrite takes: the instances share one list.
    pub(crate) fn listed(&self) -> Draw {
        let instances = 0..self.draw.instance_count.min(1);
        Draw::new(self.draw.indices(), self.draw.base_vertex, instances)
    }
}
