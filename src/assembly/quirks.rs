//! Some drivers report a feature and then draw it wrongly. A quirk is one such defect, and this
//! module decides which of them a driver has, from its name and version. The code that works round a
//! defect tests for its quirk, and `docs/drivers.md` lists them all.

use super::Features;

bitflags::bitflags! {
    /// Where a driver or a backend departs from Vulkan's specification.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Quirks: u32 {
        /// Extended dynamic state, such as dynamic restart, is lost or wrong.
        const BREAKS_DYNAMIC_STATE = 1 << 0;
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
        /// A dynamic topology draws wrongly.
        const BREAKS_DYNAMIC_TOPOLOGY = 1 << 14;
        /// A dynamic topology draws wrongly unless restart is dynamic too.
        const TOPOLOGY_NEEDS_DYNAMIC_RESTART = 1 << 15;
        /// `vkCmdDrawMultiIndexedEXT` draws one instance of all its draws before the next instance.
        const INTERLEAVES_INSTANCES = 1 << 16;
        /// The barrier before a buffer copy does not wait for shaders' writes.
        const COPIES_WITHOUT_BARRIER = 1 << 17;
    }
}

impl Quirks {
    /// The most vertices that MoltenVK has room for, in all instances of an indirect tessellated draw.
    pub const INDIRECT_PATCH_VERTICES: u64 = 131_072;

    /// The features that are not offered, though the driver reports them.
    pub fn withheld(self) -> Features {
        if self.contains(Self::BREAKS_DYNAMIC_STATE) {
            Features::DYNAMIC_RESTART | Features::DYNAMIC_TOPOLOGY | Features::DYNAMIC_PATCH_SIZE
        } else if self.contains(Self::BREAKS_DYNAMIC_TOPOLOGY) {
            Features::DYNAMIC_TOPOLOGY
        } else {
            Features::empty()
        }
    }
}

/// What tells drivers apart.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Driver<'a> {
    /// Arm's own.
    Mali {
        /// `(44, 1)` is r44p1.
        release: (u32, u32),
        /// Whether the GPU has a job manager, as those before the Mali-G710 do.
        is_older_gpu: bool,
    },
    /// Imagination's own.
    PowerVr,
    /// Samsung's own, for Xclipse.
    Samsung,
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
            Self::Mali {
                release,
                is_older_gpu,
            } => {
                let is_broken =
                    release < (44, 1) || (is_older_gpu && (46..51).contains(&release.0));
                Quirks::BREAKS_DYNAMIC_TOPOLOGY | only_if(is_broken, Quirks::BREAKS_DYNAMIC_STATE)
            }
            Self::PowerVr => Quirks::BREAKS_DYNAMIC_TOPOLOGY,
            Self::Samsung => Quirks::TOPOLOGY_NEEDS_DYNAMIC_RESTART,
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
                    | Quirks::INTERLEAVES_INSTANCES
            }
            Self::OpenGl(version) => {
                let is_old = version.contains("WebGL")
                    || version_after(version, "OpenGL ES ").is_some_and(|version| version < (3, 2));
                Quirks::ALWAYS_RESTARTS
                    | Quirks::OTHER_STRIPS
                    | Quirks::LAST_VERTEX_PROVOKES
                    | Quirks::COPIES_WITHOUT_BARRIER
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
        let mali = |major, minor, is_older_gpu| Mali {
            release: (major, minor),
            is_older_gpu,
        };
        let cases: [(Quirks, &[Driver<'_>], &[Driver<'_>]); 4] = [
            (
                Quirks::BREAKS_DYNAMIC_STATE,
                &[
                    mali(38, 1, false),
                    mali(44, 0, true),
                    mali(46, 0, true),
                    mali(50, 9, true),
                ],
                &[
                    mali(44, 1, true),
                    mali(45, 0, true),
                    mali(46, 0, false),
                    mali(51, 0, true),
                    Other,
                ],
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
