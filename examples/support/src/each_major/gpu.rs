//! Ordinary wgpu chores: opening a device, making resources and reading them back.

use std::sync::Arc;

use pollster::block_on;
use wgpu::util::DeviceExt;
use wgpu_restart::{DeviceRequest, Features};

use super::{restart, wgpu};
use crate::Result;

pub const TEXTURE: wgpu::TextureDescriptor<'static> = super::TEXTURE;
pub struct Gpu {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

pub fn instance(backends: wgpu::Backends) -> wgpu::Instance {
    wgpu::Instance::new(instance_descriptor(backends))
}

pub fn instance_descriptor(backends: wgpu::Backends) -> wgpu::InstanceDescriptor {
    let mut desc = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    desc.backends = backends;
    // The layer takes wgpu's own pass over indirect arguments for a hazard, once they come from two
    // buffers: it cannot see that the dispatches write to different places. DX12 needs that pass, for
    // the built-ins of indirect draws.
    let may_be_dx12 = cfg!(windows) && backends.contains(wgpu::Backends::DX12);
    if desc.flags.contains(wgpu::InstanceFlags::VALIDATION) && !may_be_dx12 {
        desc.flags -= wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL;
    }
    desc
}

pub fn adapter(instance: &wgpu::Instance) -> Result<wgpu::Adapter> {
    let adapter = block_on(instance.request_adapter(&wgpu::RequestAdapterOptions {
        power_preference:
            wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance),
        ..Default::default()
    }));
    Ok(adapter
        .map_err(|error| format!("{error}; `scripts/on lavapipe COMMAND` supplies a driver"))?)
}

/// The adapter's limits, and those of its features that anything here uses.
pub fn device_descriptor(adapter: &wgpu::Adapter) -> wgpu::DeviceDescriptor<'static> {
    use wgpu::Features as F;
    let used = F::VERTEX_WRITABLE_STORAGE
        | F::INDIRECT_FIRST_INSTANCE
        | F::MULTI_DRAW_INDIRECT_COUNT
        | F::IMMEDIATES
        | F::POLYGON_MODE_LINE
        | F::SHADER_F16
        | F::SHADER_INT64
        | F::MULTIVIEW
        | F::PIPELINE_CACHE;
    wgpu::DeviceDescriptor {
        required_features: adapter.features() & used,
        required_limits: adapter.limits(),
        ..Default::default()
    }
}

impl Gpu {
    pub fn open(adapter: wgpu::Adapter, request: &DeviceRequest) -> Result<Self> {
        block_on(Self::open_async(adapter, request))
    }

    /// A browser cannot block, so it needs the `async` twin of each function that waits.
    pub async fn open_async(adapter: wgpu::Adapter, request: &DeviceRequest) -> Result<Self> {
        let opened =
            restart::request_device(&adapter, &device_descriptor(&adapter), request).await?;
        Ok(Self::new(adapter, opened))
    }

    pub fn new(adapter: wgpu::Adapter, (device, queue): (wgpu::Device, wgpu::Queue)) -> Self {
        device.on_uncaptured_error(Arc::new(|error| log::error!("{error}")));
        Self {
            adapter,
            device,
            queue,
        }
    }

    pub fn features(&self) -> Features {
        restart::capabilities(&self.device).features
    }

    pub fn shader(&self, source: &str) -> wgpu::ShaderModule {
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.device
            .create_shader_module(wgpu::ShaderModuleDescriptor {
                label: None,
                source,
            })
    }

    /// The contents are padded to whole words, and to one word at least.
    pub fn buffer<T: bytemuck::Pod>(
        &self,
        contents: &[T],
        usage: wgpu::BufferUsages,
    ) -> wgpu::Buffer {
        let contents: &[u8] = if contents.is_empty() {
            &[0]
        } else {
            bytemuck::cast_slice(contents)
        };
        self.device
            .create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
    }

