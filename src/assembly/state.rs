//! wgpu's `PrimitiveState` cannot say restart on a list, or name most of Vulkan's topologies.
//! `Assembly` says that in its place. Its validation has Vulkan's rules, so that a bad state is an
//! error before it reaches the driver.

use super::{
    Capabilities, Class, Domain, Extras, Features, PipelineError, SpirvStages, Tessellation,
    Topology,
};

/// Whether a marker among the indices ends the current run and drops its unfinished primitive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias(
    "primitiveRestartEnable",
    "GL_PRIMITIVE_RESTART",
    "GL_PRIMITIVE_RESTART_FIXED_INDEX",
    "IBStripCutValue",
    "strip cut"
))]
pub enum Restart {
    /// Every index is a vertex, 255 and 65535 too.
    #[default]
    Off,
    /// The largest value of the index format is a marker. Lists and patch lists need their
    /// [restart feature](Topology::restart_feature) for it.
    On,
    /// Chosen while commands are recorded. It needs [`Features::DYNAMIC_RESTART`].
    ///
    /// On wgpu-hal, binding the pipeline turns restart off each time, unlike in Vulkan. A list or
    /// patch list is created without its [restart feature](Topology::restart_feature) too, and
    /// `set_primitive_restart` then fails only when it turns restart on.
    #[doc(alias = "VK_DYNAMIC_STATE_PRIMITIVE_RESTART_ENABLE")]
    Dynamic,
}

/// `true` is [`Restart::On`], and `false` is [`Restart::Off`].
impl From<bool> for Restart {
    fn from(enable: bool) -> Self {
        if enable { Self::On } else { Self::Off }
    }
}

/// The vertex of a line or triangle whose `flat` outputs the whole primitive gets, by the tables of
/// OpenGL and `VK_EXT_provoking_vertex`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias("VkProvokingVertexModeEXT", "glProvokingVertex", "leading vertex"))]
pub enum ProvokingVertex {
    /// As in WebGPU, Vulkan, Direct3D and Metal. In a fan, it is the first after the centre.
    #[default]
    #[doc(alias(
        "VK_PROVOKING_VERTEX_MODE_FIRST_VERTEX_EXT",
        "GL_FIRST_VERTEX_CONVENTION"
    ))]
    First,
    /// As in OpenGL. That of a [`Topology::Polygon`] is still its first.
    #[doc(alias(
        "VK_PROVOKING_VERTEX_MODE_LAST_VERTEX_EXT",
        "GL_LAST_VERTEX_CONVENTION"
    ))]
    Last,
}

/// The extension of wgpu's `PrimitiveState`: a topology, restart, and the stages that they need.
///
/// An `Assembly` takes the place of `topology` and `strip_index_format` in a pipeline descriptor,
/// whose other fields keep their meaning. `Assembly::from(primitive_state)` assembles as that state
/// does.
///
/// ```
/// use wgpu_restart::{Assembly, Restart, Topology};
///
/// let state = wgpu_types::PrimitiveState::default();
/// let assembly = Assembly::from(state).with_restart(Restart::On);
/// assert_eq!(assembly, Assembly::new(Topology::TriangleList, Restart::On));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias(
    "PrimitiveState",
    "VkPipelineInputAssemblyStateCreateInfo",
    "input assembler"
))]
pub struct Assembly<'a> {
    pub(crate) topology: Topology,
    pub(crate) restart: Restart,
    pub(crate) provoking_vertex: Option<ProvokingVertex>,
    pub(crate) tessellation: Option<Tessellation<'a>>,
    pub(crate) spirv: SpirvStages<'a>,
    pub(crate) dynamic_topology: bool,
    pub(crate) dynamic_patch_size: bool,
}

impl<'a> Assembly<'a> {
    /// A state with no further stages.
    pub fn new(topology: Topology, restart: Restart) -> Self {
        Self {
            topology,
            restart,
            ..Self::default()
        }
    }

    /// Replaces the restart setting. `Restart::from` takes a `bool`.
    #[must_use]
    pub fn with_restart(mut self, restart: Restart) -> Self {
        self.restart = restart;
        self
    }

    /// States the provoking vertex. Natively, the last needs [`Features::PROVOKING_VERTEX_LAST`].
    /// A portable pipeline does without, by turning each triangle and reversing each line.
    ///
    /// Unstated, it is the first, but on OpenGL wgpu leaves lines and triangles at the last. It is
    /// refused for the lines and triangles of a tessellator, which have no defined one.
    #[must_use]
    pub fn with_provoking_vertex(mut self, vertex: ProvokingVertex) -> Self {
        self.provoking_vertex = Some(vertex);
        self
    }

