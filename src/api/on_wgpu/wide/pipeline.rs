//! A descriptor for lines or points must become one for triangles, with generated stages and a bind group
//! of this crate's. `WidePipeline` creates that, and refuses the state that would then draw otherwise.

use std::num::NonZeroU64;

use naga::ShaderStage;

use super::super::super::naga;
use super::super::super::wgsl::{Source, check_source, find_entry};
use super::super::generated::{ExtendedLayout, ExtensibleLayout, GeneratedModule, LEAVE_A_GROUP};
use super::super::{compat, native, scopes, wgpu};
use super::inputs::VertexInputs;
use super::vertex::VertexStage;
use super::{LABEL, fragment, vertex};
use crate::assembly::{Assembly, PipelineError, ProvokingVertex, WideOptions};
use crate::portable::{MAX_PULLED, WideParams, WideShape};

/// What a wide pipeline has beside the one that draws.
#[derive(Debug)]
pub(in super::super) struct WidePipeline {
    pub(super) shape: WideShape,
    pub(super) inputs: VertexInputs,
    /// The number and the layout of our bind group.
    pub group: u32,
    pub(super) layout: wgpu::BindGroupLayout,
}

impl WidePipeline {
    /// Also returns the pipeline that draws.
    pub fn new(
        device: &wgpu::Device,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
        layout: &wgpu::PipelineLayoutDescriptor<'_>,
        assembly: &Assembly<'_>,
        options: &WideOptions<'_>,
        shape: WideShape,
    ) -> Result<(Self, wgpu::RenderPipeline), PipelineError> {
        if (desc.depth_stencil.as_ref()).is_some_and(|depth| depth.bias.is_enabled()) {
            let cause =
                "lines and points take no depth bias; move the position in the vertex function";
            return Err(PipelineError::wide("depth_stencil.bias", cause));
        }
        let source = check_source(options.source)?;
        let entry = find_entry(&source, ShaderStage::Vertex, desc.vertex.entry_point)?;
        let function = &source.module.entry_points[entry].function;
        let inputs = VertexInputs::new(desc.vertex.buffers, &source, function)?;
        let (group, layout) = extend(device, layout, inputs.pulled.len())?;
        source.refuse_group(source.info.get_entry_point(entry), group)?;
        let stage = VertexStage {
            source: &source,
            entry,
            inputs: &inputs,
            shape,
            options,
            is_last_provoking: assembly.provoking_vertex == Some(ProvokingVertex::Last),
        };
        let offset = (shape
            .is_round
            .then(|| offset_attributes(device, desc, &stage)))
        .transpose()?;
        let library = shape.source(group, !desc.primitive.unclipped_depth);
        let text = stage.module(&library, offset.as_deref())?;
        let given = &desc.vertex.compilation_options;
        let widening = GeneratedModule::new(device, desc.label, text, given.constants)?;
        let shading = fragment_module(device, desc, options, &source, shape, offset.as_deref())?;

        let (constants, fragment_constants) = (
            widening.constants(),
            shading.as_ref().map(GeneratedModule::constants),
        );
        let buffers: Vec<_> = (inputs.instanced.iter())
            .map(|input| desc.vertex.buffers[input.slot].clone())
            .collect();
        let wrapped = shading.as_ref().map(|shading| wgpu::FragmentState {
            module: &shading.module,
            entry_point: Some(fragment::ENTRY_POINT),
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: fragment_constants.as_deref().unwrap_or_default(),
                ..Default::default()
            },
            targets: desc.fragment.as_ref().map_or(&[], |stage| stage.targets),
        });
        let quads = wgpu::RenderPipelineDescriptor {
            layout: Some(&layout.pipeline),
            vertex: wgpu::VertexState {
                module: &widening.module,
                entry_point: Some(vertex::ENTRY_POINT),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &constants,
                    ..given.clone()
                },
                buffers: &buffers,
            },
            // The quads are counter-clockwise. So they face the front, and none is culled.
            primitive: wgpu::PrimitiveState {
                unclipped_depth: desc.primitive.unclipped_depth,
                conservative: desc.primitive.conservative,
                ..Default::default()
            },
            fragment: wrapped.or_else(|| desc.fragment.clone()),
            ..desc.clone()
        };
        let drawing =
            native::with_own_shaders(device, || scopes::create_render_pipeline(device, &quads))?;
        let layout = layout.own_group;
        Ok((
            Self {
                shape,
                inputs,
                group,
                layout,
            },
            drawing,
        ))
    }

    /// What keeps two pipelines from sharing a preparation.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        if self.shape != other.shape {
            return Some("ends");
        }
        (self.inputs != other.inputs).then_some("vertex buffers that it reads")
    }
}

