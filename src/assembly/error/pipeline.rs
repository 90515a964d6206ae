//! A pipeline can ask for a state that its device was not opened for, or that Vulkan forbids.
//! `PipelineError` reports that before the driver sees it, with Vulkan's rule.

use thiserror::Error;

use super::super::{Features, IndexFormat, Topology};
use super::{DeviceError, ShaderError, SpirvError, remedy};

/// Why a pipeline was not created.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum PipelineError {
    /// The state needs a feature that the device was not opened with.
    #[error("{field}: needs {}, which is not enabled ({vuid}); {}", .feature.describe(), remedy(field, *.feature, *.adapter_lacks_it))]
    #[non_exhaustive]
    MissingFeature {
        /// What needs the feature.
        field: &'static str,
        /// The feature.
        feature: Features,
        /// The rule of the Vulkan specification.
        vuid: &'static str,
        /// Whether the adapter is known to lack the feature, so that requesting it would not help.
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
    /// Quads and polygons have no native pipeline.
    #[error("topology: no driver draws quads or polygons; use `create_portable_pipeline`")]
    QuadsOrPolygon,
    /// A provoking vertex is stated for the lines or triangles of a tessellator.
    #[error(
        "provoking_vertex: a tessellator may take any vertex for it; leave `with_provoking_vertex` out, \
         and keep flat outputs the same across a patch"
    )]
    NoProvokingVertex,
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
    /// No function returns this: a restart value that is too wide for its format matches nothing.
    #[error("restart_value: {value} does not fit {format:?}; use at most {}", .format.marker())]
    RestartValue {
        /// The value.
        value: u32,
        /// The format.
        format: IndexFormat,
    },
    /// Lines or points cannot be widened rightly with this state, or on this device.
    #[error("{field}: {cause}")]
    #[non_exhaustive]
    Wide {
        /// The part at fault.
        field: &'static str,
        /// What is wrong with it, and the remedy.
        cause: String,
    },
    /// wgpu's `PrimitiveTopology` has no such value.
    #[error(
        "topology: wgpu has no {topology:?}; convert `Primitives::list_topology`, or give this crate an `Assembly`"
    )]
    #[non_exhaustive]
    NotInWgpu {
        /// The topology.
        topology: Topology,
    },
    /// Only rewriting can draw this, and it was forbidden.
    #[error("fallback: rewriting is forbidden, but {reason}; allow it with `Fallback::Allow`")]
    FallbackForbidden {
        /// Why the device cannot draw it natively.
        reason: String,
    },
    /// `create_patch_pipeline` or `create_capture_pipeline` was given no tessellation stages in WGSL.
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
    /// A capture cannot write vertices of this layout.
    #[error("vertex_layout: {cause}")]
    #[non_exhaustive]
    VertexLayout {
        /// What is wrong with it, and the remedy.
        cause: String,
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
    /// wgpu did not build the pipeline in the way that this crate overrides.
    #[error("the extension was not applied: {0}; check the version table, and report this")]
    NotApplied(&'static str),
    /// The driver failed.
    #[error(transparent)]
    Device(#[from] DeviceError),
}

impl PipelineError {
    pub(crate) fn wide(field: &'static str, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self::Wide { field, cause }
    }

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
