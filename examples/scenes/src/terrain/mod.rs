//! The pipelines, and a frame. The web page draws with them too.

pub mod camera;
pub mod land;

use glam::Vec3;
use wgpu_restart::wgpu31::{self, PortablePipeline, Prepared};
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, IndexFormat, Indices, PortableOptions, Restart, Route, Spacing,
    Tessellation, Topology,
};

use support::Result;
use support::gpu::{self, Gpu};

const SOURCE: &str = include_str!("../../../../shaders/terrain.wgsl");

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub wireframe: bool,
    /// Lights each triangle by its own normal, which shows it where polygons cannot be lines.
    pub facets: bool,
}

/// What may change from frame to frame.
pub struct Scene<'a> {
    pub indices: &'a [u16],
    pub eye: Vec3,
    /// The level of an edge that is as long as it is far away.
    pub detail: f32,
    pub sky: wgpu::Color,
}

pub struct Renderer {
    format: wgpu::TextureFormat,
    view: wgpu::Buffer,
    bind_group: wgpu::BindGroup,
    /// The ground, and the wireframe over it if there is one.
    layers: Vec<PortablePipeline>,
    /// One preparation serves all layers.
    prepared: Prepared,
    depth: Option<wgpu::Texture>,
}

impl Renderer {
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat, style: Style) -> Result<Self> {
        if style.wireframe
            && !gpu
                .device
                .features()
                .contains(wgpu::Features::POLYGON_MODE_LINE)
        {
            return Err(
                "--wireframe: the adapter cannot draw polygons as lines; try --facets".into(),
            );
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
        let group_layout = group_layout(gpu);
        let layout = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&group_layout)],
            ..Default::default()
        };
        let stages = Tessellation::new(SOURCE).with_spacing(Spacing::FractionalEven);
        let assembly = Assembly::new(Topology::PatchList { control_points: 4 }, Restart::On)
            .with_tessellation(stages);
        let options = PortableOptions::new(IndexFormat::Uint16);
        let targets = [Some(format.into())];

        let layer = |wire: bool| {
            let constants = [
                ("TILES", land::TILES.into()),
                ("WIRE", wire.into()),
                ("FACETS", style.facets.into()),
            ];
            let mut desc = gpu::descriptor(&module, None, &targets);
            desc.label = Some("terrain");
            desc.vertex.compilation_options.constants = &constants;
            desc.fragment
                .iter_mut()
                .for_each(|stage| stage.compilation_options.constants = &constants);
            desc.depth_stencil = gpu::depth_test();
            if wire {
                desc.primitive.polygon_mode = wgpu::PolygonMode::Line;
            }
            wgpu31::create_patch_pipeline(&gpu.device, &desc, &layout, &assembly, &options)
        };
        let layers = [false]
            .into_iter()
            .chain(style.wireframe.then_some(true))
            .map(layer)
            .collect::<Result<_, _>>()?;
        Ok(Self {
            format,
            bind_group: gpu.bind_group(&group_layout, &resources),
            view,
            layers,
            prepared: Prepared::default(),
            depth: None,
        })
    }

    pub fn draw(&mut self, gpu: &Gpu, target: &wgpu::Texture, scene: &Scene<'_>) -> Result<Route> {
        let size = [target.width(), target.height()];
        let view = [
            &camera::clip_from_world(scene.eye, size).to_cols_array()[..],
            &scene.eye.to_array(),
            &[scene.detail],
        ]
        .concat();
        gpu.queue
            .write_buffer(&self.view, 0, bytemuck::cast_slice(&view));

        self.depth.take_if(|depth| depth.size() != target.size());
        let depth = self
            .depth
            .get_or_insert_with(|| gpu.target(size, gpu::DEPTH_FORMAT));
        // A canvas is sRGB only through its view.
        let color = target.create_view(&wgpu::TextureViewDescriptor {
            format: Some(self.format),
            ..Default::default()
        });
        let draws = [Draw::new(0..scene.indices.len() as u32, 0, 0..1)];
        let batch = Batch::new(Indices::Uint16(scene.indices), Draws::Direct(&draws));
        let bind = |pass: &mut wgpu::RenderPass<'_>| pass.set_bind_group(0, &self.bind_group, &[]);
        gpu.submit(|encoder| {
            // The levels follow the eye, and an emulated tessellator computes them here.
            self.prepared
                .prepare_with(encoder, &self.layers[0], &batch, |pass, _| bind(pass))?;
            let mut pass = gpu::begin_pass(encoder, &color, scene.sky, Some(&gpu::view(depth)));
            bind(&mut pass);
            for layer in &self.layers {
                self.prepared.bind(&mut pass, layer)?.draw(&mut pass, ..)?;
            }
            Ok(self.prepared.route())
        })
    }
}

fn group_layout(gpu: &Gpu) -> wgpu::BindGroupLayout {
    let types = [
        gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform).ty,
        wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: true },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        },
        wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
    ];
    let entries = [0, 1, 2].map(|binding| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ty: types[binding as usize],
        count: None,
    });
    gpu.layouts(&entries, 0).0
}
