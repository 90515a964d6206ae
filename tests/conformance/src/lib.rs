//! The conformance suite, which the example of that name, the GPU tests and the browser's tests run.
//!
//! `judge`, `modes`, `runner` and `tessellator` are for the newest major of wgpu. `v29` and `v30` have
//! the same for theirs.

pub mod case;
mod each_major;
pub mod lavapipe;
pub mod mesh;
pub mod mode;
pub mod options;
mod records;
pub mod report;
pub mod rules;
pub mod scene;
mod tally;
pub mod work;

pub use each_major::{judge, modes, runner, stream, tessellator, wide};
use support as major;
pub use tally::{Failure, Progress, Tally};

macro_rules! older_major {
    ($name:ident, $feature:literal) => {
        #[cfg(feature = $feature)]
        #[path = "."]
        pub mod $name {
            use support::$name as major;

            #[allow(clippy::duplicate_mod)]
            mod each_major;
            pub use each_major::{judge, modes, runner, stream, tessellator, wide};
        }
    };
}
older_major!(v29, "wgpu-29");
older_major!(v30, "wgpu-30");
