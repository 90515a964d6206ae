//! The pipeline, and the two draws.

use std::borrow::Cow;

use glam::Vec3;
use wgpu::hal::{self, CommandEncoder as _, Device as _, vulkan};
use wgpu::{BufferUses, TextureUses, naga};
use wgpu_restart::{Batch, Draw, Draws, IndexFormat, Indices, PortableOptions, hal31};

use crate::context::{Context, Image, transition};
use crate::model::Model;
use crate::scene::{self, BACKGROUND, SAMPLES, SOURCE, View};
use support::Result;
use support::gpu::{DEPTH_FORMAT, depth_test, extent};

pub struct Renderer {
    format: wgpu::TextureFormat,
    group_layout: vulkan::BindGroupLayout,
    layout: vulkan::PipelineLayout,
    pipeline: hal31::PortablePipeline,
    points: (vulkan::Buffer, u64),
    view: vulkan::Buffer,
    bind_group: vulkan::BindGroup,
    /// The whole model, and the one with a marker.
    halves: [hal31::Prepared; 2],
    /// Colour and depth, with their size.
    attachments: Option<([Image; 2], [u32; 2])>,
}

impl Renderer {
    pub fn new(context: &mut Context, model: &Model, format: wgpu::TextureFormat) -> Result<Self> {
        let device = &context.device;
        let points: &[u8] = bytemuck::cast_slice(&model.points);
        // SAFETY: the layouts are the shader's, and the buffers have the sizes that are used.
        let mut renderer = unsafe {
            let group_layout =
                device.create_bind_group_layout(&hal::BindGroupLayoutDescriptor {
                    label: None,
                    flags: hal::BindGroupLayoutFlags::empty(),
                    entries: &[scene::VIEW_ENTRY],
                })?;
            let layout = device.create_pipeline_layout(&hal::PipelineLayoutDescriptor {
                label: None,
                flags: hal::PipelineLayoutFlags::empty(),
                bind_group_layouts: &[Some(&group_layout)],
                immediate_size: 0,
            })?;
            let vertices =
                context.buffer(points.len(), BufferUses::MAP_WRITE | BufferUses::VERTEX)?;
            context.write(&vertices, points)?;
            let view = context.buffer(
                size_of::<View>(),
                BufferUses::MAP_WRITE | BufferUses::UNIFORM,
            )?;
            let bind_group = device.create_bind_group(&hal::BindGroupDescriptor {
                label: None,
                layout: &group_layout,
                buffers: &[hal::BufferBinding::new_unchecked(
                    &view,
                    0,
                    (size_of::<View>() as u64).try_into()?,
                )],
                samplers: &[],
                textures: &[],
                entries: &[hal::BindGroupEntry {
                    binding: 0,
                    resource_index: 0,
                    count: 1,
                }],
                acceleration_structures: &[],
                external_textures: &[],
            })?;
            Self {
                format,
                pipeline: create_pipeline(device, &layout, format)?,
                group_layout,
                layout,
                points: (vertices, points.len() as u64),
                view,
                bind_group,
                halves: Default::default(),
                attachments: None,
            }
        };

        let halves = scene::halves(model);
        let draws = [Draw::new(0..halves[0].len() as u32, 0, 0..1)];
        // SAFETY: both are new, and no pass has begun.
        unsafe {
            context.run(&[], |context, encoder| {
                for (half, indices) in renderer.halves.iter_mut().zip(&halves) {
                    let batch = Batch::new(Indices::Uint32(indices), Draws::Direct(&draws));
                    half.prepare(&context.device, encoder, &renderer.pipeline, &batch)?;
                }
                Ok(())
            })?;
        }
        println!(
            "{} patches, route: {:?}",
            model.patches.len(),
            renderer.halves[1].route()
        );
        Ok(renderer)
    }

