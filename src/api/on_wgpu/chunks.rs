//! A stream must not overwrite indices that a recorded pass still needs, and cannot know when its user
//! submits. So it only appends to its index buffers, the chunks. Each pass holds its chunks until wgpu
//! has run or dropped it, and a chunk that no pass holds begins again.
//!
//! Two chunks take turns, so that one drains while the other fills. If both are full, they are
//! replaced by larger ones.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{scopes, wgpu};
use crate::assembly::DrawError;
use crate::portable::{Capacity, ShrinkPolicy};
use crate::rewrite::IndexList;

/// The least size of a chunk, in bytes.
const MIN_SIZE: u64 = 16 << 10;

#[derive(Debug)]
pub(super) struct Chunk {
    pub buffer: wgpu::Buffer,
    /// How many indices have been written. Each pass that uses the chunk holds this too.
    used: Arc<AtomicU32>,
}

impl Chunk {
    /// How many more indices fit.
    pub fn spare(&self) -> u32 {
        (self.buffer.size() / 4) as u32 - self.used.load(Relaxed)
    }

    /// Keeps the chunk from beginning again while `pass` may run. Returns where its indices begin.
    pub fn hold_for(&self, pass: &wgpu::RenderPass<'_>) -> u32 {
        let (used, start) = (Arc::clone(&self.used), self.used.load(Relaxed));
        pass.on_submitted_work_done(move || {
            if used.load(Relaxed) == start {
                log::error!("a `StreamPass` was leaked or outlived its pass, so its draws had no indices; drop it before you submit");
            }
        });
        start
    }
}

#[derive(Debug)]
pub(super) struct ChunkPool {
    device: wgpu::Device,
    queue: wgpu::Queue,
    max_size: u64,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    /// The chunks that no pass is filling. The last was filled last.
    chunks: Vec<Chunk>,
    /// The bytes of each chunk. Any of another size is dropped.
    size: u64,
    capacity: Capacity,
    lists: Vec<IndexList<u32>>,
}

impl State {
    /// Empties the chunks that no pass holds.
    fn recycle(&mut self) {
        for chunk in &mut self.chunks {
            if let Some(used) = Arc::get_mut(&mut chunk.used)
                && let filled @ 1.. = 4 * u64::from(std::mem::take(used.get_mut()))
                && chunk.buffer.size() == self.size
                && let Some(peak) =
                    (self.capacity).replacement(self.size, filled, self.size, ShrinkPolicy::LONG)
            {
                self.size = 2 * peak;
                self.lists.clear();
            }
        }
    }
}

impl ChunkPool {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        Self {
            device: device.clone(),
            queue: queue.clone(),
            max_size: device.limits().max_buffer_size.min(4 * u64::from(u32::MAX)) / 4 * 4,
            state: Mutex::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Checks that a chunk can hold a draw of so many indices.
    pub fn check(&self, count: u64) -> Result<(), DrawError> {
        DrawError::unless_within("max_buffer_size", 4 * count, self.max_size)
            .map_err(|error| error.with_remedy("split the draw, or raise the limit"))
    }

    /// A chunk with room for `count` indices, for a pass that then has `total`. If that outgrows the
    /// chunks, `grown_to` gets their new size.
    pub fn take(
        &self,
        count: u32,
        total: u32,
        grown_to: &mut Option<u64>,
    ) -> Result<Chunk, DrawError> {
        self.check(count.into())?;
        let mut state = self.state();
        state.recycle();
        let mut size = state.size.max(MIN_SIZE);
        if 4 * u64::from(total) > size {
            size = 8 * u64::from(total);
            *grown_to = Some(size);
        }
        size = size.min(self.max_size);
        state.size = size;
        state.chunks.retain(|chunk| chunk.buffer.size() == size);

        let empty = (state.chunks.iter()).position(|chunk| chunk.used.load(Relaxed) == 0);
        if let Some(at) = empty {
            return Ok(state.chunks.remove(at));
        }
        // Only the newest is filled further, as the other would otherwise never drain.
        if state.chunks.len() >= 2 {
            if let Some(chunk) = state.chunks.pop_if(|chunk| chunk.spare() >= count) {
                return Ok(chunk);
            }
            state.size = (2 * size).min(self.max_size);
        }
        let desc = wgpu::BufferDescriptor {
            label: Some("wgpu-restart index stream"),
            size: state.size,
            // WebGL2 allows an index buffer no other use.
            usage: wgpu::BufferUsages::INDEX | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        let buffer = scopes::create(&self.device, || self.device.create_buffer(&desc));
        // What the driver has refused is not asked for again.
        let buffer = buffer.inspect_err(|_| state.size = 0)?;
        Ok(Chunk {
            buffer,
            used: Arc::default(),
        })
    }

    /// Appends `indices`, for which the chunk has room.
    pub fn give_back(&self, chunk: Chunk, indices: &[u32]) {
        let offset = 4 * u64::from(chunk.used.fetch_add(indices.len() as u32, Relaxed));
        (self.queue).write_buffer(&chunk.buffer, offset, bytemuck::cast_slice(indices));
        self.state().chunks.push(chunk);
    }

    pub fn take_list(&self) -> IndexList<u32> {
        self.state().lists.pop().unwrap_or_default()
    }

    /// If the pass has outgrown the chunks, the next ones get half as much again as it needed. So the
    /// memory follows the work, and not the steps in which it grew.
    pub fn end_pass(&self, mut list: IndexList<u32>, grown_to: Option<u64>) {
        let mut state = self.state();
        let count = list.as_slice().len() as u64;
        if grown_to == Some(state.size) {
            state.size = 4 * (count + count / 2);
        }
        // A draw that was refused may have left the list far larger than any chunk.
        let held = 4 * list.capacity() as u64;
        if !ShrinkPolicy::LONG.is_wasted(held, state.size.max(4 * count)) {
            list.clear();
            state.lists.push(list);
        }
    }
}
