//! wgpu-hal's encoder has no method for dynamic input assembly, 8-bit indices or multi-draws.
//! `Commands` records them into that encoder's Vulkan command buffer.

use std::sync::Arc;

use wgh::vulkan;

use super::{compat, state, wgh};
#[cfg(doc)]
use crate::assembly::Features;
use crate::assembly::{Draw, DrawError, IndexFormat, Topology};
use crate::vulkan::{Device, commands, dynamic};

/// Records commands into wgpu-hal's encoders, with no lock and no allocation.
///
/// Make one for a device, and share it between threads. It does not keep the device alive. It may
/// outlive the device and be dropped at any time, but must record nothing once the device is gone.
#[derive(Clone, Debug)]
pub struct Commands(pub(super) Arc<Device>);

impl Commands {
    /// The commands of a device from [`open`](super::open).
    pub fn new(device: &vulkan::Device) -> Result<Self, DrawError> {
        state(device).map(Self).ok_or(DrawError::ForeignDevice)
    }

    /// Turns restart on or off, until a pipeline is bound again. Unlike in Vulkan, each bind turns
    /// restart off, even that of the same pipeline, so call this after `set_render_pipeline`.
    ///
    /// The command needs [`Features::DYNAMIC_RESTART`]. Turning restart on also needs the
    /// [restart feature](Topology::restart_feature) of `topology`, which creating the pipeline did
    /// not check. Without either, nothing is recorded and the error names the feature.
    ///
    /// # Safety
    ///
    /// `encoder` is in a render pass on this device. Its bound pipeline has
    /// [`Restart::Dynamic`](crate::Restart), and `topology` is the one that it draws now.
    #[inline]
    #[doc(alias("vkCmdSetPrimitiveRestartEnable", "vkCmdSetPrimitiveRestartEnableEXT"))]
    pub unsafe fn set_primitive_restart(
        &self,
        encoder: &mut vulkan::CommandEncoder,
        topology: Topology,
        enable: bool,
    ) -> Result<(), DrawError> {
        // SAFETY: by the caller.
        unsafe { dynamic::set_primitive_restart(&self.0, encoder.raw_handle(), topology, enable) }
    }

    /// Changes the topology, until a pipeline is bound again. It stays among points, lines or
    /// triangles, unless the device has [`Limits::unrestricted_topology`](crate::Limits).
    /// The command needs [`Features::DYNAMIC_TOPOLOGY`].
    ///
    /// # Safety
    ///
    /// `encoder` is in a render pass on this device. Its bound pipeline was created with the
    /// topology `created` and [`with_dynamic_topology`](crate::Assembly::with_dynamic_topology).
    /// `restart` says whether restart is on now. A geometry stage takes the primitives of `topology`.
    #[inline]
    #[doc(alias(
        "vkCmdSetPrimitiveTopology",
        "vkCmdSetPrimitiveTopologyEXT",
        "IASetPrimitiveTopology"
    ))]
    pub unsafe fn set_topology(
        &self,
        encoder: &mut vulkan::CommandEncoder,
        created: Topology,
        topology: Topology,
        restart: bool,
    ) -> Result<(), DrawError> {
        // SAFETY: by the caller.
        unsafe { dynamic::set_topology(&self.0, encoder.raw_handle(), created, topology, restart) }
    }

    /// Changes the size of a patch, until a pipeline is bound again. It needs
    /// [`Features::DYNAMIC_PATCH_SIZE`].
    ///
    /// # Safety
    ///
    /// `encoder` is in a render pass on this device. Its bound pipeline was created
    /// [`with_dynamic_patch_size`](crate::Assembly::with_dynamic_patch_size), and its control stage
    /// reads no point beyond this size.
    #[inline]
    #[doc(alias("vkCmdSetPatchControlPointsEXT", "glPatchParameteri"))]
    pub unsafe fn set_patch_size(
        &self,
        encoder: &mut vulkan::CommandEncoder,
        control_points: u32,
    ) -> Result<(), DrawError> {
        // SAFETY: by the caller.
        unsafe { dynamic::set_patch_size(&self.0, encoder.raw_handle(), control_points) }
    }

    /// Makes `value` the marker, until indices are bound again. Binding a pipeline leaves it as it
    /// is. It needs [`Features::RESTART_VALUE`].
    ///
    /// # Safety
    ///
    /// `encoder` is in a render pass on this device, and its bound indices have `format`.
    #[inline]
    #[doc(alias("vkCmdSetPrimitiveRestartIndexEXT", "glPrimitiveRestartIndex"))]
    pub unsafe fn set_restart_value(
        &self,
        encoder: &mut vulkan::CommandEncoder,
        format: IndexFormat,
        value: u32,
    ) -> Result<(), DrawError> {
        // SAFETY: by the caller.
        unsafe { dynamic::set_restart_value(&self.0, encoder.raw_handle(), format, value) }
    }

    /// `CommandEncoder::set_index_buffer`, for 8-bit indices too, which need
    /// [`Features::INDEX_UINT8`]. `offset` is in bytes.
    ///
    /// # Safety
    ///
    /// `encoder` is in a render pass on this device. `buffer` has the usage `INDEX`, is longer than
    /// `offset`, and lives until the commands have run.
    #[inline]
    #[doc(alias("vkCmdBindIndexBuffer", "IASetIndexBuffer"))]
    pub unsafe fn set_index_buffer(
        &self,
        encoder: &mut vulkan::CommandEncoder,
        buffer: &vulkan::Buffer,
        offset: u64,
        format: IndexFormat,
    ) -> Result<(), DrawError> {
        // SAFETY: by the caller.
        unsafe {
            let buffer = compat::raw_buffer(encoder, buffer);
            commands::bind_index_buffer(&self.0, encoder.raw_handle(), buffer, offset, format)
        }
    }

    /// Draws each of `draws` in order. With [`Features::MULTI_DRAW`], neighbours
    /// with the same instances become one command, split below the device's limit.
    ///
    /// A shader's draw index counts within a command, so it depends on the device.
    ///
    /// # Safety
    ///
    /// Each draw would be a valid `CommandEncoder::draw_indexed` on `encoder`, which is in a render
    /// pass on this device.
    #[inline]
    #[doc(alias("vkCmdDrawMultiIndexedEXT", "glMultiDrawElementsBaseVertex"))]
    pub unsafe fn multi_draw_indexed(&self, encoder: &mut vulkan::CommandEncoder, draws: &[Draw]) {
        // SAFETY: by the caller.
        unsafe { commands::multi_draw_indexed(&self.0, encoder.raw_handle(), draws) }
    }
}
