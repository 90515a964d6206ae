//! A capture has no render pass, so the user's functions must run in compute. This module writes the
//! two entry points: one for each patch's points and levels, and one for each generated vertex. `$`
//! stands for the prefix of an added name.

use naga::{Binding, BuiltIn, Handle, Type, TypeInner};

use super::attributes::{POSITION, write_attribute};
use super::edit::{PrivateVariables, private_variables};
use super::entry_points::{control_point_call, packed};
use super::module::{CodegenTarget, choose_patch_layout, join_module};
use super::wgsl::{PipelineInterface, Source, StageFunctions, check_stages};
use super::{naga, wgt};
use crate::assembly::ShaderErrorKind::ForbiddenOperation;
use crate::assembly::{PipelineError, ShaderError, Tessellation};
use crate::tessellator::{PatchConfig, PatchLayout, TessellatorMode, captured_stages_source};

/// The entry point that runs the vertex, control and output point functions.
pub const CAPTURE_CONTROL: &str = "wgpu_restart_capture_control";
pub const CAPTURE_EVALUATION: &str = "wgpu_restart_capture_vertices";

/// No variables pass between stages here, but a value is packed word by word.
const MAX_VARIABLES: u32 = 258;

/// The user's source with the entry points added. They write these attributes, in our bind group.
pub fn capture(
    names: &Tessellation<'_>,
    interface: &PipelineInterface<'_>,
    attributes: &[wgt::VertexAttribute],
    target: &CodegenTarget,
) -> Result<(String, PatchConfig), PipelineError> {
    let (source, stages) = check_stages(names, interface)?;
    let config = PatchConfig {
        mode: TessellatorMode::new(names),
        patch_layout: choose_patch_layout(&source, &stages, MAX_VARIABLES)?,
    };
    let entry_points = capturing_control(&source, &stages, &config.patch_layout)?
        + &capturing_vertices(&source, &stages, &config.patch_layout, attributes)?;
    let library = captured_stages_source(&config, target.group);
    let text = join_module(source, &stages, interface, target, &library, &entry_points)?;
    Ok((text, config))
}

fn capturing_control(
    source: &Source<'_>,
    stages: &StageFunctions,
    patch_layout: &PatchLayout,
) -> Result<String, ShaderError> {
    let PrivateVariables { save, restore } = private_variables(
        source,
        &[
            source.info.get_entry_point(stages.vertex),
            &source.info[stages.control],
            &source.info[stages.output_point.unwrap_or(stages.control)],
        ],
    );
    // So many values of a call follow each other, from this vec4 of the patch.
    let storing = |count: u32, call: &str, ty: Handle<Type>, first: u32| {
        let vec4s = packed(source, ty, "$value")?;
        let store =
            |(at, vector): (usize, &String)| format!("        $work[$at + {at}u] = {vector};\n");
        Ok::<String, ShaderError>(format!(
            "    for (var $number = 0u; $number < {count}u; $number++) {{
    {restore}{call};
    let $at = $found.first + {first}u + $number * {}u;\n{}    }}\n",
            vec4s.len(),
            vec4s.iter().enumerate().map(store).collect::<String>(),
        ))
    };
    let vertex = control_point_call(source, stages, |location, _| {
        let message = format!(
            "vertex: a capture has no vertex buffers for @location({location}); read it from a storage buffer, by `vertex_index`"
        );
        let entry = &source.module.entry_points[stages.vertex].function;
        let inputs = entry
            .expressions
            .fetch_if(|expression| matches!(expression, naga::Expression::FunctionArgument(_)));
        let span = inputs.map_or(naga::Span::UNDEFINED, |input| {
            entry.expressions.get_span(input)
        });
        Err(source.error(ForbiddenOperation, message, &[(span, "among these inputs")]))
    })?;
    let vertex = format!("let $vertex = $vertex_of($found, $number); let $value = {vertex}");
    let control = "let $value = $call_control($points, $found.patch_index)";
    let mut body = storing(
        patch_layout.input_count,
        &vertex,
        stages.input.element,
        patch_layout.first_input(),
    )? + &storing(1, control, stages.levels, PatchLayout::HEAD)?;
    if stages.output_point.is_some() {
        let call = "let $value = $call_output_point($points, $number, $found.patch_index)";
        body += &storing(
            patch_layout.output_count,
            call,
            stages.output.element,
            patch_layout.first_evaluated(),
        )?;
    }
    Ok(format!(
        "@compute @workgroup_size($WORKGROUP) fn {}(@builtin(global_invocation_id) $id: vec3u) {{
let $run = $begin($id);
let $patch = $run.first_patch + $id.x;
if $patch >= $run.end_patch {{ return; }}
let $found = $begin_patch($patch);
if !$found.exists {{ return; }}
let $instance = $found.instance;
let $points = $found.first + {}u;
{save}\n{body}}}\n",
        CAPTURE_CONTROL,
        patch_layout.first_input(),
    ))
}

fn capturing_vertices(
    source: &Source<'_>,
    stages: &StageFunctions,
    patch_layout: &PatchLayout,
    attributes: &[wgt::VertexAttribute],
) -> Result<String, PipelineError> {
    let PrivateVariables { save, restore } =
        private_variables(source, &[&source.info[stages.evaluate]]);
    let writes = attributes.iter().map(|attribute| {
        let output = output_at(source, stages, attribute.shader_location);
        write_attribute(
            attribute,
            output.map(|(value, ty)| (value, source.inner(ty))),
        )
    });
    Ok(format!(
        "@compute @workgroup_size($WORKGROUP) fn {}(@builtin(global_invocation_id) $id: vec3u) {{
let $run = $begin($id);
{save}
for (var $vertex = $run.first_vertex + $id.x; $vertex < $run.end_vertex; $vertex += $parameters().max_workgroups * $WORKGROUP) {{
    let $first = $patch_with_vertex($run, $vertex);
    let $head = $work[$first + 1u];
    let $coord = $coord_of($Pattern($work[$first], $head.xy), $vertex - $head.w);
    {restore}let $output = $call_evaluate($first + {}u, $coord, $first + $HEAD);
    let $at = $head.z + ($vertex - $head.w) * $parameters().stride;\n{}    }}\n}}\n",
        CAPTURE_EVALUATION,
        patch_layout.first_evaluated(),
        writes.collect::<Result<String, _>>()?,
    ))
}

/// The part of the evaluation's `$output` that has this location, and its type.
fn output_at(
    source: &Source<'_>,
    stages: &StageFunctions,
    wanted: u32,
) -> Option<(String, Handle<Type>)> {
    let TypeInner::Struct { members, .. } = source.inner(stages.result) else {
        return (wanted == POSITION).then(|| ("$output".to_owned(), stages.result));
    };
    let member = members.iter().find(|member| match member.binding {
        Some(Binding::Location { location, .. }) => location == wanted,
        Some(Binding::BuiltIn(BuiltIn::Position { .. })) => wanted == POSITION,
        _ => false,
    })?;
    Some((format!("$output.{}", member.name.as_deref()?), member.ty))
}
