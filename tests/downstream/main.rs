//! The program of the new package that `scripts/test-package` makes. It draws a patch list with
//! restart.

#[path = "../../examples/support/mod.rs"]
mod support;

use support::v31::gpu::{self, Gpu};
use wgpu_restart::{Assembly, DeviceRequest, Features, Restart, Tessellation, Topology, wgpu31};

/// A patch fills the pixel of its first index.
const SOURCE: &str = "
struct Levels { outer: vec4f, inner: vec2f }
@vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(f32(i) / 2 - 1, -1, 0, 1); }
fn control(p: array<vec4f, 2>, patch_index: u32) -> Levels { return Levels(vec4f(2), vec2f(2)); }
fn evaluate(p: array<vec4f, 2>, coord: vec3f, levels: Levels) -> vec4f { return p[0] + vec4f(coord.x / 2, 2 * coord.y, 0, 0); }
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";

fn main() -> std::process::ExitCode {
    support::run(|| {
        let request =
            DeviceRequest::new().with_required(Features::TESSELLATION | Features::PATCH_RESTART);
        let gpu = Gpu::open(
            gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN))?,
            &request,
        )?;
        let (module, target) = (
            gpu.shader(SOURCE),
            gpu.target([4, 1], wgpu::TextureFormat::R8Unorm),
        );
        let assembly = Assembly::new(Topology::PatchList { control_points: 2 }, Restart::On)
            .with_tessellation(Tessellation::new(SOURCE));
        let pipeline = wgpu31::create_render_pipeline(
            &gpu.device,
            &gpu::descriptor(&module, None, &[Some(target.format().into())]),
            &assembly,
        )?;
        let indices = gpu.buffer(&[0u16, 0, 1, 0xffff, 3, 3], wgpu::BufferUsages::INDEX);
        gpu.submit(|encoder| {
            let mut pass = gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::BLACK, None);
            pass.set_pipeline(&pipeline);
            pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint16);
            pass.draw_indexed(0..6, 0, 0..1);
        });
        assert_eq!(gpu.read_texture::<u8>(&target), [255, 0, 0, 255]);
        println!("the patches are as expected");
        Ok(())
    })
}
