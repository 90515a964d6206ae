//! Drives wgpu-hal directly, on a device whose buffers and textures wgpu keeps and reads back.
//!
//! These functions trust their arguments as wgpu-hal does. The validation layer checks them.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::LazyLock;

use wgpu::hal::api::Vulkan;
use wgpu::hal::{self, CommandEncoder as _, Device as _, vulkan};
use wgpu::naga;
use wgpu_restart::DeviceRequest;

use super::gpu::{self, Gpu};
use super::{restart_hal, wgpu};
use crate::Result;

pub type Descriptor<'a> = hal::RenderPipelineDescriptor<
    'a,
    vulkan::PipelineLayout,
    vulkan::ShaderModule,
    vulkan::PipelineCache,
>;

/// Opens the device on wgpu-hal, and hands it to wgpu.
pub fn open(adapter: wgpu::Adapter, request: &DeviceRequest) -> Result<Gpu> {
    let desc = gpu::device_descriptor(&adapter);
    // SAFETY: the descriptor asks for what the adapter has, and describes the opened device.
    let opened = unsafe {
        let raw = adapter
            .as_hal::<Vulkan>()
            .ok_or("wgpu-hal is supported on Vulkan only")?;
        let opened = restart_hal::open(
            &raw,
            desc.required_features,
            &desc.required_limits,
            &desc.memory_hints,
            request,
        )?;
        adapter.create_device_from_hal(opened, &desc)?
    };
    Ok(Gpu::new(adapter, opened))
}

/// Whether the adapter's instance was asked for the validation layer, and could have it.
pub fn is_validated(adapter: &wgpu::Adapter) -> bool {
    // SAFETY: the adapter is only read.
    let layers = unsafe {
        adapter.as_hal::<Vulkan>().map(|raw| {
            raw.shared_instance()
                .entry()
                .enumerate_instance_layer_properties()
        })
    };
    let mut layers = layers.into_iter().flatten().flatten();
    wgpu::InstanceFlags::from_env_or_default().contains(wgpu::InstanceFlags::VALIDATION)
        && layers.any(|layer| layer.layer_name_as_c_str() == Ok(c"VK_LAYER_KHRONOS_validation"))
}

/// Outlives wgpu's guard, which holds a lock that cannot be taken twice.
///
/// # Safety
///
/// The object behind the guard is not destroyed during `'a`.
unsafe fn unguarded<'a, T>(guard: Option<impl Deref<Target = T>>) -> &'a T {
    // SAFETY: wgpu keeps each wgpu-hal object in a box of its own.
    unsafe { &*std::ptr::from_ref(&*guard.expect("a Vulkan object")) }
}

pub fn device(gpu: &Gpu) -> &vulkan::Device {
    // SAFETY: nothing here destroys an object that is still borrowed.
    unsafe { unguarded(gpu.device.as_hal::<Vulkan>()) }
}

pub fn buffer(buffer: &wgpu::Buffer) -> &vulkan::Buffer {
    // SAFETY: as in `device`.
    unsafe { unguarded(buffer.as_hal::<Vulkan>()) }
}

pub fn view(view: &wgpu::TextureView) -> &vulkan::TextureView {
    // SAFETY: as in `device`.
    unsafe { unguarded(view.as_hal::<Vulkan>()) }
}

/// Binds all of a buffer to slot 0.
///
/// # Safety
///
/// `encoder` is in a pass, and the buffer is in the state `VERTEX`.
pub unsafe fn set_vertex_buffer(encoder: &mut vulkan::CommandEncoder, whole: &wgpu::Buffer) {
    let size = wgpu::BufferSize::new(whole.size()).expect("no buffer is empty");
    #[allow(clippy::useless_conversion)]
    let size: super::VertexBytes = size.into();
    let binding = hal::BufferBinding::new_unchecked(buffer(whole), 0, size);
    // SAFETY: by the caller.
    unsafe { encoder.set_vertex_buffer(0, binding) };
}

