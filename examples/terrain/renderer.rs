//! The pipelines, and a frame.

use glam::{Mat4, Quat, Vec3};
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, IndexFormat, Indices, PortableOptions, Restart, Spacing,
    Tessellation, Topology,
};

use crate::land;
use crate::support::Result;
use crate::support::v31::gpu::{self, Gpu};

const SOURCE: &str = include_str!("../../shaders/terrain.wgsl");
const SKY: wgpu::Color = wgpu::Color {
    r: 0.3,
    g: 0.5,
    b: 1.0,
    a: 1.0,
};

pub struct Renderer {
    view: wgpu::Buffer,
    /// The ground, and the wireframe over it if there is one.
    layers: Vec<(Prepared, wgpu::BindGroup)>,
    depth: Option<wgpu::Texture>,
}

impl Renderer {
    pub fn new(
        gpu: &Gpu,
        format: wgpu::TextureFormat,
        indices: &[u16],
        wireframe: bool,
    ) -> Result<Self> {
        if wireframe
            && !gpu
                .device
                .features()
                .contains(wgpu::Features::POLYGON_MODE_LINE)
        {
            return Err("--wireframe: the adapter cannot draw polygons as lines".into());
        }
        let module = gpu.shader(SOURCE);
        let view = gpu.buffer(
            &[0f32; 20],
            wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
        );
        let heights = gpu.sampled(
            [land::TEXELS; 2],
            wgpu::TextureFormat::Rgba16Float,
            &land::heights(),
        );
        let bilinear = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        });
        let resources = [
            (0, view.as_entire_binding()),
            (1, wgpu::BindingResource::TextureView(&heights)),
            (2, wgpu::BindingResource::Sampler(&bilinear)),
        ];
        let stages = Tessellation::new(SOURCE).with_spacing(Spacing::FractionalEven);
        let assembly = Assembly::new(Topology::PatchList { control_points: 4 }, Restart::On)
            .with_tessellation(stages);
        let draws = [Draw::new(0..indices.len() as u32, 0, 0..1)];
        let targets = [Some(format.into())];

        let layer = |wire: bool| -> Result<_> {
            let constants = [("TILES", land::TILES.into()), ("WIRE", wire.into())];
            let mut desc = gpu::descriptor(&module, None, &targets);
            desc.vertex.compilation_options.constants = &constants;
            desc.fragment
                .iter_mut()
                .for_each(|stage| stage.compilation_options.constants = &constants);
            desc.depth_stencil = gpu::depth_test();
            if wire {
                desc.primitive.polygon_mode = wgpu::PolygonMode::Line;
            }
            let pipeline = wgpu31::create_portable_pipeline(
                &gpu.device,
                &desc,
                &assembly,
                &PortableOptions::new(IndexFormat::Uint16),
            )?;
            let mut prepared = Prepared::default();
            gpu.submit(|encoder| {
                prepared.prepare(
                    encoder,
                    &pipeline,
                    &Batch::new(Indices::Uint16(indices), Draws::Direct(&draws)),
                )
            })?;
            Ok((
                prepared,
                gpu.bind_group(&pipeline.get_bind_group_layout(0), &resources),
            ))
        };
        let layers = [false]
            .into_iter()
            .chain(wireframe.then_some(true))
            .map(layer)
            .collect::<Result<_>>()?;
        Ok(Self {
            view,
            layers,
            depth: None,
        })
    }

    pub fn draw(&mut self, gpu: &Gpu, target: &wgpu::Texture, angle: f32) {
        let size = [target.width(), target.height()];
        let eye = Quat::from_rotation_y(angle) * Vec3::new(0.0, 0.5, 1.15);
        let projection = Mat4::perspective_rh(0.7, size[0] as f32 / size[1] as f32, 0.05, 5.0);
        let clip_from_world = projection * Mat4::look_at_rh(eye, Vec3::new(0.0, 0.1, 0.0), Vec3::Y);
        let view = [
            &clip_from_world.to_cols_array()[..],
            &eye.to_array(),
            &[70.0],
        ]
        .concat();
        gpu.queue
            .write_buffer(&self.view, 0, bytemuck::cast_slice(&view));

        self.depth.take_if(|depth| depth.size() != target.size());
        let depth = self
            .depth
            .get_or_insert_with(|| gpu.target(size, gpu::DEPTH_FORMAT));
        gpu.submit(|encoder| {
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(target), SKY, Some(&gpu::view(depth)));
            for (prepared, bind_group) in &self.layers {
                pass.set_bind_group(0, bind_group, &[]);
                prepared.draw(&mut pass);
            }
        });
    }
}