    /// Adds tessellation stages in WGSL. They need [`Features::TESSELLATION`], except in wgpu's
    /// `create_patch_pipeline` and `create_capture_pipeline`.
    #[must_use]
    pub fn with_tessellation(mut self, tessellation: Tessellation<'a>) -> Self {
        self.tessellation = Some(tessellation);
        self
    }

    /// Adds stages in SPIR-V. They reach the driver with their bindings renumbered and their
    /// structure checked, but with no further validation and no bounds checks. They need
    /// [`Features::TESSELLATION`] or [`Features::GEOMETRY`].
    ///
    /// # Safety
    ///
    /// In every pipeline that is made from this value or from one built on it:
    /// - each module is valid for Vulkan, and within the device's features and limits;
    /// - each stage's inputs and outputs match its neighbours';
    /// - the entries in `stages` are the ones that the pipeline's layout was made from, each
    ///   binding is declared with its entry's type, and immediates fit the layout;
    /// - no stage reads or writes out of bounds, or runs forever.
    #[must_use]
    pub unsafe fn with_spirv(mut self, stages: SpirvStages<'a>) -> Self {
        self.spirv = stages;
        self
    }

    /// Lets wgpu-hal's `Commands::set_topology` change the topology. Binding the pipeline sets it
    /// to this value's own. It needs [`Features::DYNAMIC_TOPOLOGY`].
    ///
    /// Only wgpu-hal's `create_render_pipeline` takes this. Portable pipelines, and all on wgpu,
    /// refuse it with [`PipelineError::NotDynamic`].
    #[must_use]
    #[doc(alias = "VK_DYNAMIC_STATE_PRIMITIVE_TOPOLOGY")]
    pub fn with_dynamic_topology(mut self) -> Self {
        self.dynamic_topology = true;
        self
    }

    /// Lets wgpu-hal's `Commands::set_patch_size` change the size of a patch. Binding the pipeline
    /// sets it to this value's own. It needs [`Features::DYNAMIC_PATCH_SIZE`], and stages in SPIR-V.
    ///
    /// As with [`Self::with_dynamic_topology`], only wgpu-hal's `create_render_pipeline` takes this.
    #[must_use]
    #[doc(alias = "VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT")]
    pub fn with_dynamic_patch_size(mut self) -> Self {
        self.dynamic_patch_size = true;
        self
    }

    /// The topology.
    pub fn topology(&self) -> Topology {
        self.topology
    }

    /// The restart setting.
    pub fn restart(&self) -> Restart {
        self.restart
    }

    /// The provoking vertex, if [`Self::with_provoking_vertex`] has stated one.
    pub fn provoking_vertex(&self) -> Option<ProvokingVertex> {
        self.provoking_vertex
    }

    pub(crate) fn is_tessellated(&self) -> bool {
        self.tessellation.is_some() || self.spirv.tessellation.is_some()
    }

    /// Whether the driver must take the last vertex. A point has only one.
    pub(crate) fn needs_last_vertex(&self) -> bool {
        let stays_points = self.class() == Class::Points
            && self.spirv.geometry.is_none()
            && (self.is_tessellated() || !self.dynamic_topology);
        self.provoking_vertex == Some(ProvokingVertex::Last) && !stays_points
    }

    pub(crate) fn validate_provoking_vertex(&self, enabled: Features) -> Result<(), PipelineError> {
        let field = match self.spirv.geometry {
            Some(_) => "geometry",
            None if self.is_tessellated()
                && self.provoking_vertex.is_some()
                && self.class() != Class::Points =>
            {
                return Err(PipelineError::NoProvokingVertex);
            }
            None => "provoking_vertex",
        };
        if !self.needs_last_vertex() {
            return Ok(());
        }
        let vuid = "VUID-VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-04883";
        require(enabled, field, Features::PROVOKING_VERTEX_LAST, vuid)
    }

    /// Whether binding the pipeline must set any state.
    pub(crate) fn has_dynamic_state(&self) -> bool {
        self.restart == Restart::Dynamic || self.dynamic_topology || self.dynamic_patch_size
    }

