//! A shader that reads a field at another offset than the CPU wrote it still compiles, and computes
//! nonsense. So what `rewrite.wgsl` and `draw_count.wgsl` read is declared here under the same
//! names, and a test compares the two.

use bytemuck::{Pod, Zeroable};

use crate::assembly::Topology;
use crate::rewrite::Order;

/// `RewriteParams` in `rewrite.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct RewriteParams {
    pub restart: u32,
    pub marker: u32,
    pub index_start: u32,
    pub index_count: u32,
    pub argument_start: u32,
    pub draw_count: u32,
    pub max_indices: u32,
    pub tile_count: u32,
}

/// `DrawCountParams` in `draw_count.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct DrawCountParams {
    pub count_start: u32,
    pub argument_start: u32,
    pub argument_words: u32,
    pub max_count: u32,
}

/// The constants by which shaders address the words of [`DrawIndexedArgs`].
pub(crate) const ARGUMENTS_SOURCE: &str = include_str!("../../shaders/arguments.wgsl");

/// wgpu's `DrawIndexedIndirectArgs`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct DrawIndexedArgs {
    pub index_count: u32,
    pub instance_count: u32,
    pub first_index: u32,
    pub base_vertex: i32,
    pub first_instance: u32,
}

/// How a run's indices make primitives: the override `SHAPE` in `rewrite.wgsl`.
#[derive(Clone, Copy, Debug)]
pub(super) enum RunShape {
    InOrder,
    Loop,
    TriangleStrip,
    Fan,
    AdjacencyStrip,
    Polygon,
    QuadStrip,
    QuadsCutThroughLast,
    QuadsCutThroughFirst,
}

impl RunShape {
    pub fn of(order: Order) -> Self {
        match order.topology {
            Topology::LineLoop => Self::Loop,
            Topology::TriangleStrip => Self::TriangleStrip,
            Topology::TriangleFan => Self::Fan,
            Topology::TriangleStripWithAdjacency => Self::AdjacencyStrip,
            Topology::Polygon => Self::Polygon,
            Topology::QuadStrip => Self::QuadStrip,
            Topology::QuadList if order.cuts_through_last() => Self::QuadsCutThroughLast,
            Topology::QuadList => Self::QuadsCutThroughFirst,
            _ => Self::InOrder,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::wgsl_layout::Wgsl;
    use super::*;

    #[test]
    fn the_shaders_have_the_same_offsets_and_values() {
        use RunShape::*;
        let rewrite = [ARGUMENTS_SOURCE, include_str!("../../shaders/rewrite.wgsl")];
        let rewrite = Wgsl::parse(&rewrite.concat());
        rewrite.assert_words::<DrawIndexedArgs>("ARGUMENT_WORDS");
        rewrite.assert_struct::<RewriteParams>();
        Wgsl::parse(include_str!("../../shaders/draw_count.wgsl"))
            .assert_struct::<DrawCountParams>();
        for shape in [
            InOrder,
            Loop,
            TriangleStrip,
            Fan,
            AdjacencyStrip,
            Polygon,
            QuadStrip,
            QuadsCutThroughLast,
            QuadsCutThroughFirst,
        ] {
            rewrite.assert_constant(&format!("{shape:?}"), shape as u64);
        }
    }
}
