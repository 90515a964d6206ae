//! Draws many round-ended curves of varying width in one call, with restart between them, and saves
//! the picture: `polylines [PNG]`. To copy this into a new package:
//!
//! ```toml
//! wgpu-restart = { path = "../wgpu-restart", features = ["wgpu-31"] }
//! wgpu = "31"
//! bytemuck = "1"
//! png = "0.18"
//! pollster = "1"
//! ```

use wgpu::util::DeviceExt as _;
use wgpu_restart::wgpu31::{self, PortablePipeline, Prepared};
use wgpu_restart::{Assembly, Batch, Draw, Draws, IndexFormat, Indices, PortableOptions};
use wgpu_restart::{Restart, Topology, WideOptions};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SIZE: [u32; 2] = [768, 384];
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8UnormSrgb;
const SAMPLES: u32 = 4;

/// An ordinary shader for thin lines, but for the width at location 1.
const SHADER: &str = "
    struct Stroke {
        @builtin(position) position: vec4f,
        @location(0) color: vec3f,
        @location(1) width: f32,
    }
    @vertex fn vertex(@location(0) place: vec2f, @location(1) width: f32, @location(2) hue: f32) -> Stroke {
        let color = 0.55 + 0.4 * cos(6.283 * hue + vec3f(0, 1.3, 2.4));
        return Stroke(vec4f(place, 0, 1), color * color, width);
    }
    @fragment fn fragment(stroke: Stroke) -> @location(0) vec4f {
        return vec4f(stroke.color, 1);
    }
";

/// Each vertex is x, y, a width in pixels and a hue. A marker follows each curve's indices.
fn curves() -> (Vec<[f32; 4]>, Vec<u16>) {
    let (mut vertices, mut indices) = (Vec::new(), Vec::new());
    for curve in 0..160 {
        // Each curve follows a current, from its place on a grid.
        let seed = (curve as f32 * 0.618).fract();
        let mut x = (curve % 16) as f32 / 9.2 - 0.97 + 0.06 * seed;
        let mut y = (curve / 16) as f32 / 5.9 - 0.8 + 0.08 * seed;
        for step in 0..14 {
            let width = 1.0 + (0.3 + 0.6 * seed) * step as f32;
            indices.push(vertices.len() as u16);
            vertices.push([x, y, width, 0.3 * x + 0.2 * y + 0.2 * seed]);
            let heading = 0.9 * (4.0 * x + 1.5 * y).sin();
            (x, y) = (x + 0.013 * heading.cos(), y + 0.026 * heading.sin());
        }
        indices.push(u16::MAX);
    }
    (vertices, indices)
}

fn create_pipeline(device: &wgpu::Device) -> Result<PortablePipeline> {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let desc = wgpu::RenderPipelineDescriptor {
        label: Some("polylines"),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(wgpu::VertexBufferLayout {
                array_stride: 16,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32, 2 => Float32],
            })],
        },
        primitive: Default::default(),
        depth_stencil: None,
        multisample: wgpu::MultisampleState {
            count: SAMPLES,
            ..Default::default()
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(FORMAT.into())],
        }),
        multiview_mask: None,
        cache: None,
    };
    Ok(wgpu31::create_wide_pipeline(
        device,
        &desc,
        &wgpu::PipelineLayoutDescriptor::default(),
        &Assembly::new(Topology::LineStrip, Restart::On),
        &PortableOptions::new(IndexFormat::Uint16),
        &WideOptions::new(SHADER)
            .with_round_ends(true)
            .with_width_location(1),
    )?)
}

fn main() -> Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or("polylines.png".into());
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
        required_limits: adapter.limits(),
        ..Default::default()
    }))?;
    let pipeline = create_pipeline(&device)?;
    let (vertices, indices) = curves();
    let vertices = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: bytemuck::cast_slice(&vertices),
        // A wide pipeline reads its vertices as storage.
        usage: wgpu::BufferUsages::STORAGE,
    });

    let mut encoder = device.create_command_encoder(&Default::default());
    let draws = [Draw::new(0..indices.len() as u32, 0, 0..1)];
    let batch = Batch::new(Indices::Uint16(&indices), Draws::Direct(&draws));
    let (mut prepared, viewport) = (Prepared::default(), SIZE.map(|side| side as f32));
    prepared.prepare_wide(
        &mut encoder,
        &pipeline,
        &batch,
        &[vertices.slice(..)],
        viewport,
        &[1.0],
    )?;

    let [samples, target] = [SAMPLES, 1].map(|count| create_target(&device, count));
    prepared.draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &samples.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: Some(&target.create_view(&Default::default())),
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color::BLACK),
                store: wgpu::StoreOp::Discard,
            },
        })],
        ..Default::default()
    }));
    queue.submit([encoder.finish()]);
    save(&device, &queue, &target, path.as_ref())
}

// All that follows is ordinary wgpu.
fn create_target(device: &wgpu::Device, sample_count: u32) -> wgpu::Texture {
    let [width, height] = SIZE;
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format: FORMAT,
        usage: match sample_count {
            1 => wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
            _ => wgpu::TextureUsages::RENDER_ATTACHMENT,
        },
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

fn save(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    target: &wgpu::Texture,
    path: &std::path::Path,
) -> Result<()> {
    let [width, height] = SIZE;
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: (4 * width * height).into(),
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(4 * width),
        ..Default::default()
    };
    let mut encoder = device.create_command_encoder(&Default::default());
    let copy = wgpu::TexelCopyBufferInfo { buffer, layout };
    encoder.copy_texture_to_buffer(target.as_image_copy(), copy, target.size());
    queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., |_| ());
    device.poll(wgpu::PollType::wait_indefinitely())?;

    let mut png = png::Encoder::new(std::fs::File::create(path)?, width, height);
    png.set_color(png::ColorType::Rgba);
    png.write_header()?
        .write_image_data(&buffer.get_mapped_range(..)?)?;
    println!("wrote {}", path.display());
    Ok(())
}
