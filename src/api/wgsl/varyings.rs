//! A device limits how much passes between stages, and the fragment stage must get what it reads.
//! wgpu cannot check either for stages that it does not know. These functions do.

use naga::{ArraySize, Binding, Function, Handle, Scalar, Span, Type, TypeInner};

use super::naga;
use super::signatures::StageFunctions;
use super::source::Source;
use crate::assembly::ShaderErrorKind::{FragmentInput, Signature, TooManyComponents};
use crate::assembly::{Limits, ShaderError};

/// Packing a value recurses through its type.
const MAX_NESTING: u32 = 32;
/// Built-ins count against the same limits: the six levels, or a position and a point size.
const BUILT_IN_COMPONENTS: u64 = 8;

/// For each type, how many 32-bit components it packs to, and how deeply it nests.
fn measure_types(source: &Source<'_>) -> Vec<(u64, u32)> {
    let words = |scalar: Scalar| u64::from(scalar.width.div_ceil(4));
    let mut measures: Vec<(u64, u32)> = Vec::with_capacity(source.module.types.len());
    // A type comes after those that it is made of.
    for (_, ty) in source.module.types.iter() {
        measures.push(match ty.inner {
            TypeInner::Scalar(scalar) => (words(scalar), 0),
            TypeInner::Vector { size, scalar } => (size as u64 * words(scalar), 0),
            TypeInner::Matrix {
                columns,
                rows,
                scalar,
            } => (columns as u64 * rows as u64 * words(scalar), 0),
            TypeInner::Array {
                base,
                size: ArraySize::Constant(length),
                ..
            } => {
                let (words, depth) = measures[base.index()];
                (
                    words.saturating_mul(length.get().into()),
                    depth.saturating_add(1),
                )
            }
            TypeInner::Struct { ref members, .. } => {
                members.iter().fold((0, 0), |(words, depth), member| {
                    let (more, inner) = measures[member.ty.index()];
                    (
                        u64::saturating_add(words, more),
                        inner.saturating_add(1).max(depth),
                    )
                })
            }
            _ => (0, u32::MAX),
        });
    }
    measures
}

/// How many vec4s an input point, an output point and the levels pack to.
pub fn packed_sizes(source: &Source<'_>, stages: &StageFunctions) -> Result<[u64; 3], ShaderError> {
    let measures = measure_types(source);
    let made = stages
        .output_point
        .map(|_| ("an output point", Passed::output_point(stages)));
    for (what, passed) in [("per-patch data", Passed::levels(stages))]
        .into_iter()
        .chain(made)
    {
        if measures[passed.ty.index()].1 > MAX_NESTING {
            let message = format!(
                "{what} must be numbers, vectors, matrices, arrays and structs, nested at most {MAX_NESTING} deep; flatten it"
            );
            return Err(source.error(Signature, message, &passed.labels(source)));
        }
    }
    let types = [stages.input.element, stages.output.element, stages.levels];
    Ok(types.map(|ty| measures[ty.index()].0.min(u32::MAX.into()).div_ceil(4)))
}

/// A type that passes between stages, and the function that an error about it points at.
#[derive(Clone, Copy)]
pub struct Passed {
    ty: Handle<Type>,
    function: Handle<Function>,
}

impl Passed {
    pub fn input_point(stages: &StageFunctions) -> Self {
        Self {
            ty: stages.input.element,
            function: stages.control,
        }
    }

    /// The point that the evaluation takes.
    pub fn output_point(stages: &StageFunctions) -> Self {
        Self {
            ty: stages.output.element,
            function: stages.output_point.unwrap_or(stages.control),
        }
    }

    pub fn levels(stages: &StageFunctions) -> Self {
        Self {
            ty: stages.levels,
            function: stages.control,
        }
    }

    fn labels(self, source: &Source<'_>) -> [(Span, &'static str); 2] {
        [
            (source.module.types.get_span(self.ty), "this type"),
            (source.header(self.function), "passed here"),
        ]
    }
}

