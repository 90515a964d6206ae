#![doc = include_str!("../README.md")]
#![warn(missing_docs)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used))]
// The lower layers serve the fronts, and parts of them lie idle when a front is left out.
#![cfg_attr(
    any(
        target_family = "wasm",
        not(any(feature = "wgpu-29", feature = "wgpu-30", feature = "wgpu-31"))
    ),
    allow(dead_code, unused_imports)
)]

// Each layer imports only those above it.
mod assembly;

mod rewrite;

mod portable;

mod tessellator;

#[cfg(all(feature = "_front", not(target_family = "wasm")))]
mod spirv;

#[cfg(all(feature = "ash", not(target_family = "wasm")))]
mod vulkan;

#[cfg(feature = "_front")]
mod front;

pub use assembly::{
    Assembly, Capabilities, DeviceError, DeviceRequest, Domain, Draw, DrawError, Features,
    IndexFormat, LayoutEntry, Limits, MAX_SHADER_BYTES, OpenError, PipelineError, ProvokingVertex,
    Restart, RewriteError, ShaderError, ShaderErrorKind, Spacing, SpirvError, SpirvStage,
    SpirvStages, Tessellation, Topology, Winding,
};
pub use portable::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
pub use rewrite::{
    IndexType, rewrite, rewrite_bound, rewrite_into, rewrite_turned, rewrite_turned_into,
};
pub use tessellator::CaptureJob;

#[cfg(all(feature = "hal-29", not(target_family = "wasm")))]
pub use front::v29::hal as hal29;
#[cfg(feature = "wgpu-29")]
pub use front::v29::safe as wgpu29;
#[cfg(all(feature = "hal-30", not(target_family = "wasm")))]
pub use front::v30::hal as hal30;
#[cfg(feature = "wgpu-30")]
pub use front::v30::safe as wgpu30;
#[cfg(all(feature = "hal-31", not(target_family = "wasm")))]
pub use front::v31::hal as hal31;
#[cfg(feature = "wgpu-31")]
pub use front::v31::safe as wgpu31;

#[cfg(all(feature = "_fuzzing", not(target_family = "wasm")))]
#[doc(hidden)]
pub use front::v31::fuzzing;

/// The manual's code is tested too.
#[cfg(doctest)]
#[doc = include_str!("../docs/adopting.md")]
#[doc = include_str!("../docs/restart.md")]
#[doc = include_str!("../docs/tessellation.md")]
#[doc = include_str!("../docs/portable.md")]
#[doc = include_str!("../docs/emulation.md")]
#[doc = include_str!("../docs/capture.md")]
struct Manual;
