//! Draws lists and patch lists with primitive restart on wgpu-hal, and prints the pictures.
//!
//! It runs as the `src/main.rs` of an empty package with these dependencies:
//!
//! ```toml
//! wgpu-restart = { path = "../wgpu-restart", features = ["hal-31"] }
//! wgpu-hal = { version = "31", features = ["vulkan"] }
//! wgpu-types = "31"
//! naga = { version = "31", features = ["wgsl-in"] }
//! ```

use wgpu_hal::{self as hal, CommandEncoder as _, Device as _, Instance as _, Queue as _, vulkan};
use wgpu_restart::{Assembly, DeviceRequest, Domain, Features, Restart};
use wgpu_restart::{Tessellation, Topology, hal31};
use wgpu_types::{self as wgt, BufferUses, TextureUses};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Three triangles. With restart, 0xffff is a marker, which drops the unfinished one in the middle.
const INDICES: [u16; 9] = [0, 1, 2, 3, 4, 0xffff, 6, 7, 8];

/// Without restart, 0xffff is a vertex, and the shader puts it where vertex 5 would be.
/// Only patches run `control` and `evaluate`, which cut a triangle up and bend its sides.
const SHADER: &str = "
    @vertex fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
        let i = select(index, 5, index == 0xffff);
        let corner = select(vec2f(0.6 * f32(i % 3) - 0.3, -1), vec2f(0, 1), i % 3 == 2);
        return vec4f(corner + vec2f(f32(i / 3) - 1, 0) * 0.65, 0, 1);
    }
    struct Levels { outer: vec4f, inner: vec2f }
    fn control(corners: array<vec4f, 3>) -> Levels { return Levels(vec4f(8), vec2f(8)); }
    fn evaluate(corners: array<vec4f, 3>, coord: vec3f) -> vec4f {
        let bulge = vec4f(0.45 * coord.z * (coord.y - coord.x), 0, 0, 0);
        return mat3x4f(corners[0], corners[1], corners[2]) * coord + bulge;
    }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }
";

fn main() -> Result<()> {
    // SAFETY: the system's Vulkan loader is trusted, and there is no surface.
    let adapters = unsafe { create_instance()?.enumerate_adapters(None) };
    let exposed = adapters.first().ok_or("there is no Vulkan adapter")?;

    // In place of `adapter.open`. This enables all that the adapter offers.
    let offered = hal31::probe(&exposed.adapter).features;
    let request = DeviceRequest::new().with_required(offered);
    let (features, limits) = (wgt::Features::empty(), &exposed.capabilities.limits);
    // SAFETY: the limits are the adapter's own.
    let gpu = unsafe { hal31::open(&exposed.adapter, features, limits, &HINTS, &request) }?;
    let commands = hal31::Commands::new(&gpu.device)?;

    let list = Assembly::from(wgt::PrimitiveState::default());
    let fixed = list.clone().with_restart(Restart::On);
    let dynamic = list.with_restart(Restart::Dynamic);
    let patches = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::On)
        .with_tessellation(Tessellation::new(SHADER).with_domain(Domain::Triangles));
    let for_patches = Features::PATCH_RESTART | Features::TESSELLATION;

    for (title, assembly, needed, setting) in [
        ("list, restart on", &fixed, Features::LIST_RESTART, None),
        (
            "list, dynamic restart on",
            &dynamic,
            Features::DYNAMIC_RESTART | Features::LIST_RESTART,
            Some(true),
        ),
        (
            "list, dynamic restart off",
            &dynamic,
            Features::DYNAMIC_RESTART,
            Some(false),
        ),
        ("patch list, restart on", &patches, for_patches, None),
    ] {
        if !offered.contains(needed) {
            println!("{title}: the device lacks {:?}", needed - offered);
            continue;
        }
        println!("{title}:");
        // SAFETY: the device is idle between pictures, and a setting goes with a dynamic pipeline.
        unsafe {
            let (pipeline, layout) = create_pipeline(&gpu.device, assembly)?;
            print_picture(&gpu, |encoder| {
                encoder.set_render_pipeline(&pipeline);
                // Binding a dynamic pipeline turns restart off, so set it afterwards.
                if let Some(enable) = setting {
                    commands.set_primitive_restart(encoder, assembly.topology(), enable)?;
                }
                encoder.draw_indexed(0, INDICES.len() as u32, 0, 0, 1);
                Ok(())
            })?;
            gpu.device.destroy_render_pipeline(pipeline);
            gpu.device.destroy_pipeline_layout(layout);
        }
    }
    Ok(())
}

