//! wgpu-hal fills a pipeline's create-info with a plain list and two stages. `PipelineOverrides`
//! replaces the input assembly, and adds stages and dynamic states, while that create-info is on its
//! way to the driver.

use std::ffi::CString;

use ash::vk;

use super::Device;
use super::mapping::{device_error, slice};
use super::tagged::InitialState;
use crate::assembly::{Assembly, DeviceError, Features, PipelineError, Quirks, Restart, Topology};
use crate::spirv::{BindingOrder, Modes, Stage, StageKind, prepare_stages, split_proxy};

/// A validated [`Assembly`], in Vulkan's terms.
pub(crate) struct PipelineOverrides {
    input: vk::PipelineInputAssemblyStateCreateInfo<'static>,
    control_points: Option<u32>,
    last_vertex_provokes: bool,
    /// For WGSL tessellation, whose stages come from the vertex stage that wgpu compiles.
    modes: Option<Modes>,
    stages: Vec<Stage>,
    /// The dynamic state, if there is any.
    initial: Option<InitialState>,
    /// wgpu would hand a tagged handle to debug-utils, which is not in our table. So a dynamic
    /// pipeline is created without its label, and named here.
    label: Option<CString>,
}

impl PipelineOverrides {
    pub fn new(
        assembly: &Assembly<'_>,
        device: &Device,
        multiview: bool,
        order: BindingOrder,
        label: Option<&str>,
    ) -> Result<Self, PipelineError> {
        let enabled = &device.capabilities;
        let checked = assembly
            .validate(enabled, multiview)
            .and_then(|()| prepare_stages(assembly, enabled.features, order));
        let stages = checked.map_err(|error| error.on_adapter(device.offered))?;
        if assembly.dynamic_topology
            && assembly.restart != Restart::Dynamic
            && device
                .quirks
                .contains(Quirks::TOPOLOGY_NEEDS_DYNAMIC_RESTART)
        {
            return Err(PipelineError::NotDynamic {
                field: "topology",
                cause: "this driver draws it wrongly unless the pipeline has `Restart::Dynamic` too",
            });
        }
        let size = assembly.topology.vertices_per_primitive();
        let point_size = enabled.features.contains(Features::STAGE_POINT_SIZE);
        let (dynamic, input) = (
            assembly.has_dynamic_state(),
            assembly.to_vk(enabled.features)?,
        );
        let label = label
            .filter(|_| dynamic)
            .and_then(|label| label.split('\0').next());
        Ok(Self {
            input,
            control_points: matches!(assembly.topology, Topology::PatchList { .. }).then_some(size),
            last_vertex_provokes: assembly.needs_last_vertex(),
            modes: assembly
                .tessellation
                .map(|stages| Modes::new(&stages, point_size)),
            stages,
            initial: dynamic.then(|| InitialState {
                restart: assembly.restart == Restart::Dynamic,
                topology: assembly
                    .dynamic_topology
                    .then_some(input.topology.as_raw() as u8),
                patch_size: assembly.dynamic_patch_size.then_some(size),
            }),
            label: label.and_then(|label| CString::new(label).ok()),
        })
    }

    pub(super) fn needs_vertex_code(&self) -> bool {
        self.modes.is_some()
    }

