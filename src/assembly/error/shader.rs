//! wgpu never sees the added stages as such, so it cannot report a mistake in them. These errors do,
//! and show the line of WGSL as naga's do.

use std::ops::Range;

use thiserror::Error;

use super::super::MAX_SHADER_BYTES;

/// What is wrong with a SPIR-V stage.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpirvError {
    /// The module is larger than [`MAX_SHADER_BYTES`].
    #[error("the module is larger than {MAX_SHADER_BYTES} bytes; strip its debug information")]
    TooLarge,
    /// The words are not a SPIR-V module.
    #[error(
        "{cause} at word {word}; check the module with spirv-val \
         (VUID-VkShaderModuleCreateInfo-pCode-08736)"
    )]
    Malformed {
        /// Where the fault is.
        word: usize,
        /// What it is.
        cause: &'static str,
    },
    /// The module has no entry point of this name for the stage.
    #[error(
        "the module has no entry point `{0}` for this stage; check the name and the order of the \
         stages (VUID-VkPipelineShaderStageCreateInfo-pName-00707)"
    )]
    MissingEntryPoint(String),
    /// The stage uses a binding that the layout lacks, or hides from the vertex stage.
    #[error(
        "the layout has no binding {binding} in group {group} that is visible to the vertex stage; \
         add it, and pass the entries to `with_bind_group_layout` \
         (VUID-VkGraphicsPipelineCreateInfo-layout-07988)"
    )]
    MissingBinding {
        /// The descriptor set in the shader.
        group: u32,
        /// The binding in the shader.
        binding: u32,
    },
    /// A geometry stage takes another primitive than the topology gives.
    #[error(
        "its input primitive is not the topology's; change one of them \
         (VUID-VkGraphicsPipelineCreateInfo-pStages-00738)"
    )]
    InputPrimitive,
}

/// A mistake in WGSL. It displays as naga's errors do, with the line of source.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{report}")]
#[non_exhaustive]
pub struct ShaderError {
    /// The kind of mistake.
    pub kind: ShaderErrorKind,
    /// The bytes of the source at fault, where there are any.
    pub span: Option<Range<usize>>,
    pub(crate) report: String,
}

/// The kind of a [`ShaderError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ShaderErrorKind {
    /// The source is larger than [`MAX_SHADER_BYTES`].
    TooLarge,
    /// naga refuses the source, or the evaluation's outputs.
    Invalid,
    /// A function or the vertex entry point is not in the source.
    MissingFunction,
    /// A function has the wrong parameters or result.
    Signature,
    /// The array of control points has another length than a patch.
    PatchSize,
    /// A function does what only another stage may do.
    ForbiddenOperation,
    /// The evaluation does not give the fragment stage its inputs.
    FragmentInput,
    /// More components pass between stages than the device allows.
    TooManyComponents,
    /// A declaration's name begins with `wgpu_restart_`, as those that this crate adds do.
    ReservedName,
    /// A function reads the first bind group that the layout leaves free, which this crate takes.
    MissingBindGroup,
}
