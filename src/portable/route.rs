//! The choice between drawing natively and rewriting, made once for each portable pipeline.

use super::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
use crate::assembly::{
    Assembly, Draw, DrawError, Features, IndexFormat, PipelineError, Quirks, Restart, Topology,
};

/// What a pipeline is created on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Platform {
    /// What the front can use on a Vulkan device of ours. `None` is stock wgpu, which has restart
    /// on strips only, and cannot turn it off there.
    pub features: Option<Features>,
    /// What the adapter has, enabled or not.
    pub offered: Features,
    pub quirks: Quirks,
}

/// How a portable pipeline draws.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub topology: Topology,
    pub restart: Restart,
    pub format: IndexFormat,
    pub marker: u32,
    pub native: bool,
    pub quirks: Quirks,
    fallback: Fallback,
}

impl Recipe {
    pub fn new(
        label: Option<&str>,
        assembly: &Assembly<'_>,
        options: &PortableOptions,
        platform: Platform,
    ) -> Result<Self, PipelineError> {
        let format = options.index_format;
        let marker = options.restart_value.unwrap_or(format.marker());
        if marker > format.marker() {
            return Err(PipelineError::RestartValue {
                value: marker,
                format,
            });
        }
        let mut recipe = Self {
            topology: assembly.topology,
            restart: assembly.restart,
            format,
            marker,
            native: false,
            quirks: platform.quirks,
            fallback: options.fallback,
        };
        // No rewrite helps with a missing stage, so that error comes first.
        let features = platform.features.unwrap_or_default();
        Assembly::new(recipe.topology.list(), Restart::Off)
            .validate_input(features)
            .map_err(|error| error.on_adapter(platform.offered))?;

        let obstacle = match (options.fallback, recipe.obstacle(platform)) {
            (Fallback::Forbid, Some(reason)) => {
                return Err(PipelineError::FallbackForbidden { reason });
            }
            (Fallback::Force, _) => Some("that is forced".to_owned()),
            (_, obstacle) => obstacle,
        };
        recipe.native = obstacle.is_none();
        let (label, topology) = (label.unwrap_or_default(), recipe.topology);
        match obstacle {
            None => log::info!("pipeline '{label}' draws {topology:?} natively"),
            Some(reason) => log::info!("pipeline '{label}' rewrites {topology:?}: {reason}"),
        }
        Ok(recipe)
    }

    /// Why the platform cannot draw this natively.
    fn obstacle(&self, platform: Platform) -> Option<String> {
        let restarts = self.restart != Restart::Off;
        if self.topology == Topology::LineLoop {
            return Some("no driver draws line loops".to_owned());
        }
        if restarts && self.marker != self.format.marker() {
            return Some("no driver takes a custom restart value".to_owned());
        }
        let mut needed = Features::empty();
        needed.set(self.topology.restart_feature(), restarts);
        needed.set(
            Features::TRIANGLE_FANS,
            self.topology == Topology::TriangleFan,
        );
        needed.set(Features::INDEX_UINT8, self.format == IndexFormat::Uint8);

        let missing = needed - platform.features.unwrap_or_default();
        if missing.is_empty() {
            return self.defect(platform).map(str::to_owned);
        }
        if missing == Features::INDEX_UINT8 {
            return Some("8-bit indices need wgpu-hal and Features::INDEX_UINT8".to_owned());
        }
        Some(format!("{} is not available", missing.describe()))
    }

    /// What a platform that has the features would draw wrongly.
    fn defect(&self, platform: Platform) -> Option<&'static str> {
        let has = |quirk: Quirks| platform.quirks.contains(quirk);
        let is_list = self.topology.is_list();
        let restart_stays_on = if is_list {
            has(Quirks::ALWAYS_RESTARTS) && self.format == IndexFormat::Uint16
        } else {
            has(Quirks::ALWAYS_RESTARTS) || platform.features.is_none()
        };
        let defects = [
            (
                has(Quirks::OVERRUNS_FANS) && self.topology == Topology::TriangleFan,
                "the driver overruns its buffer for fans",
            ),
            (
                has(Quirks::WIDENS_BYTES) && self.format == IndexFormat::Uint8,
                "the driver widens 8-bit indices wrongly",
            ),
            (
                restart_stays_on && self.restart != Restart::On,
                "the backend cannot turn restart off",
            ),
            (
                has(Quirks::OTHER_STRIPS) && !is_list,
                "OpenGL assembles strips differently",
            ),
        ];
        defects
            .into_iter()
            .find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// The state of the pipeline that the driver gets.
    pub fn assembly<'a>(&self, asked: &Assembly<'a>) -> Assembly<'a> {
        if self.native {
            asked.clone()
        } else {
            asked.redrawn(self.topology.list(), Restart::Off)
        }
    }

    pub fn route_for<B>(&self, batch: &Batch<'_, B>) -> Result<Route, DrawError> {
        let has = |quirk: Quirks| self.quirks.contains(quirk);
        // A native pipeline on OpenGL is a list with restart off, so it draws a rewrite too.
        let obstacle = match (batch.indices, batch.draws) {
            (Indices::None, _) => None,
            (Indices::Buffer { offset: 1.., .. }, Draws::Indirect { .. })
                if has(Quirks::DROPS_INDEX_OFFSET) =>
            {
                Some(DrawError::FallbackForbidden)
            }
            (_, Draws::Direct(draws)) if has(Quirks::NO_BASE_VERTEX) => {
                let is_based = |draw: &Draw| draw.base_vertex != 0 && !draw.is_empty();
                draws.iter().any(is_based).then_some(DrawError::BaseVertex)
            }
            _ => None,
        };
        match (obstacle, batch.indices, batch.draws) {
            (Some(error), ..) if self.fallback == Fallback::Forbid => Err(error),
            (None, ..) if self.native => Ok(Route::Native),
            (_, Indices::Buffer { .. }, _) | (_, _, Draws::Indirect { .. }) => Ok(Route::Gpu),
            _ => Ok(Route::Cpu),
        }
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
