//! One error for each kind of operation.

use std::ops::Range;

use thiserror::Error;

use super::{Features, IndexFormat, MAX_SHADER_BYTES, Topology};

/// A failure of the driver itself.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceError {
    /// Host or device memory ran out.
    #[error("the driver is out of memory; free some and try again")]
    OutOfMemory,
    /// The device is lost.
    #[error("the device is lost; open a new one")]
    Lost,
    /// The driver returned an error that the call does not provide for.
    #[error("the driver failed unexpectedly; the log has its result code")]
    Unexpected,
}

/// Why a device was not opened.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum OpenError {
    /// The adapter lacks these required features.
    #[error("required: the adapter lacks {}; make it optional, or choose another adapter", .0.describe())]
    MissingFeatures(Features),
    /// As many devices are open as can be.
    #[error("{limit} devices are open, which is the limit; drop one first")]
    TooManyDevices {
        /// The number of devices that can be open at once.
        limit: usize,
    },
    /// wgpu refused the device descriptor, with this message.
    #[error("wgpu refused the device: {0}")]
    Rejected(String),
    /// The driver failed.
    #[error(transparent)]
    Device(#[from] DeviceError),
}

/// Why a pipeline was not created.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum PipelineError {
    /// The state needs a feature that the device was not opened with.
    #[error("{field}: needs {}, which is not enabled ({vuid}); {}", .feature.describe(), remedy(*.feature, *.adapter_lacks_it))]
    #[non_exhaustive]
    MissingFeature {
        /// What needs the feature.
        field: &'static str,
        /// The feature.
        feature: Features,
        /// The rule of the Vulkan specification.
        vuid: &'static str,
        /// Requesting the feature would not help.
        adapter_lacks_it: bool,
    },
    /// The device has the stage, but not this use of it.
    #[error("{field}: needs {feature}, which the device lacks; do without it on this device")]
    Unsupported {
        /// What needs the feature.
        field: &'static str,
        /// Vulkan's name of the feature.
        feature: &'static str,
    },
    /// The driver has a defect that safe code must not reach.
    #[error("{field}: this driver {defect}; use `create_portable_pipeline`")]
    #[non_exhaustive]
    DriverDefect {
        /// What reaches the defect.
        field: &'static str,
        /// What the driver does.
        defect: &'static str,
    },
    /// The patch size is 0 or above the device's limit.
    #[error(
        "topology: a patch has {control_points} control points; give it 1 to {limit} \
         (VUID-VkPipelineTessellationStateCreateInfo-patchControlPoints-01214)"
    )]
    PatchSize {
        /// The size that was asked for.
        control_points: u32,
        /// The largest size.
        limit: u32,
    },
    /// A patch list has no tessellation stages.
    #[error(
        "topology: a patch list needs tessellation stages; add them with `with_tessellation` \
         (VUID-VkGraphicsPipelineCreateInfo-topology-08889)"
    )]
    PatchesWithoutTessellation,
    /// Tessellation stages have another topology than a patch list.
    #[error(
        "topology: tessellation stages take patches; use `Topology::PatchList` \
         (VUID-VkGraphicsPipelineCreateInfo-pStages-08888)"
    )]
    TessellationWithoutPatches,
    /// There are tessellation stages in both WGSL and SPIR-V.
    #[error("tessellation: the stages are given in both WGSL and SPIR-V; keep one")]
    TessellationGivenTwice,
    /// Line loops have no native pipeline.
    #[error("topology: no driver draws line loops; use `create_portable_pipeline`")]
    LineLoop,
    /// A mesh pipeline was given state that only vertex input has.
    #[error(
        "vertex_processor: a mesh pipeline has no input assembly; use a plain list with \
         `Restart::Off` and no further stages (VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-07066)"
    )]
    MeshPipeline,
    /// This pipeline cannot have that as dynamic state.
    #[error("{field}: it cannot be dynamic here, as {cause}; create a pipeline for each value")]
    #[non_exhaustive]
    NotDynamic {
        /// `topology` or `control_points`.
        field: &'static str,
        /// Why not.
        cause: &'static str,
    },
    /// The restart setting belongs to another function.
    #[error("restart: this function does not take that setting; call `{call}`")]
    WrongFunction {
        /// The function that takes it.
        call: &'static str,
    },
    /// A portable pipeline with dynamic restart has `layout: None`.
    #[error(
        "layout: both settings of dynamic restart must share bind groups, which derived layouts \
         cannot; give the descriptor a layout"
    )]
    LayoutRequired,
    /// The custom restart value does not fit the index format.
    #[error("restart_value: {value} does not fit {format:?}; use at most {}", .format.marker())]
    RestartValue {
        /// The value.
        value: u32,
        /// The format.
        format: IndexFormat,
    },
    /// Only rewriting can draw this, and it was forbidden.
    #[error("fallback: rewriting is forbidden, but {reason}; allow it with `Fallback::Allow`")]
    FallbackForbidden {
        /// Why the device cannot draw it natively.
        reason: String,
    },
    /// `create_patch_pipeline` was given no tessellation stages in WGSL.
    #[error(
        "tessellation: only stages in WGSL can be emulated; add them with `with_tessellation`, or use `create_portable_pipeline`"
    )]
    NoWgslStages,
    /// The device has no tessellator, and cannot emulate one for this pipeline.
    #[error("tessellation: it cannot be emulated, as {cause}; {remedy}")]
    #[non_exhaustive]
    NoEmulation {
        /// What is in the way.
        cause: String,
        /// What would help.
        remedy: &'static str,
    },
    /// A SPIR-V stage is unusable.
    #[error("{stage} stage: {error}")]
    Spirv {
        /// `control`, `evaluation` or `geometry`.
        stage: &'static str,
        /// What is wrong with it.
        error: SpirvError,
    },
    /// The WGSL of the tessellation stages has a mistake.
    #[error(transparent)]
    Shader(#[from] ShaderError),
    /// The device is not a Vulkan device that this crate opened.
    #[error(
        "device: it is not a Vulkan device opened by wgpu-restart; open it with `request_device` or \
         `open`, and use `create_portable_pipeline` on other backends"
    )]
    ForeignDevice,
    /// wgpu refused the descriptor, with this message. On safe wgpu, its error scopes and its
    /// handler of uncaptured errors get the error too.
    #[error("wgpu refused the pipeline: {0}")]
    Rejected(String),
    /// wgpu did not build the pipeline in the way that this crate amends.
    #[error("the extension was not applied: {0}; check the version table, and report this")]
    NotApplied(&'static str),
    /// The driver failed.
    #[error(transparent)]
    Device(#[from] DeviceError),
}

fn remedy(feature: Features, adapter_lacks_it: bool) -> &'static str {
    let stages = Features::TESSELLATION | Features::GEOMETRY | Features::STAGE_POINT_SIZE;
    let states = Features::DYNAMIC_TOPOLOGY | Features::DYNAMIC_PATCH_SIZE;
    match (adapter_lacks_it, feature.intersects(stages)) {
        (false, _) if feature.intersects(states) => "request it by name when opening the device",
        (true, _) if feature.intersects(states) => {
            "the adapter lacks it, so create a pipeline for each value"
        }
        (false, true) => {
            "request it when opening the device, as rewriting indices cannot stand in for it"
        }
        (false, false) => "request it when opening the device, or use `create_portable_pipeline`",
        (true, true) if feature == Features::TESSELLATION => {
            "the adapter lacks it, so on wgpu use `create_patch_pipeline`, which emulates it"
        }
        (true, true) => {
            "the adapter lacks it, and rewriting indices cannot stand in for it; choose another adapter"
        }
        (true, false) => "the adapter lacks it, so use `create_portable_pipeline`",
    }
}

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
}

