//! A corner of a wide line needs both of the line's vertices, and a vertex stage is given one. This
//! module writes an entry point that calls the user's vertex function for each, and blends their
//! outputs where clipping has moved an end. `$` stands for the prefix of an added name.

use naga::{
    ArraySize, Binding, BuiltIn, Function, Handle, Interpolation, Sampling, Scalar, Type,
    TypeInner, VectorSize,
};

use super::super::super::naga;
use super::super::super::wgsl::{PipelineInterface, Source, location};
use super::super::edit::{
    Editor, append_code, name_of, private_variables, refuse_prefix, rename, scalar_name, type_name,
    vertex_call,
};
use super::inputs::VertexInputs;
use crate::assembly::{PipelineError, WideOptions};
use crate::portable::WideShape;

pub(super) const ENTRY_POINT: &str = "wgpu_restart_widen";

/// What the entry point is written for.
pub(super) struct VertexStage<'a> {
    pub source: &'a Source<'a>,
    /// The number of the user's entry point.
    pub entry: usize,
    pub inputs: &'a VertexInputs,
    pub shape: WideShape,
    pub options: &'a WideOptions<'a>,
    pub is_last_provoking: bool,
}

/// One value that the user's function returns.
struct StageOutput<'a> {
    binding: &'a Binding,
    ty: Handle<Type>,
    /// What selects it from the result.
    path: String,
}

