//! A small OpenGL-style layer on stock wgpu. It draws all ten modes, flat-shaded, and prints the picture.
//!
//! Each letter names the vertex that coloured the pixel. The first row is `glDrawArrays`, the second is
//! `glDrawElements` with restart, and the third has outlines. To copy this into a new package:
//!
//! ```toml
//! wgpu-restart = { path = "../wgpu-restart", features = ["wgpu-31"] }
//! wgpu = "31"
//! pollster = "1"
//! ```

use std::collections::HashMap;

use wgpu_restart::wgpu31::{IndexStream, StreamPass};
use wgpu_restart::{Primitives, ProvokingVertex, Topology};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// `GL_POINTS` is 0, and `GL_POLYGON` is 9.
const MODES: [Topology; 10] = [
    Topology::PointList,
    Topology::LineList,
    Topology::LineLoop,
    Topology::LineStrip,
    Topology::TriangleList,
    Topology::TriangleStrip,
    Topology::TriangleFan,
    Topology::QuadList,
    Topology::QuadStrip,
    Topology::Polygon,
];

/// The layer's state while a pass is open. Three pipelines serve all ten modes.
struct Gl<'a> {
    pass: StreamPass<'a>,
    pipelines: &'a HashMap<Topology, wgpu::RenderPipeline>,
    /// `glPrimitiveRestartIndex`, while `GL_PRIMITIVE_RESTART` is enabled.
    restart_index: Option<u32>,
    /// `glPolygonMode(GL_FRONT_AND_BACK, GL_LINE)`.
    outlines: bool,
}

impl Gl<'_> {
    fn draw_arrays(&mut self, mode: usize, first: u32, count: u32) -> Result<()> {
        self.draw(Primitives::unindexed(MODES[mode], first..first + count))
    }

    fn draw_elements_base_vertex(&mut self, mode: usize, indices: &[u8], base: i32) -> Result<()> {
        self.draw(Primitives::indexed(MODES[mode], indices).with_base_vertex(base))
    }

    fn draw(&mut self, primitives: Primitives<'_>) -> Result<()> {
        let mut primitives = primitives.with_provoking_vertex(ProvokingVertex::Last);
        if let Some(index) = self.restart_index {
            primitives = primitives.with_restart_value(index);
        }
        if self.outlines {
            primitives = primitives.edges();
        }
        self.pass
            .set_pipeline(&self.pipelines[&primitives.list_topology()]);
        Ok(self.pass.draw_primitives(primitives, 0..1)?)
    }
}

/// The guest program, which knows only the layer.
fn draw_scene(gl: &mut Gl<'_>) -> Result<()> {
    for row in 0..3 {
        (gl.restart_index, gl.outlines) = ((row == 1).then_some(255), row == 2);
        for (mode, topology) in MODES.into_iter().enumerate() {
            let (x, y) = (1.0 + 12.5 * mode as f32, 10.0 * row as f32);
            gl.pass.set_viewport(x.floor(), y, 12.0, 10.0, 0.0, 1.0);
            let is_ladder = matches!(topology, Topology::TriangleStrip | Topology::QuadStrip);
            let first = if is_ladder { 8 } else { 0 };
            match row {
                1 => gl.draw_elements_base_vertex(mode, &[0, 1, 2, 3, 255, 4, 5, 6, 7], first)?,
                _ => gl.draw_arrays(mode, first as u32, 8)?,
            }
        }
    }
    Ok(())
}

/// Vertices 0 to 7 lie on a ring, and 8 to 15 on a ladder. No edge passes through a pixel's centre.
const SHADER: &str = "
    struct Flat {
        @builtin(position) position: vec4f,
        @location(0) @interpolate(flat, either) letter: u32,
    }
    @vertex fn vertex(@builtin(vertex_index) i: u32) -> Flat {
        let xs = vec4f(0, 3, 7, 10);
        let from_top = vec4f(3, 0, 0, 3)[i % 4];
        let ring = vec2f(xs[min(i % 8, 7 - i % 8)], select(from_top, 8 - from_top, i >= 4));
        let ladder = vec2f(xs[i % 8 / 2], f32(i % 2 * 8));
        let pixel = select(ring, ladder, i >= 8) + vec2f(0.56, 0.69);
        return Flat(vec4f(pixel.x / 6 - 1, 1 - pixel.y / 5, 0, 1), 97 + i % 8);
    }
    @fragment fn fragment(in: Flat) -> @location(0) vec4f {
        return vec4f(f32(in.letter) / 255);
    }
";

const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

fn main() -> Result<()> {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
        required_limits: wgpu::Limits::downlevel_webgl2_defaults(),
        ..Default::default()
    }))?;
    let (pipelines, target) = (create_pipelines(&device)?, create_target(&device));
    // One stream serves every frame.
    let stream = IndexStream::new(&device, &queue);

    let mut encoder = device.create_command_encoder(&Default::default());
    let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        ..Default::default()
    });
    let mut gl = Gl {
        pass: stream.begin(pass),
        pipelines: &pipelines,
        restart_index: None,
        outlines: false,
    };
    draw_scene(&mut gl)?;
    // This ends the pass, and uploads the indices of all its draws.
    drop(gl);
    queue.submit([encoder.finish()]);
    print_picture(&device, &queue, &target)
}

// All that follows is ordinary wgpu.
fn create_pipelines(device: &wgpu::Device) -> Result<HashMap<Topology, wgpu::RenderPipeline>> {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADER.into()),
    });
    let create = |list: Topology| {
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: wgpu::PrimitiveState {
                topology: list.try_into()?,
                ..Default::default()
            },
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
        });
        Ok((list, pipeline))
    };
    let lists = [
        Topology::PointList,
        Topology::LineList,
        Topology::TriangleList,
    ];
    lists.into_iter().map(create).collect()
}

fn create_target(device: &wgpu::Device) -> wgpu::Texture {
    device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width: 128,
            height: 30,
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
        let sign = |pixel: &[u8]| char::from(pixel[0].max(b'.'));
        println!("{}", row.chunks(4).map(sign).collect::<String>());
    }
    Ok(())
}
