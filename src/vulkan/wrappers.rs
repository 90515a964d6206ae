//! This crate can change what wgpu-hal does only where wgpu-hal calls Vulkan. This is the function
//! table that wgpu-hal gets: the driver's, with a few entries wrapped. Every wrapper has the contract
//! of the Vulkan command that it replaces, and none panics.

use std::cell::Cell;
use std::ffi::{CStr, c_void};

use ash::vk;

use super::device::SLOT_COUNT;
use super::mapping::slice;
use super::tagged::{Release, is_tagged, setting};
use super::{Device, pending};

type Allocator<'a> = *const vk::AllocationCallbacks<'a>;

/// An array with an instance of a wrapper for each slot, whose number it takes as two hex digits.
macro_rules! for_each_slot {
    ($wrapper:ident) => { for_each_slot!($wrapper [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15]) };
    ($wrapper:ident $digits:tt) => { for_each_slot!($wrapper $digits $digits) };
    ($wrapper:ident [$($high:literal)*] $digits:tt) => { [$(for_each_slot!($wrapper $high $digits)),*] };
    ($wrapper:ident $high:literal [$($low:literal)*]) => { [$($wrapper::<{ 16 * $high + $low }>),*] };
}

static BIND_PIPELINE: [[vk::PFN_vkCmdBindPipeline; 16]; SLOT_COUNT / 16] =
    for_each_slot!(cmd_bind_pipeline);
static PIPELINE_BARRIER: [[vk::PFN_vkCmdPipelineBarrier; 16]; SLOT_COUNT / 16] =
    for_each_slot!(cmd_pipeline_barrier);
static FILL_BUFFER: [[vk::PFN_vkCmdFillBuffer; 16]; SLOT_COUNT / 16] =
    for_each_slot!(cmd_fill_buffer);

/// # Safety
///
/// `state` is registered, and its device was created from `instance`.
pub(super) unsafe fn load(instance: &ash::Instance, state: &Device) -> ash::Device {
    let handle = state.driver.handle();
    let dynamic = state.setters.states.iter().any(Option::is_some);
    let stages = !state.added_stages().0.is_empty();
    let entry = |name: &CStr| match name.to_bytes() {
        b"vkDestroyDevice" => destroy_device as *const c_void,
        b"vkCreateGraphicsPipelines" => create_graphics_pipelines as *const c_void,
        b"vkCreateShaderModule" => create_shader_module as *const c_void,
        b"vkDestroyShaderModule" => destroy_shader_module as *const c_void,
        b"vkDestroyPipeline" if dynamic => destroy_pipeline as *const c_void,
        b"vkCmdBindPipeline" if dynamic => {
            BIND_PIPELINE.as_flattened()[state.slot] as *const c_void
        }
        b"vkCreateDescriptorSetLayout" if stages => create_descriptor_set_layout as *const c_void,
        b"vkCmdPipelineBarrier" if stages => {
            PIPELINE_BARRIER.as_flattened()[state.slot] as *const c_void
        }
        b"vkCmdFillBuffer" if state.opened.hides_buffers => {
            FILL_BUFFER.as_flattened()[state.slot] as *const c_void
        }
        // SAFETY: the device is live, and the name ends in a nul.
        _ => unsafe { instance.get_device_proc_addr(handle, name.as_ptr()) }
            .map_or(std::ptr::null(), |function| function as *const c_void),
    };
    // SAFETY: each entry is the driver's, or a wrapper with the signature of its name.
    unsafe { ash::Device::load_with(entry, handle) }
}

unsafe extern "system" fn destroy_device(device: vk::Device, allocator: Allocator<'_>) {
    if let Some(state) = Device::find(device) {
        state.unregister();
        // SAFETY: the caller's own arguments.
        unsafe { (state.driver.fp_v1_0().destroy_device)(device, allocator) };
    }
}

