//! The pipeline variants need WGSL text that joins a material's shader to Bevy's, and Bevy's own
//! shader cache does not give text back. This module keeps a second cache, whose copies of Bevy's
//! modules are slightly amended, and composes the text from it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::shader::{
    CachedPipelineId, ShaderCache, ShaderCacheError, ShaderCacheSource, ShaderDefVal, ShaderImport,
    Source,
};

use super::seam_attributes::VERTEX_INPUT;

/// Amendments to this cache's copies of Bevy's modules: a module, some text, and its replacement.
///
/// WGSL cannot call an entry point, so the two vertex stages become functions. And the prepass and
/// the main pass are different programs, which must give the same depth. Their inputs gain the seams.
const AMENDMENTS: [(&str, &str, &str); 6] = [
    ("bevy_pbr::render::mesh", "@vertex", ""),
    ("bevy_pbr::prepass::prepass", "@vertex", ""),
    ("bevy_pbr::render::forward_io", POSITION, INVARIANT_POSITION),
    ("bevy_pbr::prepass::io", POSITION, INVARIANT_POSITION),
    ("bevy_pbr::render::forward_io", VERTEX, VERTEX_INPUT),
    ("bevy_pbr::prepass::io", VERTEX, VERTEX_INPUT),
];
const VERTEX: &str = "struct Vertex {";
const POSITION: &str = "@builtin(position)";
const INVARIANT_POSITION: &str = "@builtin(position) @invariant";
/// The release whose shaders [`AMENDMENTS`] were written for.
const BEVY_VERSION: &str = "0.20.1";

/// The one composer, which the threads that make pipelines share.
#[derive(Clone, Resource)]
pub(super) struct SharedComposer(Arc<Mutex<Composer>>);

impl SharedComposer {
    pub fn lock(&self) -> MutexGuard<'_, Composer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn create(
    mut commands: Commands,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapterInfo>,
) {
    let composer = Composer::new(device_defs(&device, adapter.backend));
    commands.insert_resource(SharedComposer(Arc::new(Mutex::new(composer))));
}

pub(super) struct Composer {
    cache: ShaderCache<String, ()>,
    loaded: HashSet<AssetId<Shader>>,
    /// The error for each of Bevy's modules that lacks the text to replace.
    misses: HashMap<AssetId<Shader>, String>,
    device_defs: Vec<ShaderDefVal>,
}

impl Composer {
    fn new(device_defs: Vec<ShaderDefVal>) -> Self {
        let cache = ShaderCache::new((), |(), source, _| match source {
            ShaderCacheSource::Wgsl(text) => Ok(text),
            ShaderCacheSource::SpirV(_) => Err(ShaderCacheError::ProcessShaderError(
                "a tessellated material cannot use SPIR-V; write the shader in WESL".to_owned(),
            )),
        });
        Self {
            cache,
            loaded: default(),
            misses: default(),
            device_defs,
        }
    }

    /// Returns the pipelines that are now out of date.
    pub fn insert(
        &mut self,
        id: AssetId<Shader>,
        shader: &Shader,
        has_stages: bool,
    ) -> Vec<CachedPipelineId> {
        let mut shader = shader.clone();
        self.misses.remove(&id);
        shader
            .shader_defs
            .splice(0..0, self.device_defs.iter().cloned());
        if let Source::Wesl(text) = &mut shader.source {
            for (module, old, new) in AMENDMENTS {
                if matches!(&shader.import_path, ShaderImport::Custom(path) if path == module) {
                    if !text.contains(old) {
                        self.misses.insert(id, describe_miss(module, old));
                    }
                    *text = text.replace(old, new).into();
                }
            }
            if has_stages {
                // At the end, so that messages have the author's names and line numbers.
                text.to_mut().push_str(include_str!("entries.wesl"));
                // A module brings its own definitions only where it is listed.
                for module in ["stages", "vertex_stage", "compute::patches"] {
                    let path = format!("bevy_wgpu_restart::tessellation::{module}");
                    shader.imports.push(ShaderImport::Custom(path));
                }
            }
        }
        self.loaded.insert(id);
        self.cache.set_shader(id, shader)
    }

    /// Returns the pipelines that are now out of date.
    pub fn remove(&mut self, id: AssetId<Shader>) -> Vec<CachedPipelineId> {
        self.loaded.remove(&id);
        self.misses.remove(&id);
        self.cache.remove(id)
    }

    pub fn has(&self, shader: &Handle<Shader>) -> bool {
        self.loaded.contains(&shader.id())
    }

    pub fn compose(
        &mut self,
        pipeline: CachedPipelineId,
        shader: &Handle<Shader>,
        defs: &[ShaderDefVal],
    ) -> Result<Arc<String>, ShaderCacheError> {
        match self.misses.values().min() {
            Some(miss) => Err(ShaderCacheError::ProcessShaderError(miss.clone())),
            None => self.cache.get(pipeline, shader.id(), defs),
        }
    }
}

fn describe_miss(module: &str, text: &str) -> String {
    format!(
        "the shader `{module}` lacks the text `{text}`, which bevy-wgpu-restart must replace; \
         use Bevy {BEVY_VERSION} with its own shaders"
    )
}

/// The definitions that `PipelineCache` gives to every shader, and keeps private.
fn device_defs(device: &RenderDevice, backend: wgpu::Backend) -> Vec<ShaderDefVal> {
    const STORAGE: &str = "AVAILABLE_STORAGE_BUFFER_BINDINGS";
    let count = device.limits().max_storage_buffers_per_shader_stage;
    let is_webgl = cfg!(target_arch = "wasm32") && backend == wgpu::Backend::Gl;
    let flags = [
        (format!("{STORAGE}__GE_3"), count >= 3),
        (format!("{STORAGE}__GE_6"), count >= 6),
        ("NO_ARRAY_TEXTURES_SUPPORT".to_owned(), is_webgl),
        (
            "NO_CUBE_ARRAY_TEXTURES_SUPPORT".to_owned(),
            is_webgl || cfg!(target_abi = "sim"),
        ),
        ("SIXTEEN_BYTE_ALIGNMENT".to_owned(), is_webgl),
    ];
    let set = flags.into_iter().filter(|&(_, is_set)| is_set);
    set.map(|(name, _)| name.into())
        .chain([ShaderDefVal::UInt(STORAGE.into(), count)])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_that_lacks_the_text_is_an_error_until_it_has_it() {
        let mut composer = Composer::new(Vec::new());
        let mut compose = |text: &'static str| {
            let mut shader = Shader::from_wesl(text, "mesh.wesl");
            shader.import_path = ShaderImport::Custom("bevy_pbr::render::mesh".to_owned());
            composer.insert(AssetId::default(), &shader, false);
            let composed = composer.compose(0, &Handle::default(), &[]);
            composed.err().map(|error| error.to_string())
        };
        let error = compose("@ vertex fn vertex() {}").unwrap_or_default();
        for part in ["`bevy_pbr::render::mesh`", "`@vertex`", "Bevy 0.20.1"] {
            assert!(error.contains(part), "{error}");
        }
        assert_eq!(compose("@vertex fn vertex() {}"), None);
    }

    #[test]
    fn the_error_names_the_version_that_the_tests_run_with() {
        let locked = format!("name = \"bevy_pbr\"\nversion = \"{BEVY_VERSION}\"");
        assert!(include_str!("../../Cargo.lock").contains(&locked));
    }
}
