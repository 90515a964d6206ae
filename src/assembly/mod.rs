//! Every layer needs to say what to assemble, what a device can do, and what went wrong. This layer
//! has that as plain data, with its validation. It depends on no graphics API.

mod capabilities;
mod draw;
mod error;
mod features;
mod limits;
mod quirks;
mod stages;
mod state;
mod topology;
mod wide;

pub use capabilities::{Capabilities, DeviceRequest, Limits};
pub use draw::{Draw, IndexFormat};
pub(crate) use error::{BASE_VERTEX, MAX_COUNT};
pub use error::{
    DeviceError, DrawError, OpenError, PipelineError, RewriteError, ShaderError, ShaderErrorKind,
    SpirvError,
};
use error::{STORAGE_BUFFERS, WORKGROUP_INVOCATIONS};
pub(crate) use features::Extras;
pub use features::Features;
pub(crate) use limits::{DeviceLimits, WORKGROUP_SIZE};
pub(crate) use quirks::{Driver, Quirks};
pub(crate) use stages::{Binding, DescribeBinding};
pub use stages::{
    Domain, LayoutEntry, MAX_SHADER_BYTES, Spacing, SpirvStage, SpirvStages, Tessellation, Winding,
};
pub use state::{Assembly, ProvokingVertex, Restart};
pub(crate) use topology::Class;
pub use topology::Topology;
pub use wide::WideOptions;