#[derive(Clone, Copy)]
pub struct ComponentLimit {
    pub name: &'static str,
    pub components: u32,
}

/// Checks that `what`, which has `needed` components, is within a limit.
pub fn check_fit(
    source: &Source<'_>,
    what: &str,
    needed: u64,
    limit: ComponentLimit,
    passed: Passed,
) -> Result<(), ShaderError> {
    let ComponentLimit { name, components } = limit;
    if needed <= components.into() {
        return Ok(());
    }
    let message = format!(
        "{what} takes {needed} components, and {name} is {components}; pass less, or read it from a buffer"
    );
    Err(source.error(TooManyComponents, message, &passed.labels(source)))
}

/// Checks the limits of a tessellator.
pub fn check_components(
    source: &Source<'_>,
    stages: &StageFunctions,
    limits: &Limits,
) -> Result<(), ShaderError> {
    let [input, output, levels] = packed_sizes(source, stages)?.map(|vec4s| 4 * vec4s);
    let per_patch = if stages.takes_levels { levels } else { 0 } + BUILT_IN_COMPONENTS;
    let (of_levels, of_points) = (Passed::levels(stages), Passed::output_point(stages));
    let named = |name: &'static str, components: u32| ComponentLimit { name, components };
    let limit = named("max_per_patch_components", limits.max_per_patch_components);
    check_fit(source, "the per-patch data", per_patch, limit, of_levels)?;

    // The two share one range of locations.
    let larger = if per_patch > output {
        of_levels
    } else {
        of_points
    };
    let limit = named(
        "max_control_point_components",
        limits.max_control_point_components,
    );
    let what = "a control point with the per-patch data";
    check_fit(source, what, output + per_patch, limit, larger)?;
    let (needed, passed) = (input + BUILT_IN_COMPONENTS, Passed::input_point(stages));
    check_fit(source, "a control point", needed, limit, passed)?;

    let limit = named(
        "max_total_control_components",
        limits.max_total_control_components,
    );
    let needed = output * u64::from(stages.output.count) + per_patch;
    check_fit(source, "a whole patch", needed, limit, of_points)?;

    let locations = source
        .varyings(stages.result, None)
        .into_iter()
        .filter_map(|(binding, _)| location(binding));
    let outputs = locations.max().map_or(0, |last| 4 * (u64::from(last) + 1)) + BUILT_IN_COMPONENTS;
    let limit = named(
        "max_evaluation_components",
        limits.max_evaluation_components,
    );
    let passed = Passed {
        ty: stages.result,
        function: stages.evaluate,
    };
    check_fit(source, "the evaluation's output", outputs, limit, passed)
}

pub fn check_fragment_inputs(
    source: &Source<'_>,
    fragment: &Function,
    output: Handle<Type>,
    evaluate: Handle<Function>,
) -> Result<(), ShaderError> {
    let outputs = source.varyings(output, None);
    for argument in &fragment.arguments {
        for (input, ty) in source.varyings(argument.ty, argument.binding.as_ref()) {
            let Some(number) = location(input) else {
                continue;
            };
            let fault = match outputs
                .iter()
                .find(|(binding, _)| location(binding) == Some(number))
            {
                None => "does not write",
                Some(&(_, other)) if source.inner(other) != source.inner(ty) => {
                    "writes with another type"
                }
                Some(&(other, _)) if other != input => "writes with another interpolation",
                Some(_) => continue,
            };
            let name = fragment.name.as_deref().unwrap_or_default();
            let message = format!(
                "`{name}` reads @location({number}), which the evaluation {fault}; declare it alike in both"
            );
            let labels = [
                (
                    source.module.types.get_span(output),
                    "the evaluation's output",
                ),
                (source.header(evaluate), "returned here"),
            ];
            return Err(source.error(FragmentInput, message, &labels));
        }
    }
    Ok(())
}

pub fn location(binding: &Binding) -> Option<u32> {
    match *binding {
        Binding::Location { location, .. } => Some(location),
        Binding::BuiltIn(_) => None,
    }
}
