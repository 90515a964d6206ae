//! Recording many meshes with their own materials, as one preparation and in stock wgpu.

use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{Assembly, Batch, Draw, Draws, Indices, PortableOptions};

use crate::{Gpu, Result, SHADER, devices, gpu, race, report, seconds};

const MESHES: u32 = 500;

struct Scene<'a> {
    gpu: &'a Gpu,
    module: wgpu::ShaderModule,
    layout: wgpu::PipelineLayout,
    materials: Vec<wgpu::BindGroup>,
    indices: wgpu::Buffer,
    target: wgpu::TextureView,
}

impl<'a> Scene<'a> {
    fn new(gpu: &'a Gpu) -> Self {
        let (group, layout) =
            gpu.layouts(&[gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)], 0);
        let material = |_| {
            gpu.bind_group(
                &group,
                &[(
                    0,
                    gpu.buffer(&[0u32; 4], Usages::UNIFORM).as_entire_binding(),
                )],
            )
        };
        Self {
            gpu,
            module: gpu.shader(SHADER),
            layout,
            materials: (0..MESHES).map(material).collect(),
            indices: gpu.buffer(&(0..6 * MESHES).collect::<Vec<u32>>(), Usages::INDEX),
            target: gpu::view(&gpu.target([64, 64], gpu::TEXTURE.format)),
        }
    }

    /// The microseconds from a new encoder to its finished commands.
    fn time(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> f64 {
        let mut commands = None;
        let time = seconds(|| {
            let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
            record(&mut encoder);
            commands = Some(encoder.finish());
        });
        self.gpu.queue.submit(commands);
        self.gpu.wait();
        time * 1e6
    }
}

pub fn run() -> Result<()> {
    let devices = devices()?;
    let [ours, stock] = devices.each_ref().map(Scene::new);
    let targets = [Some(gpu::TEXTURE.format.into())];
    let [our_desc, stock_desc] =
        [&ours, &stock].map(|scene| gpu::descriptor(&scene.module, Some(&scene.layout), &targets));
    let portable = wgpu31::create_portable_pipeline(
        &ours.gpu.device,
        &our_desc,
        &Assembly::default(),
        &PortableOptions::default(),
    )?;
    let plain = stock.gpu.device.create_render_pipeline(&stock_desc);
    let draws: Vec<Draw> = (0..MESHES)
        .map(|mesh| Draw::new(6 * mesh..6 * mesh + 6, 0, 0..1))
        .collect();
    let batch = Batch::new(
        Indices::Buffer {
            buffer: &ours.indices,
            offset: 0,
            count: 6 * MESHES,
        },
        Draws::Direct(&draws),
    );
    let mut prepared = Prepared::default();

    let mut as_one = || {
        ours.time(|encoder| {
            prepared.prepare(encoder, &portable, &batch).unwrap();
            let mut pass = gpu::begin_pass(encoder, &ours.target, wgpu::Color::BLACK, None);
            let bound = prepared.bind(&mut pass, &portable).unwrap();
            for (mesh, material) in (0..).zip(&ours.materials) {
                pass.set_bind_group(0, material, &[]);
                bound.draw(&mut pass, mesh..=mesh).unwrap();
            }
        })
    };
    let mut in_stock = || {
        stock.time(|encoder| {
            let mut pass = gpu::begin_pass(encoder, &stock.target, wgpu::Color::BLACK, None);
            pass.set_pipeline(&plain);
            pass.set_index_buffer(stock.indices.slice(..), wgpu::IndexFormat::Uint32);
            for (draw, material) in draws.iter().zip(&stock.materials) {
                pass.set_bind_group(0, material, &[]);
                pass.draw_indexed(draw.indices(), 0, 0..1);
            }
        })
    };
    report(
        "500 meshes, prepared and recorded / stock wgpu",
        "µs",
        race(501, [&mut as_one, &mut in_stock]),
        Some(1.1),
    );
    Ok(())
}
