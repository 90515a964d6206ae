//! Draws any source through `create_wide_pipeline`, and reads floats back.

use restart::{PortablePipeline, Prepared};

use crate::portable::drawing::Batch;
use crate::prelude::*;

pub const SIDE: u32 = 64;
pub const VIEWPORT: [f32; 2] = [SIDE as f32; 2];
pub const FLOATS: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Float;
pub const FLOAT_TARGETS: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
    format: FLOATS,
    blend: None,
    write_mask: wgpu::ColorWrites::ALL,
})];

pub type Picture = Vec<[f32; 4]>;

pub fn slot(
    array_stride: u64,
    step_mode: wgpu::VertexStepMode,
    attributes: &[wgpu::VertexAttribute],
) -> Option<wgpu::VertexBufferLayout<'_>> {
    Some(wgpu::VertexBufferLayout {
        array_stride,
        step_mode,
        attributes,
    })
}

/// A pipeline for every index format, with restart.
pub fn create(
    gpu: &gpu::Gpu,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    topology: Topology,
    wide: WideOptions<'_>,
) -> Result<PortablePipeline, PipelineError> {
    create_with(gpu, desc, &Assembly::new(topology, Restart::On), wide)
}

pub fn create_with(
    gpu: &gpu::Gpu,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
    wide: WideOptions<'_>,
) -> Result<PortablePipeline, PipelineError> {
    let options = PortableOptions::default()
        .with_further_format(IndexFormat::Uint8)
        .with_further_format(IndexFormat::Uint16);
    restart::create_wide_pipeline(
        &gpu.device,
        desc,
        &Default::default(),
        assembly,
        &options,
        &wide,
    )
}

pub fn picture(gpu: &gpu::Gpu, draw: impl FnOnce(&mut wgpu::RenderPass<'_>)) -> Picture {
    let target = gpu.target([SIDE; 2], FLOATS);
    gpu.submit(|encoder| {
        draw(&mut gpu::begin_pass(
            encoder,
            &gpu::view(&target),
            wgpu::Color::TRANSPARENT,
            None,
        ))
    });
    gpu.read_texture(&target)
}

/// Draws even after an error, which must leave nothing to draw.
pub fn draw(
    gpu: &gpu::Gpu,
    prepared: &mut Prepared,
    pipeline: &PortablePipeline,
    batch: Batch<'_>,
    buffers: &[wgpu::BufferSlice<'_>],
    widths: &[f32],
) -> Result<Picture, DrawError> {
    let result = gpu.submit(|encoder| {
        prepared.prepare_wide(encoder, pipeline, &batch, buffers, VIEWPORT, widths)
    });
    let picture = picture(gpu, |pass| prepared.draw(pass));
    assert!(result.is_ok() || lit(&picture) == 0);
    result.map(|()| picture)
}

pub fn lit(picture: &Picture) -> usize {
    picture.iter().filter(|pixel| **pixel != [0.0; 4]).count()
}

/// Vertex `n` of instance `i` lies at the pixel corner `(8 + 16 (n % 4), 8 + 16 (n / 4 % 4 + i))`.
pub const GRID: &str = "
@vertex fn vertex(@builtin(vertex_index) n: u32, @builtin(instance_index) i: u32) -> @builtin(position) vec4f {
    return vec4f(f32(n % 4) / 2 - 0.75, 0.75 - f32(n / 4 % 4 + i) / 2, 0.5, 1);
}
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";

/// Draws vertices without indices or buffers, from a source's own entry points.
pub fn draw_source(
    gpu: &gpu::Gpu,
    source: &str,
    topology: Topology,
    wide: WideOptions<'_>,
    count: u32,
    width: f32,
) -> Picture {
    let module = gpu.shader(source);
    let pipeline = create(
        gpu,
        &gpu::descriptor(&module, None, &FLOAT_TARGETS),
        topology,
        wide,
    )
    .unwrap();
    let draws = [Draw::new(0..count, 0, 0..1)];
    let batch = Batch::new(Indices::None, Draws::Direct(&draws));
    draw(
        gpu,
        &mut Prepared::default(),
        &pipeline,
        batch,
        &[],
        &[width],
    )
    .unwrap()
}
