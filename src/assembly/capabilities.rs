use super::OpenError;

bitflags::bitflags! {
    /// What a Vulkan device can do natively, beyond what wgpu exposes.
    ///
    /// To enable all that an adapter has, request the features that `probe` returns for it.
    ///
    /// **[`Features::all`] is not all of them.** It leaves out [`Self::DYNAMIC_TOPOLOGY`],
    /// [`Self::DYNAMIC_PATCH_SIZE`], [`Self::RESTART_VALUE`] and [`Self::PROVOKING_VERTEX_LAST`], so
    /// that a program that requires it opens the same devices in every release. `!`, `from_bits` and
    /// `iter_names` leave those four out too, so remove a feature with `-`, and use `from_bits_retain`.
    #[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub struct Features: u32 {
        /// Restart on point, line and triangle lists: `primitiveTopologyListRestart`, from
        /// `VK_EXT_primitive_topology_list_restart`.
        #[doc(alias("primitiveTopologyListRestart", "VK_EXT_primitive_topology_list_restart", "VkPhysicalDevicePrimitiveTopologyListRestartFeaturesEXT"))]
        const LIST_RESTART = 1 << 0;
        /// Restart on patch lists: `primitiveTopologyPatchListRestart`, from
        /// `VK_EXT_primitive_topology_list_restart`.
        #[doc(alias("primitiveTopologyPatchListRestart", "VK_EXT_primitive_topology_list_restart", "GL_PRIMITIVE_RESTART_FOR_PATCHES_SUPPORTED"))]
        const PATCH_RESTART = 1 << 1;
        /// Restart as dynamic state, from Vulkan 1.3 or `VK_EXT_extended_dynamic_state2`.
        #[doc(alias("extendedDynamicState2", "VK_EXT_extended_dynamic_state2"))]
        const DYNAMIC_RESTART = 1 << 2;
        /// `indexTypeUint8`, from `VK_KHR_index_type_uint8` or its EXT twin.
        #[doc(alias("indexTypeUint8", "VK_KHR_index_type_uint8", "VK_EXT_index_type_uint8"))]
        const INDEX_UINT8 = 1 << 3;
        /// `multiDraw`, from `VK_EXT_multi_draw`.
        #[doc(alias("multiDraw", "VK_EXT_multi_draw"))]
        const MULTI_DRAW = 1 << 4;
        /// `tessellationShader`: patch lists and their two stages.
        #[doc(alias = "tessellationShader")]
        const TESSELLATION = 1 << 5;
        /// `geometryShader`: geometry stages and the topologies with adjacency.
        #[doc(alias = "geometryShader")]
        const GEOMETRY = 1 << 6;
        /// Triangle fans, which only a `VK_KHR_portability_subset` device can lack.
        #[doc(alias("triangleFans", "VK_KHR_portability_subset"))]
        const TRIANGLE_FANS = 1 << 7;
        /// `shaderTessellationAndGeometryPointSize`, for SPIR-V stages that use `PointSize`.
        #[doc(alias = "shaderTessellationAndGeometryPointSize")]
        const STAGE_POINT_SIZE = 1 << 8;
    }

    /// Features that come along with tessellation and geometry where the device has them.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Extras: u32 {
        const MULTIVIEW_TESSELLATION = 1 << 0;
        const MULTIVIEW_GEOMETRY = 1 << 1;
        const ISOLINES = 1 << 2;
        const POINT_MODE = 1 << 3;
    }
}

