//! A program against 0.1.1 that draws, and must never change: it keeps a render bundle of emulated
//! patches while it prepares the same batch again.

use support::{gpu, messages};
use wgpu_restart::*;

const SOURCE: &str = "
    struct Levels { outer: vec4f, inner: vec2f }
    @group(0) @binding(0) var<uniform> level: vec4f;
    @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
        return vec4f(f32(i) - 1, -1, 0, 1);
    }
    fn control(points: array<vec4f, 1>) -> Levels { return Levels(level, level.xy); }
    fn evaluate(points: array<vec4f, 1>, coord: vec2f) -> vec4f {
        return points[0] + vec4f(0.5 * coord.x, 0.5 * coord.y + coord.y * (1 - coord.y) * coord.x * (1 - coord.x), 0, 0);
    }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";

#[test]
fn a_kept_bundle_draws_after_the_same_batch_is_prepared_again() {
    messages::listen();
    let adapter = gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN)).unwrap();
    let gpu = gpu::Gpu::open(adapter, &DeviceRequest::new()).unwrap();
    let format = wgpu::TextureFormat::Rgba8Unorm;
    let (module, target) = (gpu.shader(SOURCE), gpu.target([64, 64], format));
    let (layout, _) = gpu.layouts(&[gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)], 0);
    let level = gpu.buffer(
        &[0f32; 4],
        wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
    );
    let group = gpu.bind_group(&layout, &[(0, level.as_entire_binding())]);
    let pipeline = wgpu31::create_patch_pipeline(
        &gpu.device,
        &gpu::descriptor(&module, None, &[Some(format.into())]),
        &wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&layout)],
            ..Default::default()
        },
        &Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
            .with_tessellation(Tessellation::new(SOURCE)),
        &PortableOptions::default().with_fallback(Fallback::Force),
    )
    .unwrap();

    let draws = [Draw::new(0..2, 0, 0..1)];
    let batch = Batch::new(Indices::None, Draws::Direct(&draws));
    let prepare = |prepared: &mut wgpu31::Prepared, value: f32| {
        gpu.queue
            .write_buffer(&level, 0, bytemuck::cast_slice(&[value; 4]));
        let bind = |pass: &mut wgpu::RenderPass, _| pass.set_bind_group(0, &group, &[]);
        gpu.submit(|encoder| prepared.prepare_with(encoder, &pipeline, &batch, bind))
            .unwrap();
    };
    let mut prepared = wgpu31::Prepared::default();
    prepare(&mut prepared, 1.0);
    let mut bundle =
        gpu.device
            .create_render_bundle_encoder(&wgpu::RenderBundleEncoderDescriptor {
                color_formats: &[Some(format)],
                sample_count: 1,
                ..Default::default()
            });
    bundle.set_bind_group(0, &group, &[]);
    let bound = prepared.bind(&mut bundle, &pipeline).unwrap();
    bound.draw(&mut bundle, ..).unwrap();
    let (bundle, revision) = (bundle.finish(&Default::default()), prepared.revision());

    for value in [1.0, 1.0, 1.0, 1.0, 1.0, 64.0, 64.0, 64.0, 0.0, 2.0] {
        gpu.wait();
        prepare(&mut prepared, value);
        gpu.submit(|encoder| {
            gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None)
                .execute_bundles([&bundle]);
        });
        let pixels: Vec<u32> = gpu.read_texture(&target);
        let lit = pixels.iter().filter(|&&pixel| pixel != 0).count();
        let expected = if value > 0.0 { 2 * 16 * 16 } else { 0 };
        assert_eq!(
            (prepared.revision(), lit),
            (revision, expected),
            "level {value}"
        );
    }
    assert_eq!(messages::take_errors(), [""; 0]);
}
