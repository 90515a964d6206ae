//! Wide lines on a canvas: many strips in one draw, with restart. `polylines.html` has the controls.

use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;
use wgpu_restart::wgpu31::{PortablePipeline, Prepared, create_wide_pipeline};
use wgpu_restart::{Assembly, Batch, DeviceRequest, Draw, Draws, IndexFormat, Indices};
use wgpu_restart::{PortableOptions, Restart, Topology, WideOptions};

use support::gpu::{self, Gpu};
use support::{Result, browser};

const SHADER: &str = include_str!("../../../../shaders/spirals.wgsl");
/// As in the shader.
const CURVES: u16 = 36;
const STEPS: u16 = 24;

#[wasm_bindgen]
pub struct Polylines {
    gpu: Gpu,
    surface: wgpu::Surface<'static>,
    samples: wgpu::TextureView,
    /// With butt ends, and with round ones.
    pipelines: [PortablePipeline; 2],
    prepared: Prepared,
}

#[wasm_bindgen]
impl Polylines {
    pub async fn open(canvas: HtmlCanvasElement) -> Result<Polylines, JsError> {
        Self::try_open(canvas).await.map_err(super::to_js)
    }

    /// `width` is that of the widest end, in pixels.
    pub fn draw(&mut self, width: f32, is_round: bool) -> Result<(), JsError> {
        self.try_draw(width, is_round).map_err(super::to_js)
    }
}

impl Polylines {
    async fn try_open(canvas: HtmlCanvasElement) -> Result<Self> {
        let size = [canvas.width(), canvas.height()];
        let (adapter, surface) = browser::adapter("webgpu", canvas).await?;
        let config = surface.get_default_config(&adapter, size[0], size[1]);
        let config = config.ok_or("the adapter cannot present")?;
        let gpu = Gpu::open_async(adapter, &DeviceRequest::new()).await?;
        surface.configure(&gpu.device, &config);
        let samples = gpu::view(&gpu.device.create_texture(&wgpu::TextureDescriptor {
            size: gpu::extent(size),
            sample_count: 4,
            format: config.format,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
            ..gpu::TEXTURE
        }));

        let (module, targets) = (gpu.shader(SHADER), [Some(config.format.into())]);
        let mut desc = gpu::descriptor(&module, None, &targets);
        desc.multisample.count = 4;
        let strips = Assembly::new(Topology::LineStrip, Restart::On);
        let (layout, options) = (
            Default::default(),
            PortableOptions::new(IndexFormat::Uint16),
        );
        let [butt, round] = [false, true].map(|is_round| {
            let wide = WideOptions::new(SHADER)
                .with_width_location(1)
                .with_round_ends(is_round);
            create_wide_pipeline(&gpu.device, &desc, &layout, &strips, &options, &wide)
        });
        Ok(Self {
            pipelines: [butt?, round?],
            prepared: Prepared::default(),
            gpu,
            surface,
            samples,
        })
    }

    fn try_draw(&mut self, width: f32, is_round: bool) -> Result<()> {
        use wgpu::CurrentSurfaceTexture::{Suboptimal, Success};
        let (Success(frame) | Suboptimal(frame)) = self.surface.get_current_texture() else {
            return Err("the canvas gives no texture".into());
        };
        let strip = |curve: u16| (curve * STEPS..(curve + 1) * STEPS).chain([u16::MAX]);
        let indices: Vec<u16> = (0..CURVES).flat_map(strip).collect();
        let draws = [Draw::new(0..indices.len() as u32, 0, 0..1)];
        let batch = Batch::new(Indices::Uint16(&indices), Draws::Direct(&draws));
        let viewport = [frame.texture.width() as f32, frame.texture.height() as f32];
        let pipeline = &self.pipelines[usize::from(is_round)];
        self.gpu.submit(|encoder| -> Result<()> {
            (self.prepared).prepare_wide(encoder, pipeline, &batch, &[], viewport, &[width])?;
            let target = wgpu::RenderPassColorAttachment {
                view: &self.samples,
                depth_slice: None,
                resolve_target: Some(&gpu::view(&frame.texture)),
                ops: Default::default(),
            };
            self.prepared
                .draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                    color_attachments: &[Some(target)],
                    ..Default::default()
                }));
            Ok(())
        })?;
        self.gpu.queue.present(frame);
        super::check_log()
    }
}
