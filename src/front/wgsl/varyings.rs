//! Checks what passes between the stages, against the device and the fragment stage.

use naga::{ArraySize, Binding, Function, Handle, Scalar, Type, TypeInner};

use super::{Source, Surroundings, naga};
use crate::assembly::ShaderError;
use crate::assembly::ShaderErrorKind::{FragmentInput, Signature, TooManyComponents};

/// Packing a value recurses through its type.
const MAX_NESTING: u32 = 32;
/// Built-ins count against the same limits: the six levels, or a position and a point size.
const BUILT_IN_COMPONENTS: u64 = 8;

impl Source<'_> {
    /// For each type, how many 32-bit components it packs to, and how deeply it nests.
    fn measure_types(&self) -> Vec<(u64, u32)> {
        let words = |scalar: Scalar| u64::from(scalar.width.div_ceil(4));
        let mut measures: Vec<(u64, u32)> = Vec::with_capacity(self.module.types.len());
        // A type comes after those that it is made of.
        for (_, ty) in self.module.types.iter() {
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

    pub fn components(
        &self,
        [point, levels, output]: [Handle<Type>; 3],
        [control, evaluate]: [Handle<Function>; 2],
        around: &Surroundings<'_>,
    ) -> Result<(), ShaderError> {
        let measures = self.measure_types();
        let labels = |ty: Handle<Type>, function: Handle<Function>| {
            [
                (self.module.types.get_span(ty), "this type"),
                (self.header(function), "passed here"),
            ]
        };
        if measures[levels.index()].1 > MAX_NESTING {
            let message = format!(
                "per-patch data must be numbers, vectors, matrices, arrays and structs, nested at most {MAX_NESTING} deep; flatten it"
            );
            return Err(self.mistake(Signature, message, &labels(levels, control)));
        }
        let packed = |ty: Handle<Type>| {
            measures[ty.index()]
                .0
                .min(u32::MAX.into())
                .next_multiple_of(4)
        };
        let (per_point, per_patch) = (packed(point), packed(levels) + BUILT_IN_COMPONENTS);
        let total = per_point * u64::from(around.control_points) + per_patch;
        let locations = self
            .varyings(output, None)
            .into_iter()
            .map(|(binding, _)| location(binding));
        let outputs = locations
            .flatten()
            .max()
            .map_or(0, |last| 4 * (u64::from(last) + 1))
            + BUILT_IN_COMPONENTS;
        let limits = &around.limits;
        for (what, needed, limit, name, ty, function) in [
            (
                "the per-patch data",
                per_patch,
                limits.max_per_patch_components,
                "max_per_patch_components",
                levels,
                control,
            ),
            // The two share one range of locations.
            (
                "a control point with the per-patch data",
                per_point + per_patch,
                limits.max_control_point_components,
                "max_control_point_components",
                point,
                control,
            ),
            (
                "a whole patch",
                total,
                limits.max_total_control_components,
                "max_total_control_components",
                point,
                control,
            ),
            (
                "the evaluation's output",
                outputs,
                limits.max_evaluation_components,
                "max_evaluation_components",
                output,
                evaluate,
            ),
        ] {
            if needed > limit.into() {
                let message = format!(
                    "{what} takes {needed} components, and {name} is {limit}; pass less, or read it from a buffer"
                );
                return Err(self.mistake(TooManyComponents, message, &labels(ty, function)));
            }
        }
        Ok(())
    }

    /// The bound values of a parameter or result.
    fn varyings<'a>(
        &'a self,
        ty: Handle<Type>,
        binding: Option<&'a Binding>,
    ) -> Vec<(&'a Binding, Handle<Type>)> {
        match self.inner(ty) {
            TypeInner::Struct { members, .. } => members
                .iter()
                .filter_map(|member| Some((member.binding.as_ref()?, member.ty)))
                .collect(),
            _ => binding.map(|binding| (binding, ty)).into_iter().collect(),
        }
    }

    pub fn fragment_inputs(
        &self,
        fragment: &Function,
        output: Handle<Type>,
        evaluate: Handle<Function>,
    ) -> Result<(), ShaderError> {
        let outputs = self.varyings(output, None);
        for argument in &fragment.arguments {
            for (input, ty) in self.varyings(argument.ty, argument.binding.as_ref()) {
                let Some(number) = location(input) else {
                    continue;
                };
                let fault = match outputs
                    .iter()
                    .find(|(binding, _)| location(binding) == Some(number))
                {
                    None => "does not write",
                    Some(&(_, other)) if self.inner(other) != self.inner(ty) => {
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
                        self.module.types.get_span(output),
                        "the evaluation's output",
                    ),
                    (self.header(evaluate), "returned here"),
                ];
                return Err(self.mistake(FragmentInput, message, &labels));
            }
        }
        Ok(())
    }
}

fn location(binding: &Binding) -> Option<u32> {
    match *binding {
        Binding::Location { location, .. } => Some(location),
        Binding::BuiltIn(_) => None,
    }
}