/// A shader module, and the layouts of a pipeline with one bind group.
pub struct Program<'a> {
    device: &'a vulkan::Device,
    bindings: Vec<u32>,
    parts: Option<(
        vulkan::ShaderModule,
        vulkan::BindGroupLayout,
        vulkan::PipelineLayout,
    )>,
}

impl<'a> Program<'a> {
    pub fn new(
        gpu: &'a Gpu,
        source: &str,
        entries: &[wgpu::BindGroupLayoutEntry],
        immediate_size: u32,
    ) -> Result<Self> {
        // SAFETY: every check is on.
        unsafe { Self::with_checks(gpu, source, entries, immediate_size, Default::default()) }
    }

    /// # Safety
    ///
    /// The source does nothing that the missing checks would prevent.
    pub unsafe fn with_checks(
        gpu: &'a Gpu,
        source: &str,
        entries: &[wgpu::BindGroupLayoutEntry],
        immediate_size: u32,
        runtime_checks: wgpu::ShaderRuntimeChecks,
    ) -> Result<Self> {
        let device = device(gpu);
        let module = naga::front::wgsl::parse_str(source)?;
        let info = naga::valid::Validator::new(
            naga::valid::ValidationFlags::all(),
            naga::valid::Capabilities::all(),
        )
        .validate(&module)?;
        let shader = hal::ShaderInput::Naga(hal::NagaShader {
            module: Cow::Owned(module),
            info,
            debug_source: None,
        });
        // SAFETY: naga has validated the module, and the layouts are within the limits.
        let parts = unsafe {
            let module = device.create_shader_module(
                &hal::ShaderModuleDescriptor {
                    label: None,
                    runtime_checks,
                },
                shader,
            )?;
            let group = device.create_bind_group_layout(&hal::BindGroupLayoutDescriptor {
                label: None,
                flags: hal::BindGroupLayoutFlags::empty(),
                entries,
            })?;
            let layout = device.create_pipeline_layout(&hal::PipelineLayoutDescriptor {
                label: None,
                flags: hal::PipelineLayoutFlags::empty(),
                bind_group_layouts: &[Some(&group)],
                immediate_size,
            })?;
            (module, group, layout)
        };
        Ok(Self {
            device,
            bindings: entries.iter().map(|entry| entry.binding).collect(),
            parts: Some(parts),
        })
    }

    fn parts(
        &self,
    ) -> &(
        vulkan::ShaderModule,
        vulkan::BindGroupLayout,
        vulkan::PipelineLayout,
    ) {
        self.parts.as_ref().expect("they go only on drop")
    }

    pub fn layout(&self) -> &vulkan::PipelineLayout {
        &self.parts().2
    }

    pub fn stage<'s>(
        &'s self,
        entry_point: &'s str,
    ) -> hal::ProgrammableStage<'s, vulkan::ShaderModule> {
        static NONE: LazyLock<naga::back::PipelineConstants> = LazyLock::new(Default::default);
        hal::ProgrammableStage {
            module: &self.parts().0,
            entry_point,
            constants: &NONE,
            zero_initialize_workgroup_memory: true,
        }
    }

    /// As `gpu::descriptor`.
    pub fn descriptor<'s>(
        &'s self,
        color_targets: &'s [Option<wgpu::ColorTargetState>],
    ) -> Descriptor<'s> {
        Descriptor {
            label: None,
            layout: self.layout(),
            vertex_processor: hal::VertexProcessor::Standard {
                vertex_buffers: &[],
                vertex_stage: self.stage("vertex"),
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment_stage: Some(self.stage("fragment")),
            color_targets,
            multiview_mask: None,
            cache: None,
        }
    }

    /// Lends `then` a bind group of whole buffers and sampled textures, by binding.
    pub fn with_bind_group<T>(
        &self,
        buffers: &[(u32, &wgpu::Buffer)],
        textures: &[(u32, &wgpu::TextureView)],
        then: impl FnOnce(&vulkan::BindGroup) -> T,
    ) -> Result<T> {
        let numbers = (0..)
            .zip(buffers.iter().map(|entry| entry.0))
            .chain((0..).zip(textures.iter().map(|entry| entry.0)));
        let mut entries: Vec<hal::BindGroupEntry> = numbers
            .map(|(resource_index, binding)| hal::BindGroupEntry {
                binding,
                resource_index,
                count: 1,
            })
            .collect();
        // wgpu-hal takes them in the order of the layout.
        entries.sort_by_key(|entry| {
            self.bindings
                .iter()
                .position(|&binding| binding == entry.binding)
        });
        let whole = |&(_, whole): &(u32, _)| {
            hal::BufferBinding::new_unchecked(
                buffer(whole),
                0,
                wgpu::BufferSize::new(whole.size()).expect("no buffer is empty"),
            )
        };
        let sampled = |&(_, sampled): &(u32, _)| hal::TextureBinding {
            view: view(sampled),
            usage: wgpu::TextureUses::RESOURCE,
        };
        let desc = hal::BindGroupDescriptor {
            label: None,
            layout: &self.parts().1,
            buffers: &buffers.iter().map(whole).collect::<Vec<_>>(),
            samplers: &[],
            textures: &textures.iter().map(sampled).collect::<Vec<_>>(),
            entries: &entries,
            acceleration_structures: &[],
            external_textures: &[],
        };
        // SAFETY: the resources fit the layout, and `record` waits for the commands that use them.
        unsafe {
            let group = self.device.create_bind_group(&desc)?;
            let result = then(&group);
            self.device.destroy_bind_group(group);
            Ok(result)
        }
    }
}

