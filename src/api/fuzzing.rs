//! Entries for `tests/fuzz` into the code that needs no device.

use super::on_wgpu::tessellator::codegen;
use super::{naga, wgsl, wgt};
use crate::assembly::{
    Assembly, Features, Limits, Restart, SpirvStage, SpirvStages, Tessellation, Topology,
};
use crate::spirv::{BindingOrder, Modes, prepare_stages, split_proxy};

/// Prepares `words` as each kind of stage.
pub fn spirv(words: &[u32]) {
    let stage = SpirvStage::new(words, "main");
    let entries = [3, 5, 0].map(|binding| wgt::BindGroupLayoutEntry {
        binding,
        visibility: wgt::ShaderStages::VERTEX,
        ty: wgt::BindingType::ExternalTexture,
        count: None,
    });
    let stages = SpirvStages::default().with_bind_group_layout(0, &entries);
    for spirv in [
        stages.clone().with_geometry(stage),
        stages.with_tessellation(stage, stage),
    ] {
        let assembly = Assembly {
            spirv,
            ..Assembly::new(Topology::LineList, Restart::Off)
        };
        let _ = prepare_stages(&assembly, Features::all(), BindingOrder::Sorted);
    }
}

/// What the emulated tessellator accepts must give valid WGSL.
fn emulated(stages: &Tessellation<'_>, interface: &wgsl::PipelineInterface<'_>) {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let target = codegen::CodegenTarget {
        group: 3,
        max_inter_stage_variables: 16,
        quirks: Default::default(),
        is_spirv: true,
    };
    let Ok(text) = codegen::emulate(stages, interface, &target).map(|module| module.source) else {
        return;
    };
    let module = naga::front::wgsl::parse_str(&text)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&text)));
    if let Err(error) =
        Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module)
    {
        panic!("{}", error.emit_to_string(&text));
    }
}

/// The three stages of `source`, compiled as wgpu-hal would, unless it is refused.
pub fn wgsl(source: &str, control_points: u32) -> Option<[Vec<u32>; 3]> {
    let mut stages = Tessellation::new(source);
    if source.contains("fn output_point") {
        stages = stages.with_output_points("output_point");
    }
    let interface = wgsl::PipelineInterface {
        control_points,
        vertex: None,
        fragment: Some(None),
        shader_capabilities: u64::MAX,
    };
    let limits = Limits {
        max_control_point_components: 128,
        max_per_patch_components: 120,
        max_total_control_components: 4096,
        max_evaluation_components: 128,
        ..Default::default()
    };
    emulated(&stages, &interface);
    let (module, info) = wgsl::proxy(&stages, &interface, &limits).ok()?;
    let (module, info) = naga::back::pipeline_constants::process_overrides(
        &module,
        &info,
        None,
        &Default::default(),
    )
    .ok()?;
    let options = naga::back::spv::Options {
        flags: naga::back::spv::WriterFlags::FORCE_POINT_SIZE | naga::back::spv::WriterFlags::DEBUG,
        lang_version: (1, 3 + control_points as u8 % 4),
        ..Default::default()
    };
    let words = naga::back::spv::write_vec(&module, &info, &options, None).ok()?;
    match split_proxy(&words, &Modes::new(&stages, true)) {
        Ok(stages) => Some(stages.map(|stage| stage.words)),
        Err(error) => panic!("an accepted source was not split: {error}"),
    }
}
