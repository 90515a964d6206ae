//! Entries for `tests/fuzz` into the code that needs no device.
//!
//! A refusal is no crash, so a fuzzer would not notice one that is the library's own fault. These
//! functions panic on those, and return the others for the target to judge.

use naga::back::pipeline_constants::PipelineConstantError::{
    ConstantEvaluatorError, DstRangeTooSmall, ValidationError,
};
use naga::back::{pipeline_constants::process_overrides, spv};
use naga::{Binding, ScalarKind, TypeInner};
use wgt::VertexFormat as Format;

use super::on_wgpu::tessellator::codegen;
use super::{naga, wgsl, wgt};
use crate::assembly::{
    Assembly, Features, Limits, PipelineError, Restart, ShaderError, ShaderErrorKind, SpirvStage,
    SpirvStages, Tessellation, Topology,
};
use crate::spirv::{BindingOrder, Modes, prepare_stages, split_proxy};

/// Prepares `words` as each kind of stage, and returns whether one took them.
pub fn spirv(words: &[u32]) -> bool {
    let stage = SpirvStage::new(words, "main");
    let entries = [3, 5, 0].map(|binding| wgt::BindGroupLayoutEntry {
        binding,
        visibility: wgt::ShaderStages::VERTEX,
        ty: wgt::BindingType::ExternalTexture,
        count: None,
    });
    let stages = SpirvStages::default().with_bind_group_layout(0, &entries);
    let prepare = |spirv| {
        let assembly = Assembly {
            spirv,
            ..Assembly::new(Topology::LineList, Restart::Off)
        };
        prepare_stages(&assembly, Features::all(), BindingOrder::Sorted).unwrap_or_default()
    };
    let mut prepared = prepare(stages.clone().with_geometry(stage));
    prepared.extend(prepare(stages.with_tessellation(stage, stage)));
    for stage in &prepared {
        assert_eq!(stage.words.len(), words.len());
        for at in (1..words.len()).filter(|&at| words[at] != stage.words[at]) {
            // An external texture takes four of Vulkan's bindings.
            let change = (words[at - 1], words[at], stage.words[at]);
            let binding = ::spirv::Decoration::Binding as u32;
            assert!(
                [(binding, 3, 4), (binding, 5, 8)].contains(&change),
                "word {at} is no renumbered binding: {change:?}"
            );
        }
    }
    !prepared.is_empty()
}

/// What each of the three tessellators makes of a valid source.
#[derive(Debug)]
pub struct Outcome {
    /// The three stages, compiled as wgpu-hal would. `None` if the overrides' values break them.
    pub native: Result<Option<[Vec<u32>; 3]>, ShaderError>,
    /// The generated WGSL.
    pub emulated: Result<String, ShaderError>,
    /// The generated WGSL.
    pub captured: Result<String, ShaderError>,
}

/// Fails if the source breaks a rule that holds on every device. `variant` picks among the targets
/// and the formats of captured vertices.
pub fn wgsl(
    stages: &Tessellation<'_>,
    control_points: u32,
    variant: u8,
) -> Result<Outcome, ShaderError> {
    let interface = wgsl::PipelineInterface {
        control_points,
        vertex: None,
        fragment: Some(None),
        shader_capabilities: u64::MAX,
    };
    let (source, found) = wgsl::check_stages(stages, &interface)?;
    let attributes = attributes(&source, &found, variant.into());
    // As every tessellator does, before it builds anything from the types.
    wgsl::packed_sizes(&source, &found)?;
    wgsl::build_proxy(source, &found, &interface).inspect_err(|error| {
        let is_users = error.kind != ShaderErrorKind::Invalid || error.span.is_some();
        assert!(is_users, "{error}");
    })?;

    let is_spirv = variant.is_multiple_of(2);
    let target = codegen::CodegenTarget {
        group: 3,
        max_inter_stage_variables: 16,
        quirks: Default::default(),
        is_spirv,
    };
    let captured = codegen::capture(stages, &interface, &attributes, &target);
    let outcome = Outcome {
        native: native(stages, &interface, (1, 3 + variant / 2 % 4)),
        emulated: codegen::emulate(stages, &interface, &target).map(|module| module.source),
        captured: match captured {
            Ok((text, _)) => Ok(text),
            Err(PipelineError::Shader(error)) => Err(error),
            Err(error) => panic!("attributes that fit were refused: {error}"),
        },
    };
    // The source is valid, so what naga refuses is the generated code.
    let refusals = [
        outcome.native.as_ref().err(),
        outcome.emulated.as_ref().err(),
        outcome.captured.as_ref().err(),
    ];
    for error in refusals.into_iter().flatten() {
        assert!(error.kind != ShaderErrorKind::Invalid, "{error}");
    }
    Ok(outcome)
}

