//! The patches of the examples for Bevy 0.19 and eframe. A feature names the engine's major.
#![cfg(any(feature = "wgpu-29", feature = "wgpu-30"))]

use wgpu::util::{BufferInitDescriptor, DeviceExt};
#[cfg(not(feature = "wgpu-30"))]
use wgpu_29 as wgpu;
#[cfg(feature = "wgpu-30")]
use wgpu_30 as wgpu;
use wgpu_restart::{Assembly, Restart, Tessellation, Topology};

const SOURCE: &str = include_str!("../../../shaders/flower.wgsl");
const PETALS: u16 = 12;

pub struct Flower {
    pub indices: wgpu::Buffer,
    pub level: wgpu::Buffer,
    pub group_layout: wgpu::BindGroupLayout,
    module: wgpu::ShaderModule,
    layout: wgpu::PipelineLayout,
}

impl Flower {
    pub const INDEX_COUNT: u32 = 4 * PETALS as u32;

    pub fn new(device: &wgpu::Device, level: f32) -> Self {
        let centre = |petal: u16| {
            if petal.is_multiple_of(2) {
                3 * PETALS
            } else {
                u16::MAX
            }
        };
        let petals: Vec<[u16; 4]> = (0..PETALS)
            .map(|petal| [3 * petal, 3 * petal + 1, 3 * petal + 2, centre(petal)])
            .collect();
        let buffer = |contents: &[u8], usage| {
            device.create_buffer_init(&BufferInitDescriptor {
                label: Some("flower"),
                contents,
                usage,
            })
        };
        let uniform = |binding: u32, has_dynamic_offset: bool| wgpu::BindGroupLayoutEntry {
            binding,
            // The tessellation stages see what the vertex stage sees.
            visibility: wgpu::ShaderStages::VERTEX,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Uniform,
                has_dynamic_offset,
                min_binding_size: None,
            },
            count: None,
        };
        let group_layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &[uniform(0, true), uniform(1, false)],
        });
        Self {
            indices: buffer(
                bytemuck::cast_slice(&petals),
                wgpu::BufferUsages::INDEX | wgpu::BufferUsages::STORAGE,
            ),
            level: buffer(
                bytemuck::bytes_of(&[level; 4]),
                wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
            ),
            module: device.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: Some("flower"),
                source: wgpu::ShaderSource::Wgsl(SOURCE.into()),
            }),
            layout: device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[Some(&group_layout)],
                immediate_size: 0,
            }),
            group_layout,
        }
    }

    pub fn assembly() -> Assembly<'static> {
        Assembly::new(Topology::PatchList { control_points: 4 }, Restart::Dynamic)
            .with_tessellation(Tessellation::new(SOURCE))
    }

    pub fn descriptor<'a>(
        &'a self,
        targets: &'a [Option<wgpu::ColorTargetState>],
    ) -> wgpu::RenderPipelineDescriptor<'a> {
        let module = &self.module;
        wgpu::RenderPipelineDescriptor {
            label: Some("flower"),
            layout: Some(&self.layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets,
            }),
            multiview_mask: None,
            cache: None,
        }
    }

    /// `view` begins with the matrix from world to clip space, and takes a dynamic offset.
    pub fn bind_group(
        &self,
        device: &wgpu::Device,
        view: wgpu::BindingResource<'_>,
    ) -> wgpu::BindGroup {
        let entries = [(0, view), (1, self.level.as_entire_binding())]
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.group_layout,
            entries: &entries,
        })
    }
}
