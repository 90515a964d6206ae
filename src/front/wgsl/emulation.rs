//! Writes the stages of the emulated tessellator round the user's functions.
//!
//! Those run in vertex stages, where their bindings and vertex buffers work as they are. The first
//! three draw points, whose fragment stage stores what they pass on. In the text here, `$` stands
//! for the prefix of an added name.

use naga::{Binding, BuiltIn, Expression, Function, Handle, Span, Type, TypeInner};

use super::text::{Editor, PREFIX};
use super::{Source, Stages, Surroundings, naga};
use crate::assembly::ShaderErrorKind::{ForbiddenOperation, ReservedName, Signature};
use crate::assembly::{ShaderError, Tessellation};
use crate::portable::{Packing, Subdivision};

/// The vertex entry points: of the vertex pass, the levels, the output points, and the drawing.
pub(in super::super) const ENTRY_POINTS: [&str; 4] = [
    "wgpu_restart_store_vertex",
    "wgpu_restart_store_levels",
    "wgpu_restart_store_output_point",
    "wgpu_restart_draw",
];

/// What the emulation is written for.
pub(in super::super) struct Target {
    /// The bind group that the user has left free.
    pub group: u32,
    pub max_inter_stage_variables: u32,
    /// naga's SPIR-V stores an array value again at each variable index, unless it is a variable.
    pub is_spirv: bool,
}

/// The user's source with the entry points added, and what passes between them.
pub(in super::super) fn emulate(
    names: &Tessellation<'_>,
    around: &Surroundings<'_>,
    target: &Target,
) -> Result<(String, Packing), ShaderError> {
    let (source, stages) = Source::check(names, around)?;
    source.refuse_primitive_index(around)?;
    let packing = source.packing(&stages, target)?;
    let library = format!(
        "{}{}{}const GROUP = {};\nconst RESULT_VECTORS = {}u;\n",
        include_str!("../../../shaders/tessellator/common.wgsl"),
        Subdivision::new(names).source(),
        include_str!("../../../shaders/tessellator/stages.wgsl"),
        target.group,
        packing.result_vectors(),
    );
    let mut library = Editor::new(&library);
    source.refuse_hiding(&[&library.add_prefix()[..], &["array", "bool", "i32"]].concat())?;

    let added = [
        source.vertex_pass(&stages, &packing)?,
        source.control_pass(&stages, &packing)?,
        source.drawing(&stages, &packing),
    ];
    let text = format!(
        "{}\n{}{}",
        source.edited(&stages, target),
        library.finish(),
        added.concat().replace('$', PREFIX)
    );
    source.into_stand_in(&stages, around)?;
    Ok((text, packing))
}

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

fn input_point(stages: &Stages, packing: &Packing, number: u32) -> String {
    format!(
        "$input_point(($patch * {}u + {number}u) * {}u)",
        stages.input.count, packing.input_vectors
    )
}

fn name_of(function: &Function) -> &str {
    function.name.as_deref().unwrap_or_default()
}

