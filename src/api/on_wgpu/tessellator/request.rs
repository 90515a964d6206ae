//! A capture is given wgpu's own buffer slices and layouts, which the plan cannot know. These are the
//! public types that hold them. They check usages and overlaps, so that wgpu has nothing left to
//! refuse.

use std::ops::Range;

use super::super::wgpu;
use crate::assembly::DrawError;
use crate::portable::Indices;
use crate::tessellator::{CaptureJob, CapturePlan, CaptureTargets};

/// What [`create_capture_pipeline`](super::super::create_capture_pipeline) needs beside the stages.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CaptureDescriptor<'a> {
    /// For debugging.
    pub label: Option<&'a str>,
    /// Your bind groups and immediates. Make what the stages read visible to compute, and leave one
    /// group free: it takes a dynamic uniform buffer and two storage buffers.
    pub layout: &'a wgpu::PipelineLayoutDescriptor<'a>,
    /// The vertices that are written. Each attribute takes the first components of the evaluation's
    /// output at its location, or of [`CapturePipeline::POSITION`](super::super::CapturePipeline).
    /// Bytes that no attribute has are left as they are.
    pub vertex_layout: wgpu::VertexBufferLayout<'a>,
    /// The vertex entry point, which `None` takes to be the only one. It gets `vertex_index` and
    /// `instance_index`, and no attributes.
    pub entry_point: Option<&'a str>,
    /// The values of override constants.
    pub constants: &'a [(&'a str, f64)],
}

impl<'a> CaptureDescriptor<'a> {
    /// With no label, the only vertex entry point, and no constants.
    pub fn new(
        layout: &'a wgpu::PipelineLayoutDescriptor<'a>,
        vertex_layout: wgpu::VertexBufferLayout<'a>,
    ) -> Self {
        Self {
            label: None,
            layout,
            vertex_layout,
            entry_point: None,
            constants: &[],
        }
    }
}

/// Jobs that share their indices, and the buffers that they write.
#[derive(Clone, Copy, Debug)]
pub struct Capture<'a> {
    pub(super) indices: Indices<'a, wgpu::Buffer>,
    pub(super) jobs: &'a [CaptureJob],
    /// The vertices and the indices.
    pub(super) mesh: [wgpu::BufferSlice<'a>; 2],
    /// The arguments and the counts.
    pub(super) results: [Option<wgpu::BufferSlice<'a>>; 2],
    pads: bool,
}

impl<'a> Capture<'a> {
    /// `indices` are those of the patches. The two slices get the vertices and 32-bit indices of a
    /// list of triangles, lines or points. They need the usage `STORAGE`, and may be of one buffer.
    pub fn new(
        indices: Indices<'a, wgpu::Buffer>,
        jobs: &'a [CaptureJob],
        vertex_buffer: wgpu::BufferSlice<'a>,
        index_buffer: wgpu::BufferSlice<'a>,
    ) -> Self {
        Self {
            indices,
            jobs,
            mesh: [vertex_buffer, index_buffer],
            results: [None; 2],
            pads: false,
        }
    }

    /// Writes a `DrawIndexedIndirectArgs` for each job, which draws it once from the two slices. The
    /// buffer needs the usage `COPY_DST`.
    #[must_use]
    pub fn with_arguments(mut self, slice: wgpu::BufferSlice<'a>) -> Self {
        self.results[0] = Some(slice);
        self
    }

    /// Writes four `u32` for each job: the vertices and the indices that it made, and those that its
    /// own levels wanted. A job that does not fit even at level 1 has made none. The buffer needs the
    /// usage `COPY_DST`, so it can be one that is mapped.
    #[must_use]
    pub fn with_counts(mut self, slice: wgpu::BufferSlice<'a>) -> Self {
        self.results[1] = Some(slice);
        self
    }

    /// Fills the rest of each range of indices with degenerate primitives, so that all of it can be
    /// drawn. Points have no such thing.
    #[must_use]
    pub fn with_padding(mut self) -> Self {
        self.pads = true;
        self
    }

    /// Checks the buffers, and describes them for the plan.
    pub(super) fn request(&self, stride: u64) -> Result<CaptureTargets, DrawError> {
        use wgpu::BufferUsages as Usages;
        let check = |field: &'static str, slice: &wgpu::BufferSlice<'_>, (needed, usage)| {
            if !slice.buffer().usage().contains(needed) {
                return Err(DrawError::MissingUsage { field, usage });
            }
            DrawError::unless_aligned(field, slice.offset(), 4)
        };
        for (field, slice) in ["vertex_buffer", "index_buffer"]
            .into_iter()
            .zip(&self.mesh)
        {
            check(field, slice, (Usages::STORAGE, "STORAGE"))?;
        }
        let slices = self.mesh.each_ref().map(bytes);
        // Each result with its buffer and its bytes there.
        let mut written: Vec<(&wgpu::Buffer, Range<u64>)> = Vec::new();
        let results = self
            .results
            .iter()
            .zip(CapturePlan::results(self.jobs.len() as u64));
        for (field, (slice, result)) in ["arguments", "counts"].into_iter().zip(results) {
            let Some(slice) = slice else { continue };
            check(field, slice, (Usages::COPY_DST, "COPY_DST"))?;
            let (within, size) = (bytes(slice), result.end - result.start);
            DrawError::unless_in_range(field, size, within.end - within.start)?;
            let own = within.start..within.start + size;
            let of_mesh = self
                .jobs
                .iter()
                .flat_map(|job| job.bytes(stride, &slices).into_iter().zip(&self.mesh));
            let mut others = of_mesh
                .map(|(bytes, slice)| (slice.buffer(), bytes))
                .chain(written.clone());
            if others.any(|(buffer, other)| {
                buffer == slice.buffer() && other.start.max(own.start) < other.end.min(own.end)
            }) {
                let cause =
                    "the slice overlaps another range that is written; give it one of its own";
                return Err(DrawError::capture(field, cause.to_owned()));
            }
            written.push((slice.buffer(), own));
        }
        Ok(CaptureTargets {
            stride,
            slices,
            is_one_buffer: self.mesh[0].buffer() == self.mesh[1].buffer(),
            pads: self.pads,
        })
    }
}

// wgpu's majors differ in the type of the size.
#[allow(clippy::useless_conversion)]
fn bytes(slice: &wgpu::BufferSlice<'_>) -> Range<u64> {
    slice.offset()..slice.offset() + u64::from(slice.size())
}
