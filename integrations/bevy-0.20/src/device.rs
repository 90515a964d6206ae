//! The hardware route needs Vulkan features that Bevy does not ask for, and that cannot be added to
//! an open device. This module opens the device that Bevy would, with wgpu-restart's features too.

use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::settings::{RenderCreation, WgpuSettings};

/// Bevy's `RenderPlugin`, with the device that it would open for `settings` and every feature of
/// wgpu-restart that its adapter has. Pass it to `DefaultPlugins.set`.
///
/// With the feature `primitive-restart` off, and on the web, it leaves the opening to Bevy.
/// Bevy's `raw_vulkan_init` cannot do this, as it never sees the `ash::Device`. Leave it off.
pub fn render_plugin(settings: WgpuSettings) -> Result<RenderPlugin> {
    Ok(RenderPlugin {
        render_creation: render_creation(settings)?,
        ..default()
    })
}

fn render_creation(settings: WgpuSettings) -> Result<RenderCreation> {
    #[cfg(all(feature = "primitive-restart", not(target_family = "wasm")))]
    if let Some(backends) = settings.backends {
        return bevy::tasks::block_on(open(backends, &settings));
    }
    Ok(settings.into())
}

#[cfg(all(feature = "primitive-restart", not(target_family = "wasm")))]
async fn open(backends: wgpu::Backends, settings: &WgpuSettings) -> Result<RenderCreation> {
    use bevy::render::renderer::{RenderQueue, initialize_renderer};
    use bevy::render::settings::RenderResources;
    use wgpu_restart::{DeviceRequest, Features, wgpu30};

    // Bevy's own code chooses the adapter, the features and the limits, at the cost of one device
    // that is opened only to be asked for them.
    let RenderResources(plain, plain_queue, info, adapter, instance) =
        initialize_renderer(backends, None, settings).await;
    let desc = wgpu::DeviceDescriptor {
        label: settings.device_label.as_deref(),
        required_features: plain.features(),
        required_limits: plain.limits(),
        // SAFETY: Bevy has accepted the same features for the plain device.
        experimental_features: unsafe { wgpu::ExperimentalFeatures::enabled() },
        memory_hints: settings.memory_hints.clone(),
        trace: wgpu::Trace::Off,
    };
    drop((plain, plain_queue));
    let request = DeviceRequest::new().with_optional(Features::all());
    let (device, queue) = wgpu30::request_device(&adapter, &desc, &request).await?;
    let queue = RenderQueue::new(queue);
    Ok(RenderResources(device.into(), queue, info, adapter, instance).into())
}
