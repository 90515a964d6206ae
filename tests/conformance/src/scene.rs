//! A case, laid out as the calls that draw it. Nothing here depends on the API or on its version.

use std::cell::Cell;
use std::sync::LazyLock;

use wgpu_restart::{
    Assembly, Batch, Domain, Draw, Draws, Fallback, IndexFormat, Indices, LayoutEntry,
    PortableOptions, ProvokingVertex, Restart, Route, SpirvStage, SpirvStages, Tessellation,
    Topology,
};

use super::case::{Case, CaseDraw, narrow};
use super::options::{Api, DrawKind, Options, Path};

/// The instance-rate vertex buffer of `shaders/conformance/pixels.wgsl`.
pub const SHIFTS: [u32; 6] = [0, 30_011, 10_007, 50_021, 20_011, 40_009];
/// What that shader shifts an index by for each step of `instance_index`.
const INSTANCE_SHIFT: u32 = 1009;
/// The first instance and the number of instances, which the draws of a picture take in turn.
const INSTANCES: [(u32, u32); 5] = [(3, 2), (1, 1), (0, 2), (5, 1), (2, 1)];

/// What tells one pipeline from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub topology: Topology,
    pub restart: Restart,
    pub provoking_vertex: Option<ProvokingVertex>,
    pub portable: Option<PortableOptions>,
    /// Whether a stage records the primitives. If not, they are drawn.
    pub records: bool,
    /// Whether commands set the case's own topology.
    pub dynamic_topology: bool,
}

/// Draws that one call makes.
pub struct Group<'a> {
    pub key: Key,
    pub restart: bool,
    pub source: &'a [CaseDraw],
    pub draws: Vec<Draw>,
    /// A record names the group by this, which is then the instance of its draws.
    pub number: u32,
    /// Where its indirect arguments lie, if it is drawn from them.
    pub arguments: Option<u64>,
    /// Where their count lies, if it is drawn with one. One more draw follows them then.
    pub count: Option<u64>,
    pub multi: bool,
    /// The route that it was last prepared on.
    route: Cell<Route>,
}

pub struct Scene<'a> {
    pub case: &'a Case,
    pub path: Path,
    /// Whether a stage records the primitives. If not, they are drawn.
    pub records: bool,
    pub groups: Vec<Group<'a>>,
    pub arguments: Vec<[u32; 5]>,
    bytes: Vec<u8>,
    shorts: Vec<u16>,
}

impl<'a> Scene<'a> {
    pub fn new(
        case: &'a Case,
        options: &Options,
        records: bool,
        has_indirect_first_instance: bool,
    ) -> Self {
        let mut portable = PortableOptions::new(case.format);
        if let Some(value) = case.restart_value {
            portable = portable.with_restart_value(value);
        }
        let portable = match options.path {
            Path::Native => None,
            Path::Auto => Some(portable),
            Path::Cpu | Path::Gpu => Some(portable.with_fallback(Fallback::Force)),
        };
        let is_counted = options.draw == DrawKind::Count;
        let indirect = is_counted
            || options.draw == DrawKind::Indirect
            || (options.draw == DrawKind::Multi && options.api == Api::Wgpu && portable.is_none());

        let may_begin_later =
            has_indirect_first_instance || !(indirect || options.path == Path::Gpu);

        let (mut groups, mut arguments) = (Vec::new(), Vec::new());
        let mut turns = INSTANCES.into_iter().cycle();
        let together =
            |a: &CaseDraw, b: &CaseDraw| options.draw != DrawKind::Direct && a.restart == b.restart;
        for (number, source) in (0..).zip(case.draws.chunk_by(together)) {
            let restart = source[0].restart;
            let setting = match (options.dynamic, restart) {
                (true, _) => Restart::Dynamic,
                (_, true) => Restart::On,
                (_, false) => Restart::Off,
            };
            let direct = |(draw, (first, count)): (&CaseDraw, (u32, u32))| {
                let instances = match (records, may_begin_later) {
                    (true, _) => number..number + 1,
                    (_, true) => first..first + count,
                    (_, false) => 0..count,
                };
                let indices = draw.first_index..draw.first_index + draw.index_count;
                Draw::new(indices, draw.base_vertex, instances)
            };
            let draws: Vec<Draw> = source.iter().zip(&mut turns).map(direct).collect();
            groups.push(Group {
                key: Key {
                    topology: if options.dynamic_topology {
                        of_class(case.topology, records)
                    } else {
                        case.topology
                    },
                    dynamic_topology: options.dynamic_topology,
                    restart: setting,
                    provoking_vertex: case.provoking_vertex,
                    portable,
                    records,
                },
                restart,
                source,
                draws: draws.clone(),
                number,
                arguments: indirect.then_some(size_of_val(&arguments[..]) as u64),
                count: is_counted.then_some(20 * (arguments.len() + source.len() + 1) as u64),
                multi: options.draw == DrawKind::Multi,
                route: Cell::default(),
            });
            arguments.extend(source.iter().zip(&draws).map(|(source, draw)| {
                [
                    source.index_count,
                    draw.instances().len() as u32,
                    source.first_index,
                    source.base_vertex.cast_unsigned(),
                    draw.instances().start,
                ]
            }));
            if is_counted {
                arguments.extend([
                    arguments[arguments.len() - source.len()],
                    [source.len() as u32; 5],
                ]);
            }
        }
        let narrowed = |format: IndexFormat| {
            if case.format == format {
                &case.indices[..]
            } else {
                &[]
            }
        };
        Self {
            case,
            path: options.path,
            records,
            groups,
            arguments,
            bytes: narrow(narrowed(IndexFormat::Uint8)),
            shorts: narrow(narrowed(IndexFormat::Uint16)),
        }
    }

