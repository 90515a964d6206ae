//! The pipelines of an emulated tessellator.

use std::borrow::Cow;
use std::num::NonZeroU64;

use wgpu::util::DeviceExt as _;

use super::super::super::wgsl::Surroundings;
use super::super::context::Context;
use super::super::kernels::Kernels;
use super::super::{convert, native, scopes, wgpu};
use super::LABEL;
use super::text::{self, ENTRY_POINTS, Target};
use crate::assembly::{Assembly, DrawError, PipelineError, Quirks, Tessellation};
use crate::portable::{BindingKind, Compute};
use crate::tessellator::{Program, Shape, Subdivision, UNIFORM_BYTES};

/// The format of the target that the points of the first passes are drawn to.
pub(super) const TARGET_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::R8Unorm;

/// What subdivides a portable pipeline's patches.
#[derive(Debug)]
pub(in super::super) enum Tessellator {
    /// It is not from `create_patch_pipeline`.
    None,
    Native(Subdivision),
    Emulated(Box<Emulator>),
}

impl Tessellator {
    pub fn emulator(&self) -> Option<&Emulator> {
        match self {
            Self::Emulated(emulator) => Some(emulator),
            _ => None,
        }
    }

    /// What keeps two pipelines from sharing a preparation.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let [own, other] = [self, other].map(|tessellator| match tessellator {
            Self::None => (None, None),
            Self::Native(subdivision) => (Some(*subdivision), None),
            Self::Emulated(emulator) => (
                Some(emulator.shape.subdivision),
                Some(emulator.shape.packing),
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
pub(in super::super) struct Emulator {
    pub shape: Shape,
    /// The number of our bind group.
    pub group: u32,
    /// Its layouts: both have the record and the patches, and then the work buffer or the vertices.
    pub storing_layout: wgpu::BindGroupLayout,
    pub drawing_layout: wgpu::BindGroupLayout,
    pub vertex: wgpu::RenderPipeline,
    /// For the levels, and for the output points if there are any.
    pub control: Vec<wgpu::RenderPipeline>,
    pub place: Kernels,
    pub gather: Kernels,
    pub expand: Kernels,
    /// The arguments of `sense` in `place.wgsl`, where the backend needs it.
    pub sensing: Option<wgpu::Buffer>,
}

/// The number of the first bind group that `layout` leaves free.
pub(super) fn free_group(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
) -> Result<u32, PipelineError> {
    let (limit, groups) = (device.limits().max_bind_groups, layout.bind_group_layouts);
    let group = groups
        .iter()
        .position(Option::is_none)
        .unwrap_or(groups.len()) as u32;
    if group >= limit {
        return Err(PipelineError::NoEmulation {
            cause: format!("`layout` uses all {limit} of the device's bind groups"),
            remedy: "leave one free, or raise max_bind_groups",
        });
    }
    Ok(group)
}

/// `layout` with our bind group, and of the others those that are kept.
pub(super) fn extend_layout(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    (group, own): (u32, &wgpu::BindGroupLayout),
    is_kept: impl Fn(u32) -> bool,
) -> wgpu::PipelineLayout {
    let given = (0..).zip(layout.bind_group_layouts);
    let mut groups: Vec<_> = given
        .map(|(number, group)| group.filter(|_| is_kept(number)))
        .collect();
    groups.resize(groups.len().max(group as usize + 1), None);
    groups[group as usize] = Some(own);
    device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &groups,
        ..*layout
    })
}

pub(super) fn refused_layout(error: &wgpu::Error, remedy: &'static str) -> PipelineError {
    let cause = format!(
        "wgpu refuses `layout` with the added bind group ({})",
        error.to_string().trim_end()
    );
    PipelineError::NoEmulation { cause, remedy }
}

/// An override may have another name in a generated module.
pub(super) fn rename_constants<'a>(constants: &[(&'a str, f64)]) -> Vec<(Cow<'a, str>, f64)> {
    let renamed = constants
        .iter()
        .map(|&(key, value)| (text::renamed(key), value));
    renamed.collect()
}

pub(super) fn kernels(context: &Context, program: Program) -> Result<Kernels, PipelineError> {
    let refuse = |cause: String| PipelineError::NoEmulation {
        cause,
        remedy: "use a backend with compute shaders and WebGPU's downlevel limits, or draw a fixed mesh",
    };
    let images = program
        .bindings()
        .iter()
        .filter(|&&kind| kind == BindingKind::Image);
    if context.budget.check_compute().is_err()
        || context
            .device
            .limits()
            .max_storage_textures_per_shader_stage
            < images.count() as u32
    {
        let cause = "the device has no compute shaders, as on WebGL2, or its limits leave them out";
        return Err(refuse(cause.to_owned()));
    }
    (context.tessellator.get(&context.device, program)).map_err(|error| match error {
        DrawError::Device(error) => error.into(),
        DrawError::NoGpuRewrite { cause } => refuse(cause),
        other => refuse(other.to_string()),
    })
}

