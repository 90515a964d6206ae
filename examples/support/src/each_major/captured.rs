//! Captures a few patches, and draws the mesh, for comparing it with the patches themselves.

use wgpu::BufferUsages as Usages;
use wgpu_restart::{Assembly, CaptureJob, Draw, IndexFormat, Indices, PortableOptions};

use super::gpu::Gpu;
use super::{restart, wgpu};
use crate::Result;

/// What all draws have together.
const VERTICES: u32 = 1 << 12;
const INDICES: u32 = 6 * VERTICES;

pub struct Captured {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    arguments: wgpu::Buffer,
}

impl Captured {
    /// The stages read no resources, and any indices have 16 bits.
    pub fn new(
        gpu: &Gpu,
        assembly: &Assembly<'_>,
        vertex_layout: wgpu::VertexBufferLayout<'_>,
        (patches, draws): (Indices<'_, wgpu::Buffer>, &[Draw]),
    ) -> Result<Self> {
        let zeros = |bytes: u64, usage: Usages| gpu.buffer(&vec![0u8; bytes as usize], usage);
        let mesh = Self {
            vertices: zeros(
                u64::from(VERTICES) * vertex_layout.array_stride,
                Usages::STORAGE | Usages::VERTEX,
            ),
            indices: zeros(4 * u64::from(INDICES), Usages::STORAGE | Usages::INDEX),
            arguments: zeros(20 * draws.len() as u64, Usages::COPY_DST | Usages::INDIRECT),
        };
        let (layout, options) = (
            Default::default(),
            PortableOptions::new(IndexFormat::Uint16),
        );
        let desc = restart::CaptureDescriptor::new(&layout, vertex_layout);
        let mut pipeline =
            restart::create_capture_pipeline(&gpu.device, &desc, assembly, &options)?;
        let job = |&draw: &Draw| CaptureJob::new(draw, 0..VERTICES, 0..INDICES);
        let jobs: Vec<CaptureJob> = draws.iter().map(job).collect();
        let capture = restart::Capture::new(
            patches,
            &jobs,
            mesh.vertices.slice(..),
            mesh.indices.slice(..),
        )
        .with_arguments(mesh.arguments.slice(..));
        gpu.submit(|encoder| pipeline.capture(encoder, &capture, |_, _| {}))?;
        Ok(mesh)
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>, pipeline: &wgpu::RenderPipeline) {
        pass.set_pipeline(pipeline);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass.multi_draw_indexed_indirect(&self.arguments, 0, (self.arguments.size() / 20) as u32);
    }
}

/// The list that patches become.
pub fn topology(are_isolines: bool, point_mode: bool) -> wgpu::PrimitiveTopology {
    match (are_isolines, point_mode) {
        (_, true) => wgpu::PrimitiveTopology::PointList,
        (true, false) => wgpu::PrimitiveTopology::LineList,
        (false, false) => wgpu::PrimitiveTopology::TriangleList,
    }
}