/// Why indices were not rewritten on the CPU.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum RewriteError {
    /// The patch size is 0.
    #[error("topology: a patch has 0 control points; give it at least 1")]
    EmptyPatch,
    /// The output is shorter than [`rewrite_bound`](crate::rewrite_bound).
    #[error("output: it holds {given} indices, and needs {needed}; size it with `rewrite_bound`")]
    OutputTooSmall {
        /// Its length.
        given: usize,
        /// The bound.
        needed: usize,
    },
    /// The output could not be allocated.
    #[error("indices: there is no memory for the output; rewrite them in parts")]
    OutOfMemory,
}

/// Why a command was not recorded, or a batch not prepared.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum DrawError {
    /// The command needs a feature that the device was not opened with.
    #[error("{field}: needs {}, which is not enabled ({vuid}); {}", .feature.describe(), remedy(*.feature, *.adapter_lacks_it))]
    #[non_exhaustive]
    MissingFeature {
        /// What needs the feature.
        field: &'static str,
        /// The feature.
        feature: Features,
        /// The rule of the Vulkan specification.
        vuid: &'static str,
        /// Requesting the feature would not help.
        adapter_lacks_it: bool,
    },
    /// A pipeline cannot change to this topology.
    #[error("topology: a pipeline for {from:?} cannot draw {to:?}, as {rule}")]
    #[non_exhaustive]
    TopologyChange {
        /// What the pipeline was created with.
        from: Topology,
        /// What was asked for.
        to: Topology,
        /// What forbids it, and the remedy.
        rule: &'static str,
    },
    /// The patch size is 0 or above the device's limit.
    #[error(
        "control_points: it is {control_points}; give 1 to {limit} \
         (VUID-vkCmdSetPatchControlPointsEXT-patchControlPoints-04874)"
    )]
    PatchSize {
        /// The size that was asked for.
        control_points: u32,
        /// The largest size.
        limit: u32,
    },
    /// The restart value does not fit the index format.
    #[error(
        "value: {value} does not fit {format:?}; use at most {} \
         (VUID-vkCmdDrawIndexed-primitiveRestartIndex-12401)", .format.marker()
    )]
    RestartValue {
        /// The value.
        value: u32,
        /// The format.
        format: IndexFormat,
    },
    /// A batch sets restart against its pipeline's static setting.
    #[error("restart: the pipeline has the other setting; create it with `Restart::Dynamic`")]
    StaticRestart,
    /// A slice has another type than the pipeline's index format.
    #[error(
        "indices: they are {given:?}, and the pipeline takes {expected:?}; create one for them, or add \
         the format with `with_further_format`"
    )]
    IndexFormat {
        /// The slice's format.
        given: IndexFormat,
        /// The pipeline's format.
        expected: IndexFormat,
    },
    /// A pipeline from `create_patch_pipeline` was given to `prepare`.
    #[error(
        "pipeline: its stages may run while the batch is prepared, and need their resources; call `prepare_with`"
    )]
    MissingResources,
    /// A pipeline from `create_patch_pipeline` was given buffers without their bounds.
    #[error(
        "batch: an emulated tessellator cannot see into its buffers; state their bounds with `with_bounds`"
    )]
    MissingBounds,
    /// A pipeline cannot draw what another has prepared.
    #[error(
        "pipeline: it differs in its {field} from the one that prepared the batch; create them alike, or prepare for each"
    )]
    #[non_exhaustive]
    PipelineMismatch {
        /// What differs.
        field: &'static str,
    },
    /// A range ends outside what it indexes.
    #[error("{field}: the range reaches {end}, past the limit of {limit}; shorten it")]
    OutOfRange {
        /// What holds the range.
        field: &'static str,
        /// Where it ends.
        end: u64,
        /// Where it may end.
        limit: u64,
    },
    /// An offset or size is not aligned.
    #[error("{field}: {value} is not a multiple of {alignment}; pad it")]
    Unaligned {
        /// What is not aligned.
        field: &'static str,
        /// Its value.
        value: u64,
        /// What it must be a multiple of.
        alignment: u64,
    },
    /// A buffer lacks a usage that the route needs.
    #[error("{field}: the buffer lacks BufferUsages::{usage}; create it with that usage")]
    MissingUsage {
        /// Which buffer.
        field: &'static str,
        /// The usage.
        usage: &'static str,
    },
    /// The batch is beyond a limit of the device.
    #[error("{}", beyond_limit(name, *needed, *limit))]
    #[non_exhaustive]
    Limit {
        /// The limit's name.
        name: &'static str,
        /// What the batch needs.
        needed: u64,
        /// What the device allows.
        limit: u64,
    },
    /// The batch needs the GPU rewrite, and the device cannot run it.
    #[error("indices: the GPU rewrite cannot run; {PASS_A_SLICE}. The cause is that {cause}")]
    #[non_exhaustive]
    NoGpuRewrite {
        /// What the device lacks.
        cause: String,
    },
    /// Only rewriting can add the base vertex here, and it was forbidden.
    #[error(
        "draws: this version of OpenGL has no base vertex, and rewriting is forbidden; use a base \
         vertex of 0, or `Fallback::Allow`"
    )]
    BaseVertex,
    /// A draw of the GPU rewrite begins at another instance than 0.
    #[error(
        "draws: the GPU rewrite draws indirectly, so a first instance above 0 needs wgpu's \
         Features::INDIRECT_FIRST_INSTANCE; enable it, or give the indices as a slice"
    )]
    FirstInstance,
    /// Only rewriting can draw this batch, and it was forbidden.
    #[error(
        "indices.offset: this driver ignores it in indirect draws, and rewriting is forbidden; use an \
         offset of 0, or `Fallback::Allow`"
    )]
    FallbackForbidden,
    /// The driver would draw a native strip from the wrong indices.
    #[error(
        "indices.offset: this driver ignores it in indirect draws; use an offset of 0 and the draws' \
         first index, or `Fallback::Force`"
    )]
    IndexOffset,
    /// The device is not one that this crate opened.
    #[error("device: it was not opened by wgpu-restart; open it with `open`")]
    ForeignDevice,
    /// The CPU rewrite failed.
    #[error(transparent)]
    Rewrite(#[from] RewriteError),
    /// The driver failed.
    #[error(transparent)]
    Device(#[from] DeviceError),
}

const PASS_A_SLICE: &str = "pass the indices as a slice, with direct draws";

/// The limits that compute shaders need, whatever the size of the batch.
pub(crate) const STORAGE_BUFFERS: &str = "max_storage_buffers_per_shader_stage";
pub(crate) const WORKGROUP_INVOCATIONS: &str = "max_compute_invocations_per_workgroup";

fn beyond_limit(name: &str, needed: u64, limit: u64) -> String {
    match name {
        STORAGE_BUFFERS | WORKGROUP_INVOCATIONS => format!(
            "indices: the GPU rewrite needs compute shaders with a {name} of {needed}, and the \
             device has {limit}; {PASS_A_SLICE}, or raise the limit"
        ),
        _ => format!(
            "the batch needs {needed}, and {name} is {limit}; split the batch, or raise the limit"
        ),
    }
}

impl DrawError {
    pub(crate) fn unless_aligned(
        field: &'static str,
        value: u64,
        alignment: u64,
    ) -> Result<(), Self> {
        if !value.is_multiple_of(alignment) {
            return Err(Self::Unaligned {
                field,
                value,
                alignment,
            });
        }
        Ok(())
    }

    pub(crate) fn unless_in_range(field: &'static str, end: u64, limit: u64) -> Result<(), Self> {
        if end > limit {
            return Err(Self::OutOfRange { field, end, limit });
        }
        Ok(())
    }

    pub(crate) fn unless_within(name: &'static str, needed: u64, limit: u64) -> Result<(), Self> {
        if needed > limit {
            return Err(Self::Limit {
                name,
                needed,
                limit,
            });
        }
        Ok(())
    }
}

impl PipelineError {
    /// Fits the remedy to an adapter that offers these features.
    pub(crate) fn on_adapter(mut self, offered: Features) -> Self {
        if let Self::MissingFeature {
            feature,
            adapter_lacks_it,
            ..
        } = &mut self
        {
            *adapter_lacks_it = !offered.contains(*feature);
        }
        self
    }

    pub(crate) const NOT_CALLED: Self =
        Self::NotApplied("wgpu did not call vkCreateGraphicsPipelines");
}