    pub fn index_bytes(&self) -> &[u8] {
        match self.case.format {
            IndexFormat::Uint8 => &self.bytes,
            IndexFormat::Uint16 => bytemuck::cast_slice(&self.shorts),
            IndexFormat::Uint32 => bytemuck::cast_slice(&self.case.indices),
        }
    }

    /// A group for the portable path, given the buffers with `index_bytes` and `arguments`.
    pub fn batch<'s, B>(
        &'s self,
        group: &'s Group<'_>,
        indices: &'s B,
        arguments: &'s B,
    ) -> Batch<'s, B> {
        let indices = match (self.path, self.case.format) {
            (Path::Gpu, _) => Indices::Buffer {
                buffer: indices,
                offset: 0,
                count: self.case.indices.len() as u32,
            },
            (_, IndexFormat::Uint8) => Indices::Uint8(&self.bytes),
            (_, IndexFormat::Uint16) => Indices::Uint16(&self.shorts),
            (_, IndexFormat::Uint32) => Indices::Uint32(&self.case.indices),
        };
        let (buffer, count) = (arguments, group.draws.len() as u32);
        let max_indices = group.source.iter().map(|draw| draw.index_count).sum();
        let draws = match (group.arguments, group.count) {
            (None, _) => Draws::Direct(&group.draws),
            (Some(offset), None) => Draws::Indirect {
                buffer,
                offset,
                count,
                max_indices,
            },
            (Some(offset), Some(count_offset)) => Draws::IndirectCount {
                buffer,
                offset,
                count_buffer: buffer,
                count_offset,
                max_count: count + 1,
                // With room for the draw that must be left out.
                max_indices: 2 * max_indices,
            },
        };
        Batch::new(indices, draws)
            .with_restart(group.restart)
            .with_patch_bounds(self.case.span(), 2)
    }

    pub fn check_route(&self, group: &Group<'_>, taken: Route) -> Result<(), String> {
        group.route.set(taken);
        match (self.path, taken) {
            (Path::Auto, _)
            | (_, Route::Emulated)
            | (Path::Cpu, Route::Cpu)
            | (Path::Gpu, Route::Gpu) => Ok(()),
            (path, _) => Err(format!("{path:?} was forced, and the route is {taken:?}")),
        }
    }

    /// The plain list with the pixels that the scene must have drawn, and its topology.
    ///
    /// With `loses_bases`, the built-ins of an indirect draw count from 0. The rewrite has then added
    /// the base vertex already, and emulated patches must be right all the same.
    pub fn shown(&self, loses_bases: bool) -> (Topology, Vec<u32>) {
        let (topology, kept): (Topology, &[usize]) = match self.case.topology.list() {
            Topology::PointList => (Topology::PointList, &[0]),
            Topology::LineList => (Topology::LineList, &[0, 1]),
            Topology::LineListWithAdjacency => (Topology::LineList, &[1, 2]),
            Topology::TriangleList => (Topology::TriangleList, &[0, 1, 2]),
            Topology::TriangleListWithAdjacency => (Topology::TriangleList, &[0, 2, 4]),
            _ => (Topology::PatchList { control_points: 3 }, &[]),
        };
        let mut list: Vec<u32> = Vec::new();
        for (source, shift) in self
            .groups
            .iter()
            .flat_map(|group| group.shifts(loses_bases))
        {
            for (id, vertices) in (0u32..).zip(&source.primitives) {
                let shifted = |at: usize| vertices[at].wrapping_add(shift);
                list.extend(kept.iter().map(|&at| shifted(at)));
                if kept.is_empty() {
                    // As `shaders/conformance/patches.wgsl` has it.
                    let first = (0..vertices.len()).fold(id, |sum, at| {
                        sum.wrapping_mul(31).wrapping_add(shifted(at)) % 65521
                    });
                    list.extend(3 * first..3 * first + 3);
                }
            }
        }
        (topology, list)
    }
}

