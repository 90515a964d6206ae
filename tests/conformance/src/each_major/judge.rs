//! Draws cases, and compares what the GPU assembled with what they expect.

use std::collections::HashMap;

use wgpu::BufferUsages as Usages;
use wgpu_restart::{Features, ProvokingVertex, Topology};

use super::gpu::{self, Gpu};
#[cfg(not(target_family = "wasm"))]
use super::{on_hal, raw};
use super::{on_wgpu, restart, wgpu};
use crate::case::Case;
use crate::lavapipe::Lavapipe;
use crate::options::{Api, DrawKind, Options, Path};
use crate::records::{self, Match};
use crate::scene::{Key, SHIFTS, Scene};
use crate::{Progress, Tally};
use support::Result;

pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba16Float;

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

/// That of the vertex buffer with `SHIFTS`.
pub const SHIFT_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: 4,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Uint32],
};

const COLOURED_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: 8,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Uint32x2],
};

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
    pub shifts: wgpu::Buffer,
    pub records: Option<wgpu::Buffer>,
    pub target: wgpu::TextureView,
}

impl Resources {
    pub fn new(gpu: &Gpu, scene: &Scene<'_>) -> Self {
        let primitives: usize = scene
            .case
            .draws
            .iter()
            .map(|draw| draw.primitives.len())
            .sum();
        let size = scene.case.topology.vertices_per_primitive() as usize;
        // WebGL2 has neither storage buffers nor indirect draws.
        let flags = gpu.adapter.get_downlevel_capabilities().flags;
        let (indices, arguments) = if flags.contains(wgpu::DownlevelFlags::INDIRECT_EXECUTION) {
            (
                Usages::INDEX | Usages::STORAGE,
                Usages::INDIRECT | Usages::STORAGE,
            )
        } else {
            (Usages::INDEX, Usages::COPY_SRC)
        };
        Self {
            indices: gpu.buffer(scene.index_bytes(), indices),
            arguments: gpu.buffer(&scene.arguments, arguments),
            shifts: gpu.buffer(&SHIFTS, Usages::VERTEX),
            records: scene.records.then(|| record_buffer(gpu, primitives, size)),
            target: gpu::view(&gpu.target([128, 128], FORMAT)),
        }
    }
}

/// It has room for so many primitives of this size, and for a driver that records each many times.
pub(super) fn record_buffer(gpu: &Gpu, primitives: usize, size: usize) -> wgpu::Buffer {
    let room = primitives + 8 + (15 * primitives).min(1 << 14);
    let usage = Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST;
    gpu.buffer(&vec![0u32; 1 + room * (2 + size)], usage)
}

pub trait Painter {
    fn draw(&mut self, scene: &Scene<'_>, resources: &Resources) -> Result<()>;
}

#[cfg(not(target_family = "wasm"))]
pub fn open(adapter: wgpu::Adapter, options: &Options) -> Result<Gpu> {
    match options.api {
        Api::Hal => raw::open(adapter, &options.request),
        Api::Wgpu => Gpu::open(adapter, &options.request),
    }
}

#[cfg(not(target_family = "wasm"))]
pub fn run(gpu: &Gpu, cases: &[Case], options: &Options) -> Tally {
    let painter = painter(gpu, options.api);
    pollster::block_on(run_with(gpu, painter, cases, options, &|_, _| {}))
}

pub fn painter(gpu: &Gpu, api: Api) -> Box<dyn Painter + '_> {
    match api {
        #[cfg(not(target_family = "wasm"))]
        Api::Hal => Box::new(on_hal::OnHal::new(gpu)),
        _ => Box::new(on_wgpu::OnWgpu::new(gpu)),
    }
}

pub async fn run_with<'a>(
    gpu: &'a Gpu,
    painter: Box<dyn Painter + 'a>,
    cases: &[Case],
    options: &Options,
    progress: Progress<'_>,
) -> Tally {
    let mut judge = Judge {
        gpu,
        painter,
        stock: HashMap::new(),
        tally: Tally::default(),
    };
    for case in cases {
        if let Some(reason) = reason_to_skip(gpu, case, options) {
            judge.tally.skip(reason, 1);
            continue;
        }
        progress(&case.name, &judge.tally);
        let outcome = judge.check(case, options).await;
        judge.tally.note(&case.name, outcome);
    }
    judge.tally
}

