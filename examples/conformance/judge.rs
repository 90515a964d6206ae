//! Draws cases, and compares what the GPU assembled with what they expect.

use std::collections::BTreeMap;

use wgpu::BufferUsages as Usages;
use wgpu_restart::{Features, Topology};

use super::super::Tally;
use super::super::case::Case;
use super::super::options::{Api, DrawKind, Options, Path};
use super::super::scene::{Key, Scene};
use super::gpu::{self, Gpu};
use super::{on_hal, on_wgpu, raw, restart, wgpu};
use crate::support::{Result, messages};

const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba16Float;

pub const TARGETS: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
    format: FORMAT,
    blend: Some(wgpu::BlendState {
        color: wgpu::BlendComponent::REPLACE,
        alpha: wgpu::BlendComponent {
            src_factor: wgpu::BlendFactor::One,
            dst_factor: wgpu::BlendFactor::One,
            operation: wgpu::BlendOperation::Add,
        },
    }),
    write_mask: wgpu::ColorWrites::ALL,
})];

pub const RECORDS_BINDING: u32 = 3;

pub fn entries(records: bool) -> &'static [wgpu::BindGroupLayoutEntry] {
    const ENTRY: wgpu::BindGroupLayoutEntry = gpu::buffer_entry(
        RECORDS_BINDING,
        wgpu::BufferBindingType::Storage { read_only: false },
    );
    if records { &[ENTRY] } else { &[] }
}

/// What a scene is drawn from and into.
pub struct Resources {
    pub indices: wgpu::Buffer,
    pub arguments: wgpu::Buffer,
    pub records: Option<wgpu::Buffer>,
    pub target: wgpu::TextureView,
}

pub trait Painter {
    fn draw(&mut self, scene: &Scene<'_>, resources: &Resources) -> Result<()>;
}

pub fn open(adapter: wgpu::Adapter, options: &Options) -> Result<Gpu> {
    match options.api {
        Api::Hal => raw::open(adapter, &options.request),
        Api::Wgpu => Gpu::open(adapter, &options.request),
    }
}

/// Runs the cases on the first adapter of Vulkan or of OpenGL, and describes it.
pub fn run_on_first_adapter(gl: bool, cases: &[Case], options: &Options) -> Result<Tally> {
    let adapter = gpu::adapter(&gpu::instance(if gl {
        wgpu::Backends::GL
    } else {
        wgpu::Backends::VULKAN
    }))?;
    let (info, validated) = (adapter.get_info(), raw::is_validated(&adapter));
    if !gl && !validated && std::env::var("WGPU_VALIDATION").is_ok_and(|value| value != "0") {
        return Err("WGPU_VALIDATION is set, and the validation layer is missing".into());
    }
    let gpu = open(adapter, options)?;
    let enabled = restart::capabilities(&gpu.device);
    println!(
        "adapter: {} ({}, {} {})",
        info.name, info.backend, info.driver, info.driver_info
    );
    println!("validation layer: {}", if validated { "on" } else { "off" });
    println!("enabled: {:?}\n{:?}", enabled.features, enabled.limits);
    Ok(run(&gpu, cases, options))
}

pub fn run(gpu: &Gpu, cases: &[Case], options: &Options) -> Tally {
    let mut judge = Judge {
        gpu,
        painter: match options.api {
            Api::Hal => Box::new(on_hal::OnHal::new(gpu)),
            Api::Wgpu => Box::new(on_wgpu::OnWgpu::new(gpu)),
        },
        stock: BTreeMap::new(),
        miscounted: 0,
    };
    let mut tally = Tally::default();
    for case in cases {
        if let Some(reason) = options.reason_to_skip(case, &restart::capabilities(&gpu.device)) {
            *tally.skipped.entry(reason).or_default() += 1;
            continue;
        }
        let outcome = judge.check(case, options);
        match (messages::take_errors().first(), outcome) {
            (Some(error), _) => tally.failures.push(format!(
                "{}: validation error: {}",
                case.name,
                error.lines().next().unwrap_or_default()
            )),
            (None, Err(error)) => tally.failures.push(format!("{}: {error}", case.name)),
            (None, Ok(())) => tally.passed += 1,
        }
    }
    Tally {
        miscounted: judge.miscounted,
        ..tally
    }
}

struct Judge<'a> {
    gpu: &'a Gpu,
    painter: Box<dyn Painter + 'a>,
    /// wgpu's own list pipelines, by the size of a primitive.
    stock: BTreeMap<u32, wgpu::RenderPipeline>,
    miscounted: usize,
}

