//! Tessellated PBR materials, and every glTF mode, for Bevy 0.20.
//!
//! - [`TessellationPlugin`] draws a [`TessellatedMaterial`]: the ready [`Displacement`], or your own
//!   [`Tessellate`]. To subdivide, it needs the feature `primitive-restart` and the device from
//!   [`render_plugin`]. Without them it displaces each vertex.
//! - `GltfModesPlugin` loads fans, line loops and restart markers. It needs neither.

#![warn(missing_docs, clippy::unwrap_used, clippy::expect_used)]

mod device;
#[cfg(feature = "gltf")]
mod gltf;
mod tessellation;

pub use device::render_plugin;
#[cfg(feature = "gltf")]
pub use gltf::GltfModesPlugin;
pub use tessellation::{
    Displacement, Tessellate, Tessellated, TessellatedMaterial, TessellationPlugin,
};
pub use wgpu_restart;

/// Bevy names a shader module after its file, and users import this one.
fn load_public_shader(app: &mut bevy::app::App) {
    bevy::shader::load_shader_library!(app, "tessellation.wesl");
}
