//! A device that fails its test on any validation error, and a picture that is easy to read.

use std::ops::Deref;

use wgpu_restart::{Assembly, DeviceRequest, Features, Restart, Tessellation, Topology};

use super::gpu::{self, Gpu};
use super::{raw, wgpu};
use support::messages;

pub const LAVAPIPE: &str = "llvmpipe";
pub const SWIFTSHADER: &str = "SwiftShader";
pub const EVERYTHING: DeviceRequest = without(Features::empty());

pub const fn without(hidden: Features) -> DeviceRequest {
    DeviceRequest::new().with_optional(support::EVERY_FEATURE.difference(hidden))
}

pub fn find_adapter(instance: &wgpu::Instance, driver: &str) -> wgpu::Adapter {
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let found = adapters
        .into_iter()
        .find(|adapter| adapter.get_info().name.contains(driver));
    found.unwrap_or_else(|| panic!("{driver} is missing: run the tests with scripts/test"))
}

pub fn adapter(driver: &str) -> wgpu::Adapter {
    messages::listen();
    let adapter = find_adapter(&gpu::instance(wgpu::Backends::VULKAN), driver);
    assert!(
        raw::is_validated(&adapter),
        "the validation layer is missing: run the tests with scripts/test"
    );
    adapter
}

pub struct Rig(Option<Gpu>);

impl Rig {
    pub fn lavapipe() -> Self {
        Self::open(adapter(LAVAPIPE), EVERYTHING)
    }

    pub fn open(adapter: wgpu::Adapter, request: DeviceRequest) -> Self {
        Gpu::open(adapter, &request).unwrap().into()
    }
}

impl From<Gpu> for Rig {
    fn from(gpu: Gpu) -> Self {
        Self(Some(gpu))
    }
}

impl Deref for Rig {
    type Target = Gpu;

    fn deref(&self) -> &Gpu {
        self.0.as_ref().unwrap()
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        // The layer reports leaks when the device is destroyed.
        self.0 = None;
        let errors = messages::take_errors();
        assert!(errors.is_empty() || std::thread::panicking(), "{errors:#?}");
    }
}

/// Draws index `i` of instance `row` at the pixel `(i % 8, row)`, and a patch 8 pixels further on.
pub const DOTS: &str = "
struct Point { @builtin(position) position: vec4f }
struct Levels { outer: vec4f, inner: vec2f }
@vertex fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) row: u32) -> Point {
    return Point(vec4f((f32(index % 8) + 0.5) / 8 - 1, 1 - (f32(row) + 0.5) / 4, 0, 1));
}
fn control(points: array<Point, 1>, patch_index: u32) -> Levels { return Levels(vec4f(1), vec2f(1)); }
fn evaluate(points: array<Point, 1>, coord: vec3f, levels: Levels) -> Point {
    return Point(points[0].position + vec4f(1, 0, 0, 0));
}
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }
";

pub const TARGETS: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
    format: wgpu::TextureFormat::Rgba8Unorm,
    blend: None,
    write_mask: wgpu::ColorWrites::ALL,
})];

pub const INDICES: [u16; 3] = [1, 0xffff, 3];

pub fn points(restart: Restart) -> Assembly<'static> {
    Assembly::new(Topology::PointList, restart)
}

pub fn patches(restart: Restart) -> Assembly<'static> {
    Assembly::new(Topology::PatchList { control_points: 1 }, restart)
        .with_tessellation(Tessellation::new(DOTS).with_point_mode(true))
}

pub struct Dots<'a> {
    pub gpu: &'a Gpu,
    pub module: wgpu::ShaderModule,
    pub layout: wgpu::PipelineLayout,
    pub indices: wgpu::Buffer,
    pub target: wgpu::TextureView,
}

impl<'a> Dots<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self {
            gpu,
            module: gpu.shader(DOTS),
            layout: gpu.layouts(&[], 0).1,
            indices: gpu.buffer(&INDICES, wgpu::BufferUsages::INDEX),
            target: gpu::view(&gpu.target([16, 8], wgpu::TextureFormat::Rgba8Unorm)),
        }
    }

    pub fn descriptor(&self) -> wgpu::RenderPipelineDescriptor<'_> {
        wgpu::RenderPipelineDescriptor {
            label: Some("dots"),
            ..gpu::descriptor(&self.module, Some(&self.layout), &TARGETS)
        }
    }

    pub fn pass<'e>(&self, encoder: &'e mut wgpu::CommandEncoder) -> wgpu::RenderPass<'e> {
        gpu::begin_pass(encoder, &self.target, wgpu::Color::TRANSPARENT, None)
    }

    /// Draws `INDICES` with each pipeline, each in a row of its own.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder, pipelines: &[&wgpu::RenderPipeline]) {
        let mut pass = self.pass(encoder);
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint16);
        for (row, pipeline) in (0..).zip(pipelines) {
            pass.set_pipeline(pipeline);
            pass.draw_indexed(0..3, 0, row..row + 1);
        }
    }

    pub fn draw(&self, pipelines: &[&wgpu::RenderPipeline]) -> Vec<Vec<usize>> {
        self.gpu.submit(|encoder| self.record(encoder, pipelines));
        self.rows()
    }

    /// The lit pixels of each row, down to the last that has any.
    pub fn rows(&self) -> Vec<Vec<usize>> {
        let pixels: Vec<u32> = self.gpu.read_texture(self.target.texture());
        let mut rows: Vec<Vec<usize>> = pixels
            .chunks(16)
            .map(|row| (0..16).filter(|&x| row[x] != 0).collect())
            .collect();
        while rows.pop_if(|row| row.is_empty()).is_some() {}
        rows
    }

    /// Records on wgpu-hal, with `indices` ready for every use.
    pub fn record_raw<T>(
        &self,
        commands: impl FnOnce(&mut wgpu::hal::vulkan::CommandEncoder) -> T,
    ) -> T {
        raw::record(
            self.gpu,
            &self.target,
            &[(&self.indices, wgpu::BufferUses::INDEX)],
            commands,
        )
    }
}
