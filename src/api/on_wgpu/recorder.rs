//! A batch is drawn into a render pass or a bundle, and wgpu's trait for the two lacks multi-draws.
//! `Recorder` is the trait that has all that drawing a batch needs.

use std::ops::Range;

use super::wgpu;
use crate::portable::argument_bytes;

/// A `RenderPass` or a `RenderBundleEncoder`. It is sealed, and has no methods for you to call.
pub trait Recorder<'a>: Record<'a> {}

impl Recorder<'_> for wgpu::RenderPass<'_> {}
impl<'a> Recorder<'a> for wgpu::RenderBundleEncoder<'a> {}

/// A buffer, and an offset in it.
pub type Place<'a> = (&'a wgpu::Buffer, u64);

/// Seals [`Recorder`]. wgpu's `RenderEncoder` has no call for many draws.
pub trait Record<'a> {
    #[doc(hidden)]
    fn records_a_bundle(&self) -> bool;
    #[doc(hidden)]
    fn record_pipeline(&mut self, pipeline: &'a wgpu::RenderPipeline);
    #[doc(hidden)]
    fn record_indices(&mut self, indices: wgpu::BufferSlice<'a>, format: wgpu::IndexFormat);
    #[doc(hidden)]
    fn record_vertices(&mut self, slot: u32, vertices: wgpu::BufferSlice<'a>);
    #[doc(hidden)]
    fn record_group(&mut self, number: u32, group: &wgpu::BindGroup, offset: u32);
    #[doc(hidden)]
    fn record_plain(&mut self, vertices: Range<u32>, instances: Range<u32>);
    #[doc(hidden)]
    fn record_indexed(&mut self, indices: Range<u32>, base_vertex: i32, instances: Range<u32>);
    /// The arguments past `limit` are empty, so it may be ignored.
    #[doc(hidden)]
    fn record_indirect(
        &mut self,
        indexed: bool,
        arguments: Place<'a>,
        count: u32,
        limit: Option<Place<'a>>,
    );
}

macro_rules! forward {
    () => {
        #[inline]
        fn record_pipeline(&mut self, pipeline: &'a wgpu::RenderPipeline) {
            self.set_pipeline(pipeline);
        }
        #[inline]
        fn record_indices(&mut self, indices: wgpu::BufferSlice<'a>, format: wgpu::IndexFormat) {
            self.set_index_buffer(indices, format);
        }
        fn record_vertices(&mut self, slot: u32, vertices: wgpu::BufferSlice<'a>) {
            self.set_vertex_buffer(slot, vertices);
        }
        fn record_group(&mut self, number: u32, group: &wgpu::BindGroup, offset: u32) {
            self.set_bind_group(number, group, &[offset]);
        }
        #[inline]
        fn record_plain(&mut self, vertices: Range<u32>, instances: Range<u32>) {
            self.draw(vertices, instances);
        }
        #[inline]
        fn record_indexed(&mut self, indices: Range<u32>, base_vertex: i32, instances: Range<u32>) {
            self.draw_indexed(indices, base_vertex, instances);
        }
    };
}

impl<'a> Record<'a> for wgpu::RenderPass<'_> {
    forward!();

    fn records_a_bundle(&self) -> bool {
        false
    }

    fn record_indirect(
        &mut self,
        indexed: bool,
        (buffer, offset): Place<'a>,
        count: u32,
        limit: Option<Place<'a>>,
    ) {
        match (indexed, limit) {
            (true, None) => self.multi_draw_indexed_indirect(buffer, offset, count),
            (false, None) => self.multi_draw_indirect(buffer, offset, count),
            (true, Some((limit, at))) => {
                self.multi_draw_indexed_indirect_count(buffer, offset, limit, at, count)
            }
            (false, Some((limit, at))) => {
                self.multi_draw_indirect_count(buffer, offset, limit, at, count)
            }
        }
    }
}

impl<'a> Record<'a> for wgpu::RenderBundleEncoder<'a> {
    forward!();

    fn records_a_bundle(&self) -> bool {
        true
    }

    fn record_indirect(
        &mut self,
        indexed: bool,
        (buffer, first): Place<'a>,
        count: u32,
        _: Option<Place<'a>>,
    ) {
        for offset in (0..count).map(|number| first + u64::from(number) * argument_bytes(indexed)) {
            if indexed {
                self.draw_indexed_indirect(buffer, offset);
            } else {
                self.draw_indirect(buffer, offset);
            }
        }
    }
}
