//! Draws patches through `create_patch_pipeline`, and reads the picture back.

use restart::{PortablePipeline, Prepared};

use crate::portable::drawing::Batch;
use crate::prelude::*;

const UNIFORM: wgpu::BindGroupLayoutEntry = gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform);

/// Sums its colours, so that a triangle too many or too few shows. Its alpha is that of the last.
const SUMS: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
    format: wgpu::TextureFormat::Rgba8Unorm,
    blend: Some(wgpu::BlendState {
        color: wgpu::BlendComponent {
            src_factor: wgpu::BlendFactor::One,
            dst_factor: wgpu::BlendFactor::One,
            operation: wgpu::BlendOperation::Add,
        },
        alpha: wgpu::BlendComponent::REPLACE,
    }),
    write_mask: wgpu::ColorWrites::ALL,
})];

pub fn lit(picture: &[[u8; 4]]) -> usize {
    picture.iter().filter(|pixel| pixel[3] > 0).count()
}

/// A source with one uniform buffer, and a target.
pub struct Canvas<'a> {
    pub gpu: &'a gpu::Gpu,
    source: String,
    layout: wgpu::BindGroupLayout,
    pub group: wgpu::BindGroup,
    target: wgpu::Texture,
}

impl<'a> Canvas<'a> {
    pub fn new<T: bytemuck::Pod>(gpu: &'a gpu::Gpu, source: &str, uniform: &[T]) -> Self {
        let layout = gpu.layouts(&[UNIFORM], 0).0;
        Self {
            gpu,
            source: source.to_owned(),
            group: gpu.bind_group(
                &layout,
                &[(0, gpu.buffer(uniform, Usages::UNIFORM).as_entire_binding())],
            ),
            layout,
            target: gpu.target([256, 256], gpu::TEXTURE.format),
        }
    }

    pub fn create(
        &self,
        control_points: u32,
        stages: impl Fn(Tessellation<'_>) -> Tessellation<'_>,
        options: PortableOptions,
    ) -> Result<PortablePipeline, PipelineError> {
        let module = self.gpu.shader(&self.source);
        let layout = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&self.layout)],
            ..Default::default()
        };
        let assembly = Assembly::new(Topology::PatchList { control_points }, Restart::On)
            .with_tessellation(stages(Tessellation::new(&self.source)));
        restart::create_patch_pipeline(
            &self.gpu.device,
            &gpu::descriptor(&module, None, &SUMS),
            &layout,
            &assembly,
            &options,
        )
    }

    pub fn prepare(
        &self,
        prepared: &mut Prepared,
        pipeline: &PortablePipeline,
        batch: Batch<'_>,
    ) -> Result<(), DrawError> {
        self.gpu.submit(|encoder| {
            prepared.prepare_with(encoder, pipeline, &batch, |pass, _| {
                pass.set_bind_group(0, &self.group, &[])
            })
        })
    }

    pub fn picture(&self, draw: impl FnOnce(&mut wgpu::RenderPass<'_>)) -> Vec<[u8; 4]> {
        self.gpu.submit(|encoder| {
            let mut pass = gpu::begin_pass(
                encoder,
                &gpu::view(&self.target),
                wgpu::Color::TRANSPARENT,
                None,
            );
            pass.set_bind_group(0, &self.group, &[]);
            draw(&mut pass);
        });
        self.gpu.read_texture(&self.target)
    }

    pub fn draw(
        &self,
        prepared: &mut Prepared,
        pipeline: &PortablePipeline,
        batch: Batch<'_>,
    ) -> Vec<[u8; 4]> {
        self.prepare(prepared, pipeline, batch).unwrap();
        self.picture(|pass| prepared.draw(pass))
    }
}

/// Each vertex and instance has its own cell and levels. Cells overlap, and nothing is linear.
pub const CELLS: &str = "
struct Point { @builtin(position) position: vec4f, @location(0) @interpolate(flat) index: u32 }
struct Levels { outer: vec4f, inner: vec2f, shade: f32 }
struct Out { @builtin(position) position: vec4f, @location(0) color: vec2f, @location(1) @interpolate(flat) shade: f32 }
@group(0) @binding(0) var<uniform> levels: array<vec4f, 128>;
@vertex fn vertex(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Point {
    let index = (vertex + 16 * instance) % 64;
    return Point(vec4f(vec2f(vec2u(index % 8, index / 8)) * 0.21875 - 0.9375, 0, 1), index);
}
fn control(p: array<Point, 2>) -> Levels {
    return Levels(levels[2 * p[1].index], levels[2 * p[1].index + 1].xy, f32(p[0].index + 1) / 64);
}
fn evaluate(p: array<Point, 2>, c: vec3f, patch_data: Levels) -> Out {
    return Out(p[0].position + vec4f(0.25 * c.xy + 0.0625 * (c.yx * c.yx), 0, 0), 0.25 * c.xz, patch_data.shade);
}
@fragment fn fragment(in: Out, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(in.color, select(0.1, 0.3, front), in.shade);
}";
