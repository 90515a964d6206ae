//! wgpu-hal's `Adapter::open` enables only wgpu's features, and keeps the function table to itself.
//! These functions take its place, and say what an adapter offers.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;
use wgh::{Instance as _, vulkan};

use super::{DeviceCreateArgs, bridge, compat, convert, device_error, wgh, wgt};
use crate::assembly::{Capabilities, DeviceError, DeviceRequest, OpenError};
use crate::vulkan::{Device, OpenInfo, Physical, Support, add_extensions, create_device};

/// What the adapter offers.
pub fn probe(adapter: &vulkan::Adapter) -> Capabilities {
    examine(adapter, &DeviceRequest::default(), |_, support| {
        support.capabilities
    })
}

/// `Instance::enumerate_adapters`, with each adapter probed.
///
/// # Safety
///
/// As for that method.
pub unsafe fn enumerate_adapters(
    instance: &vulkan::Instance,
    surface_hint: Option<&vulkan::Surface>,
) -> Vec<(wgh::ExposedAdapter<vulkan::Api>, Capabilities)> {
    // SAFETY: by the caller.
    let adapters = unsafe { instance.enumerate_adapters(surface_hint) };
    let probed = |exposed: wgh::ExposedAdapter<vulkan::Api>| {
        let capabilities = probe(&exposed.adapter);
        (exposed, capabilities)
    };
    adapters.into_iter().map(probed).collect()
}

/// `Adapter::open`, with the features of `request` enabled too.
///
/// # Safety
///
/// The adapter has `features` and `limits`.
pub unsafe fn open(
    adapter: &vulkan::Adapter,
    features: wgt::Features,
    limits: &wgt::Limits,
    memory_hints: &wgt::MemoryHints,
    request: &DeviceRequest,
) -> Result<wgh::OpenDevice<vulkan::Api>, OpenError> {
    // SAFETY: by the caller, and nothing is added.
    unsafe { open_with_callback(adapter, features, limits, memory_hints, request, |_| {}) }
}

/// [`open`], with a callback that adds extensions, features, queues or `pNext` structures.
///
/// # Safety
///
/// As for [`open`]. The callback removes nothing, and adds only what the adapter supports and what
/// is valid beside wgpu-hal's own structures.
pub unsafe fn open_with_callback<'next>(
    adapter: &vulkan::Adapter,
    features: wgt::Features,
    limits: &wgt::Limits,
    memory_hints: &wgt::MemoryHints,
    request: &DeviceRequest,
    callback: impl FnOnce(DeviceCreateArgs<'_, 'next>),
) -> Result<wgh::OpenDevice<vulkan::Api>, OpenError> {
    examine(adapter, request, |physical, support| {
        let granted = request.grant(&support.capabilities)?;
        let mut extensions = adapter.required_device_extensions(features);
        let mut wgpu_features = adapter.physical_device_features(&extensions, features);
        add_extensions(&support, &granted, &mut extensions);
        let mut core = wgpu_features.get_core();
        let mut queues = vec![vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut info = vk::DeviceCreateInfo::default();
        callback(DeviceCreateArgs {
            extensions: &mut extensions,
            core_features: &mut core,
            queue_create_infos: &mut queues,
            create_info: &mut info,
        });
        let family = queues
            .first()
            .ok_or(DeviceError::Unexpected)?
            .queue_family_index;

        let info = wgpu_features.add_to_device_create(info.queue_create_infos(&queues));
        // wgpu-core validates the proxy again, with the real downlevel flags.
        let shader_capabilities =
            bridge::features_to_naga_capabilities(features, wgt::DownlevelFlags::all());
        let opened = OpenInfo {
            limits: convert::device_limits(features, limits),
            shader_capabilities: shader_capabilities.bits() as _,
            hides_buffers: compat::HIDES_BUFFERS,
        };
        // SAFETY: wgpu-hal's part of `info` is valid for `features`, and the callback's by the
        // caller. ash's `push_next` borrows each structure of the chain mutably.
        let device =
            unsafe { create_device(physical, &support, granted, info, &extensions, core, opened) }?;
        // SAFETY: the device was made from this adapter, with these extensions and features.
        let open = unsafe {
            adapter.device_from_raw(
                device.table.clone(),
                None,
                &extensions,
                features,
                limits,
                memory_hints,
                family,
                0,
            )
        };
        let open = open.map_err(device_error)?;
        device.hand_over();
        Ok(open)
    })
}

/// What the device was opened with. A device that this crate did not open has nothing.
pub fn capabilities(device: &vulkan::Device) -> Capabilities {
    state(device)
        .map(|state| state.capabilities)
        .unwrap_or_default()
}

pub(crate) fn state(device: &vulkan::Device) -> Option<Arc<Device>> {
    Device::find(device.raw_device().handle())
}

fn examine<T>(
    adapter: &vulkan::Adapter,
    request: &DeviceRequest,
    then: impl FnOnce(&Physical<'_>, Support) -> T,
) -> T {
    let instance = adapter.shared_instance();
    let physical = Physical {
        instance: instance.raw_instance(),
        instance_version: instance.instance_api_version(),
        instance_extensions: instance.extensions(),
        handle: adapter.raw_physical_device(),
        has_extension: &|name: &CStr| {
            adapter
                .physical_device_capabilities()
                .supports_extension(name)
        },
    };
    // SAFETY: an adapter keeps its instance alive.
    then(&physical, unsafe { Support::probe(&physical, request) })
}
