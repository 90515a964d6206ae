//! Draws a triangle list with restart, and prints the picture.

// README begins
use wgpu_restart::{Assembly, DeviceRequest, Features, Restart, Topology, wgpu31};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// In place of `adapter.request_device`.
async fn open(adapter: &wgpu::Adapter) -> Result<(wgpu::Device, wgpu::Queue)> {
    let request = DeviceRequest::new().with_required(Features::LIST_RESTART);
    Ok(wgpu31::request_device(adapter, &Default::default(), &request).await?)
}

/// In place of `device.create_render_pipeline`.
fn create(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor,
) -> Result<wgpu::RenderPipeline> {
    let assembly = Assembly::new(Topology::TriangleList, Restart::On);
    Ok(wgpu31::create_render_pipeline(device, desc, &assembly)?)
}

/// Two triangles: the marker drops the unfinished one between them.
const INDICES: [u16; 9] = [0, 1, 2, 3, 4, 0xffff, 6, 7, 8];
// README ends

/// Three triangles side by side.
const SHADER: &str = "
    @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        let corner = select(vec2f(0.6 * f32(i % 3) - 0.3, -1), vec2f(0, 1), i % 3 == 2);
        return vec4f(corner + vec2f(f32(i / 3) - 1, 0) * 0.65, 0, 1);
    }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }
";

// All that follows is ordinary wgpu.
fn main() -> Result<()> {
    use wgpu::util::{BufferInitDescriptor, DeviceExt};

    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(open(&adapter))?;

    let format = wgpu::TextureFormat::Rgba8Unorm;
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
            targets: &[Some(format.into())],
        }),
        multiview_mask: None,
        cache: None,
    };
    let pipeline = create(&device, &desc)?;

    let indices = device.create_buffer_init(&BufferInitDescriptor {
        label: None,
        contents: bytemuck::cast_slice(&INDICES),
        usage: wgpu::BufferUsages::INDEX,
    });
    let target = device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width: 64,
            height: 8,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC,
        view_formats: &[],
        texture_binding_view_dimension: None,
    });
    let pixels = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 256 * 8,
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });

    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint16);
    pass.draw_indexed(0..INDICES.len() as u32, 0, 0..1);
    drop(pass);
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(256),
        ..Default::default()
    };
    encoder.copy_texture_to_buffer(
        target.as_image_copy(),
        wgpu::TexelCopyBufferInfo {
            buffer: &pixels,
            layout,
        },
        target.size(),
    );
    queue.submit([encoder.finish()]);

    pixels.map_async(wgpu::MapMode::Read, .., |_| ());
    device.poll(wgpu::PollType::wait_indefinitely())?;
    for row in pixels.get_mapped_range(..)?.chunks(256) {
        let row = row
            .chunks(4)
            .map(|pixel| if pixel[0] > 0 { '#' } else { '.' });
        println!("{}", row.collect::<String>());
    }
    Ok(())
}
