//! Puts the files of `shaders/tessellator` together.

use super::config::{Shape, Subdivision};
use crate::assembly::Quirks;
use crate::portable::{BindingKind, Compute, EntryPoint};

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../shaders/tessellator/", $name, ".wgsl"))),*)
    };
}

/// The compute shaders between the passes of the user's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    Place,
    Gather,
    Expand(Subdivision),
    Capture(Subdivision),
}

impl Program {
    pub const SENSE: EntryPoint = EntryPoint("sense");
    pub const FIND_RANGES: EntryPoint = EntryPoint("find_ranges");
    pub const PLACE_DRAWS: EntryPoint = EntryPoint("place_draws");
    pub const FILL_TABLES: EntryPoint = EntryPoint("fill_tables");
    pub const GATHER: EntryPoint = EntryPoint("gather");
    pub const COUNT: EntryPoint = EntryPoint("count");
    pub const EXPAND: EntryPoint = EntryPoint("expand");
    pub const TRY_WHOLE: EntryPoint = EntryPoint("try_whole");
    pub const TRY_COARSELY: EntryPoint = EntryPoint("try_coarsely");
    pub const TRY_FINELY: EntryPoint = EntryPoint("try_finely");
    pub const EMIT: EntryPoint = EntryPoint("emit");
}

impl Compute for Program {
    fn label(self) -> &'static str {
        "wgpu-restart tessellator"
    }

    fn source(self) -> String {
        let own = match self {
            Self::Place => shaders!("plan", "vertex_hash", "assign_offsets").to_owned(),
            Self::Gather => shaders!("plan", "vertex_hash", "gather").to_owned(),
            Self::Expand(pattern) => pattern.source() + shaders!("plan", "prefix_sum", "expand"),
            Self::Capture(pattern) => pattern.source() + shaders!("jobs", "prefix_sum", "capture"),
        };
        [shaders!("common", "scan"), &own].concat()
    }

    fn entry_points(self) -> &'static [EntryPoint] {
        match self {
            Self::Place => &[
                Self::SENSE,
                Self::FIND_RANGES,
                Self::PLACE_DRAWS,
                Self::FILL_TABLES,
            ],
            Self::Gather => &[Self::GATHER],
            Self::Expand(_) => &[Self::COUNT, Self::EXPAND],
            Self::Capture(_) => &[
                Self::TRY_WHOLE,
                Self::TRY_COARSELY,
                Self::TRY_FINELY,
                Self::COUNT,
                Self::EMIT,
            ],
        }
    }

    fn bindings(self) -> &'static [BindingKind] {
        use BindingKind::{Image, Read, Uniform, Write};
        match self {
            Self::Place => &[Write, Read, Write],
            Self::Gather => &[Read, Read, Read, Image],
            Self::Expand(_) => &[Write, Write, Write, Image, Image],
            Self::Capture(_) => &[Uniform, Write, Write, Write],
        }
    }
}

/// What the generated vertex stages call, with its resources in this bind group.
pub(crate) fn stages_source(shape: &Shape, group: u32, quirks: Quirks) -> String {
    format!(
        "const GROUP = {group};\nconst HIDES_RECORD = {};\nconst PATCH_VECTORS = {}u;\n{}{}",
        quirks.contains(Quirks::INLINES_UNIFORMS),
        shape.packing.patch_vectors(),
        shape.subdivision.source(),
        shaders!("common", "stages"),
    )
}

/// The same for the compute stages of a capture.
pub(crate) fn captured_stages_source(shape: &Shape, group: u32) -> String {
    format!(
        "const GROUP = {group};\nconst INPUT_COUNT = {}u;\n{}{}",
        shape.packing.input_count,
        shape.subdivision.source(),
        shaders!("common", "jobs", "captured_stages"),
    )
}

/// What the fragment stage calls that stores points of so many vectors.
pub(crate) fn store_source(group: u32, vectors: u32) -> String {
    format!(
        "const GROUP = {group};\nconst VECTORS = {vectors}u;\n{}",
        shaders!("vertex_hash", "store")
    )
}
