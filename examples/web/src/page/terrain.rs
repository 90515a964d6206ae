//! The terrain example on a canvas. `terrain.html` has its controls.

use glam::{EulerRot, Quat, Vec2, Vec3};
use scenes::terrain::{Renderer, Scene, Style, camera, land};
use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;
use wgpu_restart::DeviceRequest;

use support::gpu::Gpu;
use support::{Result, browser};

use super::picking;

#[wasm_bindgen]
pub struct Terrain {
    gpu: Gpu,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    renderer: Renderer,
    removed: Vec<[u16; 2]>,
    eye: Vec3,
}

#[wasm_bindgen]
impl Terrain {
    pub async fn open(canvas: HtmlCanvasElement) -> Result<Terrain, JsError> {
        Self::try_open(canvas).await.map_err(super::to_js)
    }

    /// Moves the eye. The angles are in radians.
    pub fn orbit(&mut self, yaw: f32, pitch: f32, distance: f32) {
        let turn = Quat::from_euler(EulerRot::YXZ, yaw, -pitch, 0.0);
        self.eye = camera::FOCUS + turn * Vec3::Z * distance;
    }

    /// Removes the tile at a point of clip space, or puts it back.
    pub fn toggle(&mut self, x: f32, y: f32) {
        let size = [self.config.width, self.config.height];
        if let Some(tile) = picking::tile_under(Vec2::new(x, y), self.eye, size) {
            match self.removed.iter().position(|&other| other == tile) {
                Some(at) => _ = self.removed.remove(at),
                None => self.removed.push(tile),
            }
        }
    }

    pub fn restore(&mut self) {
        self.removed.clear();
    }

    /// The places of the markers among the indices.
    pub fn markers(&self) -> Vec<u32> {
        let indices = (0..).zip(land::tiles(&self.removed));
        indices
            .filter_map(|(at, index)| (index == u16::MAX).then_some(at))
            .collect()
    }

    /// Returns the route.
    pub fn draw(&mut self, width: u32, height: u32, detail: f32) -> Result<String, JsError> {
        self.try_draw([width, height], detail).map_err(super::to_js)
    }

    /// Waits for the GPU, so that frames do not pile up on a slow one.
    pub fn finished(&self) -> js_sys::Promise {
        js_sys::Promise::new(&mut |resolve, _| {
            self.gpu
                .queue
                .on_submitted_work_done(move || _ = resolve.call0(&JsValue::NULL));
        })
    }
}

impl Terrain {
    async fn try_open(canvas: HtmlCanvasElement) -> Result<Self> {
        let (adapter, surface) = browser::adapter("webgpu", canvas).await?;
        let config = surface.get_default_config(&adapter, 0, 0);
        let mut config = config.ok_or("the adapter cannot present")?;
        let format = config.format.add_srgb_suffix();
        config.view_formats = vec![format];
        // The sky is the page's.
        config.alpha_mode = wgpu::CompositeAlphaMode::PreMultiplied;
        let gpu = Gpu::open_async(adapter, &DeviceRequest::new()).await?;
        gpu.device
            .set_device_lost_callback(|_, cause| log::error!("the device is lost: {cause}"));
        let style = Style {
            facets: true,
            ..Default::default()
        };
        Ok(Self {
            renderer: Renderer::new(&gpu, format, style)?,
            gpu,
            surface,
            config,
            removed: Vec::new(),
            eye: Vec3::ONE,
        })
    }

    fn try_draw(&mut self, size: [u32; 2], detail: f32) -> Result<String> {
        use wgpu::CurrentSurfaceTexture::{Suboptimal, Success};
        // wgpu panics on a lost device.
        super::check_log()?;
        if [self.config.width, self.config.height] != size {
            [self.config.width, self.config.height] = size;
            self.surface.configure(&self.gpu.device, &self.config);
        }
        let (Success(frame) | Suboptimal(frame)) = self.surface.get_current_texture() else {
            return Err("the canvas gives no texture".into());
        };
        let scene = Scene {
            indices: &land::tiles(&self.removed),
            eye: self.eye,
            detail,
            sky: wgpu::Color::TRANSPARENT,
        };
        let route = self.renderer.draw(&self.gpu, &frame.texture, &scene)?;
        self.gpu.queue.present(frame);
        super::check_log()?;
        Ok(format!("{route:?}"))
    }
}
