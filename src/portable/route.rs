//! Whether a device can draw a topology natively depends on its features, its driver's quirks and the
//! index format. `RouteConfig` decides that once for each portable pipeline, and logs the reason. It
//! then gives each batch its route.

use super::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
use crate::assembly::{
    Assembly, Class, Draw, DrawError, Features, IndexFormat, PipelineError, ProvokingVertex,
    Quirks, Restart, Topology,
};
use crate::rewrite::{Kept, Order, bound};

/// What a pipeline is created on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Platform {
    /// What the API can use on a Vulkan device of ours. `None` is stock wgpu, which has restart
    /// on strips only, and cannot turn it off there.
    pub features: Option<Features>,
    /// What the adapter has, enabled or not.
    pub offered: Features,
    pub quirks: Quirks,
}

/// How a portable pipeline draws.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RouteConfig {
    pub topology: Topology,
    pub restart: Restart,
    pub options: PortableOptions,
    pub quirks: Quirks,
    convention: ProvokingSetup,
    /// Adjacency is dropped where the device has no geometry stage.
    pub(super) order: Order,
    /// By `IndexFormat`: whether the driver assembles such indices.
    native: [bool; 3],
    /// The driver's own tessellator draws, and trusts indirect draws to be small.
    overruns_indirect_draws: bool,
}

/// How a pipeline gets its provoking vertex.
#[derive(Clone, Copy, Debug)]
struct ProvokingSetup {
    /// `None` leaves it to the backend.
    asked: Option<ProvokingVertex>,
    /// Where a rewrite puts that vertex, which is where the pipeline takes it from.
    drawn: ProvokingVertex,
    /// Whether the pipeline is created with the one that was asked for.
    is_passed_on: bool,
}

impl ProvokingSetup {
    fn new(assembly: &Assembly<'_>, options: &PortableOptions, platform: Platform) -> Self {
        // The two triangles of a quad must agree on every backend.
        let implied = assembly
            .topology
            .needs_triangulation()
            .then_some(ProvokingVertex::First);
        let asked = assembly.provoking_vertex.or(implied);
        let features = platform.features.unwrap_or_default();
        // Further stages make primitives of their own, which no rewrite can rotate.
        let is_passed_on = assembly.is_tessellated()
            || assembly.spirv.geometry.is_some()
            || (features.contains(Features::PROVOKING_VERTEX_LAST)
                && options.fallback != Fallback::Force);
        let drawn = match asked {
            Some(asked) if is_passed_on || assembly.class() == Class::Points => asked,
            Some(_) if platform.quirks.contains(Quirks::LAST_VERTEX_PROVOKES) => {
                ProvokingVertex::Last
            }
            _ => ProvokingVertex::First,
        };
        Self {
            asked,
            drawn,
            is_passed_on,
        }
    }
}

impl RouteConfig {
    /// One that rewrites everything.
    pub fn rewriting(
        assembly: &Assembly<'_>,
        options: &PortableOptions,
        platform: Platform,
    ) -> Result<Self, PipelineError> {
        assembly.refuse_dynamic_assembly()?;
        let topology = assembly.topology;
        let convention = ProvokingSetup::new(assembly, options, platform);
        let features = platform.features.unwrap_or_default();
        let drops_adjacency = topology.without_adjacency() != topology.list()
            && !features.contains(Features::GEOMETRY)
            && assembly.spirv.geometry.is_none()
            && options.fallback != Fallback::Forbid;
        let asked = convention.asked.unwrap_or_default();
        Ok(Self {
            topology,
            restart: assembly.restart,
            options: *options,
            quirks: platform.quirks,
            convention,
            order: Order::new(topology, asked, convention.drawn).keeping(match drops_adjacency {
                true => Kept::NoAdjacency,
                false => Kept::All,
            }),
            native: [false; 3],
            overruns_indirect_draws: false,
        })
    }

    pub fn new(
        label: Option<&str>,
        assembly: &Assembly<'_>,
        options: &PortableOptions,
        platform: Platform,
    ) -> Result<Self, PipelineError> {
        let mut route_config = Self::rewriting(assembly, options, platform)?;
        let (topology, features) = (assembly.topology, platform.features.unwrap_or_default());
        // No rewrite helps with a missing stage, so that error comes first.
        let list = Assembly::new(route_config.order.list(), Restart::Off);
        list.validate_input(features)
            .map_err(|error| error.on_adapter(platform.offered))?;

        route_config.overruns_indirect_draws = matches!(topology, Topology::PatchList { .. })
            && platform.quirks.contains(Quirks::OVERRUNS_INDIRECT_PATCHES);

        let mut obstacle = None;
        for format in options.formats() {
            let own = route_config.obstacle(platform, format);
            route_config.native[format as usize] = own.is_none();
            obstacle = obstacle.or(own);
        }
        // A list pipeline draws rewritten indices too, and no other does.
        if obstacle.is_some() && !topology.is_list() {
            route_config.rewrite_all();
        }
        let label = label.unwrap_or_default();
        match obstacle {
            Some(reason) if options.fallback == Fallback::Forbid => {
                return Err(PipelineError::FallbackForbidden { reason });
            }
            Some(reason) => log::info!("pipeline '{label}' rewrites {topology:?}: {reason}"),
            None => log::info!("pipeline '{label}' draws {topology:?} natively"),
        }
        Ok(route_config)
    }

