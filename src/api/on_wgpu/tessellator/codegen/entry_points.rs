//! The user's functions must run in vertex stages, where their bindings and vertex buffers work as
//! they are. This module writes those stages. Three of them draw points, whose fragment stage stores
//! what they pass on, and the fourth draws the surface. `$` stands for the prefix of an added name,
//! and `calls.rs` says how to call the user's functions.

use naga::{Binding, BuiltIn, Handle, Type, TypeInner};

use super::edit::{type_name, vertex_call};
use super::naga;
use super::packing::pack_value;
use super::wgsl::{Source, StageFunctions, is_invariant};
use crate::assembly::ShaderError;
use crate::assembly::ShaderErrorKind::{ForbiddenOperation, Signature};
use crate::tessellator::{PatchLayout, store_source};

// The vertex entry points.
pub const STORE_VERTEX: &str = "wgpu_restart_store_vertex";
pub const STORE_LEVELS: &str = "wgpu_restart_store_levels";
pub const STORE_OUTPUT_POINT: &str = "wgpu_restart_store_output_point";
pub const DRAW: &str = "wgpu_restart_draw";

/// The fragment stage that stores so many vec4s.
pub fn store(group: u32, vec4s: u32) -> String {
    let store = |at: u32| format!("    store_vec4(first + {at}u, packed.v{at});\n");
    format!(
        "{}{}@fragment fn store(packed: Packed) -> @location(0) vec4f {{\n    let first = first_vec4(packed.place);\n{}    return SOME_COLOR;\n}}\n",
        store_source(group, vec4s),
        packed_struct("Packed", "", vec4s),
        (0..vec4s).map(store).collect::<String>(),
    )
}

fn packed_struct(name: &str, position: &str, vec4s: u32) -> String {
    let flat = "@interpolate(flat, either)";
    let members: String = (0..vec4s)
        .map(|at| format!("    @location({}) {flat} v{at}: vec4u,\n", at + 1))
        .collect();
    format!("struct {name} {{\n    {position}@location(0) {flat} place: vec4u,\n{members}}}\n")
}

pub fn write_entry_points(
    source: &Source<'_>,
    stages: &StageFunctions,
    patch_layout: &PatchLayout,
) -> Result<String, ShaderError> {
    Ok(vertex_pass(source, stages, patch_layout)?
        + &control_pass(source, stages, patch_layout)?
        + &drawing_entry_point(source, stages, patch_layout))
}

/// The `vec4u` expressions that `value` passes between stages as.
pub(super) fn packed(
    source: &Source<'_>,
    ty: Handle<Type>,
    value: &str,
) -> Result<Vec<String>, ShaderError> {
    pack_value(source, ty, value).ok_or_else(|| {
        let message =
            "without a tessellator, an `f64` cannot pass between stages; pass it as two `u32`";
        let labels = [(source.module.types.get_span(ty), "in this type")];
        source.error(Signature, message.to_owned(), &labels)
    })
}

/// An entry point whose `body` gives `$value`, and where it is `$stored`.
fn storing_entry_point(
    source: &Source<'_>,
    name: &str,
    parameters: &str,
    body: &str,
    ty: Handle<Type>,
) -> Result<String, ShaderError> {
    let vec4s = packed(source, ty, "$value")?;
    let declaration = packed_struct(
        &format!("{name}_output"),
        "@builtin(position) clip: vec4f,\n    ",
        vec4s.len() as u32,
    );
    let vec4s = vec4s.join(",\n        ");
    Ok(format!(
        "{declaration}@vertex fn {name}({parameters}) -> {name}_output {{\n{body}\n    return {name}_output($stored.clip, $stored.place,\n        {vec4s});\n}}\n"
    ))
}

