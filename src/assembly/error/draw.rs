//! A command or a batch can be wrong in ways that no type prevents, such as a range past its indices.
//! `DrawError` reports those before anything reaches the driver.

use thiserror::Error;

use super::super::{Features, IndexFormat, Topology};
use super::{DeviceError, RewriteError, remedy};

/// Why a command was not recorded, or a batch not prepared.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum DrawError {
    /// The command needs a feature that the device was not opened with.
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
    #[non_exhaustive]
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
    #[non_exhaustive]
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
        "batch: an emulated tessellator cannot see into its buffers; state their bounds with `with_patch_bounds` or `with_total_patches`"
    )]
    MissingBounds,
    /// wgpu refuses what the closure of `prepare_with` or `capture` sets, or misses something in it.
    #[error(
        "bind: wgpu refuses the passes in which the stages run; have the closure set the bind groups, \
         vertex buffers and immediates that they read, and nothing else. {cause}"
    )]
    #[non_exhaustive]
    Binding {
        /// wgpu's message.
        cause: String,
    },
    /// The parts of a capture do not go together.
    #[error("{field}: {cause}")]
    #[non_exhaustive]
    Capture {
        /// The part at fault.
        field: &'static str,
        /// What is wrong with it, and the remedy.
        cause: String,
    },
    /// A batch of wide lines or points cannot be drawn rightly.
    #[error("{field}: {cause}")]
    #[non_exhaustive]
    Wide {
        /// The part at fault.
        field: &'static str,
        /// What is wrong with it, and the remedy.
        cause: String,
    },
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
    #[error("{field}: {}", out_of_range(field, *end, *limit))]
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
        /// The offset or size.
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
    #[error("{}", beyond_limit(name, *needed, *limit, remedy))]
    #[non_exhaustive]
    Limit {
        /// The limit's name.
        name: &'static str,
        /// What the batch needs.
        needed: u64,
        /// What the device allows.
        limit: u64,
        /// What would help.
        remedy: &'static str,
    },
    /// The batch needs the GPU rewrite, and the device cannot run it.
    #[error("indices: the GPU rewrite cannot run; {PASS_A_SLICE}. The cause is that {cause}")]
    #[non_exhaustive]
    NoGpuRewrite {
        /// What the device lacks.
        cause: String,
    },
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
    /// The driver would draw the batch wrongly, and this pipeline cannot work round that.
    #[error("{field}: this driver {defect}")]
    #[non_exhaustive]
    DriverDefect {
        /// What reaches the defect.
        field: &'static str,
        /// What the driver does, and the remedy.
        defect: &'static str,
    },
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

/// The fields whose range has a remedy of its own.
pub(crate) const BASE_VERTEX: &str = "draws.base_vertex";
pub(crate) const MAX_COUNT: &str = "draws.max_count";

fn out_of_range(field: &str, end: u64, limit: u64) -> String {
    match field {
        BASE_VERTEX => format!(
            "without indices it is added to the draw's range, which then leaves 0 to {limit}; \
             give a base vertex of 0, and the vertices in the range"
        ),
        MAX_COUNT => format!(
            "so many arguments end at byte {end}, and their buffer has {limit}; lower it, or \
             enlarge the buffer"
        ),
        _ => format!("the range reaches {end}, past the limit of {limit}; shorten it"),
    }
}

fn beyond_limit(name: &str, needed: u64, limit: u64, remedy: &str) -> String {
    match name {
        STORAGE_BUFFERS | WORKGROUP_INVOCATIONS => format!(
            "indices: the GPU rewrite needs compute shaders with a {name} of {needed}, and the \
             device has {limit}; {PASS_A_SLICE}, or raise the limit"
        ),
        _ => format!("the batch needs {needed}, and {name} is {limit}; {remedy}"),
    }
}

impl DrawError {
    pub(crate) fn capture(field: &'static str, cause: String) -> Self {
        Self::Capture { field, cause }
    }

    pub(crate) fn wide(field: &'static str, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self::Wide { field, cause }
    }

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
                remedy: "split the batch, or raise the limit",
            });
        }
        Ok(())
    }

    /// Gives a limit's error a remedy that suits the batch.
    pub(crate) fn with_remedy(mut self, better: &'static str) -> Self {
        if let Self::Limit { remedy, .. } = &mut self {
            *remedy = better;
        }
        self
    }
}
