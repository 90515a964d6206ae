//! Finds the control and evaluation functions, and checks their signatures.

use naga::valid::ModuleInfo;
use naga::{
    ArraySize, Function, Handle, Module, Scalar, ShaderStage, Span, Type, TypeInner, VectorSize,
};

use super::{Surroundings, naga, report};
use crate::assembly::ShaderErrorKind::{MissingFunction, PatchSize, Signature};
use crate::assembly::{ShaderError, ShaderErrorKind, Tessellation};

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

    pub fn mistake(
        &self,
        kind: ShaderErrorKind,
        message: String,
        labels: &[(Span, &str)],
    ) -> ShaderError {
        report::mistake(kind, self.text, message, labels)
    }

    pub fn inner(&self, ty: Handle<Type>) -> &TypeInner {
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
}