/// The limits of the [`Features`]. Those of an absent feature are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// `maxTessellationPatchSize`.
    #[doc(alias("maxTessellationPatchSize", "GL_MAX_PATCH_VERTICES"))]
    pub max_patch_size: u32,
    /// `maxTessellationGenerationLevel`. Higher levels are clamped to it.
    #[doc(alias("maxTessellationGenerationLevel", "GL_MAX_TESS_GEN_LEVEL"))]
    pub max_tessellation_level: u32,
    /// The least of the limits on components between the vertex and the evaluation stage.
    pub max_control_point_components: u32,
    /// `maxTessellationControlPerPatchOutputComponents`.
    pub max_per_patch_components: u32,
    /// `maxTessellationControlTotalOutputComponents`.
    pub max_total_control_components: u32,
    /// `maxTessellationEvaluationOutputComponents`.
    pub max_evaluation_components: u32,
    /// `maxMultiDrawCount`. Longer lists of draws are split.
    #[doc(alias = "maxMultiDrawCount")]
    pub max_multi_draw_count: u32,
    /// `dynamicPrimitiveTopologyUnrestricted`: a pipeline may change between points, lines and triangles.
    #[doc(alias = "dynamicPrimitiveTopologyUnrestricted")]
    pub unrestricted_topology: bool,
}

/// What an adapter offers, or what a device was opened with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// The features.
    pub features: Features,
    /// Their limits.
    pub limits: Limits,
    pub(crate) extras: Extras,
}

impl Capabilities {
    /// What the emulated tessellator takes. Every restart is rewritten before it.
    pub(crate) fn emulated() -> Self {
        Self {
            features: Features::TESSELLATION | Features::PATCH_RESTART | Features::DYNAMIC_RESTART,
            limits: Limits {
                max_patch_size: 32,
                ..Limits::default()
            },
            extras: Extras::all(),
        }
    }
}

/// The limits of a device that bear on a batch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    pub max_buffer_size: u64,
    pub max_storage_binding_size: u64,
    pub max_storage_buffers: u32,
    pub max_workgroup_size: u32,
    pub max_workgroups: u32,
    pub max_texture_size: u32,
    pub storage_alignment: u32,
    /// A power of two, and at least 256.
    pub uniform_alignment: u32,
    pub indirect_first_instance: bool,
    pub indirect_count: bool,
    /// Whether shaders can read their draw index.
    pub draw_index: bool,
}

/// The [`Features`] to open a device with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DeviceRequest {
    required: Features,
    optional: Features,
    pub(crate) without_vulkan_1_3: bool,
}

impl DeviceRequest {
    /// Asks for nothing.
    pub const fn new() -> Self {
        Self {
            required: Features::empty(),
            optional: Features::empty(),
            without_vulkan_1_3: false,
        }
    }

    /// Adds features without which opening fails.
    #[must_use]
    pub const fn with_required(mut self, features: Features) -> Self {
        self.required = self.required.union(features);
        self
    }

    /// Adds features that are enabled if the adapter has them. For all that it has, pass
    /// `probe(adapter).features`: [`Features::all`] leaves out four.
    #[must_use]
    pub const fn with_optional(mut self, features: Features) -> Self {
        self.optional = self.optional.union(features);
        self
    }

    /// Takes dynamic state from its extensions, as on a device older than Vulkan 1.3.
    /// It is for the conformance suite, and no part of the API.
    #[doc(hidden)]
    #[must_use]
    pub const fn without_vulkan_1_3(mut self) -> Self {
        self.without_vulkan_1_3 = true;
        self
    }

    /// What this request enables on an adapter that offers `offered`.
    pub(crate) fn grant(&self, offered: &Capabilities) -> Result<Capabilities, OpenError> {
        let missing = self.required - offered.features;
        if !missing.is_empty() {
            return Err(OpenError::MissingFeatures(missing));
        }
        let features = self.required | (self.optional & offered.features);
        let mut granted = Capabilities {
            features,
            ..Capabilities::default()
        };
        if features.contains(Features::TESSELLATION) {
            granted.limits = offered.limits;
            granted.extras = offered.extras - Extras::MULTIVIEW_GEOMETRY;
        }
        if features.contains(Features::GEOMETRY) {
            granted.extras |= offered.extras & Extras::MULTIVIEW_GEOMETRY;
        }
        granted.limits.max_multi_draw_count = if features.contains(Features::MULTI_DRAW) {
            offered.limits.max_multi_draw_count
        } else {
            0
        };
        granted.limits.unrestricted_topology =
            offered.limits.unrestricted_topology && features.contains(Features::DYNAMIC_TOPOLOGY);
        Ok(granted)
    }
}

