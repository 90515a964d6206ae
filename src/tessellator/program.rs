//! Puts the files of `shaders/tessellator` together.

use super::shape::{Shape, Subdivision};
use crate::assembly::Quirks;
use crate::portable::{BindingKind, Compute};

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

impl Compute for Program {
    fn label(self) -> &'static str {
        "wgpu-restart tessellator"
    }

    fn source(self) -> String {
        let own = match self {
            Self::Place => shaders!("plan", "table", "place").to_owned(),
            Self::Gather => shaders!("plan", "table", "gather").to_owned(),
            Self::Expand(pattern) => pattern.source() + shaders!("plan", "count", "expand"),
            Self::Capture(pattern) => pattern.source() + shaders!("jobs", "count", "capture"),
        };
        [shaders!("common", "sums"), &own].concat()
    }

    fn entry_points(self) -> &'static [&'static str] {
        match self {
            Self::Place => &["sense", "find_ranges", "place_draws", "fill_tables"],
            Self::Gather => &["gather"],
            Self::Expand(_) => &["count", "expand"],
            Self::Capture(_) => &["try_whole", "try_coarsely", "try_finely", "count", "emit"],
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
        shaders!("table", "store")
    )
}
