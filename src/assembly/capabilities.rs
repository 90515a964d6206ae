//! A Vulkan device has only the features that it was opened with, which may be fewer than its adapter
//! offers. These types hold both sets with their limits, and the request that leads from one to the
//! other.

use super::{Extras, Features, OpenError};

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
    /// The limits of those features.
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
    /// This method is for the conformance suite, and no part of the API.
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
