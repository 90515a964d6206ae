//! Bevy's pipeline cache holds descriptors, and does not say which material each is for. So each
//! tessellated material marks its descriptors with a shader definition. This module maps the marks
//! back to the materials.

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::shader::ShaderDefVal;

/// What the plugins were built with. Unlike the pipelines, it outlives a device.
#[derive(Resource)]
pub(super) struct Registry {
    /// By the marker in their descriptors.
    pub materials: HashMap<ShaderDefVal, RegisteredMaterial>,
    pub captured_shader: Handle<Shader>,
    pub synchronous: bool,
}

#[derive(Clone)]
pub(super) struct RegisteredMaterial {
    /// The type path of the extension.
    pub name: &'static str,
    pub shader: Handle<Shader>,
}

impl Registry {
    pub fn find(&self, defs: &[ShaderDefVal]) -> Option<&RegisteredMaterial> {
        defs.iter().find_map(|def| self.materials.get(def))
    }
}