/// Adds a bind group with the draw's parameters, the list, and so many vertex buffers.
fn extend(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    pulled: usize,
) -> Result<(u32, ExtendedLayout), PipelineError> {
    let entry = |binding: u32| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::VERTEX,
        ty: wgpu::BindingType::Buffer {
            ty: match binding {
                0 => wgpu::BufferBindingType::Uniform,
                _ => wgpu::BufferBindingType::Storage { read_only: true },
            },
            has_dynamic_offset: binding == 0,
            min_binding_size: NonZeroU64::new(if binding == 0 {
                size_of::<WideParams>() as u64
            } else {
                4
            }),
        },
        count: None,
    };
    let limit = compat::vertex_storage_buffers(&device.limits());
    let thin = "or draw thin lines with `create_portable_pipeline`";
    // Some OpenGL ES devices state the fragment stage's limit, and only their adapter says so.
    let (_, refusal) = scopes::with_error_scope(device, || {
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: LABEL,
            entries: &[entry(1)],
        })
    });
    if limit == 0 || matches!(refusal, Some(wgpu::Error::Validation { .. })) {
        let cause = format!(
            "its vertex stage cannot read storage buffers, as on WebGL2; use another backend or higher limits, {thin}"
        );
        return Err(PipelineError::wide("device", cause));
    }
    if pulled >= limit as usize || pulled > MAX_PULLED {
        let cause = format!(
            "the {pulled} that step by vertex and the indices each take a storage buffer, and the vertex stage has {limit}; \
             interleave them, or raise max_storage_buffers_per_shader_stage"
        );
        return Err(PipelineError::wide("vertex.buffers", cause));
    }
    let entries: Vec<wgpu::BindGroupLayoutEntry> = (0..2 + pulled as u32).map(entry).collect();
    let layout = ExtensibleLayout::new(device, layout)
        .map_err(|cause| PipelineError::wide("layout", format!("{cause}; {LEAVE_A_GROUP}")))?;
    let extended = layout.extend(device, &entries, |_| true).map_err(|cause| {
        let remedy = format!(
            "leave the vertex stage a dynamic uniform buffer and {} storage buffers, {thin}",
            1 + pulled
        );
        PipelineError::wide("layout", format!("{cause}; {remedy}"))
    })?;
    Ok((layout.free_group, extended))
}

/// The attributes of the value by which the fragment stage cuts ends round.
fn offset_attributes(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    stage: &VertexStage<'_>,
) -> Result<String, PipelineError> {
    let location = stage.free_location();
    if location >= device.limits().max_inter_stage_shader_variables {
        let cause = "they need a location that the vertex function leaves free; return less, or raise max_inter_stage_shader_variables";
        return Err(PipelineError::wide("round_ends", cause));
    }
    // A discard takes a whole pixel, unless each sample is shaded.
    let sampling = if desc.multisample.count > 1 {
        "sample"
    } else {
        "center"
    };
    Ok(format!(
        "@location({location}) @interpolate(perspective, {sampling})"
    ))
}

/// The module that takes the place of the user's fragment stage, if one must.
fn fragment_module(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    options: &WideOptions<'_>,
    vertex_source: &Source<'_>,
    shape: WideShape,
    offset: Option<&str>,
) -> Result<Option<GeneratedModule>, PipelineError> {
    let create = |text: String, constants: &[(&str, f64)]| {
        GeneratedModule::new(device, desc.label, text, constants)
    };
    let Some(stage) = &desc.fragment else {
        return (offset.map(|offset| create(fragment::depth_only(shape, offset), &[]))).transpose();
    };
    let own = options.fragment_source.map(check_source).transpose()?;
    let source = match &own {
        Some(source) => source,
        None if stage.module == desc.vertex.module => vertex_source,
        None if offset.is_none() => return Ok(None),
        None => {
            let cause = "round ends are cut in the fragment stage, which is in another module; give its WGSL `with_fragment_source`";
            return Err(PipelineError::wide("fragment", cause));
        }
    };
    let entry = find_entry(source, ShaderStage::Fragment, stage.entry_point)?;
    let text = fragment::wrap(source, entry, shape, offset)?;
    (text.map(|text| create(text, stage.compilation_options.constants))).transpose()
}
