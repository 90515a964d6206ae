//! A wrapped Vulkan function gets only Vulkan's arguments, and no pointer to this crate's state. So
//! the state of each open device is found through statics: by its handle, or in a hot command by the
//! number of its slot.

use std::mem::transmute;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use ash::{ext, vk};

use super::mapping::slice;
use super::setters::Setters;
use super::tagged::{TaggedHandles, is_tagged};
use super::{Physical, Support};
use crate::assembly::{Capabilities, DeviceLimits, DrawError, Features, OpenError, Quirks};

/// How many devices can be open at once. Each slot has its own copy of the command wrappers.
pub(super) const SLOT_COUNT: usize = 256;

/// What the API knows of the device that it opens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OpenInfo {
    pub limits: DeviceLimits,
    /// The bits of naga's `Capabilities`.
    pub shader_capabilities: u64,
    /// wgpu-hal keeps the handles of buffers private, so `reveal_buffer` must work.
    pub hides_buffers: bool,
}

pub(crate) struct Device {
    /// The driver's own entry points.
    pub(super) driver: ash::Device,
    pub(super) slot: usize,
    pub capabilities: Capabilities,
    /// What the adapter has, enabled or not.
    pub offered: Features,
    pub quirks: Quirks,
    pub opened: OpenInfo,
    pub(super) setters: Setters,
    pub(super) multi_draw: Option<vk::PFN_vkCmdDrawMultiIndexedEXT>,
    pub(super) debug_utils: Option<ext::debug_utils::Device>,
    pub(super) tagged_handles: TaggedHandles,
}

/// Owns the states. Commands never take this lock.
static REGISTRY: RwLock<[Option<Arc<Device>>; SLOT_COUNT]> =
    RwLock::new([const { None }; SLOT_COUNT]);

/// The same states, for commands. A pointer is valid until its device is destroyed.
static SLOTS: [AtomicPtr<Device>; SLOT_COUNT] =
    [const { AtomicPtr::new(std::ptr::null_mut()) }; SLOT_COUNT];

impl Device {
    /// Takes `driver`, and destroys it on failure.
    ///
    /// # Safety
    ///
    /// `driver` was created from `physical` with `capabilities`, by the route that `support` has.
    pub(super) unsafe fn register(
        physical: &Physical<'_>,
        driver: ash::Device,
        support: &Support,
        capabilities: Capabilities,
        opened: OpenInfo,
    ) -> Result<Arc<Self>, OpenError> {
        let register = || {
            // SAFETY: by the caller. The second is the type of the command of that name.
            let (setters, multi_draw) = unsafe {
                let multi_draw = physical.command(
                    driver.handle(),
                    &capabilities,
                    Features::MULTI_DRAW,
                    c"vkCmdDrawMultiIndexedEXT",
                )?;
                (
                    Setters::load(physical, driver.handle(), support, &capabilities)?,
                    transmute::<vk::PFN_vkVoidFunction, Option<vk::PFN_vkCmdDrawMultiIndexedEXT>>(
                        multi_draw,
                    ),
                )
            };
            let has_debug_utils = physical
                .instance_extensions
                .contains(&ext::debug_utils::NAME);
            let debug_utils =
                has_debug_utils.then(|| ext::debug_utils::Device::new(physical.instance, &driver));

            let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
            let slot = registry.iter().position(Option::is_none);
            let slot = slot.ok_or(OpenError::TooManyDevices { limit: SLOT_COUNT })?;
            let state = Arc::new(Self {
                driver: driver.clone(),
                slot,
                capabilities,
                offered: support.capabilities.features,
                quirks: support.quirks,
                opened,
                setters,
                multi_draw,
                debug_utils,
                tagged_handles: TaggedHandles::default(),
            });
            SLOTS[slot].store(Arc::as_ptr(&state).cast_mut(), Ordering::Release);
            registry[slot] = Some(Arc::clone(&state));
            Ok(state)
        };
        // SAFETY: nothing has used the device, and nothing else has it.
        register().inspect_err(|_| unsafe { driver.destroy_device(None) })
    }

