//! Gives Bevy a device with wgpu-restart's features, behind the feature `primitive-restart`.
//!
//! Pass [`render_creation`] to Bevy's `RenderPlugin`, and add [`RestartPlugin`]. With the feature
//! off, both leave Bevy as it is.
//!
//! Bevy's `raw_vulkan_init` cannot do this, as it never sees the `ash::Device`. Leave it off.

use bevy::prelude::*;
use bevy::render::settings::{RenderCreation, WgpuSettings};
#[cfg(feature = "primitive-restart")]
pub use wgpu_restart;

/// What the device was opened with. It is in the main world and in the render world.
#[cfg(feature = "primitive-restart")]
#[derive(Clone, Copy, Debug, Deref, Resource)]
pub struct RestartCapabilities(wgpu_restart::Capabilities);

/// Opens the device that Bevy would open for `settings`, with every feature of wgpu-restart that
/// its adapter has.
pub fn render_creation(settings: WgpuSettings) -> Result<RenderCreation> {
    #[cfg(feature = "primitive-restart")]
    if let Some(backends) = settings.backends {
        return bevy::tasks::block_on(open(backends, &settings));
    }
    Ok(settings.into())
}

#[cfg(feature = "primitive-restart")]
async fn open(backends: wgpu::Backends, settings: &WgpuSettings) -> Result<RenderCreation> {
    use bevy::render::renderer::{RenderQueue, WgpuWrapper, initialize_renderer};
    use bevy::render::settings::RenderResources;
    use wgpu_restart::{DeviceRequest, Features, wgpu29};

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
    let (device, queue) = wgpu29::request_device(&adapter, &desc, &request).await?;
    let queue = RenderQueue(WgpuWrapper::new(queue).into());
    Ok(RenderCreation::manual(
        device.into(),
        queue,
        info,
        adapter,
        instance,
    ))
}

/// Inserts the resource `RestartCapabilities`. Add it after Bevy's `RenderPlugin`.
#[derive(Clone, Copy, Debug, Default)]
pub struct RestartPlugin;

impl Plugin for RestartPlugin {
    fn build(&self, _: &mut App) {}

    #[cfg(feature = "primitive-restart")]
    fn finish(&self, app: &mut App) {
        use bevy::render::{RenderApp, renderer::RenderDevice};

        let device = app.world().get_resource::<RenderDevice>();
        let enabled = device.map(|device| wgpu_restart::wgpu29::capabilities(device.wgpu_device()));
        let capabilities = RestartCapabilities(enabled.unwrap_or_default());
        app.insert_resource(capabilities);
        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            render_app.insert_resource(capabilities);
        }
    }
}
