//! A layer of our own between the library's function table and the validation layer. It logs calls,
//! fails them, and plays devices that no driver here is. Its state belongs to the calling thread.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::{LazyLock, Mutex};

use ash::{ext, khr, vk};
use wgpu::hal::api::Vulkan;
use wgpu::hal::vulkan;

use crate::each_major::rig;

#[derive(Default)]
pub struct State {
    pub calls: Vec<&'static str>,
    /// Lets so many fallible calls pass, and fails the next with this result.
    pub fault: Option<(usize, vk::Result)>,
    /// Only calls of this name count for that.
    pub failing: Option<&'static str>,
    pub shaders: Vec<Vec<u32>>,
    pub last_pipeline: u64,
    pub last_cache: u64,
    pub last_device: DeviceInfo,
    /// Undoes what the library adds to barriers.
    pub narrow_barriers: bool,
    pub max_multi_draw_count: Option<u32>,
    /// Plays a `VK_KHR_portability_subset` device, with or without triangle fans.
    pub subset_with_fans: Option<bool>,
    pub api_version: Option<u32>,
    /// Offers 8-bit indices under the name of the KHR extension only.
    pub khr_uint8: bool,
    /// Plays MoltenVK, built on Metal's private API or not.
    pub moltenvk_with_private_api: Option<bool>,
    /// Plays this driver in this release, with this `maxDrawIndirectCount`.
    pub driver: Option<(vk::DriverId, u32, u32)>,
    /// The first colour target of each pipeline.
    pub blend_states: Vec<vk::PipelineColorBlendAttachmentState>,
    /// The store operation of each attachment of each render pass.
    pub store_operations: Vec<vk::AttachmentStoreOp>,
    /// Plays a device without `provokingVertexModePerPipeline`.
    pub one_provoking_mode: bool,
    /// What the last pipeline assembles, and whether restart is on in its static state.
    pub last_input: (vk::PrimitiveTopology, bool),
    interruption: Option<&'static dyn Fn()>,
}

