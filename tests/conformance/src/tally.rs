//! What became of the cases or modes of one run.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use wgpu_restart::{DrawError, PipelineError};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// That of the case or mode, if the failure belongs to one.
    pub name: Option<String>,
    pub cause: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub passed: usize,
    pub failures: Vec<Failure>,
    /// Passes with the right primitives in the right order, whose ids lavapipe got wrong.
    pub miscounted: usize,
    /// Passes in which an indirect draw's built-ins counted from 0, as wgpu says that they will.
    pub unbased: usize,
    /// Passes that pixels confirmed, as the driver had rotated triangles or repeated a stage.
    pub redrawn: usize,
    /// How many cases each reason applied to.
    pub skipped: BTreeMap<String, usize>,
}

/// Gets the name of each case or mode that is about to run, and the tally so far.
pub type Progress<'a> = &'a dyn Fn(&str, &Tally);

impl Tally {
    /// Counts a case that has run. An error that was logged meanwhile fails it too.
    pub(crate) fn note(&mut self, name: &str, outcome: support::Result<()>) {
        let cause = match (support::messages::take_errors().first(), outcome) {
            (Some(error), _) => format!("validation error: {}", error.trim_end()),
            (None, Err(error)) => match reason_to_skip(&*error) {
                Some(reason) => return self.skip(&reason, 1),
                None => error.to_string(),
            },
            (None, Ok(())) => return self.passed += 1,
        };
        let name = Some(name.to_owned());
        self.failures.push(Failure { name, cause });
    }

    /// Counts the errors that were logged after the last case.
    pub fn note_late_errors(&mut self) {
        let errors = support::messages::take_errors().into_iter();
        (self.failures).extend(errors.map(|cause| Failure { name: None, cause }));
    }

    pub(crate) fn skip(&mut self, reason: &str, count: usize) {
        *self.skipped.entry(reason.to_owned()).or_default() += count;
    }

    pub fn skips(&self) -> usize {
        self.skipped.values().sum()
    }

    /// What is remarkable about the passes.
    pub fn remarks(&self) -> impl Iterator<Item = String> {
        let remarks = [
            (
                self.miscounted,
                "known defect of lavapipe: wrong primitive ids",
            ),
            (
                self.unbased,
                "known of DX12 without VALIDATION_INDIRECT_CALL: built-ins counted from 0",
            ),
            (
                self.redrawn,
                "allowed by Vulkan: rotated triangles or a stage that ran again",
            ),
        ];
        (remarks.into_iter().filter(|&(count, _)| count > 0))
            .map(|(count, remark)| format!("{remark} in {count} passed cases"))
    }
}

/// Some refusals are right for the device.
fn reason_to_skip(error: &(dyn std::error::Error + 'static)) -> Option<String> {
    match (error.downcast_ref(), error.downcast_ref()) {
        (Some(DrawError::DriverDefect { .. }), _)
        | (_, Some(PipelineError::DriverDefect { .. })) => {
            Some("refused for a known defect of the driver".to_owned())
        }
        (_, Some(PipelineError::Unsupported { feature, .. })) => Some(format!("no {feature}")),
        _ => None,
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_deref().unwrap_or("outside any case");
        write!(formatter, "{name}: {}", self.cause)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for failure in &self.failures {
            // The log has the rest.
            let text = failure.to_string();
            writeln!(
                formatter,
                "FAILED {}",
                text.lines().next().unwrap_or_default()
            )?;
        }
        for remark in self.remarks() {
            writeln!(formatter, "{remark}")?;
        }
        for (reason, count) in &self.skipped {
            writeln!(formatter, "skipped {count}: {reason}")?;
        }
        let (passed, failed, skipped) = (self.passed, self.failures.len(), self.skips());
        write!(
            formatter,
            "{passed} passed, {failed} failed, {skipped} skipped"
        )
    }
}
