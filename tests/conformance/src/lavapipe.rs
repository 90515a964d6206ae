//! Where lavapipe gives the right primitives the wrong ids. It runs primitives in order, so there
//! the order of the records stands in for the id.

use wgpu_restart::{Features, Topology};

use super::case::Case;
use super::options::{Api, DrawKind, Options, Path};

/// A release of Mesa's lavapipe: its major and minor version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lavapipe(pub u32, pub u32);

impl Lavapipe {
    /// The newest release that was run. Older ones are taken to have the defects of 22.3.
    pub const NEW: Self = Self(26, 1);

    /// From the fields of wgpu's `AdapterInfo`.
    pub fn detect(driver: &str, driver_info: &str) -> Option<Self> {
        let version = driver_info
            .strip_prefix("Mesa ")
            .filter(|_| driver == "llvmpipe")?;
        let mut numbers = version.split('.').map(|number| number.parse().ok());
        Some(Self(numbers.next()??, numbers.next()??))
    }

    /// The patch index goes back to 0 at a restart, and in old releases after 1,024 indices. The
    /// primitive id does not between the draws of `vkCmdDrawMultiIndexedEXT`.
    pub fn miscounts(self, case: &Case, options: &Options, enabled: Features) -> bool {
        let native = matches!(options.path, Path::Native | Path::Auto)
            && enabled.contains(Features::PATCH_RESTART);
        let miscounts_patches = (case.draws.iter())
            .any(|draw| (native && draw.restart) || (self < Self::NEW && draw.index_count > 1000));
        let multi_draws = (options.api, options.draw) == (Api::Hal, DrawKind::Multi)
            && options.path != Path::Gpu
            && enabled.contains(Features::MULTI_DRAW);
        multi_draws || (miscounts_patches && matches!(case.topology, Topology::PatchList { .. }))
    }
}
