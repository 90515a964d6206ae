//! A pipeline descriptor of wgpu has no place for tessellation or geometry stages. These types
//! describe those stages, in WGSL or in SPIR-V, so that an `Assembly` can carry them.

use super::Class;

/// The largest WGSL source or SPIR-V module that a stage may have: 4 MiB.
pub const MAX_SHADER_BYTES: usize = 4 << 20;

/// Tessellation stages, written as two ordinary WGSL functions:
///
/// ```wgsl
/// struct Levels { outer: vec4f, inner: vec2f } // further members are per-patch data
/// fn control(points: array<ControlPoint, N>, patch_index: u32) -> Levels
/// fn evaluate(points: array<ControlPoint, N>, coord: vec3f, levels: Levels) -> VertexOutput
/// ```
///
/// `ControlPoint` is what the vertex entry point returns, and `N` is the patch size. Both
/// functions see the bindings that are visible to the vertex stage, and its override constants.
/// The functions may leave out `patch_index` and `levels`, and take a `vec2f` on quads and isolines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias(
    "hull shader",
    "domain shader",
    "hull",
    "TCS",
    "TES",
    "VkPipelineTessellationStateCreateInfo"
))]
pub struct Tessellation<'a> {
    pub(crate) source: &'a str,
    pub(crate) control: &'a str,
    pub(crate) evaluate: &'a str,
    pub(crate) output_point: Option<&'a str>,
    pub(crate) domain: Domain,
    pub(crate) spacing: Spacing,
    pub(crate) winding: Winding,
    pub(crate) point_mode: bool,
}

impl<'a> Tessellation<'a> {
    /// The functions `control` and `evaluate` of `source`, on quads with equal spacing.
    ///
    /// `source` is the WGSL that the descriptor's vertex module was made from. wgpu does not give a
    /// module's source back, so the vertex stage too is compiled from this text.
    pub const fn new(source: &'a str) -> Self {
        Self {
            source,
            control: "control",
            evaluate: "evaluate",
            output_point: None,
            domain: Domain::Quads,
            spacing: Spacing::Equal,
            winding: Winding::Ccw,
            point_mode: false,
        }
    }

    /// Gives other names for the two functions.
    #[must_use]
    pub const fn with_functions(mut self, control: &'a str, evaluate: &'a str) -> Self {
        (self.control, self.evaluate) = (control, evaluate);
        self
    }

    /// Names a third function, which runs once for each control point that `evaluate` takes:
    ///
    /// ```wgsl
    /// fn output_point(points: array<ControlPoint, N>, number: u32) -> OutputPoint
    /// fn evaluate(points: array<OutputPoint, M>, coord: vec3f, levels: Levels) -> VertexOutput
    /// ```
    ///
    /// `M` is 1 to 32, and `OutputPoint` is any type. `patch_index: u32` may follow `number`.
    #[must_use]
    pub const fn with_output_points(mut self, function: &'a str) -> Self {
        self.output_point = Some(function);
        self
    }

    /// Sets the shape that is subdivided.
    #[must_use]
    pub const fn with_domain(mut self, domain: Domain) -> Self {
        self.domain = domain;
        self
    }

    /// Sets how a level divides an edge.
    #[must_use]
    pub const fn with_spacing(mut self, spacing: Spacing) -> Self {
        self.spacing = spacing;
        self
    }

    /// Sets the vertex order of the generated triangles.
    #[must_use]
    pub const fn with_winding(mut self, winding: Winding) -> Self {
        self.winding = winding;
        self
    }

    /// Draws each generated vertex as a point.
    #[must_use]
    pub const fn with_point_mode(mut self, point_mode: bool) -> Self {
        self.point_mode = point_mode;
        self
    }

    pub(crate) fn class(&self) -> Class {
        match self.domain {
            _ if self.point_mode => Class::Points,
            Domain::Isolines => Class::Lines,
            Domain::Triangles | Domain::Quads => Class::Triangles,
        }
    }
}

/// The shape that the tessellator subdivides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Domain {
    /// `coord` is barycentric. It uses three outer levels and one inner.
    Triangles,
    /// `coord.xy` covers the unit square. It uses four outer levels and two inner.
    #[default]
    Quads,
    /// `outer.x` lines of `outer.y` segments. `coord.x` runs along a line.
    Isolines,
}

/// How a level divides an edge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "partitioning")]
pub enum Spacing {
    /// Equal segments, as many as the level rounded up.
    #[default]
    Equal,
    /// An odd number of segments, two of which grow smoothly with the level.
    FractionalOdd,
    /// An even number of segments, two of which grow smoothly with the level.
    FractionalEven,
}

/// The vertex order of generated triangles, with `coord.x` to the right and `coord.y` up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Winding {
    /// Counter-clockwise, which is wgpu's default front face.
    #[default]
    Ccw,
    /// Clockwise.
    Cw,
}

/// An entry point in a SPIR-V module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SpirvStage<'a> {
    pub(crate) words: &'a [u32],
    pub(crate) entry_point: &'a str,
}

impl<'a> SpirvStage<'a> {
    /// The entry point of this name in the module `words`.
    pub const fn new(words: &'a [u32], entry_point: &'a str) -> Self {
        Self { words, entry_point }
    }
}

/// Stages given as SPIR-V, for [`Assembly::with_spirv`](super::Assembly::with_spirv).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SpirvStages<'a> {
    pub(crate) tessellation: Option<[SpirvStage<'a>; 2]>,
    pub(crate) geometry: Option<SpirvStage<'a>>,
    pub(crate) bindings: Vec<(u32, Binding)>,
}

impl<'a> SpirvStages<'a> {
    /// Sets the tessellation stages.
    #[must_use]
    pub fn with_tessellation(
        mut self,
        control: SpirvStage<'a>,
        evaluation: SpirvStage<'a>,
    ) -> Self {
        self.tessellation = Some([control, evaluation]);
        self
    }

    /// Sets the geometry stage.
    #[must_use]
    #[doc(alias = "geometry shader")]
    pub fn with_geometry(mut self, geometry: SpirvStage<'a>) -> Self {
        self.geometry = Some(geometry);
        self
    }

    /// Gives all the entries that the layout of bind group `group` was made from, in their order.
    ///
    /// wgpu renumbers bindings and keeps the numbers private. With the entries, the stages are
    /// renumbered to match. They can use any entry that is visible to the vertex stage.
    #[must_use]
    pub fn with_bind_group_layout(mut self, group: u32, entries: &[impl LayoutEntry]) -> Self {
        self.bindings.retain(|&(other, _)| other != group);
        let described = entries.iter().map(|entry| (group, entry.describe()));
        self.bindings.extend(described);
        self
    }
}

/// wgpu's `BindGroupLayoutEntry`, of any major.
pub trait LayoutEntry: DescribeBinding {}

/// Seals [`LayoutEntry`].
pub trait DescribeBinding {
    fn describe(&self) -> Binding;
}

/// What renumbering needs to know of a layout entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Binding {
    pub(crate) number: u32,
    /// How many Vulkan bindings the entry takes.
    pub(crate) slots: u32,
    pub(crate) visible_to_vertex: bool,
}
