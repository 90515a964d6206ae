//! Users import `bevy_wgpu_restart::tessellation` in their shaders. Bevy names a shader module after
//! its path from the file that loads it, so the loading must happen in this directory.

pub(crate) fn load(app: &mut bevy::app::App) {
    bevy::shader::load_shader_library!(app, "tessellation.wesl");
}
