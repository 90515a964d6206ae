//! The conformance suite without its command line, which the tests use too.

#[path = "case.rs"]
pub mod case;
#[path = "lavapipe.rs"]
pub mod lavapipe;
#[path = "options.rs"]
pub mod options;
#[path = "../../src/rewrite/reference.rs"]
pub mod reference;
#[path = "scene.rs"]
pub mod scene;

use std::collections::BTreeMap;
use std::fmt;

use wgpu_restart::Topology;

macro_rules! suite {
    ($($name:ident $feature:literal),*) => {$(
        #[cfg(feature = $feature)]
        #[path = "."]
        #[allow(clippy::duplicate_mod)]
        pub mod $name {
            #[cfg(not(target_family = "wasm"))]
            use crate::support::$name::restart_hal;
            use crate::support::$name::{gpu, restart, wgpu};

            pub mod judge;
            #[cfg(not(target_family = "wasm"))]
            mod on_hal;
            mod on_wgpu;
            #[cfg(not(target_family = "wasm"))]
            #[path = "../support/raw.rs"]
            pub mod raw;
        }
    )*};
}
suite!(v29 "wgpu-29", v30 "wgpu-30", v31 "wgpu-31");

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
