//! Cases: indices and draws, with the primitives that the specification gives for them.

use serde::Deserialize;
use wgpu_restart::{IndexFormat, ProvokingVertex, RewriteError, Topology};

#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
    pub topology: Topology,
    pub provoking_vertex: Option<ProvokingVertex>,
    pub format: IndexFormat,
    pub restart_value: Option<u32>,
    pub indices: Vec<u32>,
    pub draws: Vec<CaseDraw>,
}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct CaseDraw {
    pub first_index: u32,
    pub index_count: u32,
    pub base_vertex: i32,
    pub restart: bool,
    /// Vertex indices, with the base vertex added. Quads and polygons are given as triangles, and
    /// the provoking vertex comes first.
    pub primitives: Vec<Vec<u32>>,
}

#[derive(Deserialize)]
struct Line {
    name: String,
    topology: String,
    control_points: Option<u32>,
    provoking_vertex: Option<String>,
    index_type: String,
    restart_value: Option<u32>,
    indices: Vec<u32>,
    draws: Vec<CaseDraw>,
}

/// Reads one case from each line that is not blank.
pub fn parse(bytes: &[u8]) -> Result<Vec<Case>, String> {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let lines = (1..).zip(bytes.split(|&byte| byte == b'\n'));
    let lines = lines.filter(|(_, line)| !line.trim_ascii().is_empty());
    lines
        .map(|(number, line)| parse_line(line).map_err(|error| format!("line {number}: {error}")))
        .collect()
}

fn parse_line(line: &[u8]) -> Result<Case, String> {
    // serde_json counts lines within the one that it is given.
    let line: Line = serde_json::from_slice(line)
        .map_err(|error| error.to_string().replace("line 1 column", "column"))?;
    let topology = match (line.topology.as_str(), line.control_points) {
        ("point-list", _) => Topology::PointList,
        ("line-list", _) => Topology::LineList,
        ("line-strip", _) => Topology::LineStrip,
        ("line-loop", _) => Topology::LineLoop,
        ("triangle-list", _) => Topology::TriangleList,
        ("triangle-strip", _) => Topology::TriangleStrip,
        ("triangle-fan", _) => Topology::TriangleFan,
        ("quad-list", _) => Topology::QuadList,
        ("quad-strip", _) => Topology::QuadStrip,
        ("polygon", _) => Topology::Polygon,
        ("line-list-adjacency", _) => Topology::LineListWithAdjacency,
        ("line-strip-adjacency", _) => Topology::LineStripWithAdjacency,
        ("triangle-list-adjacency", _) => Topology::TriangleListWithAdjacency,
        ("triangle-strip-adjacency", _) => Topology::TriangleStripWithAdjacency,
        ("patch-list", Some(control_points @ 1..)) => Topology::PatchList { control_points },
        ("patch-list", _) => return Err("a patch list needs `control_points` of at least 1".into()),
        (other, _) => return Err(format!("`{other}` is not a topology")),
    };
    let provoking_vertex = match line.provoking_vertex.as_deref() {
        None => None,
        Some("first") => Some(ProvokingVertex::First),
        Some("last") => Some(ProvokingVertex::Last),
        Some(other) => return Err(format!("`{other}` is not first or last")),
    };
    let format = match line.index_type.as_str() {
        "u8" => IndexFormat::Uint8,
        "u16" => IndexFormat::Uint16,
        "u32" => IndexFormat::Uint32,
        other => return Err(format!("`{other}` is not u8, u16 or u32")),
    };
    if let Some(index) = line
        .indices
        .iter()
        .chain(&line.restart_value)
        .find(|&&index| index > format.marker())
    {
        return Err(format!("{index} does not fit {}", line.index_type));
    }
    let end = |draw: &CaseDraw| u64::from(draw.first_index) + u64::from(draw.index_count);
    if let Some(end) = line
        .draws
        .iter()
        .map(end)
        .find(|&end| end > line.indices.len() as u64)
    {
        return Err(format!(
            "a draw reaches index {end} of {}",
            line.indices.len()
        ));
    }
    Ok(Case {
        name: line.name,
        topology,
        provoking_vertex,
        format,
        restart_value: line.restart_value,
        indices: line.indices,
        draws: line.draws,
    })
}

impl Case {
    /// Whether it has quads or polygons.
    pub fn is_cut(&self) -> bool {
        matches!(
            self.topology,
            Topology::QuadList | Topology::QuadStrip | Topology::Polygon
        )
    }

    /// The convention that holds on every backend, if one does.
    pub fn convention(&self) -> Option<ProvokingVertex> {
        self.provoking_vertex
            .or(self.is_cut().then_some(ProvokingVertex::First))
    }

    /// Replaces the expected primitives with those of the scalar reference.
    pub fn with_reference_primitives(mut self) -> Self {
        let size = self.topology.vertices_per_primitive() as usize;
        let primitives = |draw: &CaseDraw| {
            let list = reference::assemble_turned(
                self.topology,
                self.provoking_vertex.unwrap_or_default(),
                self.window(draw),
                self.marker(draw),
            );
            let based = |primitive: &[u32]| {
                primitive
                    .iter()
                    .map(|index| index.wrapping_add_signed(draw.base_vertex))
                    .collect()
            };
            CaseDraw {
                primitives: list.chunks(size).map(based).collect(),
                ..*draw
            }
        };
        self.draws = self.draws.iter().map(primitives).collect();
        self
    }