impl Judge<'_> {
    fn check(&mut self, case: &Case, options: &Options) -> Result<()> {
        if (options.path, options.draw) == (Path::Cpu, DrawKind::Indirect) {
            // The CPU cannot see indirect arguments, so they are made after the rewrite.
            return self.check(
                &case.rewritten()?,
                &Options {
                    path: Path::Native,
                    dynamic: false,
                    ..*options
                },
            );
        }
        let gpu = self.gpu;
        let size = case.topology.vertices_per_primitive() as usize;
        let primitives = || case.draws.iter().flat_map(|draw| &draw.primitives);
        if let Some(wrong) = primitives().find(|primitive| primitive.len() != size) {
            return Err(format!("expected {wrong:?}, and a primitive has {size} vertices").into());
        }
        let patches = matches!(case.topology, Topology::PatchList { .. });
        let can_record = gpu.device.features().contains(
            wgpu::Features::VERTEX_WRITABLE_STORAGE | wgpu::Features::INDIRECT_FIRST_INSTANCE,
        );
        let records = patches || (can_record && gpu.features().contains(Features::GEOMETRY));
        let scene = Scene::new(case, options, records);
        // There is room to show some primitives too many.
        let words = 1 + (primitives().count() + 8) * (2 + size);
        let target = gpu.target([128, 128], FORMAT);
        let resources = Resources {
            indices: gpu.buffer(scene.index_bytes(), Usages::INDEX | Usages::STORAGE),
            arguments: gpu.buffer(&scene.arguments, Usages::INDIRECT | Usages::STORAGE),
            records: records
                .then(|| gpu.buffer(&vec![0u32; words], Usages::STORAGE | Usages::COPY_SRC)),
            target: gpu::view(&target),
        };
        self.painter.draw(&scene, &resources)?;

        if let Some(records) = &resources.records {
            let words = gpu.read_buffer(records);
            let by_id = compare_records(&scene, &words, true);
            if by_id.is_err()
                && gpu.adapter.get_info().driver == "llvmpipe"
                && lavapipe_miscounts(case, options, gpu.features())
            {
                return compare_records(&scene, &words, false).inspect(|()| self.miscounted += 1);
            }
            return by_id;
        }
        let drawn: Vec<u64> = gpu.read_texture(&target);
        self.draw_stock(
            size as u32,
            &primitives().flatten().copied().collect::<Vec<u32>>(),
            &resources.target,
        );
        let expected: Vec<u64> = gpu.read_texture(&target);
        match drawn.iter().zip(&expected).filter(|(a, b)| a != b).count() {
            0 => Ok(()),
            count => Err(format!("{count} pixels differ from the expected list").into()),
        }
    }

    fn draw_stock(&mut self, size: u32, list: &[u32], target: &wgpu::TextureView) {
        let gpu = self.gpu;
        let pipeline = self.stock.entry(size).or_insert_with(|| {
            let key = Key {
                topology: Topology::default(),
                restart: Default::default(),
                portable: None,
                records: false,
            };
            let module = gpu.shader(&key.source());
            let mut desc = gpu::descriptor(&module, None, &TARGETS);
            desc.primitive.topology = match size {
                1 => wgpu::PrimitiveTopology::PointList,
                2 => wgpu::PrimitiveTopology::LineList,
                _ => wgpu::PrimitiveTopology::TriangleList,
            };
            gpu.device.create_render_pipeline(&desc)
        });
        gpu.submit(|encoder| {
            let mut pass = gpu::begin_pass(encoder, target, wgpu::Color::TRANSPARENT, None);
            pass.set_pipeline(pipeline);
            pass.set_index_buffer(
                gpu.buffer(list, Usages::INDEX).slice(..),
                wgpu::IndexFormat::Uint32,
            );
            pass.draw_indexed(0..list.len() as u32, 0, 0..1);
        });
    }
}

/// Defects of lavapipe 22.3: the patch index goes back to 0 at a restart and where it splits a
/// long draw, and the primitive id does not between the draws of `vkCmdDrawMultiIndexedEXT`. It
/// runs primitives in order, so there the order of the records stands in for the id.
fn lavapipe_miscounts(case: &Case, options: &Options, enabled: Features) -> bool {
    let native = matches!(options.path, Path::Native | Path::Auto);
    let miscounts_patches = case
        .draws
        .iter()
        .any(|draw| (native && draw.restart) || draw.index_count > 1000);
    let multi_draws = (options.api, options.draw) == (Api::Hal, DrawKind::Multi)
        && options.path != Path::Gpu
        && enabled.contains(Features::MULTI_DRAW);
    multi_draws || (miscounts_patches && matches!(case.topology, Topology::PatchList { .. }))
}

/// A GPU may run primitives in any order. Their ids give the order that they have in a draw.
fn compare_records(scene: &Scene<'_>, words: &[u32], by_id: bool) -> Result<()> {
    let stride = 2 + scene.case.topology.vertices_per_primitive() as usize;
    let mut expected: Vec<(u32, u32, &[u32])> = Vec::new();
    for group in &scene.groups {
        for draw in group.source {
            expected.extend(
                (0..)
                    .zip(&draw.primitives)
                    .map(|(id, vertices)| (group.instance, id * u32::from(by_id), &vertices[..])),
            );
        }
    }
    let records = words[1..].chunks(stride).take(words[0] as usize);
    let mut assembled: Vec<(u32, u32, &[u32])> = records
        .map(|record| (record[0], record[1] * u32::from(by_id), &record[2..]))
        .collect();
    if by_id {
        expected.sort_unstable();
        assembled.sort_unstable();
    }
    let Some(at) =
        (0..expected.len().max(assembled.len())).find(|&at| expected.get(at) != assembled.get(at))
    else {
        return Ok(());
    };
    let show = |list: &[(u32, u32, &[u32])]| {
        list.get(at)
            .map_or("nothing".to_owned(), |(call, id, vertices)| {
                format!("{vertices:?} (call {call}, id {id})")
            })
    };
    Err(format!(
        "expected {} primitives, got {}; expected {}, got {}",
        expected.len(),
        words[0],
        show(&expected),
        show(&assembled)
    )
    .into())
}