    /// Draws the model, turned by `angle`.
    ///
    /// # Safety
    ///
    /// `encoder` is recording outside any pass. `target` is a colour target of `size`, with the
    /// renderer's format.
    pub unsafe fn draw(
        &mut self,
        context: &Context,
        encoder: &mut vulkan::CommandEncoder,
        target: &vulkan::TextureView,
        size: [u32; 2],
        angle: f32,
    ) -> Result<()> {
        const USES: [TextureUses; 2] = [
            TextureUses::COLOR_TARGET,
            TextureUses::DEPTH_WRITE.union(TextureUses::STENCIL_WRITE),
        ];
        if let Some((images, _)) = self.attachments.take_if(|(_, old)| *old != size) {
            images.into_iter().for_each(|image| context.destroy(image));
        }
        let ([color, depth], _) = match &mut self.attachments {
            Some(attachments) => attachments,
            none => none.insert((
                [
                    context.image(size, self.format, SAMPLES, USES[0])?,
                    context.image(size, DEPTH_FORMAT, SAMPLES, USES[1])?,
                ],
                size,
            )),
        };
        let (width, height) = (size[0] as f32 / 2.0, size[1] as f32);
        let view = View::new(size, angle);
        let attach = |view, usage| hal::Attachment { view, usage };
        let ops = hal::AttachmentOps::LOAD_CLEAR | hal::AttachmentOps::STORE_DISCARD;

        // SAFETY: by the caller. The last frame has finished, and each index names a point.
        unsafe {
            context.write(&self.view, bytemuck::bytes_of(&view))?;
            transition(encoder, &color.texture, TextureUses::UNINITIALIZED, USES[0]);
            transition(encoder, &depth.texture, TextureUses::UNINITIALIZED, USES[1]);
            encoder.begin_render_pass(&hal::RenderPassDescriptor {
                label: None,
                extent: extent(size),
                sample_count: SAMPLES,
                color_attachments: &[Some(hal::ColorAttachment {
                    target: attach(&color.view, USES[0]),
                    depth_slice: None,
                    resolve_target: Some(attach(target, USES[0])),
                    ops,
                    clear_value: BACKGROUND,
                })],
                depth_stencil_attachment: Some(hal::DepthStencilAttachment {
                    target: attach(&depth.view, USES[1]),
                    depth_ops: ops,
                    stencil_ops: ops,
                    depth_read_only: false,
                    stencil_read_only: false,
                    clear_value: (1.0, 0),
                }),
                multiview_mask: None,
                timestamp_writes: None,
                occlusion_query_set: None,
            })?;
            encoder.set_bind_group(&self.layout, 0, &self.bind_group, &[]);
            encoder.set_vertex_buffer(
                0,
                hal::BufferBinding::new_unchecked(&self.points.0, 0, self.points.1),
            );
            for (x, half) in [0.0, width].into_iter().zip(&self.halves) {
                encoder.set_viewport(
                    &hal::Rect {
                        x,
                        y: 0.0,
                        w: width,
                        h: height,
                    },
                    0.0..1.0,
                );
                half.draw(encoder, &self.pipeline);
            }
            encoder.end_render_pass();
        }
        Ok(())
    }

    pub fn destroy(self, context: &Context) {
        let device = &context.device;
        self.attachments
            .into_iter()
            .flat_map(|(images, _)| images)
            .for_each(|image| context.destroy(image));
        // SAFETY: all of it is idle.
        unsafe {
            self.halves
                .into_iter()
                .for_each(|half| half.destroy(device));
            self.pipeline.destroy(device);
            device.destroy_bind_group(self.bind_group);
            device.destroy_buffer(self.view);
            device.destroy_buffer(self.points.0);
            device.destroy_pipeline_layout(self.layout);
            device.destroy_bind_group_layout(self.group_layout);
        }
    }
}

/// # Safety
///
/// `layout` is that of the shader.
unsafe fn create_pipeline(
    device: &vulkan::Device,
    layout: &vulkan::PipelineLayout,
    format: wgpu::TextureFormat,
) -> Result<hal31::PortablePipeline> {
    let module = naga::front::wgsl::parse_str(SOURCE)?;
    let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
        .validate(&module)?;
    let shader = hal::ShaderInput::Naga(hal::NagaShader {
        module: Cow::Owned(module),
        info,
        debug_source: None,
    });
    // SAFETY: naga has validated the module.
    let module = unsafe {
        device.create_shader_module(
            &hal::ShaderModuleDescriptor {
                label: None,
                runtime_checks: Default::default(),
            },
            shader,
        )
    }?;
    let constants = Default::default();
    let stage = |entry_point| hal::ProgrammableStage {
        module: &module,
        entry_point,
        constants: &constants,
        zero_initialize_workgroup_memory: true,
    };
    let desc = hal::RenderPipelineDescriptor {
        label: Some("patches"),
        layout,
        vertex_processor: hal::VertexProcessor::Standard {
            vertex_buffers: &[Some(hal::VertexBufferLayout {
                array_stride: size_of::<Vec3>() as u64,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &wgpu::vertex_attr_array![0 => Float32x3],
            })],
            vertex_stage: stage("vertex"),
        },
        primitive: Default::default(),
        depth_stencil: depth_test(),
        multisample: wgpu::MultisampleState {
            count: SAMPLES,
            ..Default::default()
        },
        fragment_stage: Some(stage("fragment")),
        color_targets: &[Some(format.into())],
        multiview_mask: None,
        cache: None,
    };
    // SAFETY: the descriptor fits the shader, and a pipeline does not need its module afterwards.
    unsafe {
        let pipeline = hal31::create_portable_pipeline(
            device,
            &desc,
            &scene::assembly(),
            &PortableOptions::new(IndexFormat::Uint32),
        );
        device.destroy_shader_module(module);
        Ok(pipeline?)
    }
}
