//! WGSL has no `#include`, and the tessellator's shaders share most of their code. This module joins
//! the files of `shaders/tessellator` into whole programs, after the constants that they expect.

use super::config::{PatchConfig, TessellatorMode};
use crate::assembly::Quirks;
use crate::portable::{ARGUMENTS_SOURCE, BindingKind, Compute, EntryPoint};

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../shaders/tessellator/", $name, ".wgsl"))),*)
    };
}

/// The compute shaders between the passes of the user's functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TessellatorProgram {
    AssignOffsets,
    Gather,
    Expand(TessellatorMode),
    Capture(TessellatorMode),
}

impl TessellatorProgram {
    pub const PROBE_FIRST_INSTANCE: EntryPoint = EntryPoint("probe_first_instance");
    pub const FIND_RANGES: EntryPoint = EntryPoint("find_ranges");
    pub const ASSIGN_OFFSETS: EntryPoint = EntryPoint("assign_offsets");
    pub const FILL_TABLES: EntryPoint = EntryPoint("fill_tables");
    pub const GATHER: EntryPoint = EntryPoint("gather");
    pub const COUNT: EntryPoint = EntryPoint("count");
    pub const EXPAND: EntryPoint = EntryPoint("expand");
    pub const TRY_FULL_LEVELS: EntryPoint = EntryPoint("try_full_levels");
    pub const TRY_COARSELY: EntryPoint = EntryPoint("try_coarsely");
    pub const TRY_FINELY: EntryPoint = EntryPoint("try_finely");
    pub const EMIT: EntryPoint = EntryPoint("emit");
}

impl Compute for TessellatorProgram {
    fn label(self) -> &'static str {
        "wgpu-restart tessellator"
    }

    fn source(self) -> String {
        let own = match self {
            Self::AssignOffsets => shaders!("plan", "vertex_hash", "assign_offsets").to_owned(),
            Self::Gather => shaders!("plan", "vertex_hash", "gather").to_owned(),
            Self::Expand(pattern) => pattern.source() + shaders!("plan", "prefix_sum", "expand"),
            Self::Capture(pattern) => pattern.source() + shaders!("jobs", "prefix_sum", "capture"),
        };
        [ARGUMENTS_SOURCE, shaders!("common", "scan"), &own].concat()
    }

    fn entry_points(self) -> &'static [EntryPoint] {
        match self {
            Self::AssignOffsets => &[
                Self::PROBE_FIRST_INSTANCE,
                Self::FIND_RANGES,
                Self::ASSIGN_OFFSETS,
                Self::FILL_TABLES,
            ],
            Self::Gather => &[Self::GATHER],
            Self::Expand(_) => &[Self::COUNT, Self::EXPAND],
            Self::Capture(_) => &[
                Self::TRY_FULL_LEVELS,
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
            Self::AssignOffsets => &[Write, Read, Write],
            Self::Gather => &[Read, Read, Read, Image],
            Self::Expand(_) => &[Write, Write, Write, Image, Image],
            Self::Capture(_) => &[Uniform, Write, Write, Write],
        }
    }
}

/// What the generated vertex stages call, with its resources in this bind group.
pub(crate) fn stages_source(config: &PatchConfig, group: u32, quirks: Quirks) -> String {
    format!(
        "const GROUP = {group};\nconst HIDES_PARAMS = {};\nconst PATCH_VEC4S = {}u;\n{}{}",
        quirks.contains(Quirks::INLINES_UNIFORMS),
        config.patch_layout.patch_vec4s(),
        config.mode.source(),
        shaders!("common", "stages"),
    )
}

/// The same for the compute stages of a capture.
pub(crate) fn captured_stages_source(config: &PatchConfig, group: u32) -> String {
    format!(
        "const GROUP = {group};\nconst INPUT_COUNT = {}u;\n{ARGUMENTS_SOURCE}{}{}",
        config.patch_layout.input_count,
        config.mode.source(),
        shaders!("common", "jobs", "captured_stages"),
    )
}

/// What the fragment stage calls that stores points of so many vec4s.
pub(crate) fn store_source(group: u32, vec4s: u32) -> String {
    format!(
        "const GROUP = {group};\nconst VEC4S = {vec4s}u;\n{}",
        shaders!("vertex_hash", "store")
    )
}
