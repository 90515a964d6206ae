//! A user who gets an error needs to know which field is wrong, why, and what to change. Each kind of
//! operation has one error type, whose messages say those three things.

mod draw;
mod pipeline;
mod shader;

use thiserror::Error;

use super::Features;
pub use draw::DrawError;
pub(crate) use draw::{BASE_VERTEX, MAX_COUNT, STORAGE_BUFFERS, WORKGROUP_INVOCATIONS};
pub use pipeline::PipelineError;
pub use shader::{ShaderError, ShaderErrorKind, SpirvError};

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

fn remedy(field: &str, feature: Features, adapter_lacks_it: bool) -> &'static str {
    let stages = Features::TESSELLATION | Features::GEOMETRY | Features::STAGE_POINT_SIZE;
    let states = Features::DYNAMIC_TOPOLOGY | Features::DYNAMIC_PATCH_SIZE;
    // Adjacency can be drawn without its neighbours.
    let needs_stage = field == "geometry"
        || (feature.intersects(stages) && (field, feature) != ("topology", Features::GEOMETRY));
    match (adapter_lacks_it, needs_stage) {
        (false, _) if feature.intersects(states) => "request it by name when opening the device",
        (true, _) if feature.intersects(states) => {
            "the adapter lacks it, so create a pipeline for each value"
        }
        (false, true) => {
            "request it when opening the device, as rewriting indices cannot stand in for it"
        }
        (false, false) if feature == Features::PROVOKING_VERTEX_LAST => {
            "request it by name when opening the device, or use `create_portable_pipeline`"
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
        /// The length of the output.
        given: usize,
        /// The bound.
        needed: usize,
    },
    /// The output could not be allocated.
    #[error("indices: there is no memory for the output; rewrite them in parts")]
    OutOfMemory,
    /// Patches were given the last provoking vertex.
    #[error("provoking_vertex: a patch has none, and its points keep their order; call `rewrite`")]
    NoProvokingVertex,
    /// The edges of patches were asked for.
    #[error("edges: a patch has none until it is tessellated; leave `edges` out")]
    NoEdges,
    /// Big-endian indices end within an index.
    #[error(
        "bytes: {bytes} are left after the last whole index; pass a multiple of the format's size"
    )]
    #[non_exhaustive]
    PartialIndex {
        /// The bytes that are left over.
        bytes: usize,
    },
    /// A vertex does not fit the index type of an [`IndexList`](crate::IndexList).
    #[error(
        "indices: with the base vertex, one is {vertex}, and the list takes 0 to {max}; {}",
        if *vertex < 0 || *vertex > u32::MAX.into() { "change the base vertex" } else { "use an `IndexList<u32>`, or a restart value if it is a marker" }
    )]
    #[non_exhaustive]
    VertexOutOfRange {
        /// An index plus the base vertex.
        vertex: i64,
        /// The greatest vertex that the list takes.
        max: u32,
    },
    /// A list would have more indices than a draw can address.
    #[error(
        "indices: the list would pass the 2³² indices that a draw can address; clear it, or split the draw"
    )]
    ListTooLong,
}