    /// Creates the overridden pipeline, and returns its handle or its first tagged handle.
    ///
    /// # Safety
    ///
    /// `cache` and `info` are wgpu-hal's arguments for a pipeline with a vertex stage on `device`,
    /// whose capabilities `self` was validated against.
    pub(super) unsafe fn create(
        &self,
        device: &Device,
        cache: vk::PipelineCache,
        info: &vk::GraphicsPipelineCreateInfo<'_>,
        compiled: &[(vk::ShaderModule, Vec<u32>)],
    ) -> Result<vk::Pipeline, PipelineError> {
        // SAFETY: `info` is valid, so its arrays have their counts.
        let (mut stages, mut dynamic_states) = unsafe {
            let dynamic = info.p_dynamic_state.as_ref().copied().unwrap_or_default();
            (
                slice(info.p_stages, info.stage_count).to_vec(),
                slice(dynamic.p_dynamic_states, dynamic.dynamic_state_count).to_vec(),
            )
        };
        let vertex = stages
            .iter()
            .position(|stage| stage.stage == vk::ShaderStageFlags::VERTEX);
        let vertex = vertex.ok_or(PipelineError::NotApplied("there is no vertex stage"))?;
        let stage_flags = stages[vertex].flags;

        let derived = match &self.modes {
            Some(modes) => {
                let proxy = stages.remove(vertex).module;
                let code = compiled.iter().find(|(module, _)| *module == proxy);
                let (_, code) = code.ok_or(PipelineError::NotApplied(
                    "the vertex stage was compiled earlier",
                ))?;
                let split = split_proxy(code, modes);
                Some(split.map_err(|_| {
                    PipelineError::NotApplied("naga's output has an unexpected form")
                })?)
            }
            None => None,
        };
        let mut modules = Modules(&device.driver, Vec::new());
        for stage in derived.iter().flatten().chain(&self.stages) {
            let create_info = vk::PipelineShaderStageCreateInfo::default()
                .flags(stage_flags)
                .stage(shader_stage(stage.kind))
                .name(&stage.entry_point);
            // SAFETY: derived stages are valid by construction, and others by `with_spirv`.
            stages.push(create_info.module(unsafe { modules.create(&stage.words) }?));
        }
        // Some drivers expect the stages in pipeline order, which is that of their bits.
        stages.sort_by_key(|stage| stage.stage);

        let added = self.initial.unwrap_or_default();
        dynamic_states.extend(
            added
                .restart
                .then_some(vk::DynamicState::PRIMITIVE_RESTART_ENABLE),
        );
        dynamic_states.extend(
            added
                .topology
                .and(Some(vk::DynamicState::PRIMITIVE_TOPOLOGY)),
        );
        dynamic_states.extend(
            added
                .patch_size
                .and(Some(vk::DynamicState::PATCH_CONTROL_POINTS_EXT)),
        );
        let dynamic_state =
            vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic_states);
        // wgpu flips the viewport. With this origin, a patch faces as a plain triangle does.
        let mut origin = vk::PipelineTessellationDomainOriginStateCreateInfo::default()
            .domain_origin(vk::TessellationDomainOrigin::LOWER_LEFT);
        let tessellation = vk::PipelineTessellationStateCreateInfo::default()
            .patch_control_points(self.control_points.unwrap_or(0))
            .push_next(&mut origin);
        let mut overridden = info
            .stages(&stages)
            .input_assembly_state(&self.input)
            .dynamic_state(&dynamic_state);
        if self.control_points.is_some() {
            overridden = overridden.tessellation_state(&tessellation);
        }
        let mut last = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
            .provoking_vertex_mode(vk::ProvokingVertexModeEXT::LAST_VERTEX);
        let rasterization: vk::PipelineRasterizationStateCreateInfo<'_>;
        if self.last_vertex_provokes {
            // SAFETY: `info` is valid, so the pointer is null or valid.
            let given = unsafe { info.p_rasterization_state.as_ref() };
            rasterization = given
                .ok_or(PipelineError::NotApplied("there is no rasterization state"))?
                .push_next(&mut last);
            overridden = overridden.rasterization_state(&rasterization);
        }

        let mut pipeline = vk::Pipeline::null();
        // SAFETY: wgpu's part is valid by the caller, and ours by `Assembly::validate`.
        let result = unsafe {
            device.create_pipelines(cache, &[overridden], std::ptr::null(), &mut pipeline)
        };
        result.result().map_err(device_error)?;
        let Some(initial) = self.initial else {
            return Ok(pipeline);
        };
        if let (Some(label), Some(debug_utils)) = (&self.label, &device.debug_utils) {
            let name = vk::DebugUtilsObjectNameInfoEXT::default()
                .object_handle(pipeline)
                .object_name(label);
            // SAFETY: no other thread has the pipeline yet. As in wgpu, a name may fail unnoticed.
            let _ = unsafe { debug_utils.set_debug_utils_object_name(&name) };
        }
        device
            .tagged_handles
            .insert(pipeline, initial)
            .ok_or_else(|| {
                // SAFETY: nothing has used the pipeline.
                unsafe { device.driver.destroy_pipeline(pipeline, None) };
                DeviceError::OutOfMemory.into()
            })
    }
}

fn shader_stage(kind: StageKind) -> vk::ShaderStageFlags {
    match kind {
        StageKind::Vertex => vk::ShaderStageFlags::VERTEX,
        StageKind::Control => vk::ShaderStageFlags::TESSELLATION_CONTROL,
        StageKind::Evaluation => vk::ShaderStageFlags::TESSELLATION_EVALUATION,
        StageKind::Geometry => vk::ShaderStageFlags::GEOMETRY,
    }
}

/// Shader modules that are destroyed on drop.
struct Modules<'a>(&'a ash::Device, Vec<vk::ShaderModule>);

impl Modules<'_> {
    /// # Safety
    ///
    /// `words` is valid SPIR-V for the device.
    unsafe fn create(&mut self, words: &[u32]) -> Result<vk::ShaderModule, DeviceError> {
        let info = vk::ShaderModuleCreateInfo::default().code(words);
        // SAFETY: by the caller.
        let module = unsafe { self.0.create_shader_module(&info, None) }.map_err(device_error)?;
        self.1.push(module);
        Ok(module)
    }
}

impl Drop for Modules<'_> {
    fn drop(&mut self) {
        for &module in &self.1 {
            // SAFETY: a pipeline does not need its modules once it is created.
            unsafe { self.0.destroy_shader_module(module, None) };
        }
    }
}
