//! One tessellating pipeline becomes up to four render pipelines and three compute programs without a
//! tessellator. `EmulatedPipelines` creates them from the user's one descriptor.

use std::num::NonZeroU64;

use wgpu::util::DeviceExt as _;

use super::super::super::wgsl::PipelineInterface;
use super::super::context::Context;
use super::super::generated::{ExtendedLayout, ExtensibleLayout, GeneratedModule};
use super::super::kernels::Kernels;
use super::super::{convert, native, scopes, wgpu};
use super::LABEL;
use super::codegen;
use super::setup::{self, kernels, no_emulation};
use crate::assembly::{Assembly, DeviceError, PipelineError, Quirks, Tessellation};
use crate::tessellator::{PatchConfig, TessellatorMode, TessellatorProgram, UNIFORM_BYTES};

/// The format of the target that the points of the first passes are drawn to.
pub(super) const TARGET_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::R8Unorm;

/// What subdivides a portable pipeline's patches.
#[derive(Debug)]
pub(in super::super) enum Tessellator {
    /// The pipeline is not from `create_patch_pipeline`.
    None,
    Native(TessellatorMode),
    Emulated(Box<EmulatedPipelines>),
}

impl Tessellator {
    pub fn pipelines(&self) -> Option<&EmulatedPipelines> {
        match self {
            Self::Emulated(pipelines) => Some(pipelines),
            _ => None,
        }
    }

    /// What keeps two pipelines from sharing a preparation.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let [own, other] = [self, other].map(|tessellator| match tessellator {
            Self::None => (None, None),
            Self::Native(mode) => (Some(*mode), None),
            Self::Emulated(pipelines) => (
                Some(pipelines.config.mode),
                Some(pipelines.config.patch_layout),
            ),
        });
        if own.0 != other.0 {
            Some("domain, spacing, winding or point mode")
        } else if own.1.is_some() != other.1.is_some() {
            Some("need to emulate the tessellator")
        } else {
            (own.1 != other.1).then_some("types of points and levels")
        }
    }
}

/// What an emulating pipeline has beside the one that draws.
#[derive(Debug)]
pub(in super::super) struct EmulatedPipelines {
    pub config: PatchConfig,
    /// The number of our bind group.
    pub group: u32,
    /// The layouts of that group. Both have the draw parameters and the patches, and then the work
    /// buffer or the vertices.
    pub storing_layout: wgpu::BindGroupLayout,
    pub drawing_layout: wgpu::BindGroupLayout,
    pub vertex: wgpu::RenderPipeline,
    pub levels: wgpu::RenderPipeline,
    pub output_points: Option<wgpu::RenderPipeline>,
    pub assign_offsets: Kernels,
    pub gather: Kernels,
    pub expand: Kernels,
    /// The arguments of `probe_first_instance` in `assign_offsets.wgsl`, where the backend needs it.
    pub probe_arguments: Option<wgpu::Buffer>,
}

impl EmulatedPipelines {
    /// Also returns the pipeline that draws.
    pub fn new(
        context: &Context,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
        layout: &wgpu::PipelineLayoutDescriptor<'_>,
        assembly: &Assembly<'_>,
        stages: &Tessellation<'_>,
    ) -> Result<(Self, wgpu::RenderPipeline), PipelineError> {
        let device = &context.device;
        let layout = setup::extensible(device, layout)?;
        let assign_offsets = kernels(context, TessellatorProgram::AssignOffsets)?;
        let gather = kernels(context, TessellatorProgram::Gather)?;
        let expand = kernels(
            context,
            TessellatorProgram::Expand(TessellatorMode::new(stages)),
        )?;
        let fragment = (desc.fragment.as_ref()).filter(|stage| stage.module == desc.vertex.module);
        let interface = PipelineInterface {
            control_points: assembly.topology.vertices_per_primitive(),
            vertex: desc.vertex.entry_point,
            fragment: fragment.map(|stage| stage.entry_point),
            // wgpu checks the generated source against the device.
            shader_capabilities: u64::MAX,
        };
        let code = codegen::emulate(stages, &interface, &setup::target(context, layout))?;
        // The closure of `prepare_with` need not set a group that a pass does not read.
        let storing = |used: &[u32]| extend(device, layout, STORED, |group| used.contains(&group));
        let vertex_layout = storing(&code.vertex_groups)?;
        let levels_layout = storing(&code.control_groups)?;
        let output_point_layout = storing(&code.output_point_groups)?;
        let drawing_layout = extend(device, layout, TEXTURE, |_| true)?;

        let constants = desc.vertex.compilation_options.constants;
        let generated = GeneratedModule::new(device, desc.label, code.source, constants)?;
        let factory = PipelineFactory {
            device,
            desc,
            module: &generated.module,
            constants: &generated.constants(),
            group: layout.free_group,
        };
        let drawing = factory.create(&wgpu::RenderPipelineDescriptor {
            layout: Some(&drawing_layout.pipeline),
            vertex: factory.vertex_stage(codegen::DRAW),
            primitive: convert::for_wgpu(desc.primitive, assembly),
            ..desc.clone()
        })?;
        let patch_layout = code.config.patch_layout;
        let pipelines = Self {
            config: code.config,
            group: layout.free_group,
            vertex: factory.storing(
                codegen::STORE_VERTEX,
                &vertex_layout,
                patch_layout.input_vec4s,
            )?,
            levels: factory.storing(
                codegen::STORE_LEVELS,
                &levels_layout,
                patch_layout.level_vec4s,
            )?,
            output_points: (patch_layout.output_count > 0)
                .then(|| {
                    factory.storing(
                        codegen::STORE_OUTPUT_POINT,
                        &output_point_layout,
                        patch_layout.output_vec4s,
                    )
                })
                .transpose()?,
            storing_layout: vertex_layout.own_group,
            drawing_layout: drawing_layout.own_group,
            assign_offsets,
            gather,
            expand,
            probe_arguments: create_probe_arguments(context)?,
        };
        Ok((pipelines, drawing))
    }
}

