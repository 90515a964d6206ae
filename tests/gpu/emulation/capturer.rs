//! Captures into buffers of guard words, and reads them back.

use restart::{Capture, CaptureDescriptor, CapturePipeline};

use crate::portable::drawing::{ANY_USE, SHORTS};
use crate::prelude::*;

pub const GUARD: u32 = 0xdead_beef;
pub const WRITTEN: Usages = ANY_USE.union(Usages::COPY_SRC).union(Usages::VERTEX);
pub const POSITIONS: [wgpu::VertexAttribute; 1] =
    wgpu::vertex_attr_array![CapturePipeline::POSITION => Float32x4];

/// A pipeline whose source reads one storage buffer.
pub struct Capturer<'a> {
    pub gpu: &'a gpu::Gpu,
    pub pipeline: CapturePipeline,
    pub layout: wgpu::BindGroupLayout,
}

/// All words of the two buffers, and each job's arguments and counts.
pub struct Mesh {
    pub vertices: Vec<u32>,
    pub indices: Vec<u32>,
    pub arguments: Vec<[u32; 5]>,
    pub counts: Vec<[u32; 4]>,
}

impl<'a> Capturer<'a> {
    pub fn new(
        gpu: &'a gpu::Gpu,
        control_points: u32,
        stages: Tessellation<'_>,
        (array_stride, attributes): (u64, &[wgpu::VertexAttribute]),
    ) -> Result<Self, PipelineError> {
        let entry = wgpu::BindGroupLayoutEntry {
            visibility: wgpu::ShaderStages::COMPUTE,
            ..gpu::buffer_entry(0, wgpu::BufferBindingType::Storage { read_only: true })
        };
        let layout = gpu.layouts(&[entry], 0).0;
        let groups = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&layout)],
            ..Default::default()
        };
        let vertices = wgpu::VertexBufferLayout {
            array_stride,
            step_mode: Default::default(),
            attributes,
        };
        let assembly = Assembly::new(Topology::PatchList { control_points }, Restart::On)
            .with_tessellation(stages);
        let desc = CaptureDescriptor::new(&groups, vertices);
        let pipeline = restart::create_capture_pipeline(&gpu.device, &desc, &assembly, &SHORTS)?;
        Ok(Self {
            gpu,
            pipeline,
            layout,
        })
    }

    pub fn group<T: bytemuck::Pod>(&self, data: &[T]) -> wgpu::BindGroup {
        let buffer = self.gpu.buffer(data, Usages::STORAGE);
        self.gpu
            .bind_group(&self.layout, &[(0, buffer.as_entire_binding())])
    }

    /// The buffers have so many words, and begin as `GUARD`.
    pub fn run(
        &mut self,
        groups: &[wgpu::BindGroup],
        indices: Indices<'_, wgpu::Buffer>,
        jobs: &[CaptureJob],
        (words, pads): ([usize; 2], bool),
    ) -> Mesh {
        let gpu = self.gpu;
        let buffers = [words[0], words[1], 5 * jobs.len(), 4 * jobs.len()]
            .map(|count| gpu.buffer(&vec![GUARD; count], WRITTEN));
        let capture = Capture::new(indices, jobs, buffers[0].slice(..), buffers[1].slice(..))
            .with_arguments(buffers[2].slice(..))
            .with_counts(buffers[3].slice(..));
        let capture = if pads {
            capture.with_padding()
        } else {
            capture
        };
        let bind = |pass: &mut wgpu::ComputePass<'_>, number: u32| {
            pass.set_bind_group(0, &groups[number as usize], &[])
        };
        gpu.submit(|encoder| self.pipeline.capture(encoder, &capture, bind))
            .unwrap();
        Mesh {
            vertices: gpu.read_buffer(&buffers[0]),
            indices: gpu.read_buffer(&buffers[1]),
            arguments: gpu.read_buffer(&buffers[2]),
            counts: gpu.read_buffer(&buffers[3]),
        }
    }
}

impl Mesh {
    /// The vertices of four words that a job's arguments draw.
    pub fn drawn(&self, job: usize) -> Vec<[u32; 4]> {
        let [count, 1, first, base, 0] = self.arguments[job] else {
            panic!()
        };
        let vertices: &[[u32; 4]] = self.vertices.as_chunks().0;
        let indices = &self.indices[first as usize..][..count as usize];
        indices
            .iter()
            .map(|index| vertices[(base + index) as usize])
            .collect()
    }
}