    /// Why the platform cannot draw indices of this format natively.
    fn obstacle(&self, platform: Platform, format: IndexFormat) -> Option<String> {
        let restarts = self.driver_restart() != Restart::Off;
        if self.options.fallback == Fallback::Force {
            return Some("that is forced".to_owned());
        }
        if self.topology == Topology::LineLoop {
            return Some("no driver draws line loops".to_owned());
        }
        if self.topology.needs_triangulation() {
            return Some("no driver draws quads or polygons".to_owned());
        }
        if restarts && !self.can_match(format) {
            return Some(format!("the restart value is too wide for {format:?}"));
        }
        let mut needed = Features::empty();
        match (self.convention.asked, self.convention.drawn) {
            (Some(ProvokingVertex::First), ProvokingVertex::Last) => {
                return Some("on OpenGL the last vertex provokes".to_owned());
            }
            (Some(ProvokingVertex::Last), ProvokingVertex::First) => {
                needed |= Features::PROVOKING_VERTEX_LAST
            }
            _ => {}
        }
        needed.set(self.topology.restart_feature(), restarts);
        needed.set(
            Features::TRIANGLE_FANS,
            self.topology == Topology::TriangleFan,
        );
        needed.set(Features::INDEX_UINT8, format == IndexFormat::Uint8);
        needed.set(
            Features::RESTART_VALUE,
            restarts && self.marker(format) != format.marker(),
        );
        needed.set(Features::GEOMETRY, self.order.kept != Kept::All);
        match needed - platform.features.unwrap_or_default() {
            missing if missing.is_empty() => self.defect(platform, format).map(str::to_owned),
            missing if missing.contains(Features::RESTART_VALUE) => {
                Some("a custom restart value needs wgpu-hal and Features::RESTART_VALUE".to_owned())
            }
            Features::INDEX_UINT8 => {
                Some("8-bit indices need wgpu-hal and Features::INDEX_UINT8".to_owned())
            }
            missing => Some(format!("{} is not available", missing.describe())),
        }
    }

    /// What a platform that has the features would draw wrongly.
    fn defect(&self, platform: Platform, format: IndexFormat) -> Option<&'static str> {
        let has = |quirk: Quirks| platform.quirks.contains(quirk);
        let is_list = self.topology.is_list();
        let is_stock_strip = !is_list && platform.features.is_none();
        let restart_stays_on = is_stock_strip
            || (has(Quirks::ALWAYS_RESTARTS) && (!is_list || format == IndexFormat::Uint16));
        let defects = [
            (
                has(Quirks::OVERRUNS_FANS) && self.topology == Topology::TriangleFan,
                "the driver overruns its buffer for fans",
            ),
            (
                has(Quirks::WIDENS_BYTES) && format == IndexFormat::Uint8,
                "the driver widens 8-bit indices wrongly",
            ),
            (
                restart_stays_on
                    && self.driver_restart() != Restart::On
                    && self.options.may_hold_largest_index,
                "the backend cannot turn restart off",
            ),
            (
                has(Quirks::OTHER_STRIPS) && !is_list,
                "OpenGL assembles strips differently",
            ),
            (
                is_stock_strip && format != self.options.index_format,
                "wgpu's strips have one index format",
            ),
        ];
        defects
            .into_iter()
            .find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// Whether the driver assembles indices of every format that the pipeline takes.
    pub fn is_native(&self) -> bool {
        self.options
            .formats()
            .all(|format| self.native[format as usize])
    }

    /// The most rewritten indices that so many can give.
    pub(super) fn list_bound(&self, index_count: u64) -> u64 {
        bound(self.order, index_count)
    }

    pub fn marker(&self, format: IndexFormat) -> u32 {
        self.options.restart_value.unwrap_or(format.marker())
    }

    /// As in OpenGL, a restart value that is too wide for a format matches no index.
    pub fn can_match(&self, format: IndexFormat) -> bool {
        self.marker(format) <= format.marker()
    }

    /// The setting that draws natively.
    fn driver_restart(&self) -> Restart {
        match self.options.formats().any(|format| self.can_match(format)) {
            true => self.restart,
            false => Restart::Off,
        }
    }

    /// Whether the driver restarts some formats, while a rewritten list may hold `u32::MAX` as a
    /// vertex. That list must be drawn with restart off.
    pub fn needs_both_settings(&self) -> bool {
        let wide = IndexFormat::Uint32;
        self.restart == Restart::On
            && self.native.contains(&true)
            && !self.native[wide as usize]
            && self.options.formats().any(|format| format == wide)
            && self.marker(wide) != wide.marker()
    }

