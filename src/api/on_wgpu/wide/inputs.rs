//! wgpu never sees the vertex buffers that a wide pipeline pulls from, so it cannot check their layouts
//! or sizes. `VertexInputs` does. It says which buffers are read as storage and which stay vertex
//! buffers, and writes the WGSL that reads each attribute.

use naga::{Function, Handle, Type, TypeInner};

use super::super::super::naga;
use super::super::super::wgsl::{Source, location};
use super::super::edit::scalar_name;
use super::super::wgpu;
use super::formats::decode;
use crate::assembly::{DrawError, PipelineError};

/// A vertex buffer that the vertex function reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Input {
    pub slot: usize,
    stride: u64,
    attributes: Vec<wgpu::VertexAttribute>,
}

impl Input {
    fn check_layout(&self) -> Result<(), PipelineError> {
        let Self { slot, stride, .. } = *self;
        let is_misplaced = |attribute: &&wgpu::VertexAttribute| {
            let (offset, size) = (attribute.offset, attribute.format.size());
            let room = if stride == 0 { MAX_STRIDE } else { stride };
            !offset.is_multiple_of(size.min(4)) || offset.saturating_add(size) > room
        };
        let cause = match self.attributes.iter().find(is_misplaced) {
            _ if stride > MAX_STRIDE || !stride.is_multiple_of(4) => {
                format!(
                    "slot {slot} has a stride of {stride}; give a multiple of 4, up to {MAX_STRIDE}"
                )
            }
            Some(wgpu::VertexAttribute { format, offset, .. }) => format!(
                "slot {slot} has a {format:?} at byte {offset}; align it, and keep it within the stride of {stride}"
            ),
            None => return Ok(()),
        };
        Err(PipelineError::wide(FIELD, cause))
    }

    /// Checks that `size` bytes hold the elements up to `end`, and one at least.
    pub fn check_size(&self, size: u64, end: u32) -> Result<(), DrawError> {
        let ends =
            (self.attributes.iter()).map(|attribute| attribute.offset + attribute.format.size());
        let needed = u64::from(end.saturating_sub(1)) * self.stride + ends.max().unwrap_or(0);
        if needed > size {
            let cause = format!(
                "slot {} has {size} bytes, and the draws read {needed}; enlarge it, or shorten their ranges",
                self.slot
            );
            return Err(DrawError::wide("vertex_buffers", cause));
        }
        Ok(())
    }
}

const FIELD: &str = "vertex.buffers";
const MAX_STRIDE: u64 = 1 << 16;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct VertexInputs {
    /// The buffers that step by vertex, in the order of their storage bindings.
    pub pulled: Vec<Input>,
    /// The buffers that step by instance, in the order of their new slots.
    pub instanced: Vec<Input>,
}

impl VertexInputs {
    /// `slots` are those of a descriptor. From wgpu 30 on, each is in an `Option`.
    pub fn new<'a, S: Clone + Into<Option<wgpu::VertexBufferLayout<'a>>>>(
        slots: &[S],
        source: &Source<'_>,
        vertex: &Function,
    ) -> Result<Self, PipelineError> {
        let arguments = vertex.arguments.iter();
        let read: Vec<u32> = arguments
            .flat_map(|argument| source.varyings(argument.ty, argument.binding.as_ref()))
            .filter_map(|(binding, _)| location(binding))
            .collect();
        let mut inputs = Self::default();
        for (slot, layout) in slots.iter().enumerate() {
            let is_read = |layout: &wgpu::VertexBufferLayout<'_>| {
                (layout.attributes.iter())
                    .any(|attribute| read.contains(&attribute.shader_location))
            };
            let Some(layout) = layout.clone().into().filter(is_read) else {
                continue;
            };
            let input = Input {
                slot,
                stride: layout.array_stride,
                attributes: layout.attributes.to_vec(),
            };
            input.check_layout()?;
            match layout.step_mode {
                wgpu::VertexStepMode::Vertex => inputs.pulled.push(input),
                wgpu::VertexStepMode::Instance => inputs.instanced.push(input),
            }
        }
        for location in read {
            let all = inputs
                .pulled
                .iter()
                .chain(&inputs.instanced)
                .flat_map(|input| &input.attributes);
            let count = all
                .filter(|attribute| attribute.shader_location == location)
                .count();
            if count != 1 {
                let cause = format!(
                    "{count} attributes have the location {location}, which the vertex function reads; give it one"
                );
                return Err(PipelineError::wide(FIELD, cause));
            }
        }
        Ok(inputs)
    }

    /// The storage bindings of the pulled buffers, which follow the two of `wide.wgsl`.
    pub fn declarations(&self) -> String {
        let declare = |number: usize| {
            format!(
                "@group($GROUP) @binding({}) var<storage> $buffer{number}: array<u32>;\n",
                2 + number
            )
        };
        (0..self.pulled.len()).map(declare).collect()
    }

    /// The value of type `ty` at a location, for `$vertex`. `None` if it steps by instance.
    pub fn pull(
        &self,
        source: &Source<'_>,
        location: u32,
        ty: Handle<Type>,
    ) -> Result<Option<String>, PipelineError> {
        let found = self.pulled.iter().enumerate().find_map(|(number, input)| {
            let mut attributes = input.attributes.iter();
            Some((
                number,
                input,
                attributes.find(|attribute| attribute.shader_location == location)?,
            ))
        });
        let Some((number, input, attribute)) = found else {
            return Ok(None);
        };
        let first = format!(
            "$params.first_words[{}][{}] + $vertex * {}u",
            number / 4,
            number % 4,
            input.stride / 4
        );
        let decoded = decode(attribute, |word| {
            format!("$buffer{number}[{first} + {word}u]")
        });
        let format = attribute.format;
        let Some((kind, components)) = decoded else {
            let cause = format!(
                "{format:?} cannot be read from storage; use a format that needs no feature"
            );
            return Err(PipelineError::wide(FIELD, cause));
        };
        let (size, scalar) = match *source.inner(ty) {
            TypeInner::Scalar(scalar) if scalar.kind == kind => (1, scalar),
            TypeInner::Vector { size, scalar } if scalar.kind == kind => (size as usize, scalar),
            _ => {
                let cause = format!(
                    "location {location} is a {format:?}, and the vertex function takes another kind of number; change one of them"
                );
                return Err(PipelineError::wide(FIELD, cause));
            }
        };
        let scalar = scalar_name(scalar);
        let each: Vec<String> = (components[..size].iter())
            .map(|component| format!("{scalar}({component})"))
            .collect();
        Ok(Some(match size {
            1 => each.concat(),
            _ => format!("vec{size}<{scalar}>({})", each.join(", ")),
        }))
    }
}