/// Whether a stage can record the case's primitives. If not, they are drawn.
pub fn can_record(gpu: &Gpu, case: &Case) -> bool {
    let stage = match case.topology {
        Topology::PatchList { .. } => Features::TESSELLATION,
        _ => Features::GEOMETRY,
    };
    let needed = wgpu::Features::VERTEX_WRITABLE_STORAGE | wgpu::Features::INDIRECT_FIRST_INSTANCE;
    // A record does not show which vertex provokes.
    case.provoking_vertex != Some(ProvokingVertex::Last)
        && gpu.features().contains(stage)
        && gpu.device.features().contains(needed)
}

/// Lays the case out as this device can draw it.
pub fn scene<'a>(gpu: &Gpu, case: &'a Case, options: &Options) -> Scene<'a> {
    let records = can_record(gpu, case);
    Scene::new(case, options, records, has_first_instance(gpu))
}

pub(super) fn has_first_instance(gpu: &Gpu) -> bool {
    (gpu.device.features()).contains(wgpu::Features::INDIRECT_FIRST_INSTANCE)
}

/// Whether the built-ins of indirect draws count from 0, as wgpu documents for DX12 without this flag.
fn loses_bases(gpu: &Gpu) -> bool {
    let flags = gpu::instance_descriptor(wgpu::Backends::DX12).flags;
    gpu.adapter.get_info().backend == wgpu::Backend::Dx12
        && !flags.contains(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL)
}

pub fn reason_to_skip(gpu: &Gpu, case: &Case, options: &Options) -> Option<&'static str> {
    let has_compute = gpu.device.limits().max_compute_invocations_per_workgroup > 0;
    let reason = options.reason_to_skip(case, &restart::capabilities(&gpu.device), has_compute);
    if reason.is_some() || (options.path, options.draw) != (Path::Native, DrawKind::Count) {
        return reason;
    }
    if !gpu
        .device
        .features()
        .contains(wgpu::Features::MULTI_DRAW_INDIRECT_COUNT)
    {
        return Some("no draws with a count buffer");
    }
    let is_defective = lavapipe(gpu).is_some_and(|driver| driver < Lavapipe::NEW);
    (is_defective && case.draws.iter().any(|draw| draw.restart))
        .then_some("this lavapipe ignores restart in draws with a count buffer")
}

struct Judge<'a> {
    gpu: &'a Gpu,
    painter: Box<dyn Painter + 'a>,
    /// wgpu's own list pipelines, for the primitives of each class, with colours of their own or not.
    stock: HashMap<(Topology, bool), wgpu::RenderPipeline>,
    tally: Tally,
}

