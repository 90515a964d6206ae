//! The compute shaders that plans run. A device compiles each once.

use super::memory::Region;
use crate::assembly::Topology;
use crate::rewrite::Order;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    /// `shaders/rewrite.wgsl`. Draws without indices have 0 bytes for each.
    Rewrite {
        order: Order,
        index_bytes: u32,
        drops_neighbours: bool,
    },
    /// `shaders/count.wgsl`.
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

/// A compute shader of ours. Each of its loops ends, whatever its buffers hold.
pub(crate) trait Compute: Copy {
    fn label(self) -> &'static str;
    fn source(self) -> String;
    fn entry_points(self) -> &'static [&'static str];
    /// Those of group 0, in order.
    fn bindings(self) -> &'static [BindingKind];
    /// The values of the override constants.
    fn constants(self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }
}

/// One run of a program, whose entry points are dispatched in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Job {
    pub program: Program,
    pub bindings: Vec<Region>,
    pub workgroups: Vec<u32>,
}

impl Compute for Program {
    fn label(self) -> &'static str {
        match self {
            Self::Rewrite { .. } => "wgpu-restart rewrite",
            Self::Count => "wgpu-restart count",
        }
    }

    fn source(self) -> String {
        match self {
            Self::Rewrite { .. } => include_str!("../../shaders/rewrite.wgsl").to_owned(),
            Self::Count => include_str!("../../shaders/count.wgsl").to_owned(),
        }
    }

    fn entry_points(self) -> &'static [&'static str] {
        match self {
            Self::Rewrite { .. } => &["place_draws", "summarize", "scan_tiles", "emit"],
            Self::Count => &["apply_count"],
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
        let Self::Rewrite {
            order,
            index_bytes,
            drops_neighbours,
        } = self
        else {
            return Vec::new();
        };
        let topology = order.topology;
        let shape: u32 = match topology {
            Topology::LineLoop => 1,
            Topology::TriangleStrip => 2,
            Topology::TriangleFan => 3,
            Topology::TriangleStripWithAdjacency => 4,
            Topology::Polygon => 5,
            Topology::QuadStrip => 6,
            Topology::QuadList if order.cuts_through_last => 7,
            Topology::QuadList => 8,
            _ => 0,
        };
        vec![
            ("INDEX_BYTES", index_bytes.into()),
            ("SHAPE", shape.into()),
            ("SIZE", topology.step_size().0.into()),
            ("STEP", topology.step().into()),
            ("EVEN_TURN", order.turns[0].into()),
            ("ODD_TURN", order.turns[1].into()),
            ("DROPS_NEIGHBOURS", drops_neighbours.into()),
        ]
    }
}
