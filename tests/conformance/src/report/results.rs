//! What a report has found.

use crate::work::{Adapter, Device};
use crate::{Failure, Tally};

pub struct Report {
    /// The versions and the system, each with a label.
    pub(super) facts: Vec<(&'static str, String)>,
    pub(super) backends: Vec<BackendResults>,
}

pub(super) struct BackendResults {
    pub name: String,
    /// Why its adapters could not be listed.
    pub failure: Option<Repeatable>,
    pub adapters: Vec<AdapterResults>,
}

pub(super) struct AdapterResults {
    pub number: usize,
    pub adapter: Adapter,
    /// As opened with every feature.
    pub device: Option<Device>,
    pub routes: Vec<RouteResults>,
    /// The routes that were left out, as the backend is not Vulkan.
    pub routes_for_vulkan: usize,
}

pub(super) struct RouteResults {
    pub name: &'static str,
    pub tally: Tally,
    /// The same failures as the tally's.
    pub failures: Vec<Repeatable>,
    /// It repeats the whole route.
    pub command: String,
}

pub(super) struct Repeatable {
    pub failure: Failure,
    pub command: String,
}

impl Report {
    pub(super) fn adapters(&self) -> impl Iterator<Item = &AdapterResults> {
        self.backends.iter().flat_map(|backend| &backend.adapters)
    }

    /// How many checks passed, failed and were skipped.
    pub(super) fn totals(&self) -> [usize; 3] {
        let sum = |count: fn(&Tally) -> usize| -> usize {
            let routes = self.adapters().flat_map(|adapter| &adapter.routes);
            routes.map(|route| count(&route.tally)).sum()
        };
        let unlisted = self.backends.iter().flat_map(|backend| &backend.failure);
        let failed = sum(|tally| tally.failures.len()) + unlisted.count();
        [sum(|tally| tally.passed), failed, sum(Tally::skips)]
    }

    /// Whether something ran, and nothing failed.
    pub fn has_passed(&self) -> bool {
        let [passed, failed, _] = self.totals();
        passed > 0 && failed == 0
    }
}
