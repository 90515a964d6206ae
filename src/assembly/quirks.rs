//! All that this crate knows of particular drivers. `docs/drivers.md` lists the defects.

use super::Features;

bitflags::bitflags! {
    /// Where a driver or a backend departs from Vulkan's specification.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Quirks: u32 {
        /// Dynamic restart is lost.
        const LOSES_DYNAMIC_RESTART = 1 << 0;
        /// The largest index restarts a strip, and may restart a list, even with restart off.
        const ALWAYS_RESTARTS = 1 << 1;
        /// The driver's own rewrite of fans ignores markers, and overruns its buffer.
        const OVERRUNS_FANS = 1 << 2;
        /// An 8-bit 255 becomes 65535, even with restart off.
        const WIDENS_BYTES = 1 << 3;
        /// Strips do not restart, or odd triangles have another provoking vertex.
        const OTHER_STRIPS = 1 << 4;
        /// Indirect draws ignore the offset of the index buffer.
        const DROPS_INDEX_OFFSET = 1 << 5;
        /// A base vertex other than 0 panics in the OpenGL bindings.
        const NO_BASE_VERTEX = 1 << 6;
        /// Draws with a count buffer ignore restart.
        const COUNT_IGNORES_RESTART = 1 << 7;
        /// In draws with a count buffer, shaders see no base vertex and no first instance.
        const COUNT_LOSES_BASES = 1 << 8;
        /// An indirect tessellated draw has room for `INDIRECT_PATCH_VERTICES`, unchecked.
        const OVERRUNS_INDIRECT_PATCHES = 1 << 9;
        /// Whether a draw is a fan is taken from the pipeline, and not from dynamic state.
        const STATIC_FANS = 1 << 10;
        /// Unless wgpu validates indirect draws, their `instance_index` counts from 0.
        const MAY_LOSE_FIRST_INSTANCE = 1 << 11;
        /// A shader that branches on a uniform is compiled for its value, and crashes the driver if
        /// that is in its fourth buffer.
        const INLINES_UNIFORMS = 1 << 12;
        /// Flat outputs come from the last vertex.
        const LAST_VERTEX_PROVOKES = 1 << 13;
    }
}

impl Quirks {
    /// Those of all of a draw's instances together.
    pub const INDIRECT_PATCH_VERTICES: u64 = 131_072;
}

/// What tells drivers apart.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Driver<'a> {
    /// Arm's own, with the two numbers of its release.
    Mali(u32, u32),
    /// With the features that it offers.
    MoltenVk(Features),
    /// With its `driverInfo`.
    Lavapipe(&'a str),
    /// With its `GL_VERSION`.
    OpenGl(&'a str),
    /// Metal, or a browser, which may be on it.
    Metal,
    Dx12,
    Other,
}

impl Driver<'_> {
    pub fn quirks(self) -> Quirks {
        let only_if =
            |applies: bool, quirks: Quirks| if applies { quirks } else { Quirks::empty() };
        match self {
            // It is reported before r44p1, and on older GPUs from r46 until r51. Which GPUs are
            // older is not queryable, so all of them do without.
            Self::Mali(major, minor) => only_if(
                (major, minor) < (44, 1) || (46..51).contains(&major),
                Quirks::LOSES_DYNAMIC_RESTART,
            ),
            // Builds on Metal's private API can turn restart off, and only they offer list restart.
            Self::MoltenVk(offered) => {
                let is_ordinary = !offered.contains(Features::LIST_RESTART);
                Quirks::OVERRUNS_FANS
                    | Quirks::WIDENS_BYTES
                    | Quirks::OVERRUNS_INDIRECT_PATCHES
                    | Quirks::STATIC_FANS
                    | only_if(is_ordinary, Quirks::ALWAYS_RESTARTS)
            }
            // Mesa 22 has these defects, and 26 none. Those between were not run, and do without
            // count buffers, which changes nothing for a program.
            Self::Lavapipe(info) => {
                let version = version_after(info, "Mesa ").unwrap_or_default();
                only_if(
                    version < (26, 0),
                    Quirks::COUNT_IGNORES_RESTART | Quirks::INLINES_UNIFORMS,
                ) | only_if(version < (23, 0), Quirks::DROPS_INDEX_OFFSET)
            }
            Self::OpenGl(version) => {
                let is_old = version.contains("WebGL")
                    || version_after(version, "OpenGL ES ").is_some_and(|version| version < (3, 2));
                Quirks::ALWAYS_RESTARTS
                    | Quirks::OTHER_STRIPS
                    | Quirks::LAST_VERTEX_PROVOKES
                    | Quirks::DROPS_INDEX_OFFSET
                    | only_if(is_old, Quirks::NO_BASE_VERTEX)
            }
            Self::Metal => Quirks::ALWAYS_RESTARTS,
            Self::Dx12 => Quirks::COUNT_LOSES_BASES | Quirks::MAY_LOSE_FIRST_INSTANCE,
            Self::Other => Quirks::empty(),
        }
    }
}

fn version_after(text: &str, name: &str) -> Option<(u32, u32)> {
    let mut numbers = text
        .split_once(name)?
        .1
        .split(|next: char| !next.is_ascii_digit());
    Some((numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_releases_with_a_defect_have_its_quirk() {
        use Driver::*;
        let cases: [(Quirks, &[Driver<'_>], &[Driver<'_>]); 4] = [
            (
                Quirks::LOSES_DYNAMIC_RESTART,
                &[Mali(38, 1), Mali(44, 0), Mali(46, 0), Mali(50, 9)],
                &[Mali(44, 1), Mali(45, 0), Mali(51, 0), Other],
            ),
            (
                Quirks::NO_BASE_VERTEX,
                &[
                    OpenGl("WebGL 2.0 (OpenGL ES 3.0 Chromium)"),
                    OpenGl("WebGL 2.0"),
                    OpenGl("OpenGL ES 3.1 Mesa 22.3.6"),
                ],
                &[
                    OpenGl("OpenGL ES 3.2 V@0502.0"),
                    OpenGl("4.1 (Core Profile) Mesa 22.3.6"),
                    Metal,
                ],
            ),
            (
                Quirks::COUNT_IGNORES_RESTART,
                &[Lavapipe("Mesa 22.3.6 (LLVM 15.0.6)"), Lavapipe("")],
                &[Lavapipe("Mesa 26.1.2-1~bpo13+1 (LLVM 19.1.7)")],
            ),
            (
                Quirks::ALWAYS_RESTARTS,
                &[MoltenVk(Features::TRIANGLE_FANS), Metal],
                &[MoltenVk(Features::LIST_RESTART), Other],
            ),
        ];
        for (quirk, with, without) in cases {
            assert!(
                with.iter().all(|driver| driver.quirks().contains(quirk)),
                "{quirk:?}"
            );
            assert!(
                !without.iter().any(|driver| driver.quirks().contains(quirk)),
                "{quirk:?}"
            );
        }
    }
}