#[derive(Clone, Default)]
pub struct DeviceInfo {
    pub extensions: Vec<String>,
    pub features: vk::PhysicalDeviceFeatures,
    /// The type of each structure in the chain, and its first two features.
    pub chain: Vec<(vk::StructureType, [vk::Bool32; 2])>,
    pub triangle_fans: bool,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

pub fn with<T>(access: impl FnOnce(&mut State) -> T) -> T {
    STATE.with_borrow_mut(access)
}

/// The calls that `work` makes.
pub fn log<T>(work: impl FnOnce() -> T) -> (T, Vec<&'static str>) {
    with(|state| state.calls.clear());
    (work(), with(|state| std::mem::take(&mut state.calls)))
}

/// Runs `interruption` from inside the first `vkCreateShaderModule` of `work`.
pub fn during_next_shader<T>(interruption: &dyn Fn(), work: impl FnOnce() -> T) -> T {
    with(|state| {
        state.interruption =
    // SAFETY: it is taken out again before its real lifetime ends.
            Some(unsafe { transmute::<&dyn Fn(), &'static dyn Fn()>(interruption) })
    });
    let result = work();
    assert!(with(|state| state.interruption.take().is_none()));
    result
}

pub fn count(calls: &[&str], name: &str) -> usize {
    calls.iter().filter(|&&call| call == name).count()
}

/// An adapter whose calls go through the shim, and then through the validation layer.
pub fn adapter(driver: &str) -> wgpu::Adapter {
    over(rig::adapter(driver), driver)
}

/// The same with no layer, which hides the driver's handles behind unique ones of its own.
pub fn unvalidated_adapter(driver: &str) -> wgpu::Adapter {
    let mut desc = wgpu::InstanceDescriptor::new_without_display_handle();
    (desc.backends, desc.flags) = (wgpu::Backends::VULKAN, wgpu::InstanceFlags::empty());
    over(
        rig::find_adapter(&wgpu::Instance::new(desc), driver),
        driver,
    )
}

/// Wraps the instance of `real` once more, with the shim's function table.
fn over(real: wgpu::Adapter, driver: &str) -> wgpu::Adapter {
    // SAFETY: the drop callback keeps the real instance, and each hook has its name's signature.
    let instance = unsafe {
        let guard = real.as_hal::<Vulkan>().unwrap();
        let shared = guard.shared_instance();
        let (entry, handle) = (shared.entry().clone(), shared.raw_instance().handle());
        let load = |name: &CStr| {
            entry
                .get_instance_proc_addr(handle, name.as_ptr())
                .map_or(0, |function| function as usize)
        };
        // These are the loader's trampolines, which serve every instance and device.
        BELOW.lock().unwrap().extend(
            HOOKS
                .keys()
                .map(|&name| (name, load(&std::ffi::CString::new(name).unwrap()))),
        );
        let table = ash::Instance::load_with(
            |name| hook(name).unwrap_or_else(|| load(name)) as *const c_void,
            handle,
        );
        let (version, extensions, keep) = (
            shared.instance_api_version(),
            shared.extensions().to_vec(),
            real.clone(),
        );
        let raw = vulkan::Instance::from_raw(
            entry.clone(),
            table,
            version,
            0,
            None,
            extensions,
            wgpu::InstanceFlags::empty(),
            Default::default(),
            false,
            Default::default(),
            None,
            Some(Box::new(|| drop(keep))),
        );
        wgpu::Instance::from_hal::<Vulkan>(raw.unwrap())
    };
    rig::find_adapter(&instance, driver)
}

static BELOW: LazyLock<Mutex<HashMap<&'static str, usize>>> = LazyLock::new(Mutex::default);

fn hook(name: &CStr) -> Option<usize> {
    HOOKS.get(name.to_str().unwrap()).copied()
}

/// The result of a fallible call, if it is the one to fail.
fn fault() -> Option<vk::Result> {
    with(|state| match &mut state.fault {
        _ if state.failing.is_some() && state.failing != state.calls.last().copied() => None,
        Some((0, _)) => state.fault.take().map(|(_, result)| result),
        Some((left, _)) => {
            *left -= 1;
            None
        }
        None => None,
    })
}

/// Each body gets the function beneath it under the name in bars. An argument that no body looks
/// at is a plain word.
macro_rules! hooks {
    ($($name:ident($($argument:ident $(: $type:ty)?),*) $(-> $result:ty)? $(= |$below:ident| $body:expr)?;)*) => {
        static HOOKS: LazyLock<HashMap<&'static str, usize>> = LazyLock::new(|| [$({
            #[allow(non_snake_case, clippy::too_many_arguments, unused_unsafe)]
            unsafe extern "system" fn $name($($argument: hooks!(@type $($type)?)),*) $(-> $result)? {
                type Below = unsafe extern "system" fn($(hooks!(@type $($type)?)),*) $(-> $result)?;
                // A device may be dropped while its thread ends.
                let _ = STATE.try_with(|state| state.borrow_mut().calls.push(stringify!($name)));
                let address = BELOW.lock().unwrap()[stringify!($name)];
                // SAFETY: this is the signature of that name, and these are the caller's arguments.
                unsafe {
                    let below = transmute::<usize, Below>(address);
                    hooks!(@body below [$($argument),*] [$($result)?] $($below $body)?)
                }
            }
            (stringify!($name), $name as *const () as usize)
        }),*].into());
    };
    (@type) => { usize };
    (@type $type:ty) => { $type };
    (@body $call:ident [$($argument:ident),*] []) => { $call($($argument),*) };
    (@body $call:ident [$($argument:ident),*] [$result:ty]) => { fault().unwrap_or_else(|| $call($($argument),*)) };
    (@body $call:ident $arguments:tt $result:tt $below:ident $body:expr) => {{
        let $below = $call;
        $body
    }};
}