    pub fn find(handle: vk::Device) -> Option<Arc<Self>> {
        let registry = REGISTRY.read().unwrap_or_else(PoisonError::into_inner);
        let mut states = registry.iter().flatten();
        states
            .find(|state| state.driver.handle() == handle)
            .cloned()
    }

    /// # Safety
    ///
    /// The slot's device is not destroyed while the reference is in use.
    #[inline(always)]
    pub(super) unsafe fn in_slot<'a>(slot: usize) -> &'a Self {
        // SAFETY: the registry keeps the state until its device is destroyed.
        unsafe { &*SLOTS[slot % SLOT_COUNT].load(Ordering::Acquire) }
    }

    pub(super) fn is_registered(self: &Arc<Self>) -> bool {
        Self::find(self.driver.handle()).is_some_and(|found| Arc::ptr_eq(&found, self))
    }

    /// Call this before the driver destroys the device, after which it may reuse the handle.
    pub(super) fn unregister(&self) {
        let mut registry = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
        SLOTS[self.slot].store(std::ptr::null_mut(), Ordering::Release);
        registry[self.slot] = None;
    }

    #[cold]
    pub(super) fn missing(
        &self,
        field: &'static str,
        feature: Features,
        vuid: &'static str,
    ) -> DrawError {
        DrawError::MissingFeature {
            field,
            feature,
            vuid,
            adapter_lacks_it: !self.offered.contains(feature),
        }
    }

    /// `vkCreateGraphicsPipelines`, except that no handle that looks like a tagged handle comes out of it.
    ///
    /// # Safety
    ///
    /// As for that command, with room for a handle for each of `infos` in `pipelines`.
    pub(super) unsafe fn create_pipelines(
        &self,
        cache: vk::PipelineCache,
        infos: &[vk::GraphicsPipelineCreateInfo<'_>],
        allocator: *const vk::AllocationCallbacks<'_>,
        pipelines: *mut vk::Pipeline,
    ) -> vk::Result {
        let (device, driver) = (self.driver.handle(), self.driver.fp_v1_0());
        // SAFETY: by the caller. On success the driver has written every handle.
        unsafe {
            let count = infos.len() as u32;
            let result = (driver.create_graphics_pipelines)(
                device,
                cache,
                count,
                infos.as_ptr(),
                allocator,
                pipelines,
            );
            if result != vk::Result::SUCCESS
                || !slice(pipelines, count).iter().copied().any(is_tagged)
            {
                return result;
            }
            for index in 0..infos.len() {
                let pipeline = pipelines.add(index).replace(vk::Pipeline::null());
                (driver.destroy_pipeline)(device, pipeline, allocator);
            }
        }
        vk::Result::ERROR_OUT_OF_HOST_MEMORY
    }

    /// Whether wgpu may pass labels to the driver.
    pub fn names_objects(&self) -> bool {
        self.debug_utils.is_some()
    }

    /// The stages that this crate adds to the device, as shader stages and as pipeline stages.
    pub(super) fn added_stages(&self) -> (vk::ShaderStageFlags, vk::PipelineStageFlags) {
        use vk::{PipelineStageFlags as Pipeline, ShaderStageFlags as Shader};
        let mut stages = (Shader::empty(), Pipeline::empty());
        if self.capabilities.features.contains(Features::TESSELLATION) {
            stages.0 |= Shader::TESSELLATION_CONTROL | Shader::TESSELLATION_EVALUATION;
            stages.1 |=
                Pipeline::TESSELLATION_CONTROL_SHADER | Pipeline::TESSELLATION_EVALUATION_SHADER;
        }
        if self.capabilities.features.contains(Features::GEOMETRY) {
            stages.0 |= Shader::GEOMETRY;
            stages.1 |= Pipeline::GEOMETRY_SHADER;
        }
        stages
    }
}

impl std::fmt::Debug for Device {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.driver.handle().fmt(formatter)
    }
}
