//! The choice between drawing natively and rewriting, made once for each portable pipeline.

use super::{Batch, Draws, Fallback, Indices, PortableOptions, Route};
use crate::assembly::{
    Assembly, DrawError, Features, IndexFormat, PipelineError, Restart, Topology,
};

/// What a pipeline is created on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Platform {
    /// A Vulkan device of ours, with the features that the front can use.
    Extended(Features),
    /// Stock wgpu, which has restart on strips only, and cannot turn it off there.
    Stock {
        /// A 16-bit 65535 may restart a list.
        always_restarts: bool,
        /// Strips do not restart on desktop OpenGL, and odd triangles have another provoking vertex.
        /// Indirect draws there ignore the offset of the index buffer.
        opengl: bool,
    },
}

/// How a portable pipeline draws.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub topology: Topology,
    pub restart: Restart,
    pub format: IndexFormat,
    pub marker: u32,
    pub native: bool,
    opengl: bool,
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
            opengl: matches!(platform, Platform::Stock { opengl: true, .. }),
            fallback: options.fallback,
        };
        // No rewrite helps with a missing stage, so that error comes first.
        let features = match platform {
            Platform::Extended(features) => features,
            Platform::Stock { .. } => Features::empty(),
        };
        Assembly::new(recipe.topology.list(), Restart::Off).validate_input(features)?;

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

        let missing = match platform {
            Platform::Extended(features) => needed - features,
            Platform::Stock {
                always_restarts,
                opengl,
            } => {
                let restart_stays_on = if self.topology.is_list() {
                    always_restarts && self.format == IndexFormat::Uint16
                } else {
                    self.restart != Restart::On
                };
                if needed.is_empty() && restart_stays_on {
                    return Some("the backend cannot turn restart off".to_owned());
                }
                if opengl && needed.is_empty() && !self.topology.is_list() {
                    return Some("OpenGL assembles strips differently".to_owned());
                }
                needed
            }
        };
        if missing == Features::INDEX_UINT8 {
            return Some("8-bit indices need wgpu-hal and Features::INDEX_UINT8".to_owned());
        }
        (!missing.is_empty()).then(|| format!("{} is not available", missing.describe()))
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
        Ok(match (batch.indices, batch.draws) {
            // A native pipeline on OpenGL is a list with restart off, so it draws a rewrite too.
            (Indices::Buffer { offset: 1.., .. }, Draws::Indirect { .. }) if self.opengl => {
                match self.fallback {
                    Fallback::Forbid => return Err(DrawError::FallbackForbidden),
                    _ => Route::Gpu,
                }
            }
            _ if self.native => Route::Native,
            (Indices::Buffer { .. }, _) | (_, Draws::Indirect { .. }) => Route::Gpu,
            _ => Route::Cpu,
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
