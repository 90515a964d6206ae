//! Surfaces stay closed against each other only if one capture makes them all, but Bevy has many
//! pipelines for one material. This module maps materials and meshes to as few kernels as it can:
//! one for each type of material and set of shader definitions.

use bevy::ecs::system::SystemParam;
use bevy::material::key::{ErasedMaterialPipelineKey, ErasedMeshPipelineKey};
use bevy::mesh::{MeshVertexBufferLayoutRef, PrimitiveTopology};
use bevy::pbr::{MaterialPipeline, MeshPipelineKey, PreparedMaterial};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::render_resource::{
    PipelineCache, RenderPipelineDescriptor, SpecializedMeshPipeline, TextureFormat,
};
use bevy::shader::{CachedPipelineId, ShaderDefVal};
use wgpu::naga;
use wgpu_restart::PortableOptions;
use wgpu_restart::wgpu30::{CaptureDescriptor, CapturePipeline, create_capture_pipeline};

use super::inputs::BoundMaterial;
use super::layout;
use super::output::OutputBuffers;
use crate::tessellation::async_pipeline::AsyncPipeline;
use crate::tessellation::create::{PipelineError, PipelineJob, PipelineParams, assembly, borrowed};

pub(super) struct Kernel {
    /// As Bevy would draw the material. Its vertex stage says what to capture.
    descriptor: RenderPipelineDescriptor,
    shader: Handle<Shader>,
    pub pipeline: AsyncPipeline<CapturePipeline>,
    pub output: OutputBuffers,
}

#[derive(Eq, Hash, PartialEq)]
struct KernelKey {
    material: ErasedMaterialPipelineKey,
    mesh: MeshVertexBufferLayoutRef,
    has_motion: bool,
}

#[derive(Default)]
pub(in crate::tessellation) struct Kernels {
    pub(super) all: Vec<Kernel>,
    /// `None` where `specialize` fails, which Bevy logs.
    numbers: HashMap<KernelKey, Option<usize>>,
}

#[derive(SystemParam)]
pub(in crate::tessellation) struct KernelParams<'w> {
    pub(super) pipelines: PipelineParams<'w>,
    materials: Res<'w, MaterialPipeline>,
    pub(super) cache: Res<'w, PipelineCache>,
}

/// The composer's number for a kernel, far from those of Bevy's pipelines.
fn composer_id(number: usize) -> CachedPipelineId {
    usize::MAX - number
}

impl Kernels {
    pub fn shaders_changed(&mut self, outdated: &[CachedPipelineId]) {
        for (number, kernel) in self.all.iter_mut().enumerate() {
            (kernel.pipeline).shaders_changed(outdated.contains(&composer_id(number)));
        }
    }

    pub(super) fn number(
        &mut self,
        material: &BoundMaterial,
        mesh: &MeshVertexBufferLayoutRef,
        has_motion: bool,
        params: &KernelParams<'_>,
    ) -> Option<usize> {
        let key = ErasedMaterialPipelineKey {
            mesh_key: ErasedMeshPipelineKey::new(plain_key()),
            material_key: material.prepared.properties.material_key.clone(),
            type_id: material.type_id,
        };
        let entry = self.numbers.entry(KernelKey {
            material: key,
            mesh: mesh.clone(),
            has_motion,
        });
        *entry.or_insert_with_key(|key| {
            let descriptor = describe(key, material.prepared, &params.materials)?;
            let vertex = &descriptor.vertex;
            let known = (self.all.iter()).position(|kernel| {
                let other = &kernel.descriptor.vertex;
                other.shader_defs == vertex.shader_defs && other.constants == vertex.constants
            });
            known.or_else(|| {
                self.all.push(Kernel {
                    shader: params
                        .pipelines
                        .registry
                        .find(&vertex.shader_defs)?
                        .shader
                        .clone(),
                    output: OutputBuffers::new(
                        layout::vertices(&vertex.shader_defs, true).array_stride,
                    ),
                    descriptor: descriptor.clone(),
                    pipeline: default(),
                });
                Some(self.all.len() - 1)
            })
        })
    }

    pub(super) fn advance(&mut self, number: usize, params: &KernelParams<'_>) {
        let kernel = &mut self.all[number];
        kernel
            .pipeline
            .advance(params.pipelines.registry.synchronous, || {
                create(params.pipelines.job(
                    composer_id(number),
                    kernel.descriptor.clone(),
                    &kernel.shader,
                    &params.cache,
                ))
            });
    }
}

fn plain_key() -> MeshPipelineKey {
    MeshPipelineKey::from_msaa_samples(1)
        | MeshPipelineKey::from_target_format(TextureFormat::Rgba16Float)
        | MeshPipelineKey::from_primitive_topology_and_strip_index(
            PrimitiveTopology::TriangleList,
            None,
        )
}