impl Drop for Program<'_> {
    fn drop(&mut self) {
        let Some((module, group, layout)) = self.parts.take() else {
            return;
        };
        // SAFETY: `record` has waited for the commands that used them.
        unsafe {
            self.device.destroy_pipeline_layout(layout);
            self.device.destroy_bind_group_layout(group);
            self.device.destroy_shader_module(module);
        }
    }
}

/// Has wgpu clear `target` and bring `buffers` into their states. Then it runs what `commands`
/// records, and waits for it.
pub fn record<T>(
    gpu: &Gpu,
    target: &wgpu::TextureView,
    buffers: &[(&wgpu::Buffer, wgpu::BufferUses)],
    commands: impl FnOnce(&mut vulkan::CommandEncoder) -> T,
) -> T {
    gpu.submit(|encoder| {
        drop(gpu::begin_pass(
            encoder,
            target,
            wgpu::Color::TRANSPARENT,
            None,
        ));
        let transitions = buffers
            .iter()
            .map(|&(buffer, state)| wgpu::BufferTransition { buffer, state });
        encoder.transition_resources(transitions, std::iter::empty());
    });
    gpu.wait();
    // SAFETY: the commands leave every resource in the state that wgpu knows.
    let result = gpu.submit(|encoder| unsafe {
        encoder.as_hal_mut::<Vulkan, _, _>(|raw| commands(raw.expect("a Vulkan encoder")))
    });
    gpu.wait();
    result
}

/// Runs `commands` in a pass that draws over `target`.
///
/// # Safety
///
/// `encoder` is recording outside any pass, and `target` is the one that was given to `record`.
pub unsafe fn in_pass<T>(
    encoder: &mut vulkan::CommandEncoder,
    target: &wgpu::TextureView,
    commands: impl FnOnce(&mut vulkan::CommandEncoder) -> T,
) -> T {
    let attachment = hal::ColorAttachment {
        target: hal::Attachment {
            view: view(target),
            usage: wgpu::TextureUses::COLOR_TARGET,
        },
        depth_slice: None,
        resolve_target: None,
        ops: hal::AttachmentOps::LOAD | hal::AttachmentOps::STORE,
        clear_value: wgpu::Color::TRANSPARENT,
    };
    let desc = hal::RenderPassDescriptor {
        label: None,
        extent: target.texture().size(),
        sample_count: 1,
        color_attachments: &[Some(attachment)],
        depth_stencil_attachment: None,
        multiview_mask: None,
        timestamp_writes: None,
        occlusion_query_set: None,
    };
    // SAFETY: by the caller.
    unsafe {
        encoder
            .begin_render_pass(&desc)
            .expect("the device is lost");
        let result = commands(encoder);
        encoder.end_render_pass();
        result
    }
}
