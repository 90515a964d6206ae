//! An emulator learns of each draw in the middle of a pass, where nothing can be copied. On wgpu-hal
//! an index buffer can stay mapped, so `IndexStream` writes each draw's list straight into one.

use std::ops::Range;

use wgh::{CommandEncoder as _, Device as _, vulkan};

use super::{compat, device_error, wgh, wgt};
use crate::assembly::DrawError;
use crate::portable::{Capacity, ShrinkPolicy};
use crate::rewrite::{IndexList, Primitives};

/// The least size of a buffer, in bytes.
const MIN_SIZE: u64 = 16 << 10;
/// Vulkan's least `maxMemoryAllocationSize`.
const MAX_SIZE: u64 = 1 << 30;

/// Draws any topology in the middle of a pass, one call at a time, with wgpu-hal's own list pipelines.
///
/// A stream works on every Vulkan device, whoever opened it. Keep one for each frame in flight, and
/// [`reset`](Self::reset) it when its frame has run. [`destroy`](Self::destroy) it at the end: dropping
/// it leaks its buffers, and logs an error.
#[derive(Debug, Default)]
pub struct IndexStream {
    /// The last is being filled.
    chunks: Vec<Chunk>,
    /// The size of the next frame's first chunk, if it has none.
    next_size: u64,
    capacity: Capacity,
    list: IndexList<u32>,
}

/// An index buffer that stays mapped.
#[derive(Debug)]
struct Chunk {
    buffer: vulkan::Buffer,
    mapping: wgh::BufferMapping,
    size: u64,
    used: u64,
}

// SAFETY: the mapping is the chunk's own, and is written only through `&mut`.
unsafe impl Send for Chunk {}
// SAFETY: as for `Send`.
unsafe impl Sync for Chunk {}

impl IndexStream {
    /// A stream that holds no memory yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Converts a draw to a list, binds that, and draws it. So bind your own index buffer again before
    /// your own indexed draws. After an error, nothing is recorded.
    ///
    /// The indices are in place when this returns, so the commands may be submitted at any time.
    ///
    /// # Safety
    ///
    /// - `encoder` is in a render pass on `device`, which is the same in every call on this stream.
    /// - The bound pipeline has the topology [`Primitives::list_topology`], restart off and the first
    ///   vertex provoking, as wgpu-hal's own list pipelines do.
    /// - All else is as `CommandEncoder::draw_indexed` needs it for these vertices and instances.
    #[inline]
    pub unsafe fn draw(
        &mut self,
        device: &vulkan::Device,
        encoder: &mut vulkan::CommandEncoder,
        primitives: Primitives<'_>,
        instances: Range<u32>,
    ) -> Result<(), DrawError> {
        if instances.is_empty() {
            return Ok(());
        }
        check_size(4 * primitives.count_of_range().unwrap_or(0))?;
        self.list.clear();
        let count = self.list.push(primitives)?.end;
        if count == 0 {
            return Ok(());
        }
        let bytes = 4 * u64::from(count);
        if (self.chunks.last()).is_none_or(|chunk| chunk.size - chunk.used < bytes) {
            // SAFETY: by the caller.
            unsafe { self.grow(device, bytes) }.inspect_err(|_| self.list = IndexList::new())?;
        }
        let Some(chunk) = self.chunks.last_mut() else {
            return Ok(());
        };
        let (start, indices) = (chunk.used, self.list.as_slice());
        chunk.used += bytes;
        // SAFETY: the mapping has room, and no command uses this part of it. A submission makes the
        // host's earlier writes visible. The rest is by the caller.
        unsafe {
            let target = chunk.mapping.ptr.as_ptr().add(start as usize);
            target.copy_from_nonoverlapping(indices.as_ptr().cast(), size_of_val(indices));
            if !chunk.mapping.is_coherent {
                device.flush_mapped_ranges(&chunk.buffer, std::iter::once(start..chunk.used));
            }
            let binding = wgh::BufferBinding::new_unchecked(
                &chunk.buffer,
                0,
                compat::index_bytes(chunk.size),
            );
            encoder.set_index_buffer(binding, wgt::IndexFormat::Uint32);
            let instance_count = instances.end - instances.start;
            encoder.draw_indexed(
                (start / 4) as u32,
                count,
                0,
                instances.start,
                instance_count,
            );
        }
        Ok(())
    }

    /// Begins a frame, in the memory of the last. Without this call, the stream only grows.
    ///
    /// # Safety
    ///
    /// `device` is the stream's. It has finished every command that the stream has recorded, or those
    /// will never be submitted.
    pub unsafe fn reset(&mut self, device: &vulkan::Device) {
        let used: u64 = self.chunks.iter().map(|chunk| chunk.used).sum();
        let size = match &mut self.chunks[..] {
            [] => None,
            [only] => {
                only.used = 0;
                (self.capacity).replacement(only.size, used, MAX_SIZE, ShrinkPolicy::LONG)
            }
            _ => Some(used),
        };
        if let Some(size) = size {
            (self.next_size, self.list) = (size + size / 8 * 4, IndexList::new());
            // SAFETY: by the caller.
            unsafe { self.free(device) };
        }
    }

    /// Frees the buffers.
    ///
    /// # Safety
    ///
    /// As for [`reset`](Self::reset).
    pub unsafe fn destroy(mut self, device: &vulkan::Device) {
        // SAFETY: by the caller.
        unsafe { self.free(device) };
    }

    /// # Safety
    ///
    /// As for `reset`.
    unsafe fn free(&mut self, device: &vulkan::Device) {
        for chunk in self.chunks.drain(..) {
            // SAFETY: by the caller.
            unsafe {
                device.unmap_buffer(&chunk.buffer);
                device.destroy_buffer(chunk.buffer);
            }
        }
    }

    /// Adds a chunk of at least `bytes`.
    ///
    /// # Safety
    ///
    /// `device` is the stream's.
    #[cold]
    unsafe fn grow(&mut self, device: &vulkan::Device, bytes: u64) -> Result<(), DrawError> {
        check_size(bytes)?;
        let wanted = (self.chunks.last()).map_or(self.next_size, |chunk| 2 * chunk.size);
        let size = wanted.clamp(MIN_SIZE, MAX_SIZE).max(bytes);
        let desc = wgh::BufferDescriptor {
            label: Some("wgpu-restart index stream"),
            size,
            usage: wgt::BufferUses::INDEX | wgt::BufferUses::MAP_WRITE,
            memory_flags: wgh::MemoryFlags::PREFER_COHERENT,
        };
        // SAFETY: the descriptor is valid on every device, and the buffer is mappable.
        unsafe {
            let buffer = compat::created_buffer(device.create_buffer(&desc).map_err(device_error)?);
            match device.map_buffer(&buffer, 0..size) {
                Ok(mapping) => self.chunks.push(Chunk {
                    buffer,
                    mapping,
                    size,
                    used: 0,
                }),
                Err(error) => {
                    device.destroy_buffer(buffer);
                    return Err(device_error(error).into());
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn check_size(bytes: u64) -> Result<(), DrawError> {
    DrawError::unless_within("the stream's limit on the bytes of a draw", bytes, MAX_SIZE)
        .map_err(|error| error.with_remedy("split the draw"))
}

impl Drop for IndexStream {
    fn drop(&mut self) {
        if !self.chunks.is_empty() && !std::thread::panicking() {
            log::error!("an `IndexStream` was dropped, and leaks its buffers; call `destroy`");
        }
    }
}