/// A call of the vertex function for `$vertex` and `$instance`. `attribute` gives the value at a
/// location.
pub(super) fn control_point_call(
    source: &Source<'_>,
    stages: &StageFunctions,
    mut attribute: impl FnMut(u32, Handle<Type>) -> Result<String, ShaderError>,
) -> Result<String, ShaderError> {
    let vertex = &source.module.entry_points[stages.vertex].function;
    vertex_call(source, vertex, |binding, ty| match *binding {
        Binding::Location { location, .. } => attribute(location, ty),
        Binding::BuiltIn(other) => {
            let message = format!(
                "vertex: without a tessellator, it runs in a pass of its own, which has no {other:?}; use a uniform or the instance index"
            );
            Err(source.error(ForbiddenOperation, message, &[]))
        }
    })
}

fn vertex_pass(
    source: &Source<'_>,
    stages: &StageFunctions,
    patch_layout: &PatchLayout,
) -> Result<String, ShaderError> {
    let mut parameters =
        "@builtin(vertex_index) $vertex: u32, @builtin(instance_index) $seen: u32".to_owned();
    let call = control_point_call(source, stages, |location, ty| {
        let name = format!("$input{location}");
        parameters += &format!(", @location({location}) {name}: {}", type_name(source, ty));
        Ok(name)
    })?;
    let body = format!(
        "    $begin($seen);
let $instance = $seen + $params().lost_instances;
let $value = {call};
let $stored = $stored_vertex($vertex, $instance, {}u);",
        patch_layout.input_vec4s,
    );
    storing_entry_point(
        source,
        STORE_VERTEX,
        &parameters,
        &body,
        stages.input.element,
    )
}

fn control_pass(
    source: &Source<'_>,
    stages: &StageFunctions,
    patch_layout: &PatchLayout,
) -> Result<String, ShaderError> {
    let (output_count, stride) = (
        patch_layout.output_count,
        patch_layout.control_output_vec4s(),
    );
    // Each patch has its levels, and then its output points.
    let body = |each: u32, call: &str, offset: &str| {
        format!(
            "    $begin($index);
let $patch = $params().first_patch + $index / {each}u;
let $patch_index = $index / {each}u % $params().patches_in_an_instance;
let $number = $index % {each}u;
let $points = $patch * $PATCH_VEC4S + {}u;
let $value = {call};
let $stored = $stored_result($patch * {each}u + $number, $patch * {stride}u{offset});",
            patch_layout.first_input(),
        )
    };
    let parameters = "@builtin(vertex_index) $index: u32";
    let levels = body(1, "$call_control($points, $patch_index)", "");
    let mut text = storing_entry_point(source, STORE_LEVELS, parameters, &levels, stages.levels)?;
    if stages.output_point.is_some() {
        let offset = format!(
            " + {}u + $number * {}u",
            patch_layout.level_vec4s, patch_layout.output_vec4s
        );
        let call = "$call_output_point($points, $number, $patch_index)";
        let point = body(output_count, call, &offset);
        text += &storing_entry_point(
            source,
            STORE_OUTPUT_POINT,
            parameters,
            &point,
            stages.output.element,
        )?;
    }
    Ok(text)
}

fn drawing_entry_point(
    source: &Source<'_>,
    stages: &StageFunctions,
    patch_layout: &PatchLayout,
) -> String {
    let (attributes, position) = match source.inner(stages.result) {
        TypeInner::Struct { members, .. } => {
            let found = members.iter().find(|member| {
                matches!(
                    member.binding,
                    Some(Binding::BuiltIn(BuiltIn::Position { .. }))
                )
            });
            (
                "",
                format!(
                    ".{}",
                    found
                        .and_then(|member| member.name.as_deref())
                        .unwrap_or_default()
                ),
            )
        }
        _ if is_invariant(source, stages) => ("@invariant @builtin(position) ", String::new()),
        _ => ("@builtin(position) ", String::new()),
    };
    format!(
        "@vertex fn {}(@builtin(vertex_index) $index: u32, @builtin(instance_index) $round: u32) -> {attributes}{} {{
$begin($round);
let $at = $generate($index, $round);
var $output = $call_evaluate($at.first + {}u, $at.coord, $at.first + $HEAD);
$output{position} = select($output{position}, $CLIPPED, $at.is_clipped);
return $output;
}}\n",
        DRAW,
        type_name(source, stages.result),
        patch_layout.first_evaluated(),
    )
}
