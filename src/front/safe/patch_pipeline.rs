//! Pipelines that draw patches with or without a tessellator.

use std::num::NonZeroU64;
use std::sync::Arc;

use super::super::wgsl::{self, ENTRY_POINTS, Surroundings, Target};
use super::context::Context;
use super::portable::Shared;
use super::{DynamicPipeline, PortablePipeline, convert, scopes, wgpu};
use crate::assembly::{Assembly, Capabilities, DrawError, Features, PipelineError, Tessellation};
use crate::portable::{
    Fallback, Packing, PortableOptions, Program, RECORD_BYTES, ROW, Recipe, Subdivision,
};

/// The format of the target that the points of the first passes are drawn to.
pub(super) const TARGET_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::R8Unorm;

/// What an emulating pipeline has beside the one that draws.
#[derive(Debug)]
pub(super) struct Emulator {
    /// The number of our bind group.
    pub group: u32,
    /// Its layouts: with the record, the inputs and the stored vectors, and with the record and
    /// all three textures.
    pub storing_layout: wgpu::BindGroupLayout,
    pub drawing_layout: wgpu::BindGroupLayout,
    pub vertex: wgpu::RenderPipeline,
    /// For the levels, and for the output points if there are any.
    pub control: Vec<wgpu::RenderPipeline>,
}

/// Like [`create_portable_pipeline`](super::create_portable_pipeline) for patches with WGSL stages,
/// but where the device has no tessellator, it emulates one. Prepare its batches with
/// [`Prepared::prepare_with`](super::Prepared::prepare_with).
///
/// The pipeline's layout is made from `layout`, and the descriptor's own is not used. The emulation
/// needs one bind group that `layout` leaves free, and compute shaders. [`Fallback::Force`] emulates
/// on every device, and [`Fallback::Forbid`] on none.
pub fn create_patch_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
) -> Result<PortablePipeline, PipelineError> {
    let context = Context::of(device);
    let stages = assembly.tessellation.ok_or(PipelineError::NoWgslStages)?;
    let obstacle = match options.fallback {
        Fallback::Force => "that is forced".to_owned(),
        _ => {
            let layout = device.create_pipeline_layout(layout);
            let desc = wgpu::RenderPipelineDescriptor {
                layout: Some(&layout),
                ..desc.clone()
            };
            match Shared::new(Arc::clone(&context), &desc, assembly, options) {
                Ok(mut shared) => {
                    shared.recipe.subdivision = Some(Subdivision::new(&stages));
                    return Ok(shared.into_pipeline());
                }
                Err(error)
                    if options.fallback == Fallback::Forbid
                        || assembly.spirv != Default::default() =>
                {
                    return Err(error);
                }
                Err(PipelineError::MissingFeature {
                    feature: Features::TESSELLATION,
                    ..
                }) => "the device has none".to_owned(),
                Err(PipelineError::Unsupported { feature, .. }) => {
                    format!("the device lacks {feature}")
                }
                Err(error) => return Err(error),
            }
        }
    };
    assembly.validate(&Capabilities::emulated(), false)?;
    let recipe = Recipe::rewriting(assembly, options, context.platform)?;
    let (emulator, drawing, packing) = Emulator::new(&context, desc, layout, assembly, &stages)?;
    log::info!(
        "pipeline '{}' emulates the tessellator: {obstacle}",
        desc.label.unwrap_or_default()
    );
    let shared = Shared {
        context,
        recipe: recipe.emulating(Subdivision::new(&stages), packing),
        handles: DynamicPipeline::fixed(drawing),
        emulator: Some(emulator),
    };
    Ok(shared.into_pipeline())
}

