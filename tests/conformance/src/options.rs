//! The ways to draw a case, and which of them a device has.

use wgpu_restart::{Capabilities, DeviceRequest, Features, IndexFormat, ProvokingVertex, Topology};

use super::case::Case;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Api {
    Hal,
    Wgpu,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawKind {
    Direct,
    Indirect,
    /// Neighbouring draws with the same restart setting in one call. wgpu has that call only for
    /// indirect arguments.
    Multi,
    /// Indirect, with a count in a buffer that leaves out one more draw.
    Count,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Native,
    Cpu,
    Gpu,
    /// A portable pipeline with slices, on the route that the library picks.
    Auto,
}

/// The values of an option on the command line.
pub type Names<T> = &'static [(&'static str, T)];

pub const APIS: Names<Api> = &[("hal", Api::Hal), ("wgpu", Api::Wgpu)];
pub const STATES: Names<bool> = &[("static", false), ("dynamic", true)];
pub const DRAW_KINDS: Names<DrawKind> = &[
    ("direct", DrawKind::Direct),
    ("indirect", DrawKind::Indirect),
    ("multi", DrawKind::Multi),
    ("count", DrawKind::Count),
];
pub const PATHS: Names<Path> = &[
    ("native", Path::Native),
    ("cpu", Path::Cpu),
    ("gpu", Path::Gpu),
    ("auto", Path::Auto),
];

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub api: Api,
    pub dynamic: bool,
    /// One pipeline draws all topologies of a class, and all sizes of patch.
    pub dynamic_topology: bool,
    pub draw: DrawKind,
    pub path: Path,
    pub request: DeviceRequest,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            api: Api::Hal,
            dynamic: false,
            dynamic_topology: false,
            draw: DrawKind::Direct,
            path: Path::Native,
            request: DeviceRequest::new().with_optional(support::EVERY_FEATURE),
        }
    }
}

impl Options {
    pub fn needs_vulkan(&self) -> bool {
        self.api == Api::Hal || self.path == Path::Native
    }

    pub fn reason_to_skip(
        &self,
        case: &Case,
        device: &Capabilities,
        has_compute: bool,
    ) -> Option<&'static str> {
        let emulates = self.api == Api::Wgpu && self.path != Path::Native && has_compute;
        let lacks = |feature: Features| !device.features.contains(feature);
        let list = case.topology.list();
        let patches = matches!(list, Topology::PatchList { .. });
        let adjacency = matches!(
            list,
            Topology::LineListWithAdjacency | Topology::TriangleListWithAdjacency
        );
        let stages = [
            (
                patches && lacks(Features::TESSELLATION) && !emulates,
                "no tessellation",
            ),
            (
                patches && list.vertices_per_primitive() > device.limits.max_patch_size.max(32),
                "the patch is larger than the device's limit",
            ),
            (
                adjacency && lacks(Features::GEOMETRY) && self.path == Path::Native,
                "no geometry shaders",
            ),
        ];

        // On wgpu, a dynamic pipeline has its handle with restart on from the start.
        let restarts =
            case.draws.iter().any(|draw| draw.restart) || (self.dynamic && self.api == Api::Wgpu);
        let bytes = case.format == IndexFormat::Uint8;
        let native = [
            (
                case.topology == Topology::LineLoop,
                "line loops need the portable path",
            ),
            (case.is_cut(), "quads and polygons need the portable path"),
            (
                case.provoking_vertex == Some(ProvokingVertex::Last)
                    && lacks(Features::PROVOKING_VERTEX_LAST),
                "no last provoking vertex",
            ),
            (
                case.restart_value.is_some()
                    && (self.api == Api::Wgpu || lacks(Features::RESTART_VALUE)),
                "a custom restart value needs the portable path",
            ),
            (
                bytes && self.api == Api::Wgpu,
                "8-bit indices need the portable path on wgpu",
            ),
            (
                self.dynamic_topology && lacks(Features::DYNAMIC_TOPOLOGY),
                "no dynamic topology",
            ),
            (
                self.dynamic_topology && patches && lacks(Features::DYNAMIC_PATCH_SIZE),
                "no dynamic patch size",
            ),
            (bytes && lacks(Features::INDEX_UINT8), "no 8-bit indices"),
            (
                case.topology == Topology::TriangleFan && lacks(Features::TRIANGLE_FANS),
                "no triangle fans",
            ),
            (
                restarts && patches && lacks(Features::PATCH_RESTART),
                "no patch restart",
            ),
            (
                restarts && !patches && case.topology == list && lacks(Features::LIST_RESTART),
                "no list restart",
            ),
            (
                self.dynamic && self.api == Api::Hal && lacks(Features::DYNAMIC_RESTART),
                "no dynamic restart",
            ),
        ];
        let native = native.into_iter().filter(|_| self.path == Path::Native);
        stages
            .into_iter()
            .chain(native)
            .find_map(|(applies, reason)| applies.then_some(reason))
    }
}