impl Emulator {
    /// Also returns the pipeline that draws.
    pub fn new(
        context: &Context,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
        layout: &wgpu::PipelineLayoutDescriptor<'_>,
        assembly: &Assembly<'_>,
        stages: &Tessellation<'_>,
    ) -> Result<(Self, wgpu::RenderPipeline), PipelineError> {
        let (device, subdivision) = (&context.device, Subdivision::new(stages));
        let group = free_group(device, layout)?;
        let [place, gather, expand] = [
            Program::Place,
            Program::Gather,
            Program::Expand(subdivision),
        ]
        .map(|program| kernels(context, program));
        let (place, gather, expand) = (place?, gather?, expand?);
        let fragment = desc
            .fragment
            .as_ref()
            .filter(|stage| stage.module == desc.vertex.module);
        let around = Surroundings {
            control_points: assembly.topology.vertices_per_primitive(),
            vertex: desc.vertex.entry_point,
            fragment: fragment.map(|stage| stage.entry_point),
            // wgpu checks the generated source against the device.
            shader_capabilities: u64::MAX,
        };
        let target = Target {
            group,
            max_inter_stage_variables: device.limits().max_inter_stage_shader_variables,
            quirks: context.platform.quirks,
            is_spirv: device.adapter_info().backend == wgpu::Backend::Vulkan,
        };
        let (source, packing, used_groups) = text::emulate(stages, &around, &target)?;
        let (made, error) = scopes::capture(device, || {
            let own = group_layouts(device);
            // The closure of `prepare_with` need not set a group that a pass does not read.
            let storing = used_groups.each_ref().map(|used| {
                extend_layout(device, layout, (group, &own[0]), |number| {
                    used.contains(&number)
                })
            });
            let drawing = extend_layout(device, layout, (group, &own[1]), |_| true);
            (own, storing, drawing)
        });
        if let Some(error) = error {
            let remedy = "leave it a dynamic uniform buffer and two textures in the vertex stage, and a storage buffer in the fragment stage";
            return Err(refused_layout(&error, remedy));
        }
        let ([storing_layout, drawing_layout], storing, drawing) = made;
        let module = scopes::checked_shader_module(device, desc.label, source)?;
        let renamed = rename_constants(desc.vertex.compilation_options.constants);
        let constants: Vec<(&str, f64)> = renamed
            .iter()
            .map(|(key, value)| (&**key, *value))
            .collect();
        let vertex = |number: usize| wgpu::VertexState {
            module: &module,
            entry_point: Some(ENTRY_POINTS[number]),
            buffers: if number == 0 {
                desc.vertex.buffers
            } else {
                &[]
            },
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &constants,
                ..desc.vertex.compilation_options.clone()
            },
        };
        let shown = wgpu::RenderPipelineDescriptor {
            layout: Some(&drawing),
            vertex: vertex(3),
            primitive: convert::shown(desc.primitive, assembly),
            ..desc.clone()
        };
        let drawing =
            native::with_own_shaders(device, || scopes::create_render_pipeline(device, &shown))?;

        // With blending, no fragment can hide another and have it skipped.
        let adding = wgpu::BlendComponent {
            dst_factor: wgpu::BlendFactor::One,
            ..wgpu::BlendComponent::REPLACE
        };
        let targets = [Some(wgpu::ColorTargetState {
            blend: Some(wgpu::BlendState {
                color: adding,
                alpha: adding,
            }),
            ..TARGET_FORMAT.into()
        })];
        let storing = |number: usize, vectors: u32| {
            let store =
                scopes::create_shader_module(device, desc.label, text::store(group, vectors));
            let points = wgpu::RenderPipelineDescriptor {
                label: Some(ENTRY_POINTS[number]),
                layout: Some(&storing[number]),
                vertex: vertex(number),
                primitive: wgpu::PrimitiveState {
                    topology: wgpu::PrimitiveTopology::PointList,
                    ..Default::default()
                },
                depth_stencil: None,
                multisample: Default::default(),
                fragment: Some(wgpu::FragmentState {
                    module: &store,
                    entry_point: None,
                    compilation_options: Default::default(),
                    targets: &targets,
                }),
                multiview_mask: None,
                cache: desc.cache,
            };
            native::with_own_shaders(device, || scopes::create_render_pipeline(device, &points))
        };
        let control = [(1, packing.level_vectors), (2, packing.output_vectors)]
            .into_iter()
            .filter(|&(_, vectors)| vectors > 0);
        let sensing = wgpu::util::BufferInitDescriptor {
            label: LABEL,
            contents: bytemuck::cast_slice(&[1u32; 3]),
            usage: wgpu::BufferUsages::INDIRECT,
        };
        let emulator = Self {
            shape: Shape {
                subdivision,
                packing,
            },
            place,
            gather,
            expand,
            sensing: (context
                .platform
                .quirks
                .contains(Quirks::MAY_LOSE_FIRST_INSTANCE))
            .then(|| scopes::create(device, || device.create_buffer_init(&sensing)))
            .transpose()?,
            group,
            vertex: storing(0, packing.input_vectors)?,
            control: control
                .map(|(number, vectors)| storing(number, vectors))
                .collect::<Result<_, _>>()?,
            storing_layout,
            drawing_layout,
        };
        Ok((emulator, drawing))
    }
}

fn group_layouts(device: &wgpu::Device) -> [wgpu::BindGroupLayout; 2] {
    use wgpu::{BindingType, BufferBindingType, ShaderStages};
    let record = BindingType::Buffer {
        ty: BufferBindingType::Uniform,
        has_dynamic_offset: true,
        min_binding_size: NonZeroU64::new(UNIFORM_BYTES),
    };
    let stored = BindingType::Buffer {
        ty: BufferBindingType::Storage { read_only: false },
        has_dynamic_offset: false,
        min_binding_size: None,
    };
    let image = BindingType::Texture {
        sample_type: wgpu::TextureSampleType::Uint,
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled: false,
    };
    [[record, image, stored], [record, image, image]].map(|types| {
        let entry = |(binding, ty): (u32, BindingType)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: if ty == stored {
                ShaderStages::FRAGMENT
            } else {
                ShaderStages::VERTEX
            },
            ty,
            count: None,
        };
        let entries: Vec<wgpu::BindGroupLayoutEntry> = (0..).zip(types).map(entry).collect();
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: LABEL,
            entries: &entries,
        })
    })
}
