//! The emulator's stages and the user's functions must end up in one valid module. This joins them,
//! after checking that what passes between the stages fits the device.

use naga::{Binding, BuiltIn};

use super::calls::callable;
use super::edit::{append_code, refuse_prefix};
use super::entry_points::write_entry_points;
use super::naga;
use super::wgsl::{
    ComponentLimit, Passed, PipelineInterface, Source, StageFunctions, build_proxy, check_fit,
    check_stages, packed_sizes,
};
use crate::assembly::ShaderErrorKind::ForbiddenOperation;
use crate::assembly::{Quirks, ShaderError, Tessellation};
use crate::tessellator::{PatchConfig, PatchLayout, TessellatorMode, stages_source};

/// What the emulation is written for.
pub struct CodegenTarget {
    /// The bind group that the user has left free.
    pub group: u32,
    pub max_inter_stage_variables: u32,
    pub quirks: Quirks,
    /// Whether naga will write SPIR-V from it.
    pub is_spirv: bool,
}

/// The module of an emulating pipeline.
pub struct Emulating {
    /// The user's source, with the entry points added.
    pub source: String,
    pub config: PatchConfig,
    /// The user's bind groups that each function reads.
    pub vertex_groups: Vec<u32>,
    pub control_groups: Vec<u32>,
    pub output_point_groups: Vec<u32>,
}

pub fn emulate(
    names: &Tessellation<'_>,
    interface: &PipelineInterface<'_>,
    target: &CodegenTarget,
) -> Result<Emulating, ShaderError> {
    let (source, stages) = check_stages(names, interface)?;
    refuse_primitive_index(&source, interface)?;
    let patch_layout = choose_patch_layout(&source, &stages, target.max_inter_stage_variables)?;
    let config = PatchConfig {
        mode: TessellatorMode::new(names),
        patch_layout,
    };
    let [vertex_groups, control_groups, output_point_groups] = [
        source.info.get_entry_point(stages.vertex),
        &source.info[stages.control],
        &source.info[stages.output_point.unwrap_or(stages.control)],
    ]
    .map(|function| source.resources(function).map(|(_, group)| group).collect());
    let library = stages_source(&config, target.group, target.quirks);
    let entry_points = write_entry_points(&source, &stages, &patch_layout)?;
    Ok(Emulating {
        source: join_module(source, &stages, interface, target, &library, &entry_points)?,
        config,
        vertex_groups,
        control_groups,
        output_point_groups,
    })
}

/// Appends the code to the user's, and checks the whole.
pub(super) fn join_module(
    source: Source<'_>,
    stages: &StageFunctions,
    interface: &PipelineInterface<'_>,
    target: &CodegenTarget,
    library: &str,
    entry_points: &str,
) -> Result<String, ShaderError> {
    refuse_prefix(&source)?;
    source.refuse_group(source.info.get_entry_point(stages.vertex), target.group)?;
    for function in [stages.control, stages.evaluate]
        .into_iter()
        .chain(stages.output_point)
    {
        source.refuse_group(&source.info[function], target.group)?;
    }
    let text = append_code(
        &callable(&source, stages, target.is_spirv),
        library,
        entry_points,
    );
    build_proxy(source, stages, interface)?;
    interface.check_generated(&text)?;
    Ok(text)
}

pub(super) fn choose_patch_layout(
    source: &Source<'_>,
    stages: &StageFunctions,
    max_variables: u32,
) -> Result<PatchLayout, ShaderError> {
    let [input, output, levels] = packed_sizes(source, stages)?;
    // The cache slot takes one variable, and a point's size another.
    let limit = ComponentLimit {
        name: "what max_inter_stage_shader_variables leaves without a tessellator",
        components: 4 * max_variables.saturating_sub(2),
    };
    check_fit(
        source,
        "a control point",
        4 * input,
        limit,
        Passed::input_point(stages),
    )?;
    check_fit(
        source,
        "the levels' struct",
        4 * levels,
        limit,
        Passed::levels(stages),
    )?;
    let made = stages.output_point.is_some();
    if made {
        check_fit(
            source,
            "an output point",
            4 * output,
            limit,
            Passed::output_point(stages),
        )?;
    }
    Ok(PatchLayout {
        input_count: stages.input.count,
        input_vec4s: input as u32,
        level_vec4s: levels as u32,
        output_count: if made { stages.output.count } else { 0 },
        output_vec4s: if made { output as u32 } else { 0 },
    })
}

/// Emulated, `primitive_index` would count triangles, where a tessellator counts patches.
fn refuse_primitive_index(
    source: &Source<'_>,
    interface: &PipelineInterface<'_>,
) -> Result<(), ShaderError> {
    let fragment = interface
        .fragment
        .and_then(|name| source.entry(naga::ShaderStage::Fragment, name));
    let arguments = fragment
        .iter()
        .flat_map(|&at| &source.module.entry_points[at].function.arguments);
    let mut inputs =
        arguments.flat_map(|argument| source.varyings(argument.ty, argument.binding.as_ref()));
    if inputs.any(|(binding, _)| *binding == Binding::BuiltIn(BuiltIn::PrimitiveIndex)) {
        let message = "fragment: without a tessellator, `primitive_index` would not count patches; pass `patch_index` on through the levels";
        return Err(source.error(ForbiddenOperation, message.to_owned(), &[]));
    }
    Ok(())
}
