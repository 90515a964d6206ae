//! An emulator learns of each draw in the middle of a pass, where nothing can be uploaded. But a
//! queue's write runs before the submission that follows it. So `StreamPass` records each draw at
//! once, and writes all their indices when it is dropped, which is before the pass can be submitted.

use std::borrow::BorrowMut;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use super::chunks::{Chunk, ChunkPool};
use super::context::Context;
use super::{compat, wgpu};
use crate::assembly::{DrawError, ProvokingVertex, Quirks};
use crate::rewrite::{IndexList, Primitives};

/// Draws any topology in the middle of a pass, one call at a time, with wgpu's own list pipelines.
///
/// A stream works on every device and backend, whoever opened it. Keep one for the life of the
/// device: it reuses its buffers once the GPU is done with them, and needs no call between frames.
/// Clones share those buffers.
/// [The page for emulators](crate::manual::emulators) has an example.
#[derive(Clone, Debug)]
pub struct IndexStream {
    pool: Arc<ChunkPool>,
    /// The vertex that wgpu's pipelines take flat outputs from.
    target: ProvokingVertex,
}

impl IndexStream {
    /// A stream that holds no memory yet. `queue` is that of `device`.
    #[cfg_attr(target_family = "wasm", allow(clippy::arc_with_non_send_sync))]
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let quirks = Context::of(device).platform.quirks;
        Self {
            pool: Arc::new(ChunkPool::new(device, queue)),
            target: match quirks.contains(Quirks::LAST_VERTEX_PROVOKES) {
                true => ProvokingVertex::Last,
                false => ProvokingVertex::First,
            },
        }
    }

    /// Wraps a `RenderPass` of the stream's device, or a `&mut RenderPass`. Dropping the result
    /// uploads the indices of its draws, so wrap each pass once and not each draw.
    pub fn begin<'encoder, P>(&self, pass: P) -> StreamPass<'encoder, P>
    where
        P: BorrowMut<wgpu::RenderPass<'encoder>>,
    {
        StreamPass {
            pass,
            list: (self.pool.take_list()).with_target_provoking_vertex(self.target),
            pool: Arc::clone(&self.pool),
            chunk: None,
            holder: 0,
            chunk_start: 0,
            window: 0..0,
            is_bound: false,
            grown_to: None,
            encoder: PhantomData,
        }
    }
}

/// A render pass that can also [draw any primitives](Self::draw_primitives). It dereferences to the
/// `RenderPass`, and borrows nothing of its [`IndexStream`].
///
/// The setters below are the pass's own. After any other use of the pass, the next `draw_primitives`
/// binds the stream's index buffer again, as you may have bound another. To assign another pass
/// through the wrapper is logged as an error: drop the wrapper, and wrap the new pass.
#[derive(Debug)]
pub struct StreamPass<
    'encoder,
    P: BorrowMut<wgpu::RenderPass<'encoder>> = wgpu::RenderPass<'encoder>,
> {
    pass: P,
    pool: Arc<ChunkPool>,
    /// The indices of all draws of the pass.
    list: IndexList<u32>,
    chunk: Option<Chunk>,
    /// The `identity` of the pass that holds the chunk.
    holder: u64,
    /// The part of `list` that the chunk has room for, and where in the chunk that part begins.
    window: Range<u32>,
    chunk_start: u32,
    is_bound: bool,
    /// The size that this pass has last made the chunks grow to.
    grown_to: Option<u64>,
    encoder: PhantomData<&'encoder ()>,
}

/// A number that tells passes apart, wherever they have been moved.
fn identity(pass: &wgpu::RenderPass<'_>) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(pass)
}

macro_rules! setters {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[doc = concat!("`RenderPass::", stringify!($name), "`.")]
        #[inline]
        pub fn $name(&mut self, $($argument: $type),*) {
            self.pass.borrow_mut().$name($($argument),*);
        }
    )*};
}