    /// For the pipelines whose commands cannot set them.
    pub(crate) fn refuse_dynamic_assembly(&self) -> Result<(), PipelineError> {
        let cause =
            "only `Commands` can set it, on a pipeline from wgpu-hal's `create_render_pipeline`";
        match (self.dynamic_topology, self.dynamic_patch_size) {
            (true, _) => Err(PipelineError::NotDynamic {
                field: "topology",
                cause,
            }),
            (_, true) => Err(PipelineError::NotDynamic {
                field: "control_points",
                cause,
            }),
            _ => Ok(()),
        }
    }

    fn validate_dynamic_assembly(&self, enabled: Features) -> Result<(), PipelineError> {
        if self.dynamic_topology {
            require(
                enabled,
                "topology",
                Features::DYNAMIC_TOPOLOGY,
                "VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-03378",
            )?;
        }
        let field = "control_points";
        let refuse = |cause: &'static str| Err(PipelineError::NotDynamic { field, cause });
        match self.topology {
            _ if !self.dynamic_patch_size => Ok(()),
            _ if self.tessellation.is_some() => refuse(
                "WGSL stages have a fixed array of points, and only those in SPIR-V take any number",
            ),
            Topology::PatchList { .. } => require(
                enabled,
                field,
                Features::DYNAMIC_PATCH_SIZE,
                "VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-04870",
            ),
            _ => refuse("only patches have a size"),
        }
    }

    /// What wgpu is told that the rasterizer receives.
    pub(crate) fn class(&self) -> Class {
        self.tessellation
            .map_or(self.topology.class(), |stages| stages.class())
    }

    /// Checks the rules of `VkPipelineInputAssemblyStateCreateInfo`.
    pub(crate) fn validate_input(&self, enabled: Features) -> Result<(), PipelineError> {
        let (feature, vuid) = match self.topology.list() {
            _ if self.topology == Topology::LineLoop => return Err(PipelineError::LineLoop),
            _ if self.topology.needs_triangulation() => return Err(PipelineError::QuadsOrPolygon),
            _ if self.topology == Topology::TriangleFan => (
                Features::TRIANGLE_FANS,
                "VUID-VkPipelineInputAssemblyStateCreateInfo-triangleFans-04452",
            ),
            Topology::LineListWithAdjacency | Topology::TriangleListWithAdjacency => (
                Features::GEOMETRY,
                "VUID-VkPipelineInputAssemblyStateCreateInfo-topology-00429",
            ),
            Topology::PatchList { .. } => (
                Features::TESSELLATION,
                "VUID-VkPipelineInputAssemblyStateCreateInfo-topology-00430",
            ),
            _ => (Features::empty(), ""),
        };
        require(enabled, "topology", feature, vuid)?;
        self.validate_dynamic_assembly(enabled)?;

        let (feature, vuid) = match (self.restart, self.topology) {
            (Restart::Off, _) => return Ok(()),
            (Restart::On, Topology::PatchList { .. }) => (
                Features::PATCH_RESTART,
                "VUID-VkPipelineInputAssemblyStateCreateInfo-topology-06253",
            ),
            (Restart::On, topology) => (
                topology.restart_feature(),
                "VUID-VkPipelineInputAssemblyStateCreateInfo-topology-06252",
            ),
            (Restart::Dynamic, _) => (
                Features::DYNAMIC_RESTART,
                "VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-04868",
            ),
        };
        require(enabled, "restart", feature, vuid)
    }

    /// Checks everything but the shader code.
    pub(crate) fn validate(
        &self,
        enabled: &Capabilities,
        multiview: bool,
    ) -> Result<(), PipelineError> {
        self.validate_input(enabled.features)?;
        match self.topology {
            Topology::PatchList { control_points } => {
                let limit = enabled.limits.max_patch_size;
                if !(1..=limit).contains(&control_points) {
                    return Err(PipelineError::PatchSize {
                        control_points,
                        limit,
                    });
                }
                if !self.is_tessellated() {
                    return Err(PipelineError::PatchesWithoutTessellation);
                }
            }
            _ if self.is_tessellated() => return Err(PipelineError::TessellationWithoutPatches),
            _ => {}
        }
        if self.tessellation.is_some() && self.spirv.tessellation.is_some() {
            return Err(PipelineError::TessellationGivenTwice);
        }
        if self.spirv.geometry.is_some() {
            let vuid = "VUID-VkPipelineShaderStageCreateInfo-stage-00704";
            require(enabled.features, "geometry", Features::GEOMETRY, vuid)?;
        }
        self.validate_provoking_vertex(enabled.features)?;
        self.validate_extras(enabled.extras, multiview)
    }