/// The material's `specialize` may add definitions, so it gets a descriptor as from Bevy.
fn describe(
    key: &KernelKey,
    material: &PreparedMaterial,
    pipeline: &MaterialPipeline,
) -> Option<RenderPipelineDescriptor> {
    let properties = &material.properties;
    let mut descriptor = pipeline
        .mesh_pipeline
        .specialize(plain_key(), &key.mesh)
        .ok()?;
    descriptor.layout.push(properties.material_layout.clone()?);
    properties.user_specialize?(pipeline, &mut descriptor, &key.mesh, key.material.clone()).ok()?;
    descriptor.layout = vec![
        layout::view_group(),
        layout::patch_group(),
        properties.material_layout.clone()?,
    ];

    // `MeshData` hides these differences, so that tiles which have them still share a kernel.
    let defs = &mut descriptor.vertex.shader_defs;
    defs.retain(|def| match def {
        ShaderDefVal::Bool(name, _) => {
            let hidden = [
                "SKINNED",
                "MORPH_TARGETS",
                "RESTART_SEAMS",
                "RESTART_GRADIENTS",
            ];
            !(hidden.contains(&&**name)
                || name.starts_with("VERTEX_") && name.ends_with("_COMPRESSED"))
        }
        _ => true,
    });
    if defs.contains(&"RESTART_WELDED".into()) {
        defs.push("RESTART_SEAMS".into());
    }
    defs.extend([
        "RESTART_CAPTURE".into(),
        ShaderDefVal::Bool("RESTART_MOTION".into(), key.has_motion),
        ShaderDefVal::UInt("MATERIAL_BIND_GROUP".into(), 3),
    ]);
    Some(descriptor)
}

/// An error's message follows "no subdivision, as".
async fn create(job: PipelineJob) -> Result<CapturePipeline, PipelineError> {
    let source = job.compose_vertex(true)?;
    let path = job.shader.path().cloned().unwrap_or_default();
    match job.checked(|| create_from(&job, &source)).await {
        Err(PipelineError::Invalid(message)) => Err(PipelineError::Invalid(match missing_binding(
            &source,
            &job.descriptor,
        ) {
            Some(binding) => format!("{path} uses {binding}, which a compute pass cannot have"),
            None => format!("{path} cannot run in a compute pass: {message}"),
        })),
        other => other,
    }
}

fn create_from(job: &PipelineJob, source: &str) -> Result<CapturePipeline, PipelineError> {
    let vertex = &job.descriptor.vertex;
    let group = |index: usize| Some(job.layouts[index].value());
    let groups = wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[group(0), None, group(1), group(2)],
        immediate_size: 0,
    };
    let has_motion = vertex.shader_defs.contains(&"RESTART_MOTION".into());
    let mut vertices = layout::vertices(&vertex.shader_defs, has_motion);
    vertices.attributes[layout::POSITION].shader_location = CapturePipeline::POSITION;
    let vertices = wgpu::VertexBufferLayout {
        array_stride: vertices.array_stride,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &vertices.attributes,
    };
    let constants = borrowed(&vertex.constants);
    let mut desc = CaptureDescriptor::new(&groups, vertices);
    desc.label = Some("tessellation");
    desc.entry_point = Some("restart_corner");
    desc.constants = &constants;
    let device = job.device.wgpu_device();
    create_capture_pipeline(
        device,
        &desc,
        &assembly(source),
        &PortableOptions::default(),
    )
    .map_err(|error| PipelineError::Invalid(error.to_string()))
}

/// Names a variable that the stages use and the kernel's groups lack. wgpu gives only its numbers.
fn missing_binding(source: &str, descriptor: &RenderPipelineDescriptor) -> Option<String> {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let module = naga::front::wgsl::parse_str(source).ok()?;
    let mut validator = Validator::new(ValidationFlags::empty(), Capabilities::all());
    let info = validator.validate(&module).ok()?;
    let entry = (module.entry_points.iter()).position(|entry| entry.name == "restart_displace")?;
    let groups = [Some(0), None, Some(1), Some(2)];
    module
        .global_variables
        .iter()
        .find_map(|(handle, variable)| {
            let naga::ResourceBinding { group, binding } = variable.binding?;
            let layout = groups.get(group as usize).copied().flatten();
            let mut entries = layout
                .iter()
                .flat_map(|&index| &descriptor.layout[index].entries);
            let is_given = entries.any(|entry| {
                entry.binding == binding && entry.visibility.contains(wgpu::ShaderStages::COMPUTE)
            });
            // WESL puts the module's path in front.
            let name = variable.name.as_ref()?.rsplit("__").next()?;
            let name = name.trim_start_matches(char::is_numeric);
            (!is_given && !info.get_entry_point(entry)[handle].is_empty())
                .then(|| format!("`{name}` (group {group}, binding {binding})"))
        })
}
