//! Puts together the module of the emulated tessellator: the user's source, and ours after it.

use naga::valid::FunctionInfo;
use naga::{Binding, BuiltIn, Span};

use super::calls::callable;
use super::edits::{PREFIX, add_prefix};
use super::entry_points::write_entry_points;
use super::naga;
use super::outline::Outline;
use super::wgsl::Stages;
use super::wgsl::build_stand_in;
use super::wgsl::{Source, Surroundings, check_stages};
use super::wgsl::{check_fit, packed_sizes};
use crate::assembly::ShaderErrorKind::{ForbiddenOperation, ReservedName};
use crate::assembly::{Quirks, ShaderError, Tessellation};
use crate::tessellator::{Packing, Shape, Subdivision, stages_source};

/// What the emulation is written for.
pub struct Target {
    /// The bind group that the user has left free.
    pub group: u32,
    pub max_inter_stage_variables: u32,
    pub quirks: Quirks,
    /// Whether naga will write SPIR-V from it.
    pub is_spirv: bool,
}

/// The user's source with the entry points added, what passes between them, and the user's bind
/// groups that each of the storing ones reads.
pub fn emulate(
    names: &Tessellation<'_>,
    around: &Surroundings<'_>,
    target: &Target,
) -> Result<(String, Packing, [Vec<u32>; 3]), ShaderError> {
    let (source, stages) = check_stages(names, around)?;
    refuse_primitive_index(&source, around)?;
    let packing = choose_packing(&source, &stages, target.max_inter_stage_variables)?;
    let shape = Shape {
        subdivision: Subdivision::new(names),
        packing,
    };
    let groups = [
        source.info.get_entry_point(stages.vertex),
        &source.info[stages.control],
        &source.info[stages.output_point.unwrap_or(stages.control)],
    ]
    .map(|function| groups_read_by(&source, function));
    let added = [
        stages_source(&shape, target.group, target.quirks),
        write_entry_points(&source, &stages, &packing)?,
    ];
    let text = join_module(source, &stages, around, target.is_spirv, added)?;
    Ok((text, packing, groups))
}

/// The user's text, then `library` under other names, and then `entry_points`, in which `$`
/// stands before those names.
pub(super) fn join_module(
    source: Source<'_>,
    stages: &Stages,
    around: &Surroundings<'_>,
    is_spirv: bool,
    [library, entry_points]: [String; 2],
) -> Result<String, ShaderError> {
    refuse_prefix(&source)?;
    let text = [
        callable(&source, stages, is_spirv),
        add_prefix(&library),
        entry_points.replace('$', PREFIX),
    ]
    .concat();
    build_stand_in(source, stages, around)?;
    around.check_generated(&text)?;
    Ok(text)
}

fn groups_read_by(source: &Source<'_>, function: &FunctionInfo) -> Vec<u32> {
    let globals = source.module.global_variables.iter();
    globals
        .filter(|&(global, _)| !function[global].is_empty())
        .filter_map(|(_, global)| Some(global.binding.as_ref()?.group))
        .collect()
}

pub(super) fn choose_packing(
    source: &Source<'_>,
    stages: &Stages,
    max_variables: u32,
) -> Result<Packing, ShaderError> {
    let [input, output, levels] = packed_sizes(source, stages)?;
    // The slot takes one variable, and a point's size another.
    let limit = (
        "what max_inter_stage_shader_variables leaves without a tessellator",
        4 * max_variables.saturating_sub(2),
    );
    check_fit(
        source,
        "a control point",
        4 * input,
        limit,
        (stages.input.element, stages.control),
    )?;
    check_fit(
        source,
        "the levels' struct",
        4 * levels,
        limit,
        (stages.levels, stages.control),
    )?;
    let made = stages.output_point.map(|function| {
        check_fit(
            source,
            "an output point",
            4 * output,
            limit,
            (stages.output.element, function),
        )
    });
    let made = made.transpose()?.is_some();
    Ok(Packing {
        input_count: stages.input.count,
        input_vectors: input as u32,
        level_vectors: levels as u32,
        output_count: if made { stages.output.count } else { 0 },
        output_vectors: if made { output as u32 } else { 0 },
    })
}

/// It would count triangles, where a tessellator counts patches.
fn refuse_primitive_index(
    source: &Source<'_>,
    around: &Surroundings<'_>,
) -> Result<(), ShaderError> {
    let fragment = around
        .fragment
        .and_then(|name| source.entry(naga::ShaderStage::Fragment, name));
    let arguments = fragment
        .iter()
        .flat_map(|&at| &source.module.entry_points[at].function.arguments);
    let mut inputs =
        arguments.flat_map(|argument| source.varyings(argument.ty, argument.binding.as_ref()));
    if inputs.any(|(binding, _)| *binding == Binding::BuiltIn(BuiltIn::PrimitiveIndex)) {
        let message = "fragment: without a tessellator, `primitive_index` would not count patches; pass `patch_index` on through the levels";
        return Err(source.mistake(ForbiddenOperation, message.to_owned(), &[]));
    }
    Ok(())
}

fn refuse_prefix(source: &Source<'_>) -> Result<(), ShaderError> {
    // naga's module lacks the constants that have no type.
    let Outline {
        tokens, globals, ..
    } = Outline::new(source.text);
    let taken = globals.iter().filter(|(name, _)| name.starts_with(PREFIX));
    let Some((name, &at)) = taken.min_by_key(|&(_, at)| at) else {
        return Ok(());
    };
    let message = format!(
        "`{name}` begins with `{PREFIX}`, as the names of the emulated tessellator do; rename it"
    );
    let labels = [(Span::from(tokens.bytes(at, at)), "declared here")];
    Err(source.mistake(ReservedName, message, &labels))
}
