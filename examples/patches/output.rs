//! Where the picture goes: into memory, or to a window.

use std::borrow::Borrow;
use std::sync::Arc;

use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use wgpu::hal::{
    self, Adapter as _, CommandEncoder as _, Device as _, Instance as _, Queue as _, Surface as _,
    vulkan,
};
use wgpu::{BufferUses, TextureUses};
use wgpu_restart::DeviceRequest;
use winit::window::Window;

use crate::context::{self, Context, transition};
use crate::model::Model;
use crate::renderer::Renderer;
use crate::scene::TURN_RATE;
use support::Result;
use support::gpu::extent;
use support::window::Frame;

/// A row of `size` must be a multiple of 256 bytes.
pub fn to_pixels(size: [u32; 2], model: &Model, request: &DeviceRequest) -> Result<Vec<u8>> {
    let format = wgpu::TextureFormat::Rgba8UnormSrgb;
    let mut context = Context::new(&context::instance()?, None, request)?;
    let mut renderer = Renderer::new(&mut context, model, format)?;
    let image = context.image(
        size,
        format,
        1,
        TextureUses::COLOR_TARGET | TextureUses::COPY_SRC,
    )?;
    let length = 4 * size[0] as usize * size[1] as usize;
    let buffer = context.buffer(length, BufferUses::MAP_READ | BufferUses::COPY_DST)?;
    let copy = hal::BufferTextureCopy {
        buffer_layout: wgpu::TexelCopyBufferLayout {
            bytes_per_row: Some(4 * size[0]),
            ..Default::default()
        },
        texture_base: hal::TextureCopyBase {
            mip_level: 0,
            array_layer: 0,
            origin: wgpu::Origin3d::ZERO,
            aspect: hal::FormatAspects::COLOR,
        },
        size: extent(size).into(),
    };
    let to_host = hal::BufferBarrier {
        buffer: &buffer,
        usage: hal::StateTransition {
            from: BufferUses::COPY_DST,
            to: BufferUses::MAP_READ,
        },
    };
    // SAFETY: each resource is brought into the state of its use, and the buffer holds the image.
    let pixels = unsafe {
        context.run(&[], |context, encoder| {
            transition(
                encoder,
                &image.texture,
                TextureUses::UNINITIALIZED,
                TextureUses::COLOR_TARGET,
            );
            renderer.draw(context, encoder, &image.view, size, 0.0)?;
            transition(
                encoder,
                &image.texture,
                TextureUses::COLOR_TARGET,
                TextureUses::COPY_SRC,
            );
            encoder.copy_texture_to_buffer(
                &image.texture,
                TextureUses::COPY_SRC,
                &buffer,
                std::iter::once(copy),
            );
            encoder.transition_buffers(std::iter::once(to_host));
            Ok(())
        })?;
        let pixels = context.mapped(&buffer, length, |start| {
            std::slice::from_raw_parts(start, length).to_vec()
        });
        context.device.destroy_buffer(buffer);
        pixels
    };
    context.destroy(image);
    renderer.destroy(&context);
    pixels
}

pub fn to_window(
    window: Arc<Window>,
    model: &Model,
    request: &DeviceRequest,
) -> Result<Frame<'static>> {
    let instance = context::instance()?;
    // SAFETY: `Screen` keeps the window for as long as the surface.
    let surface = unsafe {
        instance.create_surface(
            window.display_handle()?.as_raw(),
            window.window_handle()?.as_raw(),
        )
    }?;
    let mut context = Context::new(&instance, Some(&surface), request)?;
    // SAFETY: both are of one instance.
    let offered = unsafe { context.adapter.surface_capabilities(&surface) }
        .ok_or("the adapter cannot present")?;
    let format = offered
        .formats
        .iter()
        .map(|offer| offer.format)
        .find(wgpu::TextureFormat::has_srgb_suffix);
    let config = hal::SurfaceConfiguration {
        maximum_frame_latency: *offered.maximum_frame_latency.start(),
        present_mode: wgpu::PresentMode::Fifo,
        composite_alpha_mode: offered.composite_alpha_modes[0],
        format: format.ok_or("the window has no sRGB format")?,
        color_space: wgpu::SurfaceColorSpace::Srgb,
        extent: extent([0, 0]),
        usage: TextureUses::COLOR_TARGET,
        view_formats: Vec::new(),
    };
    let renderer = Some(Renderer::new(&mut context, model, config.format)?);
    let mut screen = Screen {
        renderer,
        surface,
        config,
        context,
        _window: window,
    };
    Ok(Box::new(move |size, seconds| {
        screen.frame(size, TURN_RATE * seconds)
    }))
}

struct Screen {
    renderer: Option<Renderer>,
    surface: vulkan::Surface,
    config: hal::SurfaceConfiguration,
    context: Context,
    _window: Arc<Window>,
}

impl Screen {
    fn frame(&mut self, size: [u32; 2], angle: f32) -> Result<()> {
        let (context, surface) = (&mut self.context, &self.surface);
        let renderer = self.renderer.as_mut().expect("it goes only on drop");
        // SAFETY: the last frame has finished, and the texture is brought into the state of each use.
        let presented = unsafe {
            if self.config.extent != extent(size) {
                self.config.extent = extent(size);
                surface.configure(&context.device, &self.config)?;
            }
            match surface.acquire_texture(None, context.fence()) {
                Ok(hal::AcquiredSurfaceTexture {
                    texture: acquired, ..
                }) => {
                    let texture: &vulkan::Texture = acquired.borrow();
                    let view =
                        context.view(texture, self.config.format, TextureUses::COLOR_TARGET)?;
                    context.run(&[&acquired], |context, encoder| {
                        transition(
                            encoder,
                            texture,
                            TextureUses::UNINITIALIZED,
                            TextureUses::COLOR_TARGET,
                        );
                        renderer.draw(context, encoder, &view, size, angle)?;
                        transition(
                            encoder,
                            texture,
                            TextureUses::COLOR_TARGET,
                            TextureUses::PRESENT,
                        );
                        Ok(())
                    })?;
                    context.device.destroy_texture_view(view);
                    context.queue.present(surface, acquired, &[])
                }
                Err(error) => Err(error),
            }
        };
        match presented {
            // This has the next frame configure the surface again.
            Err(hal::SurfaceError::Outdated) => self.config.extent = extent([0, 0]),
            Ok(()) | Err(hal::SurfaceError::Timeout | hal::SurfaceError::Occluded) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // SAFETY: no surface texture is acquired.
        unsafe { self.surface.unconfigure(&self.context.device) };
        if let Some(renderer) = self.renderer.take() {
            renderer.destroy(&self.context);
        }
    }
}
