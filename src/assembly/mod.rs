//! Plain data: what to assemble, what a device can do, and what can go wrong.

mod capabilities;
mod draw;
mod error;
mod quirks;
mod stages;
mod state;
mod topology;

pub(crate) use capabilities::{Budget, Extras};
pub use capabilities::{Capabilities, DeviceRequest, Features, Limits};
pub use draw::{Draw, IndexFormat};
pub(crate) use error::{BASE_VERTEX, MAX_COUNT, STORAGE_BUFFERS, WORKGROUP_INVOCATIONS};
pub use error::{
    DeviceError, DrawError, OpenError, PipelineError, RewriteError, ShaderError, ShaderErrorKind,
    SpirvError,
};
pub(crate) use quirks::{Driver, Quirks};
pub(crate) use stages::{Binding, DescribeBinding};
pub use stages::{
    Domain, LayoutEntry, MAX_SHADER_BYTES, Spacing, SpirvStage, SpirvStages, Tessellation, Winding,
};
pub use state::{Assembly, ProvokingVertex, Restart};
pub(crate) use topology::Class;
pub use topology::Topology;
