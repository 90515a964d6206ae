//! Tessellation stages in GLSL: triangle patches bent into a disc, with one removed by a marker.
//!
//! `scripts/compile-shaders` makes the SPIR-V. The argument is the PNG to write.

mod support;

use std::process::ExitCode;

use support::v31::gpu::{self, Gpu};
use wgpu::util::make_spirv_raw;
use wgpu_restart::{
    Assembly, DeviceRequest, Features, Restart, SpirvStage, SpirvStages, Topology, wgpu31,
};

const SIZE: [u32; 2] = [400, 400];
const INDICES: [u16; 18] = [0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5, 0, 5, 0xffff, 0, 6, 1];

fn main() -> ExitCode {
    support::run(|| {
        let request =
            DeviceRequest::new().with_required(Features::TESSELLATION | Features::PATCH_RESTART);
        let gpu = Gpu::open(
            gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN))?,
            &request,
        )?;
        let module = gpu.shader(include_str!("../shaders/disc/disc.wgsl"));
        let entries = [gpu::buffer_entry(5, wgpu::BufferBindingType::Uniform)];
        let (group_layout, layout) = gpu.layouts(&entries, 0);

        let control = make_spirv_raw(include_bytes!("../shaders/disc/disc.tesc.spv"));
        let evaluation = make_spirv_raw(include_bytes!("../shaders/disc/disc.tese.spv"));
        let stage = |words| SpirvStage::new(words, "main");
        let stages = SpirvStages::default()
            .with_tessellation(stage(&control), stage(&evaluation))
            .with_bind_group_layout(0, &entries);
        let patches = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::On);
        // SAFETY: glslang made the stages, for these neighbours and this layout. They index nothing
        // but the patch, and have no loop.
        let assembly = unsafe { patches.with_spirv(stages) };
        let target = gpu.target(SIZE, wgpu::TextureFormat::Rgba8UnormSrgb);
        let targets = [Some(target.format().into())];
        let pipeline = wgpu31::create_render_pipeline(
            &gpu.device,
            &gpu::descriptor(&module, Some(&layout), &targets),
            &assembly,
        )?;

        let (level, radius) = (24.0f32, 0.9);
        let settings = gpu.buffer(&[level, radius, 0.0, 0.0], wgpu::BufferUsages::UNIFORM);
        let indices = gpu.buffer(&INDICES, wgpu::BufferUsages::INDEX);
        gpu.submit(|encoder| {
            let mut pass = gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::BLACK, None);
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(
                0,
                &gpu.bind_group(&group_layout, &[(5, settings.as_entire_binding())]),
                &[],
            );
            pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint16);
            pass.draw_indexed(0..INDICES.len() as u32, 0, 0..1);
        });
        let out = std::env::args_os().nth(1).unwrap_or("disc.png".into());
        support::save_png(out.as_ref(), SIZE, &gpu.read_texture(&target))
    })
}
