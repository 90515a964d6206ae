//! A device on whichever backend the system has, with or without a window to draw to.

use std::sync::Arc;

use wgpu::Backends;
use wgpu_restart::DeviceRequest;
use winit::window::Window;

use crate::gpu::{self, Gpu};
use crate::{Result, messages};

/// Calls `open` with the backends of `WGPU_BACKEND`, or else with OpenGL as the last resort.
fn on_first_backend<T>(open: impl Fn(Backends) -> Result<T>) -> Result<T> {
    match Backends::from_env() {
        Some(backends) => open(backends),
        None => open(Backends::PRIMARY).or_else(|error| open(Backends::GL).or(Err(error))),
    }
}

fn open_adapter(adapter: wgpu::Adapter, request: &DeviceRequest) -> Result<Gpu> {
    let info = adapter.get_info();
    if info.backend != wgpu::Backend::Vulkan {
        // A Vulkan loader that finds no driver logs errors, which are no fault of this run.
        messages::take_errors();
    }
    println!("adapter: {} ({})", info.name, info.backend);
    Gpu::open(adapter, request)
}

pub fn open(request: &DeviceRequest) -> Result<Gpu> {
    let adapter = on_first_backend(|backends| gpu::adapter(&gpu::instance(backends)))?;
    open_adapter(adapter, request)
}

/// A window's surface, and a device that can present to it.
pub struct Screen {
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    pub gpu: Gpu,
}

impl Screen {
    pub fn new(window: &Arc<Window>, request: &DeviceRequest) -> Result<Self> {
        let (adapter, surface) = on_first_backend(|backends| {
            // OpenGL presents only to the display that its instance was made for.
            let desc = gpu::instance_descriptor(backends);
            let instance = wgpu::Instance::new(desc.with_display_handle(Box::new(window.clone())));
            let surface = instance.create_surface(window.clone())?;
            let options = wgpu::RequestAdapterOptions {
                power_preference: wgpu::PowerPreference::from_env()
                    .unwrap_or(wgpu::PowerPreference::HighPerformance),
                compatible_surface: Some(&surface),
                ..Default::default()
            };
            let adapter = pollster::block_on(instance.request_adapter(&options))?;
            Ok((adapter, surface))
        })?;
        let config = surface.get_default_config(&adapter, 0, 0);
        Ok(Self {
            config: config.ok_or("the adapter cannot present")?,
            gpu: open_adapter(adapter, request)?,
            surface,
        })
    }

    pub fn format(&self) -> wgpu::TextureFormat {
        self.config.format
    }

    /// Shows what `draw` draws, unless the window takes no frame now.
    pub fn present(
        &mut self,
        size: [u32; 2],
        draw: impl FnOnce(&Gpu, &wgpu::Texture) -> Result<()>,
    ) -> Result<()> {
        use wgpu::CurrentSurfaceTexture::{Outdated, Suboptimal, Success};
        let Self {
            surface,
            config,
            gpu,
        } = self;
        if [config.width, config.height] != size {
            [config.width, config.height] = size;
            surface.configure(&gpu.device, config);
        }
        match surface.get_current_texture() {
            Success(frame) | Suboptimal(frame) => {
                draw(gpu, &frame.texture)?;
                gpu.queue.present(frame);
            }
            Outdated => surface.configure(&gpu.device, config),
            _ => {}
        }
        Ok(())
    }
}
