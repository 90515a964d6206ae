//! The same picture on safe wgpu, for systems where Vulkan has no tessellator or is missing.

use std::sync::Arc;

use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, PortablePipeline, Prepared};
use wgpu_restart::{Batch, DeviceRequest, Draw, Draws, IndexFormat, Indices, PortableOptions};
use winit::window::Window;

use crate::model::Model;
use crate::scene::{self, BACKGROUND, SAMPLES, SOURCE, View};
use support::Result;
use support::any_backend::{self, Screen};
use support::gpu::TEXTURE;
use support::gpu::{self, Gpu};
use support::window::Frame;

pub fn to_pixels(size: [u32; 2], model: &Model, request: &DeviceRequest) -> Result<Vec<u8>> {
    let gpu = any_backend::open(request)?;
    let target = gpu.target(size, wgpu::TextureFormat::Rgba8UnormSrgb);
    Renderer::new(&gpu, model, target.format())?.draw(&gpu, &target, 0.0);
    Ok(gpu.read_texture(&target))
}

pub fn to_window(
    window: Arc<Window>,
    model: &Model,
    request: &DeviceRequest,
) -> Result<Frame<'static>> {
    let mut screen = Screen::new(&window, request)?;
    let mut renderer = Renderer::new(&screen.gpu, model, screen.format())?;
    Ok(Box::new(move |size, seconds| {
        screen.present(size, |gpu, target| {
            renderer.draw(gpu, target, scene::TURN_RATE * seconds);
            Ok(())
        })
    }))
}

struct Renderer {
    view: wgpu::Buffer,
    bind_group: wgpu::BindGroup,
    /// The whole model, and the one with a marker.
    halves: [Prepared; 2],
    points: wgpu::Buffer,
    /// Colour and depth.
    attachments: Option<[wgpu::Texture; 2]>,
}

impl Renderer {
    fn new(gpu: &Gpu, model: &Model, format: wgpu::TextureFormat) -> Result<Self> {
        let group_layout = gpu.layouts(&[scene::VIEW_ENTRY], 0).0;
        let pipeline = create_pipeline(gpu, &group_layout, format)?;
        let view = gpu.buffer(
            &[View::new([2, 1], 0.0)],
            Usages::UNIFORM | Usages::COPY_DST,
        );
        let mut renderer = Self {
            bind_group: gpu.bind_group(&group_layout, &[(0, view.as_entire_binding())]),
            view,
            halves: Default::default(),
            points: gpu.buffer(&model.points, Usages::VERTEX),
            attachments: None,
        };
        // The levels do not depend on the eye, so one preparation serves every frame.
        for (half, indices) in scene::halves(model).iter().enumerate() {
            let draws = [Draw::new(0..indices.len() as u32, 0, 0..1)];
            let batch = Batch::new(Indices::Uint32(indices), Draws::Direct(&draws))
                .with_greatest_level(scene::LEVEL);
            let mut prepared = Prepared::default();
            gpu.submit(|encoder| {
                prepared.prepare_with(encoder, &pipeline, &batch, |pass, _| renderer.bind(pass))
            })?;
            renderer.halves[half] = prepared;
        }
        let route = renderer.halves[1].route();
        println!("{} patches, route: {route:?}", model.patches.len());
        Ok(renderer)
    }

    fn bind(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_bind_group(0, &self.bind_group, &[]);
        pass.set_vertex_buffer(0, self.points.slice(..));
    }

    fn draw(&mut self, gpu: &Gpu, target: &wgpu::Texture, angle: f32) {
        let size = [target.width(), target.height()];
        gpu.queue
            .write_buffer(&self.view, 0, bytemuck::bytes_of(&View::new(size, angle)));
        self.attachments
            .take_if(|[color, _]| color.size() != target.size());
        let attachments = self.attachments.get_or_insert_with(|| {
            [target.format(), gpu::DEPTH_FORMAT].map(|format| {
                gpu.device.create_texture(&wgpu::TextureDescriptor {
                    size: target.size(),
                    sample_count: SAMPLES,
                    format,
                    usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
                    ..TEXTURE
                })
            })
        });
        let ([color, depth], store) = (
            attachments.each_ref().map(gpu::view),
            wgpu::StoreOp::Discard,
        );
        gpu.submit(|encoder| {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &color,
                    depth_slice: None,
                    resolve_target: Some(&gpu::view(target)),
                    ops: wgpu::Operations {
                        load: wgpu::LoadOp::Clear(BACKGROUND),
                        store,
                    },
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &depth,
                    depth_ops: Some(wgpu::Operations {
                        load: wgpu::LoadOp::Clear(1.0),
                        store,
                    }),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            self.bind(&mut pass);
            let (width, height) = (size[0] as f32 / 2.0, size[1] as f32);
            for (x, half) in [0.0, width].into_iter().zip(&self.halves) {
                pass.set_viewport(x, 0.0, width, height, 0.0, 1.0);
                half.draw(&mut pass);
            }
        });
    }
}

fn create_pipeline(
    gpu: &Gpu,
    group_layout: &wgpu::BindGroupLayout,
    format: wgpu::TextureFormat,
) -> Result<PortablePipeline> {
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(group_layout)],
        ..Default::default()
    };
    let buffers = [Some(wgpu::VertexBufferLayout {
        array_stride: size_of::<glam::Vec3>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3],
    })];
    let (module, targets) = (gpu.shader(SOURCE), [Some(format.into())]);
    let mut desc = gpu::descriptor(&module, None, &targets);
    desc.label = Some("patches");
    (desc.vertex.buffers, desc.depth_stencil) = (&buffers, gpu::depth_test());
    desc.multisample.count = SAMPLES;
    let options = PortableOptions::new(IndexFormat::Uint32);
    Ok(wgpu31::create_patch_pipeline(
        &gpu.device,
        &desc,
        &layout,
        &scene::assembly(),
        &options,
    )?)
}