impl Features {
    /// The topology as dynamic state, from Vulkan 1.3 or `VK_EXT_extended_dynamic_state`.
    #[doc(alias("extendedDynamicState", "VK_EXT_extended_dynamic_state"))]
    pub const DYNAMIC_TOPOLOGY: Self = Self::from_bits_retain(1 << 9);
    /// `extendedDynamicState2PatchControlPoints`: the size of a patch as dynamic state.
    #[doc(alias = "extendedDynamicState2PatchControlPoints")]
    pub const DYNAMIC_PATCH_SIZE: Self = Self::from_bits_retain(1 << 10);
    /// `primitiveRestartIndex`, from `VK_EXT_primitive_restart_index`: any index as the marker.
    #[doc(alias("primitiveRestartIndex", "VK_EXT_primitive_restart_index"))]
    pub const RESTART_VALUE: Self = Self::from_bits_retain(1 << 11);
    /// `provokingVertexLast`, from `VK_EXT_provoking_vertex`. It is offered only along with
    /// `provokingVertexModePerPipeline`, so that any pipelines may share a render pass.
    #[doc(alias("provokingVertexLast", "VK_EXT_provoking_vertex"))]
    pub const PROVOKING_VERTEX_LAST: Self = Self::from_bits_retain(1 << 12);

    fn names(self) -> impl Iterator<Item = (&'static str, Self)> {
        let further = [
            ("DYNAMIC_TOPOLOGY", Self::DYNAMIC_TOPOLOGY),
            ("DYNAMIC_PATCH_SIZE", Self::DYNAMIC_PATCH_SIZE),
            ("RESTART_VALUE", Self::RESTART_VALUE),
            ("PROVOKING_VERTEX_LAST", Self::PROVOKING_VERTEX_LAST),
        ];
        self.iter_names().chain(
            further
                .into_iter()
                .filter(move |&(_, flag)| self.contains(flag)),
        )
    }

    /// The flags as an error message names them, each with its Vulkan feature.
    pub(crate) fn describe(self) -> String {
        let describe = |(name, flag): (&str, Self)| {
            let vulkan = match flag {
                Self::LIST_RESTART => "primitiveTopologyListRestart",
                Self::PATCH_RESTART => "primitiveTopologyPatchListRestart",
                Self::DYNAMIC_RESTART => "Vulkan 1.3 or extendedDynamicState2",
                Self::INDEX_UINT8 => "indexTypeUint8",
                Self::MULTI_DRAW => "multiDraw",
                Self::TESSELLATION => "tessellationShader",
                Self::GEOMETRY => "geometryShader",
                Self::TRIANGLE_FANS => "triangleFans",
                Self::DYNAMIC_TOPOLOGY => "Vulkan 1.3 or extendedDynamicState",
                Self::DYNAMIC_PATCH_SIZE => "extendedDynamicState2PatchControlPoints",
                Self::RESTART_VALUE => "primitiveRestartIndex",
                Self::PROVOKING_VERTEX_LAST => {
                    "provokingVertexLast and provokingVertexModePerPipeline"
                }
                _ => "shaderTessellationAndGeometryPointSize",
            };
            format!("Features::{name} ({vulkan})")
        };
        let names: Vec<String> = self.names().map(describe).collect();
        names.join(", ")
    }
}

impl std::fmt::Debug for Features {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut parts: Vec<String> = self.names().map(|(name, _)| name.to_owned()).collect();
        let unnamed = self.names().fold(*self, |rest, (_, flag)| rest - flag);
        if parts.is_empty() || !unnamed.is_empty() {
            parts.push(format!("{:#x}", unnamed.bits()));
        }
        write!(formatter, "Features({})", parts.join(" | "))
    }
}