impl Group<'_> {
    /// Each instance of each draw in turn, with what the shader adds to its expected vertices.
    fn shifts(&self, loses_bases: bool) -> impl Iterator<Item = (&CaseDraw, u32)> {
        let route = self.route.get();
        let loses_vertex = loses_bases && route == Route::Native && self.arguments.is_some();
        let loses_instance = loses_vertex || (loses_bases && route == Route::Gpu);
        let draws = self.source.iter().zip(&self.draws);
        draws.flat_map(move |(source, draw)| {
            let lost_vertex = source.base_vertex * i32::from(loses_vertex);
            let lost_instance = draw.instances().start * u32::from(loses_instance);
            draw.instances().map(move |instance| {
                let shift = INSTANCE_SHIFT * (instance - lost_instance) + SHIFTS[instance as usize];
                (source, shift.wrapping_sub_signed(lost_vertex))
            })
        })
    }
}

/// The topology that the pipeline of a class is created with. A strip may restart on every device.
fn of_class(topology: Topology, records: bool) -> Topology {
    match topology.list() {
        Topology::PatchList { .. } if records => Topology::PatchList { control_points: 2 },
        // A geometry stage takes primitives with their neighbours or without, and not both.
        Topology::LineListWithAdjacency if records => Topology::LineStripWithAdjacency,
        Topology::TriangleListWithAdjacency if records => Topology::TriangleStripWithAdjacency,
        Topology::LineList | Topology::LineListWithAdjacency => Topology::LineStrip,
        Topology::TriangleList | Topology::TriangleListWithAdjacency => Topology::TriangleStrip,
        other => other,
    }
}

impl Key {
    pub fn source(&self) -> String {
        let pixels = include_str!("../../../shaders/conformance/pixels.wgsl");
        let parts = match (self.records, self.topology) {
            (true, _) => [include_str!("../../../shaders/conformance/record.wgsl"), ""],
            (_, Topology::PatchList { .. }) => [
                pixels,
                include_str!("../../../shaders/conformance/patches.wgsl"),
            ],
            _ => [pixels, ""],
        };
        format!(
            "const SIZE = {}u;\n{}",
            self.topology.vertices_per_primitive(),
            parts.concat()
        )
    }

    /// `source` is this key's, and `entries` are those of the layout.
    pub fn assembly<'a>(&self, source: &'a str, entries: &[impl LayoutEntry]) -> Assembly<'a> {
        let mut assembly = Assembly::new(self.topology, self.restart);
        if let Some(vertex) = self.provoking_vertex {
            assembly = assembly.with_provoking_vertex(vertex);
        }
        if self.dynamic_topology {
            assembly = assembly.with_dynamic_topology();
        }
        let stages = match self.topology.list() {
            Topology::PatchList { .. } if self.dynamic_topology && self.records => {
                assembly = assembly.with_dynamic_patch_size();
                SpirvStages::default().with_tessellation(stage(5), stage(6))
            }
            Topology::PatchList { .. } => {
                return assembly
                    .with_tessellation(Tessellation::new(source).with_domain(Domain::Triangles));
            }
            _ if !self.records => return assembly,
            list => recording_geometry(list),
        };
        // SAFETY: glslang made the stages for this vertex stage and layout. They check their own bounds.
        unsafe { assembly.with_spirv(stages.with_bind_group_layout(0, entries)) }
    }
}

fn stage(number: usize) -> SpirvStage<'static> {
    static STAGES: LazyLock<[Vec<u32>; 7]> = LazyLock::new(|| {
        let modules: [&[u8]; 7] = [
            include_bytes!("../../../shaders/conformance/points.spv"),
            include_bytes!("../../../shaders/conformance/lines.spv"),
            include_bytes!("../../../shaders/conformance/triangles.spv"),
            include_bytes!("../../../shaders/conformance/lines_adjacency.spv"),
            include_bytes!("../../../shaders/conformance/triangles_adjacency.spv"),
            include_bytes!("../../../shaders/conformance/record.tesc.spv"),
            include_bytes!("../../../shaders/conformance/record.tese.spv"),
        ];
        modules.map(bytemuck::pod_collect_to_vec)
    });
    SpirvStage::new(&STAGES[number], "main")
}

/// `shaders/conformance/record.geom`, for the primitives of a list.
pub fn recording_geometry(list: Topology) -> SpirvStages<'static> {
    SpirvStages::default().with_geometry(stage(match list {
        Topology::PointList => 0,
        Topology::LineList => 1,
        Topology::TriangleList => 2,
        Topology::LineListWithAdjacency => 3,
        _ => 4,
    }))
}