    /// A render target that can be read back.
    pub fn target(&self, size: [u32; 2], format: wgpu::TextureFormat) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            size: extent(size),
            format,
            ..TEXTURE
        })
    }

    pub fn sampled<T: bytemuck::Pod>(
        &self,
        size: [u32; 2],
        format: wgpu::TextureFormat,
        texels: &[T],
    ) -> wgpu::TextureView {
        let desc = wgpu::TextureDescriptor {
            size: extent(size),
            format,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            ..TEXTURE
        };
        view(&self.device.create_texture_with_data(
            &self.queue,
            &desc,
            Default::default(),
            bytemuck::cast_slice(texels),
        ))
    }

    /// The layouts of a pipeline with one bind group.
    pub fn layouts(
        &self,
        entries: &[wgpu::BindGroupLayoutEntry],
        immediate_size: u32,
    ) -> (wgpu::BindGroupLayout, wgpu::PipelineLayout) {
        let group = self
            .device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries,
            });
        let pipeline = self
            .device
            .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[(!entries.is_empty()).then_some(&group)],
                immediate_size,
            });
        (group, pipeline)
    }

    pub fn bind_group(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: &[(u32, wgpu::BindingResource<'_>)],
    ) -> wgpu::BindGroup {
        let entries = resources
            .iter()
            .cloned()
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries.collect::<Vec<_>>(),
        })
    }

    /// Records commands and submits them.
    pub fn submit<T>(&self, record: impl FnOnce(&mut wgpu::CommandEncoder) -> T) -> T {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let result = record(&mut encoder);
        self.queue.submit([encoder.finish()]);
        result
    }

    pub fn wait(&self) {
        self.device
            .poll(wgpu::PollType::wait_indefinitely())
            .expect("the device is lost");
    }

    /// The memory of all resources, once the queue is idle. It is 0 where the backend does not say.
    pub fn held_bytes(&self) -> u64 {
        // wgpu keeps what it has staged until the next submission.
        self.queue.submit([]);
        self.wait();
        let report = self.device.generate_allocator_report();
        report.map_or(0, |report| report.total_allocated_bytes)
    }

    pub fn read_buffer<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer) -> Vec<T> {
        block_on(self.read_buffer_async(buffer))
    }

    pub async fn read_buffer_async<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer) -> Vec<T> {
        let bytes = self.read(buffer.size(), |encoder, copy| {
            encoder.copy_buffer_to_buffer(buffer, 0, copy, 0, None)
        });
        bytemuck::pod_collect_to_vec(&bytes.await)
    }

    /// The texels of all layers, row by row.
    pub fn read_texture<T: bytemuck::Pod>(&self, texture: &wgpu::Texture) -> Vec<T> {
        block_on(self.read_texture_async(texture))
    }

    pub async fn read_texture_async<T: bytemuck::Pod>(&self, texture: &wgpu::Texture) -> Vec<T> {
        let row = texture.width()
            * texture
                .format()
                .block_copy_size(None)
                .expect("a colour format");
        let pitch = row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let size = pitch * texture.height() * texture.depth_or_array_layers();
        let bytes = self.read(size.into(), |encoder, buffer| {
            let layout = wgpu::TexelCopyBufferLayout {
                offset: 0,
                bytes_per_row: Some(pitch),
                rows_per_image: Some(texture.height()),
            };
            encoder.copy_texture_to_buffer(
                texture.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                texture.size(),
            );
        });
        let bytes = bytes.await;
        let rows: Vec<&[u8]> = bytes
            .chunks(pitch as usize)
            .map(|padded| &padded[..row as usize])
            .collect();
        bytemuck::pod_collect_to_vec(&rows.concat())
    }

    async fn read(
        &self,
        size: u64,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
    ) -> Vec<u8> {
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        self.submit(|encoder| copy(encoder, &buffer));
        let (sender, mapped) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| {
            sender.send(result).expect("the reader waits")
        });
        let result = loop {
            #[cfg(target_family = "wasm")]
            crate::browser::let_work_finish(&self.device).await;
            #[cfg(not(target_family = "wasm"))]
            self.wait();
            if let Ok(result) = mapped.try_recv() {
                break result;
            }
        };
        result.expect("the device is lost");
        buffer.get_mapped_range(..).bytes()
    }
}

/// From wgpu 30 on, a mapped range comes in a `Result`.
trait Mapped {
    fn bytes(self) -> Vec<u8>;
}

impl Mapped for wgpu::BufferView {
    fn bytes(self) -> Vec<u8> {
        self.to_vec()
    }
}

impl<E: std::fmt::Debug> Mapped for Result<wgpu::BufferView, E> {
    fn bytes(self) -> Vec<u8> {
        self.expect("the buffer is mapped").to_vec()
    }
}

pub fn extent([width, height]: [u32; 2]) -> wgpu::Extent3d {
    wgpu::Extent3d {
        width,
        height,
        depth_or_array_layers: 1,
    }
}

pub fn view(texture: &wgpu::Texture) -> wgpu::TextureView {
    texture.create_view(&Default::default())
}

/// Vertex buffers as a descriptor takes them. From wgpu 30 on, each is in an `Option`.
pub fn slots<L, S: From<L>, const N: usize>(layouts: [L; N]) -> [S; N] {
    layouts.map(S::from)
}

/// A buffer that the vertex stage sees, and so the tessellation and geometry stages too.
pub const fn buffer_entry(binding: u32, ty: wgpu::BufferBindingType) -> wgpu::BindGroupLayoutEntry {
    let ty = wgpu::BindingType::Buffer {
        ty,
        has_dynamic_offset: false,
        min_binding_size: None,
    };
    wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::VERTEX,
        ty,
        count: None,
    }
}

/// A pipeline with the entry points `vertex` and `fragment`, and every default.
pub fn descriptor<'a>(
    module: &'a wgpu::ShaderModule,
    layout: Option<&'a wgpu::PipelineLayout>,
    targets: &'a [Option<wgpu::ColorTargetState>],
) -> wgpu::RenderPipelineDescriptor<'a> {
    wgpu::RenderPipelineDescriptor {
        label: None,
        layout,
        vertex: wgpu::VertexState {
            module,
            entry_point: Some("vertex"),
            compilation_options: Default::default(),
            buffers: &[],
        },
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some("fragment"),
            compilation_options: Default::default(),
            targets,
        }),
        multiview_mask: None,
        cache: None,
    }
}

/// A pass that clears its targets.
pub fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    view: &wgpu::TextureView,
    clear: wgpu::Color,
    depth: Option<&wgpu::TextureView>,
) -> wgpu::RenderPass<'a> {
    let store = wgpu::StoreOp::Store;
    let ops = wgpu::Operations {
        load: wgpu::LoadOp::Clear(clear),
        store,
    };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops,
        })],
        depth_stencil_attachment: depth.map(|view| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(1.0),
                store,
            }),
            stencil_ops: None,
        }),
        ..Default::default()
    })
}
