//! The device, and wgpu-hal's chores on it. Only the opening of the device differs from stock.

use wgpu::hal::{self, CommandEncoder as _, Device as _, Instance as _, Queue as _, vulkan};
use wgpu::{BufferUses, TextureFormat, TextureUses};
use wgpu_restart::{DeviceRequest, Features, hal31};

use support::Result;
use support::gpu::extent;

pub fn instance() -> Result<vulkan::Instance> {
    let desc = hal::InstanceDescriptor {
        name: "patches",
        flags: wgpu::InstanceFlags::from_env_or_default(),
        memory_budget_thresholds: Default::default(),
        backend_options: Default::default(),
        telemetry: None,
        display: None,
    };
    // SAFETY: the system's Vulkan loader is trusted.
    Ok(unsafe { vulkan::Instance::init(&desc) }?)
}

/// Whether wgpu-hal's Vulkan backend may be used, and finds a tessellator.
pub fn has_tessellator() -> bool {
    let is_allowed =
        wgpu::Backends::from_env().is_none_or(|set| set.contains(wgpu::Backends::VULKAN));
    is_allowed
        && instance().is_ok_and(|instance| {
            // SAFETY: there is no surface.
            let adapters = unsafe { hal31::enumerate_adapters(&instance, None) };
            adapters
                .iter()
                .any(|(_, offered)| offered.features.contains(Features::TESSELLATION))
        })
}

/// It draws one frame at a time, and waits for it. So whatever is not being recorded is idle.
pub struct Context {
    pub queue: vulkan::Queue,
    pub device: vulkan::Device,
    pub adapter: vulkan::Adapter,
    fence: Option<vulkan::Fence>,
    frame: u64,
}

pub struct Image {
    pub texture: vulkan::Texture,
    pub view: vulkan::TextureView,
}

impl Context {
    /// Opens the first adapter that has tessellation and can present to `surface`.
    pub fn new(
        instance: &vulkan::Instance,
        surface: Option<&vulkan::Surface>,
        request: &DeviceRequest,
    ) -> Result<Self> {
        use hal::Adapter as _;
        // SAFETY: the surface is the instance's, and the limits are the adapter's.
        unsafe {
            let mut adapters = hal31::enumerate_adapters(instance, surface).into_iter();
            let suits = |exposed: &hal::ExposedAdapter<_>| {
                surface.is_none_or(|surface| {
                    vulkan::Adapter::surface_capabilities(&exposed.adapter, surface).is_some()
                })
            };
            let found = adapters.find(|(exposed, offered)| {
                offered.features.contains(Features::TESSELLATION) && suits(exposed)
            });
            let (exposed, _) = found.ok_or(
                "no Vulkan adapter has tessellation; `scripts/on lavapipe COMMAND` supplies one",
            )?;
            println!("adapter: {}", exposed.info.name);
            let limits = &exposed.capabilities.limits;
            let hal::OpenDevice { device, queue } = hal31::open(
                &exposed.adapter,
                wgpu::Features::empty(),
                limits,
                &Default::default(),
                request,
            )?;
            Ok(Self {
                fence: Some(device.create_fence()?),
                frame: 0,
                queue,
                device,
                adapter: exposed.adapter,
            })
        }
    }

    pub fn fence(&self) -> &vulkan::Fence {
        self.fence.as_ref().expect("it goes only on drop")
    }

    pub fn buffer(&self, size: usize, usage: BufferUses) -> Result<vulkan::Buffer> {
        let desc = hal::BufferDescriptor {
            label: None,
            size: size as u64,
            usage,
            memory_flags: hal::MemoryFlags::empty(),
        };
        // SAFETY: no buffer here is empty.
        Ok(unsafe { self.device.create_buffer(&desc) }?.0)
    }

