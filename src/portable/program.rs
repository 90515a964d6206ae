//! Each API compiles this crate's compute shaders in its own way, once for each device. `Compute`
//! tells it all that it needs of one: the source, entry points, bindings and constants.
//! `RewriteProgram` is that for the GPU rewrite.

use super::gpu_types::{ARGUMENTS_SOURCE, RunShape};
use super::memory::Region;
use crate::rewrite::{Kept, Order};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RewriteProgram {
    /// `shaders/rewrite.wgsl`. Draws without indices have 0 bytes for each.
    Rewrite { order: Order, index_bytes: u32 },
    /// `shaders/draw_count.wgsl`.
    Count,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BindingKind {
    Uniform,
    Read,
    Write,
    /// A texture of `Rgba32Uint`, which is only written.
    Image,
}

/// The name of a compute shader's entry point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct EntryPoint(pub &'static str);

impl EntryPoint {
    pub const fn dispatch(self, workgroups: u32) -> Dispatch {
        Dispatch {
            entry_point: self,
            workgroups,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dispatch {
    pub entry_point: EntryPoint,
    pub workgroups: u32,
}

impl Dispatch {
    /// The pipeline of this entry point, with the workgroups.
    pub fn find<P>(self, pipelines: &[(EntryPoint, P)]) -> Option<(&P, u32)> {
        let (_, pipeline) = pipelines.iter().find(|(own, _)| *own == self.entry_point)?;
        Some((pipeline, self.workgroups))
    }
}

/// A compute shader of ours. Each of its loops ends, whatever its buffers hold.
pub(crate) trait Compute: Copy {
    fn label(self) -> &'static str;
    fn source(self) -> String;
    fn entry_points(self) -> &'static [EntryPoint];
    /// The bindings of group 0, in order.
    fn bindings(self) -> &'static [BindingKind];
    /// The values of the override constants.
    fn constants(self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }
}

/// Dispatches of one program, in order, and the bindings that they share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ComputeJob {
    pub program: RewriteProgram,
    pub bindings: Vec<Region>,
    pub dispatches: Vec<Dispatch>,
}

impl RewriteProgram {
    pub const ASSIGN_OFFSETS: EntryPoint = EntryPoint("assign_offsets");
    pub const SUMMARIZE: EntryPoint = EntryPoint("summarize");
    pub const SCAN_TILES: EntryPoint = EntryPoint("scan_tiles");
    pub const EMIT: EntryPoint = EntryPoint("emit");
    pub const APPLY_COUNT: EntryPoint = EntryPoint("apply_count");
}

impl Compute for RewriteProgram {
    fn label(self) -> &'static str {
        match self {
            Self::Rewrite { .. } => "wgpu-restart rewrite",
            Self::Count => "wgpu-restart count",
        }
    }

    fn source(self) -> String {
        match self {
            Self::Rewrite { .. } => {
                [ARGUMENTS_SOURCE, include_str!("../../shaders/rewrite.wgsl")].concat()
            }
            Self::Count => include_str!("../../shaders/draw_count.wgsl").to_owned(),
        }
    }

    fn entry_points(self) -> &'static [EntryPoint] {
        match self {
            Self::Rewrite { .. } => &[
                Self::ASSIGN_OFFSETS,
                Self::SUMMARIZE,
                Self::SCAN_TILES,
                Self::EMIT,
            ],
            Self::Count => &[Self::APPLY_COUNT],
        }
    }

    fn bindings(self) -> &'static [BindingKind] {
        use BindingKind::{Read, Uniform, Write};
        match self {
            Self::Rewrite { .. } => &[Uniform, Read, Read, Write, Write],
            Self::Count => &[Uniform, Read, Read, Write],
        }
    }

    fn constants(self) -> Vec<(&'static str, f64)> {
        let Self::Rewrite { order, index_bytes } = self else {
            return Vec::new();
        };
        let topology = order.topology;
        vec![
            ("INDEX_BYTES", index_bytes.into()),
            ("SHAPE", (RunShape::of(order) as u32).into()),
            ("SIZE", topology.step_size().0.into()),
            ("STEP", topology.step().into()),
            ("EVEN_ROTATION", order.rotations()[0].into()),
            ("ODD_ROTATION", order.rotations()[1].into()),
            ("DROPS_ADJACENCY", (order.kept != Kept::All).into()),
        ]
    }
}
