//! Tessellated PBR materials, and every glTF mode, for Bevy 0.20.
//!
//! - [`TessellationPlugin`] draws a [`TessellatedMaterial`]: the ready [`Displacement`], or your own
//!   [`Tessellate`]. It subdivides on every device with compute shaders. The feature
//!   `primitive-restart` and the device from [`render_plugin`] let it use a tessellator.
//! - [`TessellatedScene`] gives such a material to every mesh of a loaded scene.
//! - `GltfModesPlugin` loads fans, line loops and restart markers. It needs neither.

#![warn(missing_docs, clippy::unwrap_used, clippy::expect_used)]

mod device;
#[cfg(feature = "gltf")]
mod gltf;
mod public_shader;
#[cfg(feature = "gltf")]
mod scene_types;
mod tessellation;

pub use device::render_plugin;
#[cfg(feature = "gltf")]
pub use gltf::GltfModesPlugin;
pub use tessellation::{
    Displacement, Route, Tessellate, Tessellated, TessellatedMaterial, TessellatedScene,
    TessellationPlugin, TessellationSettings,
};
pub use wgpu_restart;