/// # Safety
///
/// The stages of `assembly` are those of `SHADER`.
unsafe fn create_pipeline(
    device: &vulkan::Device,
    assembly: &Assembly,
) -> Result<(vulkan::RenderPipeline, vulkan::PipelineLayout)> {
    let module = naga::front::wgsl::parse_str(SHADER)?;
    let mut validator = naga::valid::Validator::new(Default::default(), Default::default());
    let shader = hal::ShaderInput::Naga(hal::NagaShader {
        info: validator.validate(&module)?,
        module: std::borrow::Cow::Owned(module),
        debug_source: None,
    });
    let checked = hal::ShaderModuleDescriptor {
        label: None,
        runtime_checks: Default::default(),
    };
    // SAFETY: naga has validated the module, which has no bindings and fits the descriptor.
    unsafe {
        let module = device.create_shader_module(&checked, shader)?;
        let layout = device.create_pipeline_layout(&hal::PipelineLayoutDescriptor {
            label: None,
            flags: hal::PipelineLayoutFlags::empty(),
            bind_group_layouts: &[],
            immediate_size: 0,
        })?;
        let constants = Default::default();
        let stage = |entry_point| hal::ProgrammableStage {
            module: &module,
            entry_point,
            constants: &constants,
            zero_initialize_workgroup_memory: true,
        };
        let desc = hal::RenderPipelineDescriptor {
            label: None,
            layout: &layout,
            vertex_processor: hal::VertexProcessor::Standard {
                vertex_buffers: &[],
                vertex_stage: stage("vertex"),
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment_stage: Some(stage("fragment")),
            color_targets: &[Some(FORMAT.into())],
            multiview_mask: None,
            cache: None,
        };
        // In place of `device.create_render_pipeline`.
        let pipeline = hal31::create_render_pipeline(device, &desc, assembly);
        device.destroy_shader_module(module);
        Ok((pipeline?, layout))
    }
}

// All that follows is ordinary wgpu-hal.

const HINTS: wgt::MemoryHints = wgt::MemoryHints::MemoryUsage;
const FORMAT: wgt::TextureFormat = wgt::TextureFormat::Rgba8Unorm;
const SIZE: wgt::Extent3d = wgt::Extent3d {
    width: 64,
    height: 6,
    depth_or_array_layers: 1,
};
const ROW_BYTES: u32 = 4 * SIZE.width;

fn create_instance() -> Result<vulkan::Instance> {
    let desc = hal::InstanceDescriptor {
        name: "minimal_hal",
        flags: wgt::InstanceFlags::from_env_or_default(),
        memory_budget_thresholds: Default::default(),
        backend_options: Default::default(),
        telemetry: None,
        display: None,
    };
    // SAFETY: the system's Vulkan loader is trusted.
    Ok(unsafe { vulkan::Instance::init(&desc) }?)
}

/// Calls `draw` in a render pass with `INDICES` bound, waits for the device, and prints the target.
///
/// # Safety
///
/// `draw` records valid commands.
unsafe fn print_picture(
    hal::OpenDevice { device, queue }: &hal::OpenDevice<vulkan::Api>,
    draw: impl FnOnce(&mut vulkan::CommandEncoder) -> Result<()>,
) -> Result<()> {
    let [index_bytes, pixel_bytes] = [size_of_val(&INDICES) as u32, ROW_BYTES * SIZE.height];
    let buffer = |size: u32, usage: BufferUses| hal::BufferDescriptor {
        label: None,
        size: size.into(),
        usage,
        memory_flags: hal::MemoryFlags::PREFER_COHERENT,
    };
    // SAFETY: each resource is brought into the state of its use, and destroyed once it is idle.
    unsafe {
        let usage = BufferUses::MAP_WRITE | BufferUses::INDEX;
        let (indices, _) = device.create_buffer(&buffer(index_bytes, usage))?;
        let mapping = device.map_buffer(&indices, 0..index_bytes.into())?;
        mapping.ptr.cast().write_unaligned(INDICES);
        if !mapping.is_coherent {
            device.flush_mapped_ranges(&indices, std::iter::once(0..index_bytes.into()));
        }
        device.unmap_buffer(&indices);
        let usage = BufferUses::MAP_READ | BufferUses::COPY_DST;
        let (pixels, _) = device.create_buffer(&buffer(pixel_bytes, usage))?;
        let (drawn, copied) = (TextureUses::COLOR_TARGET, TextureUses::COPY_SRC);
        let target = device.create_texture(&hal::TextureDescriptor {
            label: None,
            size: SIZE,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgt::TextureDimension::D2,
            format: FORMAT,
            usage: drawn | copied,
            memory_flags: hal::MemoryFlags::empty(),
            texture_binding_view_dimension: None,
            view_formats: Vec::new(),
        })?;
        let whole = hal::TextureViewDescriptor {
            label: None,
            format: FORMAT,
            dimension: wgt::TextureViewDimension::D2,
            usage: drawn,
            range: Default::default(),
            swizzle: Default::default(),
        };
        let view = device.create_texture_view(&target, &whole)?;
        let transition = |from: TextureUses, to: TextureUses| {
            std::iter::once(hal::TextureBarrier {
                texture: &target,
                range: Default::default(),
                usage: hal::StateTransition { from, to },
                queue_family_ownership_transfer: None,
            })
        };

        let mut encoder =
            device.create_command_encoder(&hal::CommandEncoderDescriptor { label: None, queue })?;
        encoder.begin_encoding(None)?;
        encoder.transition_textures(transition(TextureUses::UNINITIALIZED, drawn));
        encoder.begin_render_pass(&hal::RenderPassDescriptor {
            label: None,
            extent: SIZE,
            sample_count: 1,
            color_attachments: &[Some(hal::ColorAttachment {
                target: hal::Attachment {
                    view: &view,
                    usage: drawn,
                },
                depth_slice: None,
                resolve_target: None,
                ops: hal::AttachmentOps::LOAD_CLEAR | hal::AttachmentOps::STORE,
                clear_value: wgt::Color::BLACK,
            })],
            depth_stencil_attachment: None,
            multiview_mask: None,
            timestamp_writes: None,
            occlusion_query_set: None,
        })?;
        let binding = hal::BufferBinding::new_unchecked(&indices, 0, u64::from(index_bytes));
        encoder.set_index_buffer(binding, wgt::IndexFormat::Uint16);
        draw(&mut encoder)?;
        encoder.end_render_pass();
        encoder.transition_textures(transition(drawn, copied));
        let copy = hal::BufferTextureCopy {
            buffer_layout: wgt::TexelCopyBufferLayout {
                bytes_per_row: Some(ROW_BYTES),
                ..Default::default()
            },
            texture_base: hal::TextureCopyBase {
                mip_level: 0,
                array_layer: 0,
                origin: wgt::Origin3d::ZERO,
                aspect: hal::FormatAspects::COLOR,
            },
            size: SIZE.into(),
        };
        encoder.copy_texture_to_buffer(&target, copied, &pixels, std::iter::once(copy));
        encoder.transition_buffers(std::iter::once(hal::BufferBarrier {
            buffer: &pixels,
            usage: hal::StateTransition {
                from: BufferUses::COPY_DST,
                to: BufferUses::MAP_READ,
            },
        }));
        let (recorded, fence) = (encoder.end_encoding()?, device.create_fence()?);
        queue.submit(&[&recorded], &[], (&fence, 1))?;
        device.wait(&fence, 1, None)?;

        let mapping = device.map_buffer(&pixels, 0..pixel_bytes.into())?;
        if !mapping.is_coherent {
            device.invalidate_mapped_ranges(&pixels, std::iter::once(0..pixel_bytes.into()));
        }
        let bytes = std::slice::from_raw_parts(mapping.ptr.as_ptr(), pixel_bytes as usize);
        for row in bytes.chunks(ROW_BYTES as usize) {
            let sign = |pixel: &[u8]| if pixel[0] > 0 { '#' } else { '.' };
            println!("{}", row.chunks(4).map(sign).collect::<String>());
        }
        device.unmap_buffer(&pixels);

        encoder.reset_all(std::iter::once(recorded));
        device.destroy_fence(fence);
        device.destroy_texture_view(view);
        device.destroy_texture(target);
        device.destroy_buffer(pixels);
        device.destroy_buffer(indices);
    }
    Ok(())
}
