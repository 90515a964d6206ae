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
mod tessellation;

pub use device::render_plugin;
#[cfg(feature = "gltf")]
pub use gltf::GltfModesPlugin;
pub use tessellation::{
    Displacement, Route, Tessellate, Tessellated, TessellatedMaterial, TessellatedScene,
    TessellationPlugin, TessellationSettings,
};
pub use wgpu_restart;

/// Bevy names a shader module after its file, and users import this one.
fn load_public_shader(app: &mut bevy::app::App) {
    bevy::shader::load_shader_library!(app, "tessellation.wesl");
}

/// Spawning a glTF scene panics unless its types are registered, which Bevy leaves to its feature
/// `reflect_auto_register`.
#[cfg(feature = "gltf")]
fn register_scene_types(app: &bevy::app::App) {
    use bevy::prelude::{AppTypeRegistry, Transform};
    if let Some(registry) = app.world().get_resource::<AppTypeRegistry>()
        && !registry
            .read()
            .contains(std::any::TypeId::of::<Transform>())
    {
        registry.write().register_derived_types();
    }
}