impl<'a> VertexStage<'a> {
    fn function(&self) -> &'a Function {
        &self.source.module.entry_points[self.entry].function
    }

    fn outputs(&self) -> Vec<StageOutput<'a>> {
        let Some(result) = &self.function().result else {
            return Vec::new();
        };
        let output = |binding: &'a Option<Binding>, ty: Handle<Type>, path: String| {
            let binding = binding.as_ref()?;
            Some(StageOutput { binding, ty, path })
        };
        match self.source.inner(result.ty) {
            TypeInner::Struct { members, .. } => (members.iter())
                .filter_map(|member| {
                    output(
                        &member.binding,
                        member.ty,
                        format!(".{}", member.name.as_deref()?),
                    )
                })
                .collect(),
            _ => Vec::from_iter(output(&result.binding, result.ty, String::new())),
        }
    }

    /// The least location that neither the user's outputs nor the point coordinate take.
    pub fn free_location(&self) -> u32 {
        let taken: Vec<Option<u32>> = self
            .outputs()
            .iter()
            .map(|output| location(output.binding))
            .collect();
        let is_free = |&location: &u32| {
            !taken.contains(&Some(location)) && self.options.point_coord_location != Some(location)
        };
        (0..u32::MAX).find(is_free).unwrap_or(u32::MAX)
    }

    /// The user's source with the entry point added. `offset` has the attributes of the output that
    /// round ends need.
    pub fn module(&self, library: &str, offset: Option<&str>) -> Result<String, PipelineError> {
        refuse_prefix(self.source)?;
        let renamed = rename(self.source.text);
        let mut editor = Editor::new(&renamed);
        editor.make_plain(&name_of(self.function()));
        let added = self.inputs.declarations() + &self.entry_point(offset)?;
        let text = append_code(&editor.finish(), library, &added);
        PipelineInterface::ANY.check_generated(&text)?;
        Ok(text)
    }

    fn entry_point(&self, offset: Option<&str>) -> Result<String, PipelineError> {
        let (parameters, call) = self.call()?;
        let outputs = self.outputs();
        let position = (outputs.iter())
            .find(|output| matches!(output.binding, Binding::BuiltIn(BuiltIn::Position { .. })))
            .map_or("", |output| &output.path);
        let [a_width, b_width] = self.widths(&outputs)?;
        let private =
            private_variables(self.source, &[self.source.info.get_entry_point(self.entry)]);
        let corner = match self.shape.is_points {
            true => format!("let $corner = $point_corner($place, $a{position}, {a_width});"),
            false => format!(
                "{}$vertex = $place.vertices.y;
    let $b = {call};
    let $corner = $line_corner($place, $a{position}, $b{position}, vec2f({a_width}, {b_width}));",
                private.restore
            ),
        };

        let (mut members, mut values) = (String::new(), Vec::new());
        let mut add = |attributes: &str, ty: &str, value: String| {
            members += &format!("    {attributes} output{}: {ty},\n", values.len());
            values.push(value);
        };
        let coord = self.options.point_coord_location;
        for output in &outputs {
            if coord.is_none() || location(output.binding) != coord {
                add(
                    &attributes(output.binding),
                    &type_name(self.source, output.ty),
                    self.value(output),
                );
            } else if !self.source.is_floats(output.ty, VectorSize::Bi) {
                let cause = "the vertex function returns another type than `vec2f` there; choose a free location";
                return Err(PipelineError::wide("point_coord_location", cause));
            }
        }
        if let Some(number) = coord {
            let own = outputs
                .iter()
                .find(|output| location(output.binding) == coord);
            let own = own.map_or(format!("@location({number})"), |output| {
                attributes(output.binding)
            });
            add(&own, "vec2f", "$point_coord($corner)".to_owned());
        }
        if let Some(attributes) = offset {
            add(attributes, "vec2f", "$corner.offset".to_owned());
        }
        Ok(format!(
            "struct $Widened {{\n{members}}}
@vertex fn {ENTRY_POINT}({parameters}) -> $Widened {{
    {}let $place = $locate($number);
    var $vertex = $place.vertices.x;
    let $a = {call};
    {corner}
    return $Widened(\n        {});
}}\n",
            private.save,
            values.join(",\n        "),
        ))
    }

    /// The entry point's parameters, and the call of the user's function for `$vertex`.
    fn call(&self) -> Result<(String, String), PipelineError> {
        let mut parameters =
            "@builtin(vertex_index) $number: u32, @builtin(instance_index) $instance: u32"
                .to_owned();
        let mut count = 0;
        let call = vertex_call(self.source, self.function(), |binding, ty| {
            let attribute = match *binding {
                Binding::Location { location, .. } => {
                    match self.inputs.pull(self.source, location, ty)? {
                        Some(value) => return Ok(value),
                        None => format!("@location({location})"),
                    }
                }
                Binding::BuiltIn(BuiltIn::ViewIndex) => "@builtin(view_index)".to_owned(),
                Binding::BuiltIn(BuiltIn::DrawIndex) => "@builtin(draw_index)".to_owned(),
                Binding::BuiltIn(other) => {
                    let cause = format!(
                        "it runs for two vertices at once, which leaves no {other:?}; do without that input"
                    );
                    return Err(PipelineError::wide("vertex", cause));
                }
            };
            count += 1;
            parameters += &format!(
                ", {attribute} $input{count}: {}",
                type_name(self.source, ty)
            );
            Ok(format!("$input{count}"))
        })?;
        Ok((parameters, call))
    }

    /// What multiplies the draw's width, for each vertex.
    fn widths(&self, outputs: &[StageOutput<'_>]) -> Result<[String; 2], PipelineError> {
        let Some(number) = self.options.width_location else {
            return Ok(["1.0"; 2].map(str::to_owned));
        };
        match outputs
            .iter()
            .find(|output| location(output.binding) == Some(number))
        {
            Some(output) if *self.source.inner(output.ty) == TypeInner::Scalar(Scalar::F32) => {
                Ok(["$a", "$b"].map(|vertex| format!("{vertex}{}", output.path)))
            }
            _ => {
                let cause =
                    format!("the vertex function returns no `f32` at location {number}; add it");
                Err(PipelineError::wide("width_location", cause))
            }
        }
    }

    /// The corner's value of an output.
    fn value(&self, StageOutput { binding, ty, path }: &StageOutput<'_>) -> String {
        let weights = match **binding {
            Binding::BuiltIn(BuiltIn::Position { .. }) => return "$corner.position".to_owned(),
            _ if self.shape.is_points => return format!("$a{path}"),
            Binding::Location { interpolation, .. } => match interpolation {
                Some(Interpolation::Flat) if self.is_last_provoking => return format!("$b{path}"),
                Some(Interpolation::Flat) => return format!("$a{path}"),
                Some(Interpolation::Linear) => "$corner.linear_weights",
                _ => "$corner.weights",
            },
            Binding::BuiltIn(_) => "$corner.weights",
        };
        // An end that is not clipped keeps its own value, even if the other's is not finite.
        let blend = |path: &str, scalar: &str| {
            let sum =
                format!("$a{path} * {scalar}({weights}.x) + $b{path} * {scalar}({weights}.y)");
            format!(
                "select(select({sum}, $a{path}, $corner.weights.y == 0.0), $b{path}, $corner.weights.x == 0.0)"
            )
        };
        match *self.source.inner(*ty) {
            // Only the clip distances are an array.
            TypeInner::Array {
                size: ArraySize::Constant(length),
                ..
            } => {
                let each: Vec<String> = (0..length.get())
                    .map(|at| blend(&format!("{path}[{at}]"), "f32"))
                    .collect();
                format!("{}({})", type_name(self.source, *ty), each.join(", "))
            }
            ref inner => blend(path, &scalar_name(inner.scalar().unwrap_or(Scalar::F32))),
        }
    }
}

/// The attributes that declare a vertex stage's output.
fn attributes(binding: &Binding) -> String {
    match *binding {
        Binding::BuiltIn(BuiltIn::Position { invariant: true }) => {
            "@invariant @builtin(position)".to_owned()
        }
        Binding::BuiltIn(BuiltIn::Position { .. }) => "@builtin(position)".to_owned(),
        Binding::BuiltIn(_) => "@builtin(clip_distances)".to_owned(),
        Binding::Location {
            location,
            interpolation,
            sampling,
            ..
        } => {
            let interpolation = match interpolation {
                Some(Interpolation::Flat) => "flat",
                Some(Interpolation::Linear) => "linear",
                _ => "perspective",
            };
            let sampling = match sampling {
                None => "",
                Some(Sampling::Center) => ", center",
                Some(Sampling::Centroid) => ", centroid",
                Some(Sampling::Sample) => ", sample",
                Some(Sampling::First) => ", first",
                Some(Sampling::Either) => ", either",
            };
            format!("@location({location}) @interpolate({interpolation}{sampling})")
        }
    }
}