impl<'encoder, P: BorrowMut<wgpu::RenderPass<'encoder>>> StreamPass<'encoder, P> {
    /// Converts a draw to a list, and draws that with the pipeline that is set. The pipeline's
    /// topology must be [`Primitives::list_topology`], and it must state no provoking vertex.
    ///
    /// This replaces the pass's index buffer, so set yours again before your own indexed draws.
    /// After an error, nothing is recorded and the pass stays usable.
    #[inline]
    pub fn draw_primitives(
        &mut self,
        primitives: Primitives<'_>,
        instances: Range<u32>,
    ) -> Result<(), DrawError> {
        if instances.is_empty() {
            return Ok(());
        }
        if let Some(count) = primitives.count_of_range() {
            self.pool.check(count)?;
        }
        let range = self.list.push(primitives)?;
        if range.is_empty() {
            return Ok(());
        }
        if range.end > self.window.end {
            self.change_chunk(range.clone())
                .inspect_err(|_| self.list.truncate(range.start))?;
        }
        let pass = self.pass.borrow_mut();
        if let (false, Some(chunk)) = (self.is_bound, &self.chunk) {
            pass.set_index_buffer(chunk.buffer.slice(..), wgpu::IndexFormat::Uint32);
            self.is_bound = true;
        }
        let first = range.start - self.window.start + self.chunk_start;
        pass.draw_indexed(first..first + (range.end - range.start), 0, instances);
        Ok(())
    }

    /// Moves on to a chunk that has room for this range of the list.
    #[cold]
    fn change_chunk(&mut self, range: Range<u32>) -> Result<(), DrawError> {
        self.upload(range.start);
        let chunk = self
            .pool
            .take(range.end - range.start, range.end, &mut self.grown_to)?;
        self.window = range.start..range.start.saturating_add(chunk.spare());
        self.chunk_start = chunk.hold_for(self.pass.borrow());
        self.holder = identity(self.pass.borrow());
        (self.chunk, self.is_bound) = (Some(chunk), false);
        Ok(())
    }

    setters! {
        set_pipeline(pipeline: &wgpu::RenderPipeline);
        set_immediates(offset: u32, data: &[u8]);
        set_viewport(x: f32, y: f32, width: f32, height: f32, min_depth: f32, max_depth: f32);
        set_scissor_rect(x: u32, y: u32, width: u32, height: u32);
        set_blend_constant(color: wgpu::Color);
        set_stencil_reference(reference: u32);
    }

    /// `RenderPass::set_vertex_buffer`.
    #[inline]
    pub fn set_vertex_buffer<'a>(&mut self, slot: u32, slice: impl Into<compat::VertexSlice<'a>>) {
        let slice: compat::VertexSlice<'a> = slice.into();
        self.pass.borrow_mut().set_vertex_buffer(slot, slice);
    }

    /// `RenderPass::set_bind_group`.
    #[inline]
    pub fn set_bind_group<'a, G>(&mut self, index: u32, group: G, offsets: &[wgpu::DynamicOffset])
    where
        Option<&'a wgpu::BindGroup>: From<G>,
    {
        self.pass.borrow_mut().set_bind_group(index, group, offsets);
    }

    /// Writes the chunk's part of the list, up to `end`, and leaves the pass without a chunk.
    fn upload(&mut self, end: u32) {
        if let Some(chunk) = self.chunk.take() {
            if identity(self.pass.borrow()) != self.holder {
                log::error!(
                    "the pass of a `StreamPass` was replaced, so its draws may have wrong indices; drop it, and wrap the new pass"
                );
            }
            let indices = &self.list.as_slice()[self.window.start as usize..end as usize];
            self.pool.give_back(chunk, indices);
        }
        self.window = 0..0;
    }
}

impl<'encoder, P: BorrowMut<wgpu::RenderPass<'encoder>>> Drop for StreamPass<'encoder, P> {
    fn drop(&mut self) {
        self.upload(self.list.as_slice().len() as u32);
        (self.pool).end_pass(std::mem::take(&mut self.list), self.grown_to);
    }
}

impl<'encoder, P: BorrowMut<wgpu::RenderPass<'encoder>>> Deref for StreamPass<'encoder, P> {
    type Target = wgpu::RenderPass<'encoder>;

    fn deref(&self) -> &Self::Target {
        self.pass.borrow()
    }
}

impl<'encoder, P: BorrowMut<wgpu::RenderPass<'encoder>>> DerefMut for StreamPass<'encoder, P> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.is_bound = false;
        self.pass.borrow_mut()
    }
}