    /// # Safety
    ///
    /// `buffer` is mappable, idle, and at least `size` bytes long.
    pub unsafe fn mapped<T>(
        &self,
        buffer: &vulkan::Buffer,
        size: usize,
        access: impl FnOnce(*mut u8) -> T,
    ) -> Result<T> {
        let range = || std::iter::once(0..size as u64);
        // SAFETY: by the caller.
        unsafe {
            let mapping = self.device.map_buffer(buffer, 0..size as u64)?;
            if !mapping.is_coherent {
                self.device.invalidate_mapped_ranges(buffer, range());
            }
            let result = access(mapping.ptr.as_ptr());
            if !mapping.is_coherent {
                self.device.flush_mapped_ranges(buffer, range());
            }
            self.device.unmap_buffer(buffer);
            Ok(result)
        }
    }

    /// # Safety
    ///
    /// As for `mapped`, with the size of `bytes`.
    pub unsafe fn write(&self, buffer: &vulkan::Buffer, bytes: &[u8]) -> Result<()> {
        // SAFETY: by the caller.
        unsafe {
            self.mapped(buffer, bytes.len(), |start| {
                start.copy_from(bytes.as_ptr(), bytes.len())
            })
        }
    }

    pub fn image(
        &self,
        size: [u32; 2],
        format: TextureFormat,
        sample_count: u32,
        usage: TextureUses,
    ) -> Result<Image> {
        let desc = hal::TextureDescriptor {
            label: None,
            size: extent(size),
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            memory_flags: hal::MemoryFlags::empty(),
            texture_binding_view_dimension: None,
            view_formats: Vec::new(),
        };
        // SAFETY: every device can render to the formats used here, with 1 or 4 samples.
        unsafe {
            let texture = self.device.create_texture(&desc)?;
            Ok(Image {
                view: self.view(&texture, format, usage - TextureUses::COPY_SRC)?,
                texture,
            })
        }
    }

    /// # Safety
    ///
    /// `texture` has this format and usage.
    pub unsafe fn view(
        &self,
        texture: &vulkan::Texture,
        format: TextureFormat,
        usage: TextureUses,
    ) -> Result<vulkan::TextureView> {
        let desc = hal::TextureViewDescriptor {
            label: None,
            format,
            dimension: wgpu::TextureViewDimension::D2,
            usage,
            range: Default::default(),
            swizzle: Default::default(),
        };
        // SAFETY: by the caller.
        Ok(unsafe { self.device.create_texture_view(texture, &desc) }?)
    }

    pub fn destroy(&self, image: Image) {
        // SAFETY: it is idle.
        unsafe {
            self.device.destroy_texture_view(image.view);
            self.device.destroy_texture(image.texture);
        }
    }

    /// Runs what `record` records, and waits for it.
    ///
    /// # Safety
    ///
    /// The commands are valid, and `presented` holds the surface textures that they draw to.
    pub unsafe fn run(
        &mut self,
        presented: &[&vulkan::SurfaceTexture],
        record: impl FnOnce(&Self, &mut vulkan::CommandEncoder) -> Result<()>,
    ) -> Result<()> {
        // SAFETY: by the caller.
        unsafe {
            let mut encoder =
                self.device
                    .create_command_encoder(&hal::CommandEncoderDescriptor {
                        label: None,
                        queue: &self.queue,
                    })?;
            encoder.begin_encoding(None)?;
            record(self, &mut encoder).inspect_err(|_| encoder.discard_encoding())?;
            let commands = encoder.end_encoding()?;
            self.frame += 1;
            self.queue
                .submit(&[&commands], presented, (self.fence(), self.frame))?;
            self.device.wait(self.fence(), self.frame, None)?;
            encoder.reset_all(std::iter::once(commands));
        }
        Ok(())
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if let Some(fence) = self.fence.take() {
            // SAFETY: it is idle.
            unsafe { self.device.destroy_fence(fence) };
        }
    }
}

/// # Safety
///
/// `encoder` is recording outside any pass, and `texture` is in the state `from`.
pub unsafe fn transition(
    encoder: &mut vulkan::CommandEncoder,
    texture: &vulkan::Texture,
    from: TextureUses,
    to: TextureUses,
) {
    let barrier = hal::TextureBarrier {
        texture,
        range: Default::default(),
        usage: hal::StateTransition { from, to },
        queue_family_ownership_transfer: None,
    };
    // SAFETY: by the caller.
    unsafe { encoder.transition_textures(std::iter::once(barrier)) };
}
