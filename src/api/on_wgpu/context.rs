//! Compute pipelines are slow to create, so all pipelines of a device should share this crate's. wgpu
//! has no place for user data on a device. So each device's `Context` is found in a list, for as long
//! as a pipeline holds it.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::kernels::KernelCache;
use super::scopes::{cause_an_error, with_error_scope};
use super::{compat, convert, native, wgpu};
use crate::assembly::{DeviceLimits, Driver, Features};
use crate::portable::{Platform, RewriteProgram};
use crate::tessellator::TessellatorProgram;

#[derive(Debug)]
pub(super) struct Context {
    pub device: wgpu::Device,
    pub limits: DeviceLimits,
    pub platform: Platform,
    pub rewrite: KernelCache<RewriteProgram>,
    pub tessellator: KernelCache<TessellatorProgram>,
    /// For the emulated tessellator's passes, if a closure sets a scissor in them.
    pub large_target: Mutex<Option<wgpu::TextureView>>,
}

/// Each with the hash of its device. Looking at a context keeps that device alive for a moment.
type Contexts = Mutex<Vec<(u64, Weak<Context>)>>;

/// Lends the contexts that a pipeline still holds.
fn with_contexts<T>(work: impl FnOnce(&Contexts) -> T) -> T {
    #[cfg(not(target_family = "wasm"))]
    {
        static CONTEXTS: Contexts = Mutex::new(Vec::new());
        work(&CONTEXTS)
    }
    // There wgpu's objects belong to their thread.
    #[cfg(target_family = "wasm")]
    {
        thread_local!(static CONTEXTS: Contexts = const { Mutex::new(Vec::new()) });
        CONTEXTS.with(work)
    }
}

impl Context {
    #[cfg_attr(target_family = "wasm", allow(clippy::arc_with_non_send_sync))]
    pub fn of(device: &wgpu::Device) -> Arc<Self> {
        // Dropping the last holder of a device waits for it, which must not happen under the lock.
        let mut live: Vec<Arc<Self>> = Vec::new();
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(device);
        with_contexts(|contexts| {
            let mut contexts = contexts.lock().unwrap_or_else(PoisonError::into_inner);
            contexts.retain(|(_, context)| context.strong_count() > 0);
            let alike = contexts.iter().filter(|(other, _)| *other == hash);
            live.extend(alike.filter_map(|(_, context)| context.upgrade()));
            if let Some(found) = live.iter().find(|context| is_same(&context.device, device)) {
                return Arc::clone(found);
            }
            let context = Arc::new(Self {
                device: device.clone(),
                limits: convert::device_limits(device.features(), &device.limits()),
                platform: native::platform(device).unwrap_or_else(|| stock_platform(device)),
                rewrite: KernelCache::new(),
                tessellator: KernelCache::new(),
                large_target: Mutex::default(),
            });
            contexts.push((hash, Arc::downgrade(&context)));
            context
        })
    }
}

fn is_same(known: &wgpu::Device, device: &wgpu::Device) -> bool {
    if known != device || compat::DEVICES_COMPARE_EXACTLY || super::scopes::is_in_browser(device) {
        return known == device;
    }
    // Devices of different instances may be equal. Only one device has its error scopes, though:
    // the inner scope gets this mistake if the two are the same, and the outer one if not.
    with_error_scope(device, || {
        with_error_scope(known, || cause_an_error(device))
            .1
            .is_some()
    })
    .0
}

fn stock_platform(device: &wgpu::Device) -> Platform {
    let info = device.adapter_info();
    let driver = match (info.backend, info.driver.as_str()) {
        (wgpu::Backend::Vulkan, "MoltenVK") => Driver::MoltenVk(Features::empty()),
        (wgpu::Backend::Vulkan, "llvmpipe") => Driver::Lavapipe(&info.driver_info),
        (wgpu::Backend::Vulkan, _) => Driver::Other,
        (wgpu::Backend::Dx12, _) => Driver::Dx12,
        (wgpu::Backend::Gl, _) => Driver::OpenGl(&info.driver_info),
        _ => Driver::Metal,
    };
    Platform {
        features: None,
        // A Vulkan adapter was not asked, and may have anything.
        offered: if info.backend == wgpu::Backend::Vulkan {
            Features::all()
        } else {
            Features::empty()
        },
        quirks: driver.quirks(),
    }
}
