//! The compute shaders that plans run. A device compiles each once.

use super::{Image, Region, Subdivision};
use crate::assembly::Topology;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    /// `shaders/rewrite.wgsl`. Draws without indices have 0 bytes for each.
    Rewrite {
        topology: Topology,
        index_bytes: u32,
        drops_neighbours: bool,
    },
    /// `shaders/count.wgsl`.
    Count,
    /// Those of `shaders/tessellator`.
    Place,
    Gather,
    Expand(Subdivision),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BindingKind {
    Uniform,
    Read,
    Write,
}

/// One run of a program, whose entry points are dispatched in order.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub program: Program,
    pub bindings: Vec<Region>,
    pub workgroups: Vec<u32>,
}

impl Program {
    pub fn label(self) -> &'static str {
        match self {
            Self::Rewrite { .. } => "wgpu-restart rewrite",
            Self::Count => "wgpu-restart count",
            _ => "wgpu-restart tessellator",
        }
    }

    pub fn source(self) -> String {
        let shared = concat!(
            include_str!("../../shaders/tessellator/common.wgsl"),
            include_str!("../../shaders/tessellator/kernels.wgsl")
        );
        match self {
            Self::Rewrite { .. } => include_str!("../../shaders/rewrite.wgsl").to_owned(),
            Self::Count => include_str!("../../shaders/count.wgsl").to_owned(),
            Self::Place => [shared, include_str!("../../shaders/tessellator/place.wgsl")].concat(),
            Self::Gather => [
                shared,
                include_str!("../../shaders/tessellator/gather.wgsl"),
            ]
            .concat(),
            Self::Expand(subdivision) => [
                shared,
                &subdivision.source(),
                include_str!("../../shaders/tessellator/expand.wgsl"),
            ]
            .concat(),
        }
    }

    pub fn entry_points(self) -> &'static [&'static str] {
        match self {
            Self::Rewrite { .. } => &["place_draws", "summarize", "scan_tiles", "emit"],
            Self::Count => &["apply_count"],
            Self::Place => &["find_ranges", "place_draws"],
            Self::Gather => &["gather"],
            Self::Expand(_) => &["count", "scan_tiles", "split_draws", "expand"],
        }
    }

    pub fn bindings(self) -> &'static [BindingKind] {
        use BindingKind::{Read, Uniform, Write};
        match self {
            Self::Rewrite { .. } => &[Uniform, Read, Read, Write, Write],
            Self::Count | Self::Gather => &[Uniform, Read, Read, Write],
            Self::Place | Self::Expand(_) => &[Uniform, Read, Write, Write, Write],
        }
    }

    /// The textures that it writes, whose bindings follow those of the buffers.
    pub fn images(self) -> &'static [Image] {
        match self {
            Self::Gather => &[Image::Inputs],
            Self::Expand(_) => &[Image::Results, Image::Owners],
            _ => &[],
        }
    }

    /// The values of the override constants.
    pub fn constants(self) -> Vec<(&'static str, f64)> {
        let Self::Rewrite {
            topology,
            index_bytes,
            drops_neighbours,
        } = self
        else {
            return Vec::new();
        };
        let shape: u32 = match topology {
            Topology::LineLoop => 1,
            Topology::TriangleStrip => 2,
            Topology::TriangleFan => 3,
            Topology::TriangleStripWithAdjacency => 4,
            _ => 0,
        };
        vec![
            ("INDEX_BYTES", index_bytes.into()),
            ("SHAPE", shape.into()),
            ("SIZE", topology.vertices_per_primitive().into()),
            ("STEP", topology.step().into()),
            ("DROPS_NEIGHBOURS", drops_neighbours.into()),
        ]
    }
}