unsafe extern "system" fn create_graphics_pipelines(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::GraphicsPipelineCreateInfo<'_>,
    allocator: Allocator<'_>,
    pipelines: *mut vk::Pipeline,
) -> vk::Result {
    let Some(state) = Device::find(device) else {
        return vk::Result::ERROR_DEVICE_LOST;
    };
    // SAFETY: `infos` has `count` valid create-infos and `pipelines` has room for as many.
    unsafe {
        if let [info] = slice(infos, count)
            && let Some(pipeline) = pending::create_pipeline(&state, cache, info)
        {
            pipelines.write(pipeline);
            return vk::Result::SUCCESS;
        }
        state.create_pipelines(cache, slice(infos, count), allocator, pipelines)
    }
}

unsafe extern "system" fn create_shader_module(
    device: vk::Device,
    info: *const vk::ShaderModuleCreateInfo<'_>,
    allocator: Allocator<'_>,
    module: *mut vk::ShaderModule,
) -> vk::Result {
    let Some(state) = Device::find(device) else {
        return vk::Result::ERROR_DEVICE_LOST;
    };
    // SAFETY: the caller's own arguments. `info` has `code_size` bytes of code, and on success
    // the driver has written `module`.
    unsafe {
        let given = slice((*info).p_code, ((*info).code_size / 4) as u32);
        let mended = pending::mend_shader(device, given);
        let code = mended.as_deref().unwrap_or(given);
        let info = (*info).code(code);
        let result =
            (state.driver.fp_v1_0().create_shader_module)(device, &info, allocator, module);
        pending::module_created(device, result.result().map(|()| *module), code);
        result
    }
}

unsafe extern "system" fn destroy_shader_module(
    device: vk::Device,
    module: vk::ShaderModule,
    allocator: Allocator<'_>,
) {
    if let Some(state) = Device::find(device) {
        pending::module_destroyed(device, module);
        // SAFETY: the caller's own arguments.
        unsafe { (state.driver.fp_v1_0().destroy_shader_module)(device, module, allocator) };
    }
}

unsafe extern "system" fn destroy_pipeline(
    device: vk::Device,
    pipeline: vk::Pipeline,
    allocator: Allocator<'_>,
) {
    if let Some(state) = Device::find(device)
        && let Release::Destroy(pipeline) = state.tagged_handles.release(pipeline)
    {
        // SAFETY: the caller is done with this handle, and no other stands for the pipeline.
        unsafe { (state.driver.fp_v1_0().destroy_pipeline)(device, pipeline, allocator) };
    }
}

/// Shows the added stages whatever the vertex stage sees.
unsafe extern "system" fn create_descriptor_set_layout(
    device: vk::Device,
    info: *const vk::DescriptorSetLayoutCreateInfo<'_>,
    allocator: Allocator<'_>,
    layout: *mut vk::DescriptorSetLayout,
) -> vk::Result {
    let Some(state) = Device::find(device) else {
        return vk::Result::ERROR_DEVICE_LOST;
    };
    // SAFETY: `info` is a valid create-info.
    let (info, mut bindings) = unsafe {
        (
            *info,
            slice((*info).p_bindings, (*info).binding_count).to_vec(),
        )
    };
    for binding in &mut bindings {
        if binding.stage_flags.contains(vk::ShaderStageFlags::VERTEX) {
            binding.stage_flags |= state.added_stages().0;
        }
    }
    let create = state.driver.fp_v1_0().create_descriptor_set_layout;
    // SAFETY: the caller's own arguments, with further stages that are enabled.
    unsafe { create(device, &info.bindings(&bindings), allocator, layout) }
}

unsafe extern "system" fn cmd_bind_pipeline<const SLOT: usize>(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    pipeline: vk::Pipeline,
) {
    // SAFETY: only the device in this slot has this entry, and it lives while it records.
    // A real handle goes on with the caller's own arguments.
    unsafe {
        let state = Device::in_slot(SLOT);
        if is_tagged(pipeline) {
            return bind_tagged(commands, bind_point, pipeline, state);
        }
        (state.driver.fp_v1_0().cmd_bind_pipeline)(commands, bind_point, pipeline);
    }
}

