//! Writes the entry points of the emulated tessellator.
//!
//! The user's functions run in vertex stages, where their bindings and vertex buffers work as they
//! are. The first three draw points, whose fragment stage stores what they pass on. In the text
//! here, `$` stands for the prefix of an added name. `calls.rs` says how to call the user's functions.

use naga::{Binding, BuiltIn, Handle, Type, TypeInner};

use super::naga;
use super::packing::name_of;
use super::signatures::Stages;
use super::source::Source;
use crate::assembly::ShaderError;
use crate::assembly::ShaderErrorKind::{ForbiddenOperation, Signature};
use crate::portable::Packing;

/// The vertex entry points: of the vertex pass, the levels, the output points, and the drawing.
pub(in super::super) const ENTRY_POINTS: [&str; 4] = [
    "wgpu_restart_store_vertex",
    "wgpu_restart_store_levels",
    "wgpu_restart_store_output_point",
    "wgpu_restart_draw",
];

/// The fragment stage that stores so many vectors. Its writes are atomic, since a repeated index
/// repeats them, and so that draws need no barrier between them.
pub(in super::super) fn store(group: u32, vectors: u32) -> String {
    let store = |word: u32| {
        format!(
            "    atomicExchange(&stored[4u * packed.first + {word}u], packed.v{}[{}]);\n",
            word / 4,
            word % 4
        )
    };
    format!(
        "@group({group}) @binding(2) var<storage, read_write> stored: array<atomic<u32>>;\n{}\
         @fragment fn store(packed: Packed) {{\n{}}}\n",
        packed_struct("Packed", "", vectors),
        (0..4 * vectors).map(store).collect::<String>(),
    )
}

fn packed_struct(name: &str, position: &str, vectors: u32) -> String {
    let flat = "@interpolate(flat, either)";
    let members: String = (0..vectors)
        .map(|at| format!("    @location({}) {flat} v{at}: vec4u,\n", at + 1))
        .collect();
    format!("struct {name} {{\n    {position}@location(0) {flat} first: u32,\n{members}}}\n")
}

/// The first vector of the control points of `$patch`.
fn input_points(stages: &Stages, packing: &Packing) -> String {
    format!("$patch * {}u", stages.input.count * packing.input_vectors)
}

impl Source<'_> {
    pub fn entry_points(&self, stages: &Stages, packing: &Packing) -> Result<String, ShaderError> {
        Ok(self.vertex_pass(stages, packing)?
            + &self.control_pass(stages, packing)?
            + &self.drawing(stages, packing))
    }

    /// An entry point whose `body` gives `$value`, its `$first` vector and `$clip`.
    fn storing(
        &self,
        name: &str,
        parameters: &str,
        body: &str,
        ty: Handle<Type>,
    ) -> Result<String, ShaderError> {
        let vectors = self.pack(ty, "$value").ok_or_else(|| {
            let message =
                "without a tessellator, an `f64` cannot pass between stages; pass it as two `u32`";
            self.mistake(
                Signature,
                message.to_owned(),
                &[(self.module.types.get_span(ty), "in this type")],
            )
        })?;
        let declaration = packed_struct(
            &format!("{name}_output"),
            "@builtin(position) clip: vec4f,\n    ",
            vectors.len() as u32,
        );
        let vectors = vectors.join(",\n        ");
        Ok(format!(
            "{declaration}@vertex fn {name}({parameters}) -> {name}_output {{\n{body}\n    return {name}_output($clip, $first,\n        {vectors});\n}}\n"
        ))
    }

    fn vertex_pass(&self, stages: &Stages, packing: &Packing) -> Result<String, ShaderError> {
        let vertex = &self.module.entry_points[stages.vertex].function;
        let mut parameters =
            "@builtin(vertex_index) $vertex: u32, @builtin(instance_index) $instance: u32"
                .to_owned();
        let mut input = |(binding, ty): (&Binding, Handle<Type>)| match *binding {
            Binding::BuiltIn(BuiltIn::VertexIndex) => Ok("$vertex".to_owned()),
            Binding::BuiltIn(BuiltIn::InstanceIndex) => Ok("$instance".to_owned()),
            Binding::Location { location, .. } => {
                parameters += &format!(
                    ", @location({location}) $input{location}: {}",
                    self.type_name(ty)
                );
                Ok(format!("$input{location}"))
            }
            Binding::BuiltIn(other) => {
                let message = format!(
                    "vertex: without a tessellator, it runs in a pass of its own, which has no {other:?}; use a uniform or the instance index"
                );
                Err(self.mistake(ForbiddenOperation, message, &[]))
            }
        };
        let mut arguments = Vec::new();
        for argument in &vertex.arguments {
            let inputs = self
                .varyings(argument.ty, argument.binding.as_ref())
                .into_iter()
                .map(&mut input);
            arguments.push(format!(
                "{}({})",
                self.type_name(argument.ty),
                inputs.collect::<Result<Vec<String>, _>>()?.join(", ")
            ));
        }
        let body = format!(
            "    let $value = {}({});
    let $slot = $slot_of($vertex, $instance);
    let $first = $slot.x * {}u;
    let $clip = select($CLIPPED, $spread($slot.x), $slot.y == 1u);",
            name_of(vertex),
            arguments.join(", "),
            packing.input_vectors,
        );
        self.storing(ENTRY_POINTS[0], &parameters, &body, stages.input.element)
    }

    fn control_pass(&self, stages: &Stages, packing: &Packing) -> Result<String, ShaderError> {
        let (output_count, stride) = (packing.output_count, packing.result_vectors() - 2);
        // Each patch has its levels, and then its output points.
        let body = |each: u32, call: &str, offset: &str| {
            format!(
                "    let $patch = $record.first_patch + $index / {each}u;
    let $patch_index = $index / {each}u % $record.patches_in_an_instance;
    let $number = $index % {each}u;
    let $points = {};
    let $value = {call};
    let $first = $patch * {stride}u{offset};
    let $clip = $spread($index);",
                input_points(stages, packing),
            )
        };
        let parameters = "@builtin(vertex_index) $index: u32";
        let levels = body(1, "$call_control($points, $patch_index)", "");
        let mut text = self.storing(ENTRY_POINTS[1], parameters, &levels, stages.levels)?;
        if stages.output_point.is_some() {
            let offset = format!(
                " + {}u + $number * {}u",
                packing.level_vectors, packing.output_vectors
            );
            let call = "$call_output_point($points, $number, $patch_index)";
            let point = body(output_count, call, &offset);
            text += &self.storing(ENTRY_POINTS[2], parameters, &point, stages.output.element)?;
        }
        Ok(text)
    }

    fn drawing(&self, stages: &Stages, packing: &Packing) -> String {
        let points = match stages.output_point {
            Some(_) => format!("$levels + {}u", packing.level_vectors),
            None => input_points(stages, packing),
        };
        let (attributes, position) = match self.inner(stages.result) {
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
            _ if self.is_invariant(stages) => ("@invariant @builtin(position) ", String::new()),
            _ => ("@builtin(position) ", String::new()),
        };
        format!(
            "@vertex fn {}(@builtin(vertex_index) $index: u32, @builtin(instance_index) $round: u32) -> {attributes}{} {{
    let $at = $generate($index, $round);
    let $patch = $at.patch_number;
    let $levels = $patch * $RESULT_VECTORS + 2u;
    var $output = $call_evaluate({points}, $at.coord, $levels);
    $output{position} = select($output{position}, $CLIPPED, $at.is_surplus);
    return $output;
}}\n",
            ENTRY_POINTS[3],
            self.type_name(stages.result),
        )
    }
}
