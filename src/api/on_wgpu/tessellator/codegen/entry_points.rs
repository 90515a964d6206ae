//! Writes the entry points of the emulated tessellator.
//!
//! The user's functions run in vertex stages, where their bindings and vertex buffers work as they
//! are. The first three draw points, whose fragment stage stores what they pass on. In the text
//! here, `$` stands for the prefix of an added name. `calls.rs` says how to call the user's functions.

use naga::{Binding, BuiltIn, Handle, Type, TypeInner};

use super::edit::{type_name, vertex_call};
use super::naga;
use super::packing::pack_value;
use super::wgsl::{Source, Stages, is_invariant};
use crate::assembly::ShaderError;
use crate::assembly::ShaderErrorKind::{ForbiddenOperation, Signature};
use crate::tessellator::{Packing, store_source};

// The vertex entry points.
pub const STORE_VERTEX: &str = "wgpu_restart_store_vertex";
pub const STORE_LEVELS: &str = "wgpu_restart_store_levels";
pub const STORE_OUTPUT_POINT: &str = "wgpu_restart_store_output_point";
pub const DRAW: &str = "wgpu_restart_draw";

/// The fragment stage that stores so many vectors.
pub fn store(group: u32, vectors: u32) -> String {
    let store = |at: u32| format!("    store_vector(first + {at}u, packed.v{at});\n");
    format!(
        "{}{}@fragment fn store(packed: Packed) -> @location(0) vec4f {{\n    let first = first_vector(packed.place);\n{}    return SOME_COLOR;\n}}\n",
        store_source(group, vectors),
        packed_struct("Packed", "", vectors),
        (0..vectors).map(store).collect::<String>(),
    )
}

fn packed_struct(name: &str, position: &str, vectors: u32) -> String {
    let flat = "@interpolate(flat, either)";
    let members: String = (0..vectors)
        .map(|at| format!("    @location({}) {flat} v{at}: vec4u,\n", at + 1))
        .collect();
    format!("struct {name} {{\n    {position}@location(0) {flat} place: vec4u,\n{members}}}\n")
}

pub fn write_entry_points(
    source: &Source<'_>,
    stages: &Stages,
    packing: &Packing,
) -> Result<String, ShaderError> {
    Ok(vertex_pass(source, stages, packing)?
        + &control_pass(source, stages, packing)?
        + &drawing_entry_point(source, stages, packing))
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
        source.mistake(Signature, message.to_owned(), &labels)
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
    let vectors = packed(source, ty, "$value")?;
    let declaration = packed_struct(
        &format!("{name}_output"),
        "@builtin(position) clip: vec4f,\n    ",
        vectors.len() as u32,
    );
    let vectors = vectors.join(",\n        ");
    Ok(format!(
        "{declaration}@vertex fn {name}({parameters}) -> {name}_output {{\n{body}\n    return {name}_output($stored.clip, $stored.place,\n        {vectors});\n}}\n"
    ))
}

/// A call of the vertex function for `$vertex` and `$instance`. `attribute` gives the value at a
/// location.
pub(super) fn control_point_call(
    source: &Source<'_>,
    stages: &Stages,
    mut attribute: impl FnMut(u32, Handle<Type>) -> Result<String, ShaderError>,
) -> Result<String, ShaderError> {
    let vertex = &source.module.entry_points[stages.vertex].function;
    vertex_call(source, vertex, |binding, ty| match *binding {
        Binding::Location { location, .. } => attribute(location, ty),
        Binding::BuiltIn(other) => {
            let message = format!(
                "vertex: without a tessellator, it runs in a pass of its own, which has no {other:?}; use a uniform or the instance index"
            );
            Err(source.mistake(ForbiddenOperation, message, &[]))
        }
    })
}

fn vertex_pass(
    source: &Source<'_>,
    stages: &Stages,
    packing: &Packing,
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
let $instance = $seen + $record().lost_instances;
let $value = {call};
let $stored = $stored_vertex($vertex, $instance, {}u);",
        packing.input_vectors,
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
    stages: &Stages,
    packing: &Packing,
) -> Result<String, ShaderError> {
    let (output_count, stride) = (packing.output_count, packing.made_vectors());
    // Each patch has its levels, and then its output points.
    let body = |each: u32, call: &str, offset: &str| {
        format!(
            "    $begin($index);
let $patch = $record().first_patch + $index / {each}u;
let $patch_index = $index / {each}u % $record().patches_in_an_instance;
let $number = $index % {each}u;
let $points = $patch * $PATCH_VECTORS + {}u;
let $value = {call};
let $stored = $stored_result($patch * {each}u + $number, $patch * {stride}u{offset});",
            packing.first_input(),
        )
    };
    let parameters = "@builtin(vertex_index) $index: u32";
    let levels = body(1, "$call_control($points, $patch_index)", "");
    let mut text = storing_entry_point(source, STORE_LEVELS, parameters, &levels, stages.levels)?;
    if stages.output_point.is_some() {
        let offset = format!(
            " + {}u + $number * {}u",
            packing.level_vectors, packing.output_vectors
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

fn drawing_entry_point(source: &Source<'_>, stages: &Stages, packing: &Packing) -> String {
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
        packing.first_evaluated(),
    )
}
