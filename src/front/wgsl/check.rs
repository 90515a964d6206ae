//! Checks the control and evaluation functions against their neighbours and the device.

use naga::valid::{ModuleInfo, ShaderStages};
use naga::{
    ArraySize, Binding, Expression, Function, Handle, Module, SampleLevel, Scalar, ShaderStage,
    Span, Statement, Type, TypeInner, VectorSize,
};

use super::{Surroundings, naga, report};
use crate::ShaderErrorKind::{
    ForbiddenOperation, FragmentInput, MissingFunction, PatchSize, Signature, TooManyComponents,
};
use crate::{ShaderError, ShaderErrorKind, Tessellation};

/// Packing a value recurses through its type.
const MAX_NESTING: u32 = 32;
/// Built-ins count against the same limits: the six levels, or a position and a point size.
const BUILT_IN_COMPONENTS: u64 = 8;

pub(super) struct Source<'a> {
    pub text: &'a str,
    pub module: &'a Module,
    pub info: &'a ModuleInfo,
}

impl Source<'_> {
    pub fn vertex_entry(&self, name: Option<&str>) -> Result<usize, ShaderError> {
        self.entry(ShaderStage::Vertex, name).ok_or_else(|| {
            let wanted = name.map_or("single vertex entry point".to_owned(), |name| format!("vertex entry point `{name}`"));
            let message = format!("source: it has no {wanted}; give the text of the vertex module, and name the entry point");
            self.mistake(MissingFunction, message, &[])
        })
    }

    /// The control and the evaluation function.
    pub fn stages(
        &self,
        stages: &Tessellation<'_>,
        vertex: usize,
        around: &Surroundings<'_>,
    ) -> Result<[Handle<Function>; 2], ShaderError> {
        let control = self.function("control", stages.control)?;
        let evaluate = self.function("evaluate", stages.evaluate)?;
        let point = self.module.entry_points[vertex]
            .function
            .result
            .as_ref()
            .map(|result| result.ty);
        let (point, levels) = self.control_signature(control, point, around.control_points)?;
        let output = self.evaluation_signature(evaluate, point, levels, around.control_points)?;
        for function in [control, evaluate] {
            self.operations(function)?;
        }
        self.components([point, levels, output], [control, evaluate], around)?;
        if let Some(fragment) = around
            .fragment
            .and_then(|name| self.entry(ShaderStage::Fragment, name))
        {
            self.fragment_inputs(
                &self.module.entry_points[fragment].function,
                output,
                evaluate,
            )?;
        }
        Ok([control, evaluate])
    }

    /// A function's declaration, up to its body.
    pub fn header(&self, function: Handle<Function>) -> Span {
        let range = self
            .module
            .functions
            .get_span(function)
            .to_range()
            .unwrap_or_default();
        let text = self.text.get(range.clone()).unwrap_or_default();
        let header = text.split('{').next().unwrap_or_default().trim_end();
        Span::from(range.start..range.start + header.len())
    }

    fn mistake(
        &self,
        kind: ShaderErrorKind,
        message: String,
        labels: &[(Span, &str)],
    ) -> ShaderError {
        report::mistake(kind, self.text, message, labels)
    }

    fn inner(&self, ty: Handle<Type>) -> &TypeInner {
        &self.module.types[ty].inner
    }

    fn is_floats(&self, ty: Handle<Type>, size: VectorSize) -> bool {
        *self.inner(ty)
            == TypeInner::Vector {
                size,
                scalar: Scalar::F32,
            }
    }

    fn entry(&self, stage: ShaderStage, name: Option<&str>) -> Option<usize> {
        let entries = self.module.entry_points.iter().enumerate();
        let mut matching = entries.filter(|(_, entry)| {
            entry.stage == stage && name.is_none_or(|name| name == entry.name)
        });
        let (index, _) = matching.next()?;
        matching.next().is_none().then_some(index)
    }

    fn function(&self, field: &str, name: &str) -> Result<Handle<Function>, ShaderError> {
        let found = self
            .module
            .functions
            .fetch_if(|function| function.name.as_deref() == Some(name));
        found.ok_or_else(|| {
            let message = format!("{field}: the source has no function `{name}`; add it as a plain function, with no stage attribute");
            self.mistake(MissingFunction, message, &[])
        })
    }

    fn wrong_signature(
        &self,
        function: Handle<Function>,
        wanted: &str,
        label: &str,
    ) -> ShaderError {
        let message = format!("the signature does not fit its stage; write `{wanted}`");
        self.mistake(Signature, message, &[(self.header(function), label)])
    }

    /// Checks the parameter that both functions begin with, and returns the control point's type.
    fn points(
        &self,
        function: Handle<Function>,
        point: Option<Handle<Type>>,
        count: u32,
        wanted: &str,
    ) -> Result<Handle<Type>, ShaderError> {
        let first = self.module.functions[function].arguments.first();
        match first.map(|argument| self.inner(argument.ty)) {
            Some(&TypeInner::Array {
                base,
                size: ArraySize::Constant(length),
                ..
            }) if Some(base) == point => {
                if length.get() == count {
                    return Ok(base);
                }
                let message = format!(
                    "the array has {length} control points, and the topology's patches have {count}; change one of them"
                );
                Err(self.mistake(
                    PatchSize,
                    message,
                    &[(self.header(function), "in the first parameter")],
                ))
            }
            _ => Err(self.wrong_signature(
                function,
                wanted,
                "the first parameter must be an array of what the vertex entry point returns",
            )),
        }
    }

    /// Returns the types of a control point and of the levels.
    fn control_signature(
        &self,
        control: Handle<Function>,
        point: Option<Handle<Type>>,
        count: u32,
    ) -> Result<(Handle<Type>, Handle<Type>), ShaderError> {
        let wanted = format!("(points: array<ControlPoint, {count}>, patch_index: u32) -> Levels");
        let point = self.points(control, point, count, &wanted)?;
        let function = &self.module.functions[control];
        if !matches!(&function.arguments[..], [_, index] if *self.inner(index.ty) == TypeInner::Scalar(Scalar::U32))
        {
            return Err(self.wrong_signature(
                control,
                &wanted,
                "the second and last parameter must be a `u32`",
            ));
        }
        if let Some(result) = &function.result
            && let TypeInner::Struct { members, .. } = self.inner(result.ty)
            && let [outer, inner, ..] = &members[..]
            && self.is_floats(outer.ty, VectorSize::Quad)
            && self.is_floats(inner.ty, VectorSize::Bi)
        {
            return Ok((point, result.ty));
        }
        Err(self.wrong_signature(
            control,
            &wanted,
            "the result must be a struct that begins with `outer: vec4f, inner: vec2f`",
        ))
    }

    /// Returns the type of the output.
    fn evaluation_signature(
        &self,
        evaluate: Handle<Function>,
        point: Handle<Type>,
        levels: Handle<Type>,
        count: u32,
    ) -> Result<Handle<Type>, ShaderError> {
        let wanted = format!(
            "(points: array<ControlPoint, {count}>, coord: vec3f, levels: Levels) -> VertexOutput"
        );
        self.points(evaluate, Some(point), count, &wanted)?;
        let function = &self.module.functions[evaluate];
        if !matches!(&function.arguments[..], [_, coord, last] if self.is_floats(coord.ty, VectorSize::Tri) && last.ty == levels)
        {
            return Err(self.wrong_signature(
                evaluate,
                &wanted,
                "a `vec3f` and the control function's result must follow the points",
            ));
        }
        let is_output = |&ty: &Handle<Type>| {
            self.is_floats(ty, VectorSize::Quad)
                || matches!(self.inner(ty), TypeInner::Struct { .. })
        };
        let output = function
            .result
            .as_ref()
            .map(|result| result.ty)
            .filter(is_output);
        output.ok_or_else(|| {
            self.wrong_signature(
                evaluate,
                &wanted,
                "the result must be a struct of outputs, or a `vec4f` position",
            )
        })
    }

    /// Both stages may do what a vertex stage may.
    fn operations(&self, stage: Handle<Function>) -> Result<(), ShaderError> {
        let is_allowed = |function: Handle<Function>| {
            self.info[function]
                .available_stages
                .contains(ShaderStages::VERTEX)
        };
        if is_allowed(stage) {
            return Ok(());
        }
        // Follows the calls down to the operation itself.
        let mut culprit = Span::UNDEFINED;
        let mut next = Some(stage);
        while let Some(function) = next.take() {
            let function = &self.module.functions[function];
            let mut blocks = vec![&function.body];
            while let Some(block) = blocks.pop() {
                for (statement, &span) in block.span_iter() {
                    match statement {
                        Statement::Block(inner) => blocks.push(inner),
                        Statement::If { accept, reject, .. } => blocks.extend([accept, reject]),
                        Statement::Loop {
                            body, continuing, ..
                        } => blocks.extend([body, continuing]),
                        Statement::Switch { cases, .. } => {
                            blocks.extend(cases.iter().map(|case| &case.body))
                        }
                        &Statement::Call { function, .. } if !is_allowed(function) => {
                            (next, culprit) = (Some(function), span)
                        }
                        Statement::Kill
                        | Statement::ControlBarrier(_)
                        | Statement::MemoryBarrier(_) => culprit = span,
                        _ => {}
                    }
                }
            }
            let needs_neighbours = |expression: &Expression| {
                matches!(
                    expression,
                    Expression::Derivative { .. }
                        | Expression::ImageSample {
                            level: SampleLevel::Auto | SampleLevel::Bias(_),
                            ..
                        }
                )
            };
            if let Some(expression) = function.expressions.fetch_if(needs_neighbours) {
                (next, culprit) = (None, function.expressions.get_span(expression));
            }
        }
        let message = "a tessellation stage does what only another stage may; sample with `textureSampleLevel`, and leave derivatives and `discard` to the fragment stage";
        let labels = [
            (culprit, "not allowed in this stage"),
            (self.header(stage), "reached from here"),
        ];
        Err(self.mistake(ForbiddenOperation, message.to_owned(), &labels))
    }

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

    fn components(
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

    fn fragment_inputs(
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