fn native(
    stages: &Tessellation<'_>,
    interface: &wgsl::PipelineInterface<'_>,
    lang_version: (u8, u8),
) -> Result<Option<[Vec<u32>; 3]>, ShaderError> {
    let limits = Limits {
        max_control_point_components: 128,
        max_per_patch_components: 120,
        max_total_control_components: 4096,
        max_evaluation_components: 128,
        ..Default::default()
    };
    let (module, info) = wgsl::proxy(stages, interface, &limits)?;
    let key = |constant: &naga::Override| match constant.id {
        Some(id) => Some(id.to_string()),
        None => constant.name.clone(),
    };
    let constants = (module.overrides.iter())
        .filter(|(_, constant)| constant.init.is_none())
        .filter_map(|(_, constant)| Some((key(constant)?, 1.0)))
        .collect();
    let (module, info) = match process_overrides(&module, &info, None, &constants) {
        Ok(processed) => processed,
        // The user's expressions may overflow, or divide by zero.
        Err(ConstantEvaluatorError(_) | DstRangeTooSmall | ValidationError(_))
            if !module.overrides.is_empty() =>
        {
            return Ok(None);
        }
        Err(error) => panic!("a proxy stage was refused: {error}"),
    };
    let options = spv::Options {
        flags: spv::WriterFlags::FORCE_POINT_SIZE | spv::WriterFlags::DEBUG,
        lang_version,
        ..Default::default()
    };
    let words = spv::write_vec(&module, &info, &options, None)
        .unwrap_or_else(|error| panic!("an accepted source was not written: {error}"));
    let split = split_proxy(&words, &Modes::new(stages, true))
        .unwrap_or_else(|error| panic!("an accepted source was not split: {error}"));
    Ok(Some(split.map(|stage| stage.words)))
}

/// An attribute for the position, and one for each other output that a format fits.
fn attributes(
    source: &wgsl::Source<'_>,
    stages: &wgsl::StageFunctions,
    variant: usize,
) -> Vec<wgt::VertexAttribute> {
    use Format::*;
    // For one component, two, three and four.
    const FLOAT: [&[Format]; 4] = [
        &[Float32],
        &[Float32x2, Float16x2, Unorm16x2, Snorm16x2],
        &[Float32x3],
        &[Float32x4, Float16x4, Unorm16x4, Unorm8x4, Snorm8x4],
    ];
    const UINT: [&[Format]; 4] = [
        &[Uint32],
        &[Uint32x2, Uint16x2],
        &[Uint32x3],
        &[Uint32x4, Uint16x4, Uint8x4],
    ];
    const SINT: [&[Format]; 4] = [
        &[Sint32],
        &[Sint32x2, Sint16x2],
        &[Sint32x3],
        &[Sint32x4, Sint16x4, Sint8x4],
    ];
    let fitting = |(binding, ty): (&Binding, _)| {
        let &Binding::Location { location, .. } = binding else {
            return None;
        };
        let (scalar, size) = match *source.inner(ty) {
            TypeInner::Scalar(scalar) => (scalar, 1),
            TypeInner::Vector { size, scalar } => (scalar, size as usize),
            _ => return None,
        };
        let formats = match scalar.kind {
            ScalarKind::Float => FLOAT,
            ScalarKind::Uint => UINT,
            _ => SINT,
        };
        Some((location, formats[..size].concat()))
    };
    let outputs = source.varyings(stages.result, None);
    let outputs =
        (outputs.into_iter().filter_map(fitting)).chain([(codegen::POSITION, FLOAT.concat())]);
    let attribute =
        |(at, (shader_location, formats)): (usize, (u32, Vec<Format>))| wgt::VertexAttribute {
            format: formats[(variant + at) % formats.len()],
            offset: 16 * at as u64,
            shader_location,
        };
    outputs.enumerate().map(attribute).collect()
}
