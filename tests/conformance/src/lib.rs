//! The conformance suite, which the example of that name, the GPU tests and the browser's tests run.
//!
//! `judge` is for the newest major of wgpu. `v29` and `v30` have the same for theirs.

pub mod case;
mod each_major;
pub mod lavapipe;
pub mod options;
pub mod scene;

use std::collections::BTreeMap;
use std::fmt;

pub use each_major::judge;
use support as major;

macro_rules! older_major {
    ($name:ident, $feature:literal) => {
        #[cfg(feature = $feature)]
        #[path = "."]
        pub mod $name {
            use support::$name as major;

            #[allow(clippy::duplicate_mod)]
            mod each_major;
            pub use each_major::judge;
        }
    };
}
older_major!(v29, "wgpu-29");
older_major!(v30, "wgpu-30");

#[derive(Debug, Default)]
pub struct Tally {
    pub passed: usize,
    pub failures: Vec<String>,
    /// Passes with the right primitives in the right order, whose ids lavapipe got wrong.
    pub miscounted: usize,
    /// How many cases each reason applied to.
    pub skipped: BTreeMap<&'static str, usize>,
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for failure in &self.failures {
            writeln!(formatter, "FAILED {failure}")?;
        }
        if self.miscounted > 0 {
            let count = self.miscounted;
            writeln!(
                formatter,
                "known defect of lavapipe: wrong primitive ids in {count} passed cases"
            )?;
        }
        for (reason, count) in &self.skipped {
            writeln!(formatter, "skipped {count}: {reason}")?;
        }
        let skipped: usize = self.skipped.values().sum();
        write!(
            formatter,
            "{} passed, {} failed, {skipped} skipped",
            self.passed,
            self.failures.len()
        )
    }
}