/// Out of line and unable to unwind, so that an ordinary bind is a test and a jump.
///
/// # Safety
///
/// As for `vkCmdBindPipeline` on the device of `state`, with a live tagged handle for a pipeline.
#[inline(never)]
unsafe extern "system" fn bind_tagged(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    tagged: vk::Pipeline,
    state: &Device,
) {
    let (only, value) = setting(tagged);
    let (vk::PipelineBindPoint::GRAPHICS, Some(set)) = (bind_point, state.setters.states[only])
    else {
        // SAFETY: by the caller.
        return unsafe { bind_further(commands, bind_point, tagged, state) };
    };
    // SAFETY: a live tagged handle keeps its pipeline alive, which was validated with this dynamic
    // value.
    unsafe {
        let (pipeline, _) = state.tagged_handles.resolve(tagged);
        (state.driver.fp_v1_0().cmd_bind_pipeline)(commands, bind_point, pipeline);
        set(commands, value);
    }
}

/// # Safety
///
/// As for `bind_tagged`.
#[inline(never)]
unsafe extern "system" fn bind_further(
    commands: vk::CommandBuffer,
    bind_point: vk::PipelineBindPoint,
    tagged: vk::Pipeline,
    state: &Device,
) {
    let bind = state.driver.fp_v1_0().cmd_bind_pipeline;
    if bind_point != vk::PipelineBindPoint::GRAPHICS {
        // SAFETY: only graphics pipelines have tagged handles, so this is the driver's own handle.
        return unsafe { bind(commands, bind_point, tagged) };
    }
    // SAFETY: by the caller.
    let (pipeline, initial) = unsafe { state.tagged_handles.resolve(tagged) };
    let initial = initial();
    let values = [
        initial.restart.then_some(setting(tagged).1),
        initial.topology.map(u32::from),
        initial.patch_size,
    ];
    // SAFETY: a live tagged handle keeps its pipeline alive, which was validated with these dynamic
    // values.
    unsafe {
        bind(commands, bind_point, pipeline);
        for (setter, value) in state.setters.states.into_iter().zip(values) {
            if let (Some(set), Some(value)) = (setter, value) {
                set(commands, value);
            }
        }
    }
}

/// Makes a barrier that covers the vertex stage cover the added stages too.
unsafe extern "system" fn cmd_pipeline_barrier<const SLOT: usize>(
    commands: vk::CommandBuffer,
    source: vk::PipelineStageFlags,
    destination: vk::PipelineStageFlags,
    flags: vk::DependencyFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier<'_>,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier<'_>,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier<'_>,
) {
    // SAFETY: only the device in this slot has this entry, and it lives while it records.
    let state = unsafe { Device::in_slot(SLOT) };
    // SAFETY: the caller's own arguments, with further stages that are enabled.
    unsafe {
        (state.driver.fp_v1_0().cmd_pipeline_barrier)(
            commands,
            widen(state, source),
            widen(state, destination),
            flags,
            memory_count,
            memory,
            buffer_count,
            buffers,
            image_count,
            images,
        );
    }
}

#[inline(never)]
fn widen(state: &Device, mask: vk::PipelineStageFlags) -> vk::PipelineStageFlags {
    if mask.contains(vk::PipelineStageFlags::VERTEX_SHADER) {
        mask | state.added_stages().1
    } else {
        mask
    }
}

/// No buffer reaches this offset, so no real fill has it.
const REVEALING_OFFSET: u64 = u64::MAX;

thread_local! {
    static REVEALED: Cell<vk::Buffer> = const { Cell::new(vk::Buffer::null()) };
}

/// The handle of the buffer that `fill` has wgpu-hal fill at the given offset, on a device that was
/// opened with `hides_buffers`. The fill is not recorded.
#[cfg(feature = "hal-29")]
#[inline]
pub(crate) fn reveal_buffer(fill: impl FnOnce(u64)) -> vk::Buffer {
    fill(REVEALING_OFFSET);
    REVEALED.take()
}

unsafe extern "system" fn cmd_fill_buffer<const SLOT: usize>(
    commands: vk::CommandBuffer,
    buffer: vk::Buffer,
    offset: u64,
    size: u64,
    data: u32,
) {
    if offset == REVEALING_OFFSET {
        return REVEALED.set(buffer);
    }
    // SAFETY: only the device in this slot has this entry. These are the caller's own arguments.
    unsafe {
        (Device::in_slot(SLOT).driver.fp_v1_0().cmd_fill_buffer)(
            commands, buffer, offset, size, data,
        )
    }
}