    /// The same primitives as a plain list, from the library's rewrite of slices.
    pub fn rewritten(&self) -> Result<Self, RewriteError> {
        let (mut indices, mut draws) = (Vec::new(), self.draws.clone());
        let vertex = self.provoking_vertex.unwrap_or_default();
        for draw in &mut draws {
            let (window, marker) = (self.window(draw), self.marker(draw));
            let list = match self.format {
                IndexFormat::Uint8 => wgpu_restart::rewrite_turned(
                    self.topology,
                    vertex,
                    &narrow::<u8>(window),
                    marker.map(|marker| marker as u8),
                ),
                IndexFormat::Uint16 => wgpu_restart::rewrite_turned(
                    self.topology,
                    vertex,
                    &narrow::<u16>(window),
                    marker.map(|marker| marker as u16),
                ),
                IndexFormat::Uint32 => {
                    wgpu_restart::rewrite_turned(self.topology, vertex, window, marker)
                }
            }?;
            (draw.first_index, draw.index_count, draw.restart) =
                (indices.len() as u32, list.len() as u32, false);
            indices.extend(list);
        }
        Ok(Self {
            name: self.name.clone(),
            topology: self.topology.list(),
            provoking_vertex: self.convention().and(Some(ProvokingVertex::First)),
            format: IndexFormat::Uint32,
            restart_value: None,
            indices,
            draws,
        })
    }

    /// The most vertices that a draw spans.
    pub fn span(&self) -> u32 {
        let span = |draw: &CaseDraw| {
            let vertices = self
                .window(draw)
                .iter()
                .filter(|&&index| Some(index) != self.marker(draw));
            Some((vertices.clone().max()? - vertices.min()?).saturating_add(1))
        };
        self.draws.iter().filter_map(span).max().unwrap_or(0)
    }

    fn window(&self, draw: &CaseDraw) -> &[u32] {
        &self.indices[draw.first_index as usize..][..draw.index_count as usize]
    }

    fn marker(&self, draw: &CaseDraw) -> Option<u32> {
        draw.restart
            .then_some(self.restart_value.unwrap_or(self.format.marker()))
    }
}

pub fn narrow<I: TryFrom<u32>>(indices: &[u32]) -> Vec<I> {
    indices
        .iter()
        .filter_map(|&index| index.try_into().ok())
        .collect()
}

/// For each topology and index type: runs of every short length, windows into random indices with
/// restart on and off in turn, and a custom restart value. Then come the provoking vertices.
pub fn built_in() -> Vec<Case> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut cases = Vec::new();
    for topology in reference::TOPOLOGIES {
        for format in [IndexFormat::Uint8, IndexFormat::Uint16, IndexFormat::Uint32] {
            let (size, marker) = (topology.vertices_per_primitive(), format.marker());
            let draw =
                |first_index: u32, index_count: usize, base_vertex: i32, restart: bool| CaseDraw {
                    first_index,
                    index_count: index_count as u32,
                    base_vertex,
                    restart,
                    ..Default::default()
                };
            let mut add = |name: &str,
                           restart_value: Option<u32>,
                           indices: Vec<u32>,
                           draws: Vec<CaseDraw>| {
                let name = format!("{topology:?}/{format:?}/{name}");
                cases.push(
                    Case {
                        name,
                        topology,
                        provoking_vertex: None,
                        format,
                        restart_value,
                        indices,
                        draws,
                    }
                    .with_reference_primitives(),
                );
            };

            let lengths = (0..=9).chain([size - 1, size, size + 1, 2 * size + 1]);
            let runs: Vec<u32> = lengths
                .flat_map(|length| (length..2 * length).chain([marker]))
                .collect();
            let whole = draw(0, runs.len(), 0, true);
            add("short-runs", None, runs, vec![whole]);

            // With restart off a marker is a vertex, which a 32-bit one cannot be on every device.
            let can_be_vertex = format != IndexFormat::Uint32;
            let mut indices =
                reference::random_indices(&mut random, 150, 3 * size + 2, 200, marker);
            indices.extend(1..=70);
            let off = if can_be_vertex {
                draw(5, 90, 2, false)
            } else {
                draw(150, 70, 2, false)
            };
            let windows = vec![
                draw(1, 149, 1, true),
                draw(40, 0, 0, true),
                draw(33, 100, 300, true),
                off,
                draw(151, 69, -1, true),
            ];
            add("windows", None, indices, windows);

            let mut indices = reference::random_indices(&mut random, 120, 3 * size + 2, 200, 7);
            indices[60] = marker.min(0xffff);
            add(
                "restart-value",
                Some(7),
                indices,
                vec![draw(0, 120, 0, true), draw(3, 50, 9, false)],
            );
        }
    }
    // Only on OpenGL does stating the first change anything, so one of each kind does for that.
    let first = [
        Topology::LineLoop,
        Topology::TriangleList,
        Topology::TriangleStrip,
        Topology::TriangleStripWithAdjacency,
    ];
    let last = reference::lines_and_triangles().map(|topology| (topology, ProvokingVertex::Last));
    for (topology, vertex) in last.chain(first.map(|topology| (topology, ProvokingVertex::First))) {
        let spacing = 3 * topology.vertices_per_primitive() + 2;
        let draw = |(first_index, index_count, base_vertex): (u32, u32, i32)| CaseDraw {
            first_index,
            index_count,
            base_vertex,
            restart: true,
            ..Default::default()
        };
        let case = Case {
            name: format!("{topology:?}/Uint16/provoking-{vertex:?}"),
            topology,
            provoking_vertex: Some(vertex),
            format: IndexFormat::Uint16,
            restart_value: None,
            indices: reference::random_indices(&mut random, 200, spacing, 200, 0xffff),
            draws: [(0, 200, 0), (7, 60, 300)].map(draw).into(),
        };
        cases.push(case.with_reference_primitives());
    }
    cases
}
