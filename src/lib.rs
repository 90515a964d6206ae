#![doc = include_str!("manual/links.md")]
#![doc = include_str!("../README.md")]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(missing_docs)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used))]
// The lower layers serve the API, and parts of them lie idle when an API is left out.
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

#[cfg(all(feature = "_api", not(target_family = "wasm")))]
mod spirv;

#[cfg(all(feature = "ash", not(target_family = "wasm")))]
mod vulkan;

#[cfg(feature = "_api")]
mod api;

pub use assembly::{
    Assembly, Capabilities, DeviceError, DeviceRequest, Domain, Draw, DrawError, Features,
    IndexFormat, LayoutEntry, Limits, MAX_SHADER_BYTES, OpenError, PipelineError, ProvokingVertex,
    Restart, RewriteError, ShaderError, ShaderErrorKind, Spacing, SpirvError, SpirvStage,
    SpirvStages, Tessellation, Topology, WideOptions, Winding,
};
pub use portable::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
pub use rewrite::{
    IndexList, IndexType, ListIndex, Primitives, rewrite, rewrite_bound, rewrite_into,
    rewrite_turned, rewrite_turned_into,
};
pub use tessellator::CaptureJob;

/// The API on wgpu-hal 29. It needs the Cargo feature `hal-29`, and is used as `hal31` is.
///
#[cfg(all(feature = "hal-29", not(target_family = "wasm")))]
pub use api::v29::on_hal as hal29;
/// The API on wgpu 29. It needs the Cargo feature `wgpu-29`, and is used as `wgpu31` is.
///
#[cfg(feature = "wgpu-29")]
pub use api::v29::on_wgpu as wgpu29;
/// The API on wgpu-hal 30. It needs the Cargo feature `hal-30`, and is used as `hal31` is.
///
#[cfg(all(feature = "hal-30", not(target_family = "wasm")))]
pub use api::v30::on_hal as hal30;
/// The API on wgpu 30. It needs the Cargo feature `wgpu-30`, and is used as `wgpu31` is.
///
#[cfg(feature = "wgpu-30")]
pub use api::v30::on_wgpu as wgpu30;
/// The API on wgpu-hal 31. It needs the Cargo feature `hal-31`.
///
/// This draws a triangle list with dynamic restart. [`manual::minimal_hal`] is a whole program.
///
/// ```
/// use wgpu_hal::{self as hal, CommandEncoder as _, vulkan};
/// use wgpu_restart::{Assembly, DeviceRequest, Restart, hal31};
///
/// # unsafe fn draw(
/// #     adapter: &vulkan::Adapter,
/// #     desc: &hal::RenderPipelineDescriptor<vulkan::PipelineLayout, vulkan::ShaderModule, vulkan::PipelineCache>,
/// #     encoder: &mut vulkan::CommandEncoder,
/// # ) -> Result<(), Box<dyn std::error::Error>> { unsafe {
/// let request = DeviceRequest::new().with_optional(hal31::probe(adapter).features);
/// let (features, limits, hints) = Default::default();
/// let opened = hal31::open(adapter, features, &limits, &hints, &request)?;
/// let commands = hal31::Commands::new(&opened.device)?;
///
/// let assembly = Assembly::from(desc.primitive).with_restart(Restart::Dynamic);
/// let pipeline = hal31::create_render_pipeline(&opened.device, desc, &assembly)?;
///
/// // In a render pass, with the indices 0 1 2 3 4 0xffff 6 7 8 bound:
/// encoder.set_render_pipeline(&pipeline);
/// commands.set_primitive_restart(encoder, assembly.topology(), true)?;
/// encoder.draw_indexed(0, 9, 0, 0, 1);
/// # } Ok(()) }
/// ```
///
#[cfg(all(feature = "hal-31", not(target_family = "wasm")))]
pub use api::v31::on_hal as hal31;
/// The API on wgpu 31. It needs the Cargo feature `wgpu-31`.
///
/// This draws a triangle list with restart. [`manual::minimal`] is a whole program.
///
/// ```
/// use wgpu_restart::{Assembly, DeviceRequest, Restart, wgpu31};
///
/// # async fn draw(
/// #     adapter: &wgpu::Adapter,
/// #     desc: &wgpu::RenderPipelineDescriptor<'_>,
/// #     pass: &mut wgpu::RenderPass<'_>,
/// # ) -> Result<(), Box<dyn std::error::Error>> {
/// let request = DeviceRequest::new().with_optional(wgpu31::probe(adapter).features);
/// let (device, queue) = wgpu31::request_device(adapter, &Default::default(), &request).await?;
///
/// let assembly = Assembly::from(desc.primitive).with_restart(Restart::On);
/// let pipeline = wgpu31::create_render_pipeline(&device, desc, &assembly)?;
///
/// // In a render pass, with the indices 0 1 2 3 4 0xffff 6 7 8 bound:
/// pass.set_pipeline(&pipeline);
/// pass.draw_indexed(0..9, 0, 0..1);
/// # Ok(()) }
/// ```
///
#[cfg(feature = "wgpu-31")]
pub use api::v31::on_wgpu as wgpu31;

#[cfg(all(feature = "_fuzzing", not(target_family = "wasm")))]
#[doc(hidden)]
pub use api::v31::fuzzing;

#[cfg(any(doc, doctest))]
pub mod manual;