/// Returns the number of the first free bind group.
fn check_device(
    context: &Context,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    stages: &Tessellation<'_>,
) -> Result<u32, PipelineError> {
    let refuse =
        |cause: String, remedy: &'static str| Err(PipelineError::NoEmulation { cause, remedy });
    let (limits, groups) = (context.device.limits(), layout.bind_group_layouts);
    let group = groups
        .iter()
        .position(Option::is_none)
        .unwrap_or(groups.len()) as u32;
    if group >= limits.max_bind_groups {
        let cause = format!(
            "`layout` uses all {} of the device's bind groups",
            limits.max_bind_groups
        );
        return refuse(cause, "leave one free, or raise max_bind_groups");
    }
    let remedy =
        "use a backend with compute shaders and WebGPU's downlevel limits, or draw a fixed mesh";
    if context.budget.check_compute().is_err()
        || limits.max_storage_textures_per_shader_stage < 2
        || limits.max_texture_dimension_2d < ROW
    {
        return refuse(
            "the device has no compute shaders, as on WebGL2, or its limits leave them out"
                .to_owned(),
            remedy,
        );
    }
    for program in [
        Program::Place,
        Program::Gather,
        Program::Expand(Subdivision::new(stages)),
    ] {
        if let Err(DrawError::NoGpuRewrite { cause }) = context.kernels(program) {
            return refuse(cause, remedy);
        }
    }
    Ok(group)
}

impl Emulator {
    /// Also returns the pipeline that draws.
    fn new(
        context: &Context,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
        layout: &wgpu::PipelineLayoutDescriptor<'_>,
        assembly: &Assembly<'_>,
        stages: &Tessellation<'_>,
    ) -> Result<(Self, wgpu::RenderPipeline, Packing), PipelineError> {
        let (device, group) = (&context.device, check_device(context, layout, stages)?);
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
            is_spirv: device.adapter_info().backend == wgpu::Backend::Vulkan,
        };
        let (source, packing) = wgsl::emulate(stages, &around, &target)?;
        let (made, error) = scopes::capture(device, || {
            let own = group_layouts(device);
            let whole = own.each_ref().map(|own| {
                let mut groups = layout.bind_group_layouts.to_vec();
                groups.resize(groups.len().max(group as usize + 1), None);
                groups[group as usize] = Some(own);
                device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    bind_group_layouts: &groups,
                    ..*layout
                })
            });
            (own, whole)
        });
        if let Some(error) = error {
            return Err(PipelineError::NoEmulation {
                cause: format!(
                    "wgpu refuses `layout` with the added bind group ({})",
                    error.to_string().trim_end()
                ),
                remedy: "leave it a dynamic uniform buffer and three textures in the vertex stage, and a storage buffer in the fragment stage",
            });
        }
        let ([storing_layout, drawing_layout], [storing, drawing]) = made;
        let module = scopes::checked_shader_module(device, desc.label, source)?;
        // An override may have another name in that module.
        let given = desc.vertex.compilation_options.constants.iter();
        let keys: Vec<_> = given.clone().map(|(key, _)| wgsl::renamed(key)).collect();
        let constants: Vec<(&str, f64)> = std::iter::zip(&keys, given)
            .map(|(key, &(_, value))| (&**key, value))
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
        let drawing = scopes::create_render_pipeline(device, &shown)?;

        let targets = [Some(wgpu::ColorTargetState {
            write_mask: wgpu::ColorWrites::empty(),
            ..TARGET_FORMAT.into()
        })];
        let storing = |number: usize, vectors: u32| {
            let store =
                scopes::create_shader_module(device, desc.label, wgsl::store(group, vectors));
            let points = wgpu::RenderPipelineDescriptor {
                label: Some(ENTRY_POINTS[number]),
                layout: Some(&storing),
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
            scopes::create_render_pipeline(device, &points)
        };
        let control = [(1, packing.level_vectors), (2, packing.output_vectors)]
            .into_iter()
            .filter(|&(_, vectors)| vectors > 0);
        let emulator = Self {
            group,
            vertex: storing(0, packing.input_vectors)?,
            control: control
                .map(|(number, vectors)| storing(number, vectors))
                .collect::<Result<_, _>>()?,
            storing_layout,
            drawing_layout,
        };
        Ok((emulator, drawing, packing))
    }
}

fn group_layouts(device: &wgpu::Device) -> [wgpu::BindGroupLayout; 2] {
    use wgpu::{BindingType, BufferBindingType, ShaderStages};
    let record = BindingType::Buffer {
        ty: BufferBindingType::Uniform,
        has_dynamic_offset: true,
        min_binding_size: NonZeroU64::new(RECORD_BYTES),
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
    [&[record, image, stored][..], &[record, image, image, image]].map(|types| {
        let entry = |(binding, &ty): (u32, &BindingType)| wgpu::BindGroupLayoutEntry {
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
            label: Some("wgpu-restart tessellator"),
            entries: &entries,
        })
    })
}