impl Judge<'_> {
    async fn check(&mut self, case: &Case, options: &Options) -> Result<()> {
        if options.path != Path::Cpu
            || !matches!(options.draw, DrawKind::Indirect | DrawKind::Count)
        {
            return self.draw_and_compare(case, options).await;
        }
        // The CPU cannot see indirect arguments, so they are made after the rewrite.
        let options = Options {
            path: Path::Auto,
            dynamic: false,
            ..*options
        };
        self.draw_and_compare(&case.rewritten()?, &options).await
    }

    async fn draw_and_compare(&mut self, case: &Case, options: &Options) -> Result<()> {
        let gpu = self.gpu;
        let size = case.topology.vertices_per_primitive() as usize;
        let primitives = || case.draws.iter().flat_map(|draw| &draw.primitives);
        if let Some(wrong) = primitives().find(|primitive| primitive.len() != size) {
            return Err(format!("expected {wrong:?}, and a primitive has {size} vertices").into());
        }
        if !can_record(gpu, case) {
            return self.compare_pixels(case, options).await;
        }
        // A record cannot tell a driver's freedom from a fault of the library. Pixels can: they show
        // the provoking vertex, and how often a primitive is drawn.
        if self.compare_records(case, options).await? == Match::Loose {
            self.compare_pixels(case, options).await?;
            self.tally.redrawn += 1;
        }
        Ok(())
    }

    async fn compare_records(&mut self, case: &Case, options: &Options) -> Result<Match> {
        let (gpu, scene) = (self.gpu, scene(self.gpu, case, options));
        let resources = Resources::new(gpu, &scene);
        self.painter.draw(&scene, &resources)?;
        let buffer = resources.records.as_ref().ok_or("no stage records")?;
        let words = gpu.read_buffer_async(buffer).await;
        let by_id = records::compare_by_id(&scene, &words);
        let miscounts = |driver: Lavapipe| driver.miscounts(case, options, gpu.features());
        if by_id.is_err() && lavapipe(gpu).is_some_and(miscounts) {
            records::compare_in_order(&scene, &words)?;
            self.tally.miscounted += 1;
            return Ok(Match::Exact);
        }
        Ok(by_id?)
    }

    async fn compare_pixels(&mut self, case: &Case, options: &Options) -> Result<()> {
        let gpu = self.gpu;
        let scene = Scene::new(case, options, false, has_first_instance(gpu));
        let resources = Resources::new(gpu, &scene);
        let target = resources.target.texture();
        self.painter.draw(&scene, &resources)?;
        let drawn: Vec<u64> = gpu.read_texture_async(target).await;
        let (topology, list) = scene.shown(loses_bases(gpu));
        let has_convention =
            case.convention().is_some() && !matches!(topology, Topology::PatchList { .. });
        // A line's direction can change its end pixels, and it depends on the route.
        let may_be_reversed = has_convention && topology == Topology::LineList;
        let mut differing = usize::MAX;
        for is_reversed in [false, true] {
            if is_reversed && (differing == 0 || !may_be_reversed) {
                break;
            }
            let coloured = has_convention.then(|| with_colours(topology, &list, is_reversed));
            self.draw_stock(topology, &list, coloured.as_deref(), &resources.target);
            let expected: Vec<u64> = gpu.read_texture_async(target).await;
            differing = differing.min(drawn.iter().zip(&expected).filter(|(a, b)| a != b).count());
        }
        match differing {
            0 => self.tally.unbased += usize::from(list != scene.shown(false).1),
            count => return Err(format!("{count} pixels differ from the expected list").into()),
        }
        Ok(())
    }

    /// Draws `coloured` in place of `list`, if there is that.
    fn draw_stock(
        &mut self,
        topology: Topology,
        list: &[u32],
        coloured: Option<&[[u32; 2]]>,
        target: &wgpu::TextureView,
    ) {
        let gpu = self.gpu;
        let pipeline = self
            .stock
            .entry((topology, coloured.is_some()))
            .or_insert_with(|| {
                let key = Key {
                    topology,
                    restart: Default::default(),
                    provoking_vertex: None,
                    portable: None,
                    records: false,
                    dynamic_topology: false,
                };
                let module = gpu.shader(&key.source());
                let mut desc = gpu::descriptor(&module, None, &TARGETS);
                desc.primitive.topology = match topology {
                    Topology::PointList => wgpu::PrimitiveTopology::PointList,
                    Topology::LineList => wgpu::PrimitiveTopology::LineList,
                    _ => wgpu::PrimitiveTopology::TriangleList,
                };
                desc.vertex.entry_point = Some(match topology {
                    Topology::PatchList { .. } => "listed_patches",
                    _ if coloured.is_some() => "coloured",
                    _ => "listed",
                });
                let buffers = gpu::slots([COLOURED_LAYOUT]);
                if coloured.is_some() {
                    desc.vertex.buffers = &buffers;
                }
                gpu.device.create_render_pipeline(&desc)
            });
        gpu.submit(|encoder| {
            let mut pass = gpu::begin_pass(encoder, target, wgpu::Color::TRANSPARENT, None);
            pass.set_pipeline(pipeline);
            if let Some(vertices) = coloured {
                pass.set_vertex_buffer(0, gpu.buffer(vertices, Usages::VERTEX).slice(..));
                return pass.draw(0..vertices.len() as u32, 0..1);
            }
            pass.set_index_buffer(
                gpu.buffer(list, Usages::INDEX).slice(..),
                wgpu::IndexFormat::Uint32,
            );
            pass.draw_indexed(0..list.len() as u32, 0, 0..1);
        });
    }
}

/// Each vertex of a list, beside the first of its primitive.
fn with_colours(topology: Topology, list: &[u32], is_reversed: bool) -> Vec<[u32; 2]> {
    let size = topology.vertices_per_primitive() as usize;
    let vertex = |at: usize| [list[at ^ usize::from(is_reversed)], list[at - at % size]];
    (0..list.len()).map(vertex).collect()
}

pub fn lavapipe(gpu: &Gpu) -> Option<Lavapipe> {
    let info = gpu.adapter.get_info();
    Lavapipe::detect(&info.driver, &info.driver_info)
}