impl Source<'_> {
    fn packing(&self, stages: &Stages, target: &Target) -> Result<Packing, ShaderError> {
        let [input, output, levels] = self.vectors(stages)?;
        // The slot takes one variable, and a point's size another.
        let limit = (
            "what max_inter_stage_shader_variables leaves without a tessellator",
            4 * target.max_inter_stage_variables.saturating_sub(2),
        );
        self.fits(
            "a control point",
            4 * input,
            limit,
            (stages.input.element, stages.control),
        )?;
        self.fits(
            "the levels' struct",
            4 * levels,
            limit,
            (stages.levels, stages.control),
        )?;
        let made = stages.output_point.map(|function| {
            self.fits(
                "an output point",
                4 * output,
                limit,
                (stages.output.element, function),
            )
        });
        let made = made.transpose()?.is_some();
        Ok(Packing {
            input_vectors: input as u32,
            level_vectors: levels as u32,
            output_count: if made { stages.output.count } else { 0 },
            output_vectors: if made { output as u32 } else { 0 },
        })
    }

    /// It would count triangles, where a tessellator counts patches.
    fn refuse_primitive_index(&self, around: &Surroundings<'_>) -> Result<(), ShaderError> {
        let fragment = around
            .fragment
            .and_then(|name| self.entry(naga::ShaderStage::Fragment, name));
        let arguments = fragment
            .iter()
            .flat_map(|&at| &self.module.entry_points[at].function.arguments);
        let mut inputs =
            arguments.flat_map(|argument| self.varyings(argument.ty, argument.binding.as_ref()));
        if inputs.any(|(binding, _)| *binding == Binding::BuiltIn(BuiltIn::PrimitiveIndex)) {
            let message = "fragment: without a tessellator, `primitive_index` would not count patches; pass `patch_index` on through the levels";
            return Err(self.mistake(ForbiddenOperation, message.to_owned(), &[]));
        }
        Ok(())
    }

    /// A declaration hides a built-in of its name from the added code too.
    fn refuse_hiding(&self, built_ins: &[&str]) -> Result<(), ShaderError> {
        // naga's module lacks the constants that have no type.
        let mut names = Editor::new(self.text).declared().into_iter();
        match names.find(|(name, _)| built_ins.contains(name) || name.starts_with(PREFIX)) {
            Some((name, at)) => {
                let span = Span::new(at.start as u32, at.end as u32);
                let message =
                    format!("`{name}` hides a name that the emulated tessellator uses; rename it");
                Err(self.mistake(ReservedName, message, &[(span, "declared here")]))
            }
            None => Ok(()),
        }
    }

    fn edited(&self, stages: &Stages, target: &Target) -> String {
        let mut editor = Editor::new(self.text);
        editor.make_plain(&self.module.entry_points[stages.vertex].name);
        for (_, function) in self.module.functions.iter().filter(|_| target.is_spirv) {
            // The parameter that an access starts from.
            let origin = |mut base: Handle<Expression>| loop {
                match function.expressions[base] {
                    Expression::Access { base: outer, .. }
                    | Expression::AccessIndex { base: outer, .. } => base = outer,
                    Expression::FunctionArgument(number) => return Some(number),
                    _ => return None,
                }
            };
            for (number, parameter) in (0..).zip(&function.arguments) {
                let is_indexed = |expression: &Expression| matches!(*expression, Expression::Access { base, .. } if origin(base) == Some(number));
                if matches!(
                    self.inner(parameter.ty),
                    TypeInner::Array { .. } | TypeInner::Struct { .. }
                ) && function.expressions.fetch_if(is_indexed).is_some()
                {
                    editor.make_variable(
                        name_of(function),
                        parameter.name.as_deref().unwrap_or_default(),
                    );
                }
            }
        }
        editor.finish()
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

    /// A function that reads a value from a texture, given its first vector.
    fn loading(&self, name: &str, texture: &str, ty: Handle<Type>, vectors: u32) -> String {
        let loads: String = (0..vectors)
            .map(|at| format!("    let $v{at} = ${texture}_vector($first + {at}u);\n"))
            .collect();
        format!(
            "fn {name}($first: u32) -> {} {{\n{loads}    return {};\n}}\n",
            self.type_name(ty),
            self.unpack(ty, "$v")
        )
    }

    /// Calls a function with its points, each from `point` and its number, and with as many of the
    /// other `arguments` as it takes.
    fn call(
        &self,
        function: Handle<Function>,
        count: u32,
        point: &dyn Fn(u32) -> String,
        arguments: &[&str],
    ) -> String {
        let function = &self.module.functions[function];
        let points: Vec<String> = (0..count).map(point).collect();
        let array = format!(
            "{}({})",
            self.type_name(function.arguments[0].ty),
            points.join(", ")
        );
        let arguments = [&[array.as_str()], arguments].concat();
        format!(
            "{}({})",
            name_of(function),
            arguments[..function.arguments.len()].join(", ")
        )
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
        let mut text = self.loading(
            "$input_point",
            "input",
            stages.input.element,
            packing.input_vectors,
        );

        // Each patch has its levels, and then its output points.
        let body = |each: u32, function: Handle<Function>, arguments: &[&str], offset: String| {
            format!(
                "    let $patch = $record.first_patch + $index / {each}u;
    let $patch_index = $index / {each}u % $record.patches_in_an_instance;
    let $number = $index % {each}u;
    let $value = {};
    let $first = $patch * {stride}u{offset};
    let $clip = $spread($index);",
                self.call(
                    function,
                    stages.input.count,
                    &|at| input_point(stages, packing, at),
                    arguments
                ),
            )
        };
        let parameters = "@builtin(vertex_index) $index: u32";
        let levels = body(1, stages.control, &["$patch_index"], String::new());
        text += &self.storing(ENTRY_POINTS[1], parameters, &levels, stages.levels)?;
        if let Some(function) = stages.output_point {
            let offset = format!(
                " + {}u + $number * {}u",
                packing.level_vectors, packing.output_vectors
            );
            let point = body(output_count, function, &["$number", "$patch_index"], offset);
            text += &self.storing(ENTRY_POINTS[2], parameters, &point, stages.output.element)?;
        }
        Ok(text)
    }

    fn drawing(&self, stages: &Stages, packing: &Packing) -> String {
        let mut text = self.loading(
            "$patch_levels",
            "result",
            stages.levels,
            packing.level_vectors,
        );
        if stages.output_point.is_some() {
            text += &self.loading(
                "$output_point",
                "result",
                stages.output.element,
                packing.output_vectors,
            );
        }
        let point = |at: u32| match stages.output_point {
            Some(_) => format!(
                "$output_point($first + {}u)",
                packing.level_vectors + at * packing.output_vectors
            ),
            None => input_point(stages, packing, at),
        };
        let coord_type = self.module.functions[stages.evaluate].arguments[1].ty;
        let coord = if self.is_floats(coord_type, naga::VectorSize::Bi) {
            "$at.coord.xy"
        } else {
            "$at.coord"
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
        text + &format!(
            "@vertex fn {}(@builtin(vertex_index) $index: u32, @builtin(instance_index) $round: u32) -> {attributes}{} {{
    let $at = $generate($index, $round);
    let $patch = $at.patch_number;
    let $first = $patch * $RESULT_VECTORS + 2u;
    var $output = {};
    $output{position} = select($output{position}, $CLIPPED, $at.is_surplus);
    return $output;
}}\n",
            ENTRY_POINTS[3],
            self.type_name(stages.result),
            self.call(stages.evaluate, stages.output.count, &point, &[coord, "$patch_levels($first)"]),
        )
    }
}
