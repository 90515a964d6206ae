//! Draws tessellated patches with restart on any backend, and prints the picture.
//!
//! It runs as the `src/main.rs` of an empty package with these dependencies:
//!
//! ```toml
//! wgpu-restart = { path = "../wgpu-restart", features = ["wgpu-31"] }
//! wgpu = "31"
//! pollster = "1"
//! ```

use wgpu_restart::{Assembly, Batch, DeviceRequest, Draw, Draws, Features, IndexFormat, Indices};
use wgpu_restart::{PortableOptions, Restart, Tessellation, Topology, wgpu31};

/// Three squares side by side. The marker leaves the middle one unfinished, so it is dropped.
const INDICES: [u16; 12] = [0, 1, 2, 3, 4, 5, 6, 0xffff, 8, 9, 10, 11];

/// `control` says how finely to cut a patch, and `evaluate` bends each square into a disc.
const SHADER: &str = "
    struct Levels { outer: vec4f, inner: vec2f }

    @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        let corner = vec2f(f32(i % 2), f32(i / 2 % 2)) * 2 - 1;
        return vec4f(corner * vec2f(0.3, 1) + vec2f(f32(i / 4) - 1, 0) * 0.625, 0, 1);
    }
    fn control(corners: array<vec4f, 4>) -> Levels {
        return Levels(vec4f(16), vec2f(16));
    }
    fn evaluate(corners: array<vec4f, 4>, coord: vec2f) -> vec4f {
        let square = coord * 2 - 1;
        let disc = square * sqrt(1 - square.yx * square.yx / 2) / 2 + 0.5;
        let bottom = mix(corners[0], corners[1], disc.x);
        return mix(bottom, mix(corners[2], corners[3], disc.x), disc.y);
    }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }
";

const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    // Both are optional: what the device lacks is emulated.
    let request =
        DeviceRequest::new().with_optional(Features::TESSELLATION | Features::PATCH_RESTART);
    let desc = wgpu::DeviceDescriptor {
        required_limits: wgpu::Limits::downlevel_defaults(),
        ..Default::default()
    };
    let (device, queue) = pollster::block_on(wgpu31::request_device(&adapter, &desc, &request))?;
    let (pipeline, target) = (create_pipeline(&device)?, create_target(&device));

    // A batch is prepared before its pass. The closure would set bind groups and vertex buffers.
    let mut encoder = device.create_command_encoder(&Default::default());
    let draws = [Draw::new(0..INDICES.len() as u32, 0, 0..1)];
    let batch = Batch::new(Indices::Uint16(&INDICES), Draws::Direct(&draws));
    let mut prepared = wgpu31::Prepared::default();
    prepared.prepare_with(&mut encoder, &pipeline, &batch, |_pass, _draw| {})?;
    prepared.draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        ..Default::default()
    }));
    queue.submit([encoder.finish()]);

    println!("route: {:?}", prepared.route());
    print_picture(&device, &queue, &target)
}

fn create_pipeline(device: &wgpu::Device) -> Result<wgpu31::PortablePipeline> {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let desc = wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(FORMAT.into())],
        }),
        multiview_mask: None,
        cache: None,
    };
    let layout = wgpu::PipelineLayoutDescriptor::default();
    let assembly = Assembly::new(Topology::PatchList { control_points: 4 }, Restart::On)
        .with_tessellation(Tessellation::new(SHADER));
    let options = PortableOptions::new(IndexFormat::Uint16);
    let pipeline = wgpu31::create_patch_pipeline(device, &desc, &layout, &assembly, &options)?;
    Ok(pipeline)
}

// All that follows is ordinary wgpu.
fn create_target(device: &wgpu::Device) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width: 64,
            height: 10,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: FORMAT,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

fn print_picture(device: &wgpu::Device, queue: &wgpu::Queue, target: &wgpu::Texture) -> Result<()> {
    let row_bytes = 4 * target.width();
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: (row_bytes * target.height()).into(),
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(row_bytes),
        ..Default::default()
    };
    let mut encoder = device.create_command_encoder(&Default::default());
    let copy = wgpu::TexelCopyBufferInfo { buffer, layout };
    encoder.copy_texture_to_buffer(target.as_image_copy(), copy, target.size());
    queue.submit([encoder.finish()]);

    buffer.map_async(wgpu::MapMode::Read, .., |_| ());
    device.poll(wgpu::PollType::wait_indefinitely())?;
    for row in buffer.get_mapped_range(..)?.chunks(row_bytes as usize) {
        let sign = |pixel: &[u8]| if pixel[0] > 0 { '#' } else { '.' };
        println!("{}", row.chunks(4).map(sign).collect::<String>());
    }
    Ok(())
}
