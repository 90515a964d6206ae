//! The conformance suite, which the example of that name, the GPU tests and the browser's tests run.
//!
//! `judge` is for the newest major of wgpu. `v29` and `v30` have the same for theirs.

pub mod case;
mod each_major;
pub mod lavapipe;
pub mod mode;
pub mod options;
pub mod scene;

use std::collections::BTreeMap;
use std::fmt;

#[cfg(not(target_family = "wasm"))]
pub use each_major::modes;
pub use each_major::{judge, stream};
use support as major;

macro_rules! older_major {
    ($name:ident, $feature:literal) => {
        #[cfg(feature = $feature)]
        #[path = "."]
        pub mod $name {
            use support::$name as major;

            #[allow(clippy::duplicate_mod)]
            mod each_major;
            pub use each_major::{judge, modes, stream};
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
    /// Passes in which an indirect draw's built-ins counted from 0, as wgpu says that they will.
    pub unbased: usize,
    /// How many cases each reason applied to.
    pub skipped: BTreeMap<&'static str, usize>,
}

impl Tally {
    /// Counts a case that has run. An error that was logged meanwhile fails it too.
    fn note(&mut self, name: &str, outcome: support::Result<()>) {
        match (support::messages::take_errors().first(), outcome) {
            (Some(error), _) => self.failures.push(format!(
                "{name}: validation error: {}",
                error.lines().next().unwrap_or_default()
            )),
            (None, Err(error)) if is_known_defect(&*error) => {
                *self
                    .skipped
                    .entry("refused for a known defect of the driver")
                    .or_default() += 1
            }
            (None, Err(error)) => self.failures.push(format!("{name}: {error}")),
            (None, Ok(())) => self.passed += 1,
        }
    }
}

fn is_known_defect(error: &(dyn std::error::Error + 'static)) -> bool {
    use wgpu_restart::{DrawError, PipelineError};
    matches!(error.downcast_ref(), Some(DrawError::DriverDefect { .. }))
        || matches!(
            error.downcast_ref(),
            Some(PipelineError::DriverDefect { .. })
        )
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
        if self.unbased > 0 {
            let count = self.unbased;
            writeln!(
                formatter,
                "known of DX12 without VALIDATION_INDIRECT_CALL: built-ins counted from 0 in {count} passed cases"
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