hooks! {
    vkCreateComputePipelines(a, b, c: u32, d, e, f) -> vk::Result;
    vkCreateDescriptorSetLayout(a, b, c, d) -> vk::Result;
    vkCreatePipelineLayout(a, b, c, d) -> vk::Result;
    vkCreateBuffer(a, b, c, d) -> vk::Result;
    vkCreateImage(a, b, c, d) -> vk::Result;
    vkCmdBeginRenderPass(a, b, c: u32);
    vkAllocateMemory(a, b, c, d) -> vk::Result;
    vkBindBufferMemory(a, b, c, d) -> vk::Result;
    vkMapMemory(a, b, c, d, e: u32, f) -> vk::Result;
    vkCreateDescriptorPool(a, b, c, d) -> vk::Result;
    vkAllocateDescriptorSets(a, b, c) -> vk::Result;
    vkCreateSemaphore(a, b, c, d) -> vk::Result;
    vkDestroyDevice(a, b);
    vkDestroyPipeline(a, b, c);
    vkDestroyShaderModule(a, b, c);
    vkCmdDispatch(a, b: u32, c: u32, d: u32);
    vkUpdateDescriptorSets(a, b: u32, c, d: u32, e);
    vkCmdFillBuffer(a, b, c: u64, d: u64, e: u32);
    vkCmdCopyBuffer(a, b, c, d: u32, e);
    vkCmdSetPrimitiveRestartEnable(a, b: u32);
    vkCmdSetPrimitiveRestartEnableEXT(a, b: u32);
    vkCmdDrawIndexed(a, b: u32, c: u32, d: u32, e: i32, f: u32);
    vkCmdDrawIndexedIndirect(a, b, c: u64, d: u32, e: u32);
    vkCmdDrawMultiIndexedEXT(a, b: u32, c, d: u32, e: u32, f: u32, g);

    vkGetDeviceProcAddr(device, name: *const c_char) -> usize = |below| match below(device, name) {
        0 => 0,
        real => hook(CStr::from_ptr(name)).unwrap_or(real),
    };
    vkCreateShaderModule(a, info: *const vk::ShaderModuleCreateInfo<'_>, c, d) -> vk::Result = |below| {
        if let Some(interruption) = with(|state| state.interruption.take()) {
            interruption();
        }
        with(|state| state.shaders.push(std::slice::from_raw_parts((*info).p_code, (*info).code_size / 4).to_vec()));
        fault().unwrap_or_else(|| below(a, info, c, d))
    };
    vkCreateGraphicsPipelines(a, cache: u64, c: u32, d: *const vk::GraphicsPipelineCreateInfo<'_>, e, pipeline: *mut u64) -> vk::Result = |below| {
        if let Some(input) = (*d).p_input_assembly_state.as_ref() {
            with(|state| state.last_input = (input.topology, input.primitive_restart_enable != 0));
        }
        if let Some(blend) = (*d).p_color_blend_state.as_ref().filter(|blend| blend.attachment_count > 0) {
            with(|state| state.blend_states.push(*blend.p_attachments));
        }
        pipeline.write(0);
        let result = fault().unwrap_or_else(|| below(a, cache, c, d, e, pipeline));
        with(|state| (state.last_pipeline, state.last_cache) = (*pipeline, cache));
        result
    };
    vkCreateRenderPass(a, info: *const vk::RenderPassCreateInfo<'_>, c, d) -> vk::Result = |below| {
        let stores = (0..(*info).attachment_count as usize).map(|at| (*(*info).p_attachments.add(at)).store_op);
        with(|state| state.store_operations.extend(stores));
        fault().unwrap_or_else(|| below(a, info, c, d))
    };
    vkCmdPipelineBarrier(a, from: u32, to: u32, d: u32, e: u32, f, g: u32, h, i: u32, j) = |below| {
        use vk::PipelineStageFlags as Stage;
        let added = Stage::TESSELLATION_CONTROL_SHADER | Stage::TESSELLATION_EVALUATION_SHADER | Stage::GEOMETRY_SHADER;
        let kept = if with(|state| state.narrow_barriers) { !added.as_raw() } else { !0 };
        below(a, from & kept, to & kept, d, e, f, g, h, i, j)
    };
    vkGetPhysicalDeviceProperties(a, properties: *mut vk::PhysicalDeviceProperties) = |below| {
        below(a, properties);
        (*properties).api_version = with(|state| state.api_version).unwrap_or((*properties).api_version);
        if let Some((_, release, draws)) = with(|state| state.driver) {
            ((*properties).driver_version, (*properties).limits.max_draw_indirect_count) = (release, draws);
        }
    };
    vkGetPhysicalDeviceProperties2(a, chain: *mut vk::BaseOutStructure<'_>) = |below| {
        below(a, chain);
        if let Some(limit) = with(|state| state.max_multi_draw_count)
            && let Some(found) = find::<vk::PhysicalDeviceMultiDrawPropertiesEXT<'_>>(chain)
        {
            (*found).max_multi_draw_count = limit;
        }
        if let Some((id, ..)) = with(|state| state.driver)
            && let Some(found) = find::<vk::PhysicalDeviceDriverProperties<'_>>(chain)
        {
            (*found).driver_id = id;
        }
        if with(|state| state.one_provoking_mode)
            && let Some(found) = find::<vk::PhysicalDeviceProvokingVertexPropertiesEXT<'_>>(chain)
        {
            (*found).provoking_vertex_mode_per_pipeline = vk::FALSE;
        }
        if with(|state| state.moltenvk_with_private_api.is_some())
            && let Some(found) = find::<vk::PhysicalDeviceDriverProperties<'_>>(chain)
        {
            *found = (*found).driver_id(vk::DriverId::MOLTENVK).driver_name(c"MoltenVK").unwrap();
        }
    };
    vkEnumerateDeviceExtensionProperties(a, b, count: *mut u32, list: *mut vk::ExtensionProperties) -> vk::Result = |below| {
        let result = below(a, b, count, list);
        if with(|state| state.khr_uint8) && !list.is_null() {
            let mut offered = std::slice::from_raw_parts_mut(list, *count as usize).iter_mut();
            let uint8 = offered.find(|offer| offer.extension_name_as_c_str() == Ok(ext::index_type_uint8::NAME));
            *uint8.unwrap() = vk::ExtensionProperties::default().extension_name(khr::index_type_uint8::NAME).unwrap();
        }
        if with(|state| state.subset_with_fans.is_some()) {
            if !list.is_null() {
                *list.add(*count as usize) = vk::ExtensionProperties::default().extension_name(khr::portability_subset::NAME).unwrap();
            }
            *count += 1;
        }
        result
    };
    vkGetPhysicalDeviceFeatures2(a, chain: *mut vk::BaseOutStructure<'_>) = |below| {
        without_subset(chain, || below(a, chain));
        if with(|state| state.moltenvk_with_private_api == Some(false))
            && let Some(found) = find::<vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT<'_>>(chain)
        {
            *found = (*found).primitive_topology_list_restart(false).primitive_topology_patch_list_restart(false);
        }
        if let Some(subset) = find::<Subset>(chain) {
            (*subset).triangle_fans = with(|state| state.subset_with_fans == Some(true)).into();
        }
    };
    vkCreateDevice(a, info: *const vk::DeviceCreateInfo<'_>, c, d) -> vk::Result = |below| {
        let mut info = *info;
        let names = std::slice::from_raw_parts(info.pp_enabled_extension_names, info.enabled_extension_count as usize);
        let chain = (&raw mut info).cast();
        let described = DeviceInfo {
            extensions: names.iter().map(|&name| CStr::from_ptr(name).to_string_lossy().into()).collect(),
            features: *info.p_enabled_features,
            chain: links(chain).skip(1).map(|link| ((*link).s_type, *link.add(1).cast())).collect(),
            triangle_fans: find::<Subset>(chain).is_some_and(|subset| (*subset).triangle_fans != 0),
        };
        with(|state| state.last_device = described);
        let real = names.iter().map(|&name| CStr::from_ptr(name)).filter(|&name| name != khr::portability_subset::NAME);
        let real: Vec<_> = real.map(|name| if name == khr::index_type_uint8::NAME { ext::index_type_uint8::NAME } else { name }.as_ptr()).collect();
        let mut info = info.enabled_extension_names(&real);
        let info = &raw mut info;
        fault().unwrap_or_else(|| without_subset(info.cast(), || below(a, info, c, d)))
    };
}

type Subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'static>;

/// # Safety
///
/// `head` begins a valid chain, which outlives the iterator.
unsafe fn links<'a>(
    head: *mut vk::BaseOutStructure<'a>,
) -> impl Iterator<Item = *mut vk::BaseOutStructure<'a>> {
    std::iter::successors(Some(head), |&link| {
        // SAFETY: by the caller.
        Some(unsafe { (*link).p_next }).filter(|next| !next.is_null())
    })
}

/// # Safety
///
/// `head` begins a valid chain.
unsafe fn find<T: vk::TaggedStructure>(head: *mut vk::BaseOutStructure<'_>) -> Option<*mut T> {
    // SAFETY: by the caller.
    unsafe {
        links(head)
            .find(|&link| (*link).s_type == T::STRUCTURE_TYPE)
            .map(|link| link.cast())
    }
}

/// Hides the structure that the real driver does not know, while `call` runs.
///
/// # Safety
///
/// `head` begins a valid and writable chain.
unsafe fn without_subset<T>(head: *mut vk::BaseOutStructure<'_>, call: impl FnOnce() -> T) -> T {
    // SAFETY: by the caller.
    unsafe {
        let Some(subset) = find::<Subset>(head) else {
            return call();
        };
        let before = links(head)
            .find(|&link| (*link).p_next == subset.cast())
            .unwrap();
        (*before).p_next = (*subset).p_next.cast();
        let result = call();
        (*before).p_next = subset.cast();
        result
    }
}
