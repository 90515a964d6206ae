//! wgpu's `request_device` cannot enable this crate's features. This one opens the device on wgpu-hal
//! and hands it to wgpu, and must otherwise behave as wgpu's own does.

use super::{compat, native, wgpu};
use crate::assembly::{Capabilities, DeviceRequest, OpenError};

/// What the adapter offers. On another backend than Vulkan, that is nothing.
pub fn probe(adapter: &wgpu::Adapter) -> Capabilities {
    native::probe(adapter).unwrap_or_default()
}

/// `Adapter::request_device`, with the features of `request` enabled too. [`capabilities`] says
/// which of the optional ones were.
///
/// On another backend than Vulkan it gives a plain device, unless a feature is required.
pub async fn request_device(
    adapter: &wgpu::Adapter,
    desc: &wgpu::DeviceDescriptor<'_>,
    request: &DeviceRequest,
) -> Result<(wgpu::Device, wgpu::Queue), OpenError> {
    let offered = native::probe(adapter);
    request.grant(&offered.unwrap_or_default())?;
    if let Some(opened) = native::open(adapter, &completed(desc, adapter), request) {
        return opened;
    }
    // For a descriptor that the adapter cannot meet, this gives wgpu's own message.
    match adapter.request_device(desc).await {
        Ok(_) if offered.is_some() => Err(OpenError::Rejected(
            "the descriptor asks for more than the adapter reports".to_owned(),
        )),
        opened => opened.map_err(|error| OpenError::Rejected(error.to_string())),
    }
}

/// The descriptor that `Adapter::request_device` would go by.
fn completed<'a>(
    desc: &wgpu::DeviceDescriptor<'a>,
    adapter: &wgpu::Adapter,
) -> wgpu::DeviceDescriptor<'a> {
    let mut desc = desc.clone();
    // An adapter does not tell its instance's flags, but only a strict one has no native limit.
    let make_strict = compat::MAKE_STRICT.filter(|make_strict| {
        let mut limits = adapter.limits();
        make_strict(&mut limits);
        limits == adapter.limits()
    });
    if let Some(make_strict) = make_strict {
        make_strict(&mut desc.required_limits);
        desc.required_features &= wgpu::Features::all_webgpu_mask() | adapter.features();
    }
    compat::complete(&mut desc, adapter, make_strict.is_some());
    desc
}

/// What the device was opened with. A device that this crate did not open has nothing.
pub fn capabilities(device: &wgpu::Device) -> Capabilities {
    native::capabilities(device).unwrap_or_default()
}

/// The names of the driver's defects that this crate works round on the device.
/// It is for the conformance report, and no part of the API.
#[cfg(feature = "_report")]
#[doc(hidden)]
pub fn workarounds(device: &wgpu::Device) -> Vec<&'static str> {
    let quirks = super::context::Context::of(device).platform.quirks;
    quirks.iter_names().map(|(name, _)| name).collect()
}