    /// Makes the rewrite give outlines, which only the CPU's can.
    pub(super) fn keep_edges(&mut self) {
        self.order = self.order.keeping(Kept::Edges);
    }

    /// Leaves no format to the driver.
    pub fn rewrite_all(&mut self) {
        self.native = [false; 3];
    }

    /// The state of the pipeline that the driver gets.
    pub fn assembly<'a>(&self, asked: &Assembly<'a>) -> Assembly<'a> {
        let mut drawn = if self.needs_both_settings() {
            asked.clone().with_restart(Restart::Dynamic)
        } else if self.native.contains(&true) {
            asked.clone().with_restart(self.driver_restart())
        } else {
            Assembly {
                topology: self.order.list(),
                restart: Restart::Off,
                ..asked.clone()
            }
        };
        if !self.convention.is_passed_on {
            drawn.provoking_vertex = None;
        }
        drawn
    }

    /// What keeps two pipelines from sharing a preparation.
    pub(super) fn difference(&self, other: &Self) -> Option<&'static str> {
        let fields = [
            (self.topology == other.topology, "topology"),
            (self.restart == other.restart, "restart setting"),
            (self.options == other.options, "`PortableOptions`"),
            (
                self.convention.asked == other.convention.asked && self.order == other.order,
                "provoking vertex",
            ),
        ];
        fields
            .into_iter()
            .find_map(|(is_same, field)| (!is_same).then_some(field))
    }

    pub(super) fn route_for<B>(
        &self,
        batch: &Batch<'_, B>,
        format: IndexFormat,
    ) -> Result<Route, DrawError> {
        let has = |quirk: Quirks| self.quirks.contains(quirk);
        let obstacle = match (batch.indices, batch.draws) {
            (Indices::None, _) => None,
            (_, Draws::Direct(draws)) => {
                let is_based = |draw: &Draw| draw.base_vertex != 0 && !draw.is_empty();
                (has(Quirks::NO_BASE_VERTEX) && draws.iter().any(is_based))
                    .then_some(DrawError::DriverDefect {
                        field: "draws",
                        defect: "has no base vertex, and rewriting is forbidden; use a base vertex of 0, or `Fallback::Allow`",
                    })
            }
            (Indices::Buffer { offset: 1.., .. }, _) => {
                has(Quirks::DROPS_INDEX_OFFSET).then_some(DrawError::FallbackForbidden)
            }
            _ => None,
        };
        let route = match (obstacle, batch.indices, batch.draws) {
            // Only a list pipeline can draw a rewrite too. On OpenGL no other is native.
            (Some(_), ..) if self.native[format as usize] && !self.topology.is_list() => {
                Err(DrawError::DriverDefect {
                    field: "indices.offset",
                    defect: "ignores it in indirect draws; use an offset of 0 and the draws' first index, or `Fallback::Force`",
                })
            }
            (Some(error), ..) if self.options.fallback == Fallback::Forbid => Err(error),
            (None, ..) if self.native[format as usize] => Ok(Route::Native),
            (_, Indices::Buffer { .. }, _) => Ok(Route::Gpu),
            (.., Draws::Direct(_)) => Ok(Route::Cpu),
            _ => Ok(Route::Gpu),
        }?;
        if self.overruns_indirect_draws {
            self.refuse_large_indirect_draws(batch.draws, route)?;
        }
        Ok(route)
    }

    fn refuse_large_indirect_draws<B>(
        &self,
        draws: Draws<'_, B>,
        route: Route,
    ) -> Result<(), DrawError> {
        let fits = |draw: &Draw| {
            self.list_bound(draw.index_count.into()) * u64::from(draw.instance_count)
                <= Quirks::INDIRECT_PATCH_VERTICES
        };
        let defect = match draws {
            Draws::Direct(draws) if route != Route::Gpu || draws.iter().all(fits) => return Ok(()),
            Draws::Direct(_) => {
                "writes out of bounds if an indirect draw of patches has over 131,072 vertices in all \
                 its instances, and the GPU rewrite draws indirectly; split the draw, pass the indices \
                 as a slice, or let `create_patch_pipeline` emulate the tessellator"
            }
            // A batch's stated bounds will not do, as nothing holds the buffer to them.
            _ => {
                "writes out of bounds if an indirect draw of patches has over 131,072 vertices in all \
                 its instances, as arguments in a buffer may; use `Draws::Direct`, or let \
                 `create_patch_pipeline` emulate the tessellator"
            }
        };
        Err(DrawError::DriverDefect {
            field: "draws",
            defect,
        })
    }

    /// Whether restart is on for a batch that asks for `asked`.
    pub fn restart_for(&self, asked: Option<bool>) -> Result<bool, DrawError> {
        match (self.restart, asked) {
            (Restart::On, Some(false)) | (Restart::Off, Some(true)) => {
                Err(DrawError::StaticRestart)
            }
            (restart, asked) => Ok(asked.unwrap_or(restart == Restart::On)),
        }
    }
}
