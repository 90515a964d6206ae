//! A batch may have indices, parameters and indirect arguments to upload, and one copy is cheaper
//! than three. `Upload` lays them out in one buffer: the indices as its body, and the rest as its
//! tail.

use std::ops::Range;

use bytemuck::Pod;

use super::checked::CheckedBatch;
use super::{BufferRole, Indices, Region, clear_and_trim};
use crate::assembly::{DeviceLimits, DrawError, RewriteError};

/// Writes bytes at an offset of the upload.
pub(crate) type Writer<'a> = &'a mut dyn FnMut(usize, &[u8]);

/// The indices. They come first, as some drivers drop the offset of an index buffer.
#[derive(Clone, Debug)]
pub(super) enum Body {
    /// Of the slice.
    Bytes(Range<usize>),
    /// The indices of each direct draw, from a new word.
    EachDraw,
    /// The list of each direct draw.
    Lists,
}

#[derive(Debug, Default)]
pub(super) struct Upload {
    pub body: Option<(Body, u64)>,
    /// Parameters and arguments.
    pub tail: Vec<u32>,
    /// Where the tail begins, if there is one.
    tail_start: u64,
}

impl Upload {
    pub fn clear(&mut self) {
        clear_and_trim(&mut self.tail);
        self.body = None;
    }

    /// Where the tail begins.
    pub fn start(&self) -> u64 {
        match &self.body {
            _ if !self.tail.is_empty() => self.tail_start,
            Some((_, size)) => size.next_multiple_of(4),
            None => 0,
        }
    }

    pub fn size(&self) -> u64 {
        self.start() + 4 * self.tail.len() as u64
    }

    /// Adds `count` zeroed values after the body, where a uniform binding may begin.
    pub fn allocate<T: Pod>(
        &mut self,
        count: u64,
        limits: &DeviceLimits,
    ) -> Result<Region, DrawError> {
        let offset = self
            .size()
            .next_multiple_of(limits.uniform_alignment.into());
        let region = BufferRole::Upload.region(offset, size_of::<T>() as u64 * count);
        DrawError::unless_within("max_buffer_size", region.end(), limits.max_buffer_size)?;
        if self.tail.is_empty() {
            self.tail_start = offset;
        }
        let length = (region.end() - self.tail_start) / 4;
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        self.tail
            .try_reserve(length - self.tail.len())
            .map_err(|_| RewriteError::OutOfMemory)?;
        self.tail.resize(length, 0);
        Ok(region)
    }

    /// The values that `allocate` has added.
    pub fn values<T: Pod>(&mut self, region: Region) -> &mut [T] {
        let first = (region.offset - self.start()) as usize / 4;
        bytemuck::cast_slice_mut(&mut self.tail[first..][..region.size as usize / 4])
    }

    /// Where the GPU finds this range of the batch's indices. Those of a slice become the body.
    pub fn locate_indices<B>(
        &mut self,
        checked: &CheckedBatch<'_, B>,
        indices: Range<u32>,
    ) -> Result<Option<Region>, DrawError> {
        let [start, end] = [indices.start, indices.end]
            .map(|at| u64::from(at) * u64::from(checked.format.byte_size()));
        match checked.batch.indices {
            Indices::None => Ok(None),
            Indices::Buffer { offset, .. } => Ok(Some(
                BufferRole::Indices.region(offset + start, end - start),
            )),
            _ => {
                let body = Body::Bytes(start as usize..end as usize);
                self.reserve(body, end - start, checked.limits).map(Some)
            }
        }
    }

    /// Call this before `allocate`.
    pub fn reserve(
        &mut self,
        body: Body,
        size: u64,
        limits: &DeviceLimits,
    ) -> Result<Region, DrawError> {
        DrawError::unless_within(
            "max_buffer_size",
            size.next_multiple_of(4),
            limits.max_buffer_size,
        )?;
        self.body = Some((body, size));
        Ok(BufferRole::Upload.region(0, size))
    }
}