/// Creates render pipelines whose vertex stage is in the generated module.
struct PipelineFactory<'a> {
    device: &'a wgpu::Device,
    /// The user's.
    desc: &'a wgpu::RenderPipelineDescriptor<'a>,
    module: &'a wgpu::ShaderModule,
    constants: &'a [(&'a str, f64)],
    group: u32,
}

impl PipelineFactory<'_> {
    fn vertex_stage(&self, entry_point: &'static str) -> wgpu::VertexState<'_> {
        let given = &self.desc.vertex;
        wgpu::VertexState {
            module: self.module,
            entry_point: Some(entry_point),
            buffers: if entry_point == codegen::STORE_VERTEX {
                given.buffers
            } else {
                &[]
            },
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: self.constants,
                ..given.compilation_options.clone()
            },
        }
    }

    fn create(
        &self,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
    ) -> Result<wgpu::RenderPipeline, PipelineError> {
        native::with_own_shaders(self.device, || {
            scopes::create_render_pipeline(self.device, desc)
        })
    }

    /// A pipeline of points, whose fragment stage stores so many vec4s for each.
    fn storing(
        &self,
        entry_point: &'static str,
        layout: &ExtendedLayout,
        vec4s: u32,
    ) -> Result<wgpu::RenderPipeline, PipelineError> {
        let source = codegen::store(self.group, vec4s);
        // With blending, no fragment can hide another and have it skipped.
        let adding = wgpu::BlendComponent {
            dst_factor: wgpu::BlendFactor::One,
            ..wgpu::BlendComponent::REPLACE
        };
        let target = wgpu::ColorTargetState {
            blend: Some(wgpu::BlendState {
                color: adding,
                alpha: adding,
            }),
            ..TARGET_FORMAT.into()
        };
        self.create(&wgpu::RenderPipelineDescriptor {
            label: Some(entry_point),
            layout: Some(&layout.pipeline),
            vertex: self.vertex_stage(entry_point),
            primitive: wgpu::PrimitiveState {
                topology: wgpu::PrimitiveTopology::PointList,
                ..Default::default()
            },
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module: &scopes::create_shader_module(self.device, self.desc.label, source),
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(target)],
            }),
            multiview_mask: None,
            cache: self.desc.cache,
        })
    }
}

fn create_probe_arguments(context: &Context) -> Result<Option<wgpu::Buffer>, DeviceError> {
    let desc = wgpu::util::BufferInitDescriptor {
        label: LABEL,
        contents: bytemuck::cast_slice(&[1u32; 3]),
        usage: wgpu::BufferUsages::INDIRECT,
    };
    let (device, quirks) = (&context.device, context.platform.quirks);
    let create = || scopes::create(device, || device.create_buffer_init(&desc));
    quirks
        .contains(Quirks::MAY_LOSE_FIRST_INSTANCE)
        .then(create)
        .transpose()
}

const STORED: wgpu::BindingType = wgpu::BindingType::Buffer {
    ty: wgpu::BufferBindingType::Storage { read_only: false },
    has_dynamic_offset: false,
    min_binding_size: None,
};
const TEXTURE: wgpu::BindingType = wgpu::BindingType::Texture {
    sample_type: wgpu::TextureSampleType::Uint,
    view_dimension: wgpu::TextureViewDimension::D2,
    multisampled: false,
};

/// Adds a bind group with the draw parameters, the texture of the patches, and then `last`.
fn extend(
    device: &wgpu::Device,
    layout: ExtensibleLayout<'_>,
    last: wgpu::BindingType,
    is_kept: impl Fn(u32) -> bool,
) -> Result<ExtendedLayout, PipelineError> {
    let params = wgpu::BindingType::Buffer {
        ty: wgpu::BufferBindingType::Uniform,
        has_dynamic_offset: true,
        min_binding_size: NonZeroU64::new(UNIFORM_BYTES),
    };
    let entries =
        [(0, params), (1, TEXTURE), (2, last)].map(|(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: if ty == STORED {
                wgpu::ShaderStages::FRAGMENT
            } else {
                wgpu::ShaderStages::VERTEX
            },
            ty,
            count: None,
        });
    let remedy = "leave it a dynamic uniform buffer and two textures in the vertex stage, and a storage buffer in the fragment stage";
    layout
        .extend(device, &entries, is_kept)
        .map_err(no_emulation(remedy))
}
