//! wgpu-hal cannot bind 8-bit indices, or record many draws in one command. These functions do, on
//! its raw command buffer. None takes a lock or allocates.

use ash::vk;

use super::Device;
use super::mapping::index_type;
use crate::assembly::{Draw, DrawError, Features, IndexFormat, Quirks};

/// # Safety
///
/// `commands` is recording on this device. `buffer` is an index buffer that holds `offset`.
#[inline]
pub unsafe fn bind_index_buffer(
    device: &Device,
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    format: IndexFormat,
) -> Result<(), DrawError> {
    if format == IndexFormat::Uint8 && !device.capabilities.features.contains(Features::INDEX_UINT8)
    {
        let vuid = "VUID-vkCmdBindIndexBuffer-indexType-08787";
        return Err(device.missing("format", Features::INDEX_UINT8, vuid));
    }
    DrawError::unless_aligned("offset", offset, format.byte_size().into())?;
    // SAFETY: by the caller, and the type is enabled and the offset aligned.
    unsafe {
        device
            .driver
            .cmd_bind_index_buffer(commands, buffer, offset, index_type(format))
    };
    Ok(())
}

/// # Safety
///
/// Each of `draws` would be a valid `vkCmdDrawIndexed` in `commands`, on this device.
pub unsafe fn multi_draw_indexed(device: &Device, commands: vk::CommandBuffer, draws: &[Draw]) {
    let Some(multi_draw) = device.multi_draw else {
        for draw in draws {
            // SAFETY: by the caller.
            unsafe {
                device.driver.cmd_draw_indexed(
                    commands,
                    draw.index_count,
                    draw.instance_count,
                    draw.first_index,
                    draw.base_vertex,
                    draw.first_instance,
                );
            }
        }
        return;
    };
    // The count must be less than the limit (VUID-vkCmdDrawMultiIndexedEXT-drawCount-04939).
    let most = device.capabilities.limits.max_multi_draw_count.max(2) as usize - 1;
    let mut rest = draws;
    // lavapipe draws nothing of a command whose first draw is empty.
    while let Some(first) = rest.iter().position(|draw| !draw.is_empty()) {
        rest = &rest[first..];
        // One command has one range of instances.
        let is_alike = |draw: &&Draw| draw.instances() == rest[0].instances();
        let keeps_order =
            rest[0].instance_count == 1 || !device.quirks.contains(Quirks::INTERLEAVES_INSTANCES);
        let most = if keeps_order { most } else { 1 };
        let part;
        (part, rest) = rest.split_at(rest.iter().take(most).take_while(is_alike).count());
        // SAFETY: by the caller, within the limit. A `Draw` begins as the driver's structure.
        unsafe {
            multi_draw(
                commands,
                part.len() as u32,
                part.as_ptr().cast(),
                part[0].instance_count,
                part[0].first_instance,
                size_of::<Draw>() as u32,
                std::ptr::null(),
            );
        }
    }
}
