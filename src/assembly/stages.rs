//! Descriptions of the tessellation and geometry stages.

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Tessellation<'a> {
    /// The WGSL that the descriptor's vertex module was made from. wgpu does not give a module's
    /// source back, so the vertex, control and evaluation stages are compiled from this text.
    pub source: &'a str,
    /// The name of the control function; `control` by default.
    pub control: &'a str,
    /// The name of the evaluation function; `evaluate` by default.
    pub evaluate: &'a str,
    /// The shape that is subdivided.
    pub domain: Domain,
    /// How a level divides an edge.
    pub spacing: Spacing,
    /// The vertex order of the generated triangles.
    pub winding: Winding,
    /// Draws each generated vertex as a point.
    pub point_mode: bool,
}

impl Default for Tessellation<'_> {
    fn default() -> Self {
        Self {
            source: "",
            control: "control",
            evaluate: "evaluate",
            domain: Domain::default(),
            spacing: Spacing::default(),
            winding: Winding::default(),
            point_mode: false,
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
    /// The module.
    pub words: &'a [u32],
    /// The entry point's name.
    pub entry_point: &'a str,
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
