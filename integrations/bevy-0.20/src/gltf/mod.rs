//! Bevy's glTF loader refuses triangle fans and line loops, and misreads restart markers. This
//! module wraps that loader, so such files load.

mod indices;
mod primitive;

use std::sync::{Arc, OnceLock};

use bevy::asset::{AssetLoader, LoadContext, io::Reader};
use bevy::gltf::extensions::GltfExtensionHandlers;
use bevy::gltf::{
    DefaultGltfImageSampler, GltfError, GltfLoader, GltfLoaderSettings, GltfPlugin, gltf,
};
use bevy::image::{CompressedImageFormatSupport, CompressedImageFormats};
use bevy::prelude::*;

use primitive::{RESTART_EXTENSION, Rewriter};

/// Makes `.gltf` and `.glb` files load with triangle fans, line loops and restart markers, and with
/// `KHR_mesh_primitive_restart` required. Such primitives become lists, which every backend draws.
///
/// Add it after Bevy's `GltfPlugin`, whose settings and extension handlers it uses. Bevy warns of a
/// second loader for these files, and then chooses this one unless a `.meta` file names its own.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GltfModesPlugin;

impl Plugin for GltfModesPlugin {
    fn build(&self, app: &mut App) {
        crate::scene_types::register(app);
        if app.is_plugin_added::<GltfPlugin>() {
            app.preregister_asset_loader::<GltfModesLoader>(&["gltf", "glb"]);
        } else {
            error!("GltfModesPlugin does nothing; add it after Bevy's GltfPlugin");
        }
    }

    fn finish(&self, app: &mut App) {
        let world = app.world();
        let (&[plugin], Some(sampler), Some(handlers)) = (
            &app.get_added_plugins::<GltfPlugin>()[..],
            world.get_resource::<DefaultGltfImageSampler>(),
            world.get_resource::<GltfExtensionHandlers>(),
        ) else {
            return;
        };
        let formats = world.get_resource::<CompressedImageFormatSupport>();
        let loader = GltfLoader {
            supported_compressed_formats: formats
                .map_or(CompressedImageFormats::NONE, |formats| formats.0),
            custom_vertex_attributes: plugin.custom_vertex_attributes.clone(),
            default_sampler: sampler.get_internal(),
            default_convert_coordinates: plugin.convert_coordinates,
            extensions: handlers.0.clone(),
            default_skinned_mesh_bounds_policy: plugin.skinned_mesh_bounds_policy,
            default_mesh_compression: plugin.mesh_compression.clone(),
        };
        app.register_asset_loader(GltfModesLoader(loader));
    }
}

#[derive(TypePath)]
struct GltfModesLoader(GltfLoader);

impl AssetLoader for GltfModesLoader {
    type Asset = Gltf;
    type Settings = GltfLoaderSettings;
    type Error = BevyError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        settings: &GltfLoaderSettings,
        context: &mut LoadContext<'_>,
    ) -> Result<Gltf> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        let fault = Arc::new(OnceLock::new());
        let coordinates = settings
            .convert_coordinates
            .unwrap_or(self.0.default_convert_coordinates);
        let loader = self
            .with_handler(Rewriter {
                usage: settings.load_meshes,
                rotate: coordinates.rotate_meshes,
                fault: fault.clone(),
                buffers: OnceLock::new(),
            })
            .await;

        let mut loaded = GltfLoader::load_gltf(&loader, &bytes, context, settings).await;
        // Bevy validates before it does anything else, so a second attempt starts afresh.
        if let Err(GltfError::Gltf(gltf::Error::Validation(_))) = loaded {
            validate_with_restart(&bytes)?;
            loaded = GltfLoader::load_gltf(&loader, &bytes, context, &unvalidated(settings)).await;
        }
        match fault.get() {
            Some(fault) => Err(fault.as_str().into()),
            None => Ok(loaded?),
        }
    }

    fn extensions(&self) -> &[&str] {
        &["gltf", "glb"]
    }
}

impl GltfModesLoader {
    /// A loader for one file. The rewriter comes last, and leaves other handlers' meshes alone.
    async fn with_handler(&self, rewriter: Rewriter) -> GltfLoader {
        let mut handlers = self.0.extensions.read().await.clone();
        handlers.push(Box::new(rewriter));
        GltfLoader {
            extensions: Arc::new(handlers.into()),
            custom_vertex_attributes: self.0.custom_vertex_attributes.clone(),
            default_sampler: self.0.default_sampler.clone(),
            default_mesh_compression: self.0.default_mesh_compression.clone(),
            ..self.0
        }
    }
}

/// The gltf crate refuses a required extension that it does not know.
fn validate_with_restart(bytes: &[u8]) -> Result<(), GltfError> {
    let mut root = gltf::Gltf::from_slice_without_validation(bytes)?
        .document
        .into_json();
    root.extensions_required
        .retain(|name| name != RESTART_EXTENSION);
    gltf::Document::from_json(root)?;
    Ok(())
}

fn unvalidated(settings: &GltfLoaderSettings) -> GltfLoaderSettings {
    GltfLoaderSettings {
        validate: false,
        default_sampler: settings.default_sampler.clone(),
        mesh_compression: settings.mesh_compression.clone(),
        ..*settings
    }
}
