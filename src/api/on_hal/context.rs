//! The rewrite's compute pipelines are slow to create, so all portable pipelines of a device should
//! share them. wgpu-hal's objects must be destroyed by hand, in any order. A `Context` holds the
//! shared ones, and its last holder frees them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::Commands;
use super::kernels::Kernels;
use super::wgh::vulkan;
use crate::assembly::DeviceError;
use crate::portable::RewriteProgram;

#[derive(Debug)]
pub(super) struct Context {
    pub commands: Commands,
    kernels: Mutex<HashMap<RewriteProgram, Kernels>>,
}

/// The contexts that a pipeline or a `Prepared` still holds.
static CONTEXTS: Mutex<Vec<(Weak<crate::vulkan::Device>, Weak<Context>)>> = Mutex::new(Vec::new());

impl Context {
    pub fn of(commands: Commands) -> Arc<Self> {
        let mut contexts = CONTEXTS.lock().unwrap_or_else(PoisonError::into_inner);
        contexts.retain(|(_, context)| context.strong_count() > 0);
        // Only this device's is upgraded: a passing holder would keep another's from being freed.
        let mut own = contexts
            .iter()
            .filter(|(device, _)| device.as_ptr() == Arc::as_ptr(&commands.0));
        own.find_map(|(_, context)| context.upgrade())
            .unwrap_or_else(|| {
                let context = Arc::new(Self {
                    commands,
                    kernels: Mutex::default(),
                });
                contexts.push((
                    Arc::downgrade(&context.commands.0),
                    Arc::downgrade(&context),
                ));
                context
            })
    }

    /// Lends `work` the kernels of a program, which are compiled when first needed.
    ///
    /// # Safety
    ///
    /// This is the context of `device`, whose limits pass `DeviceLimits::check_compute`.
    pub unsafe fn with_kernels<T>(
        &self,
        device: &vulkan::Device,
        program: RewriteProgram,
        work: impl FnOnce(&Kernels) -> Result<T, DeviceError>,
    ) -> Result<T, DeviceError> {
        let mut kernels = self.kernels.lock().unwrap_or_else(PoisonError::into_inner);
        work(match kernels.entry(program) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                // SAFETY: by the caller.
                entry.insert(unsafe { Kernels::new(device, &self.commands.0, program) }?)
            }
        })
    }

    /// Frees the kernels, if this is their last holder.
    ///
    /// # Safety
    ///
    /// This is the context of `device`, which has finished all that this holder has prepared.
    pub unsafe fn release(self: Arc<Self>, device: &vulkan::Device) {
        let Some(last) = Arc::into_inner(self) else {
            return;
        };
        for kernels in last
            .kernels
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .into_values()
        {
            // SAFETY: every holder has promised that.
            unsafe { kernels.destroy(device) };
        }
    }
}
