//! wgpu's `Features` has no flag for most of Vulkan's input assembly. These are the missing ones, with
//! the names that Vulkan has for them, which errors quote.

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
        #[doc(alias("extendedDynamicState2", "VK_EXT_extended_dynamic_state2", "VkPhysicalDeviceExtendedDynamicState2FeaturesEXT"))]
        const DYNAMIC_RESTART = 1 << 2;
        /// `indexTypeUint8`, from `VK_KHR_index_type_uint8` or `VK_EXT_index_type_uint8`.
        #[doc(alias("indexTypeUint8", "VK_KHR_index_type_uint8", "VK_EXT_index_type_uint8", "VkPhysicalDeviceIndexTypeUint8Features"))]
        const INDEX_UINT8 = 1 << 3;
        /// `multiDraw`, from `VK_EXT_multi_draw`.
        #[doc(alias("multiDraw", "VK_EXT_multi_draw", "VkPhysicalDeviceMultiDrawFeaturesEXT"))]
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

impl Features {
    /// The topology as dynamic state, from Vulkan 1.3 or `VK_EXT_extended_dynamic_state`.
    #[doc(alias(
        "extendedDynamicState",
        "VK_EXT_extended_dynamic_state",
        "VkPhysicalDeviceExtendedDynamicStateFeaturesEXT"
    ))]
    pub const DYNAMIC_TOPOLOGY: Self = Self::from_bits_retain(1 << 9);
    /// `extendedDynamicState2PatchControlPoints`: the size of a patch as dynamic state.
    #[doc(alias = "extendedDynamicState2PatchControlPoints")]
    pub const DYNAMIC_PATCH_SIZE: Self = Self::from_bits_retain(1 << 10);
    /// `primitiveRestartIndex`, from `VK_EXT_primitive_restart_index`: any index as the marker.
    #[doc(alias("primitiveRestartIndex", "VK_EXT_primitive_restart_index"))]
    pub const RESTART_VALUE: Self = Self::from_bits_retain(1 << 11);
    /// `provokingVertexLast`, from `VK_EXT_provoking_vertex`. It is offered only along with
    /// `provokingVertexModePerPipeline`, so that any pipelines may share a render pass.
    #[doc(alias(
        "provokingVertexLast",
        "VK_EXT_provoking_vertex",
        "VkPhysicalDeviceProvokingVertexFeaturesEXT"
    ))]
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
