//! The passes of the emulator and the code that is generated for them must agree on how a patch is
//! subdivided, and on where its data lies. `PatchConfig` holds both. It is fixed when a pipeline is
//! created.

use crate::assembly::{Class, Domain, Spacing, Tessellation, Winding};

/// How a patch is subdivided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TessellatorMode {
    domain: Domain,
    spacing: Spacing,
    winding: Winding,
    /// The vertices of a primitive.
    pub primitive_size: u32,
}

impl TessellatorMode {
    pub(super) const MAX_LEVEL: u32 = 64;

    pub fn new(stages: &Tessellation<'_>) -> Self {
        let primitive_size = match stages.class() {
            Class::Points => 1,
            Class::Lines => 2,
            Class::Triangles => 3,
        };
        Self {
            domain: stages.domain,
            spacing: stages.spacing,
            winding: stages.winding,
            primitive_size,
        }
    }

    /// `pattern.wgsl`, with the constants that it needs.
    pub(super) fn source(&self) -> String {
        let domain = match self.domain {
            Domain::Triangles => "TRIANGLES",
            Domain::Quads => "QUADS",
            Domain::Isolines => "ISOLINES",
        };
        let spacing = match self.spacing {
            Spacing::Equal => "EQUAL",
            Spacing::FractionalOdd => "ODD",
            Spacing::FractionalEven => "EVEN",
        };
        format!(
            "const DOMAIN = {domain};\nconst SPACING = {spacing};\nconst PRIMITIVE_SIZE = {}u;\nconst CLOCKWISE = {};\n{}",
            self.primitive_size,
            self.winding == Winding::Cw,
            include_str!("../../shaders/tessellator/pattern.wgsl")
        )
    }

    /// The most vertices and primitives of a patch whose levels are at most this.
    pub(super) fn most_at(&self, level: u32) -> [u64; 2] {
        let level = u64::from(level.clamp(1, Self::MAX_LEVEL));
        let segments = match self.spacing {
            Spacing::Equal => level,
            Spacing::FractionalOdd => (level | 1).min(63),
            Spacing::FractionalEven => level.next_multiple_of(2),
        };
        let [vertices, primitives] = match self.domain {
            Domain::Triangles => [
                (3 * (segments + 1).pow(2)).div_ceil(4),
                3 * segments.pow(2) / 2,
            ],
            Domain::Quads => [(segments + 1).pow(2), 2 * segments.pow(2)],
            Domain::Isolines => [level * (segments + 1), level * segments],
        };
        match self.primitive_size {
            1 => [vertices; 2],
            _ => [vertices, primitives],
        }
    }
}

/// How many vec4s the things between the passes pack to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PatchLayout {
    pub input_count: u32,
    pub input_vec4s: u32,
    pub level_vec4s: u32,
    /// Both are 0 if the evaluation takes the input points.
    pub output_count: u32,
    pub output_vec4s: u32,
}

impl PatchLayout {
    /// The vec4s of a patch that come before its levels.
    pub const HEAD: u32 = 2;

    /// What the control pass makes of a patch: its levels, and then its output points.
    pub fn control_output_vec4s(&self) -> u32 {
        self.level_vec4s + self.output_count * self.output_vec4s
    }

    /// Where a patch has its control points.
    pub fn first_input(&self) -> u32 {
        Self::HEAD + self.control_output_vec4s()
    }

    /// Where it has the points that the evaluation takes.
    pub fn first_evaluated(&self) -> u32 {
        Self::HEAD + self.level_vec4s
    }

    pub fn patch_vec4s(&self) -> u32 {
        self.first_input() + self.input_count * self.input_vec4s
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PatchConfig {
    pub mode: TessellatorMode,
    pub patch_layout: PatchLayout,
}