    fn validate_extras(&self, extras: Extras, multiview: bool) -> Result<(), PipelineError> {
        let wgsl = self.tessellation.unwrap_or(Tessellation::new(""));
        let rules = [
            (
                multiview && self.is_tessellated(),
                Extras::MULTIVIEW_TESSELLATION,
                "multiview_mask",
                "multiviewTessellationShader",
            ),
            (
                multiview && self.spirv.geometry.is_some(),
                Extras::MULTIVIEW_GEOMETRY,
                "multiview_mask",
                "multiviewGeometryShader",
            ),
            (
                wgsl.domain == Domain::Isolines,
                Extras::ISOLINES,
                "domain",
                "tessellationIsolines",
            ),
            (
                wgsl.point_mode,
                Extras::POINT_MODE,
                "point_mode",
                "tessellationPointMode",
            ),
        ];
        for (used, extra, field, feature) in rules {
            if used && !extras.contains(extra) {
                return Err(PipelineError::Unsupported { field, feature });
            }
        }
        Ok(())
    }
}

fn require(
    enabled: Features,
    field: &'static str,
    feature: Features,
    vuid: &'static str,
) -> Result<(), PipelineError> {
    if enabled.contains(feature) {
        return Ok(());
    }
    Err(PipelineError::MissingFeature {
        field,
        feature,
        vuid,
        adapter_lacks_it: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assembly::SpirvStage;

    #[test]
    fn a_state_takes_restart_and_tells_what_it_needs() {
        let last = ProvokingVertex::Last;
        let quads = Assembly::new(Topology::QuadList, Restart::Off);
        assert_eq!(quads.provoking_vertex(), None);
        let quads = quads.with_provoking_vertex(last).with_restart(true.into());
        assert_eq!(
            (quads.restart(), quads.provoking_vertex()),
            (Restart::On, Some(last))
        );
        assert_eq!(Restart::from(false), Restart::Off);

        let stages = Features::TESSELLATION | Features::GEOMETRY | Features::TRIANGLE_FANS;
        for (topology, feature) in [
            (Topology::PointList, Features::LIST_RESTART),
            (Topology::TriangleListWithAdjacency, Features::LIST_RESTART),
            (
                Topology::PatchList { control_points: 3 },
                Features::PATCH_RESTART,
            ),
            (Topology::TriangleFan, Features::empty()),
        ] {
            let assembly = Assembly::new(topology, Restart::On);
            assert_eq!(topology.restart_feature(), feature);
            assert_eq!(assembly.validate_input(stages | feature), Ok(()));
            assert_eq!(assembly.validate_input(stages).is_ok(), feature.is_empty());
        }
    }

    // No driver here lacks these, so the device is described instead.
    #[test]
    fn features_that_come_with_the_stages_are_checked() {
        let mut device = Capabilities {
            features: Features::all(),
            ..Default::default()
        };
        device.limits.max_patch_size = 32;
        let patches = |domain, point_mode| {
            Assembly::new(Topology::PatchList { control_points: 4 }, Restart::Off)
                .with_tessellation(
                    Tessellation::new("")
                        .with_domain(domain)
                        .with_point_mode(point_mode),
                )
        };
        let mut geometry = Assembly::default();
        geometry.spirv.geometry = Some(SpirvStage::new(&[], "main"));
        for (assembly, multiview, extra, name) in [
            (
                patches(Domain::Quads, false),
                true,
                Extras::MULTIVIEW_TESSELLATION,
                "multiviewTessellationShader",
            ),
            (
                geometry,
                true,
                Extras::MULTIVIEW_GEOMETRY,
                "multiviewGeometryShader",
            ),
            (
                patches(Domain::Isolines, false),
                false,
                Extras::ISOLINES,
                "tessellationIsolines",
            ),
            (
                patches(Domain::Quads, true),
                false,
                Extras::POINT_MODE,
                "tessellationPointMode",
            ),
        ] {
            device.extras = extra;
            assert_eq!(assembly.validate(&device, multiview), Ok(()));
            device.extras = !extra;
            let error = assembly.validate(&device, multiview);
            assert!(
                matches!(error, Err(PipelineError::Unsupported { feature, .. }) if feature == name)
            );
        }
    }
}
