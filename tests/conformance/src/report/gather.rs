//! Has a host run the jobs of a report, and makes sense of what each one told.

use serde::{Deserialize, Serialize};

use super::results::{AdapterResults, BackendResults, Repeatable, Report, RouteResults};
use super::route::ROUTES;
use crate::work::{Adapter, Event};
use crate::{Failure, Tally};

/// Narrows a report.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Selection {
    pub backend: Option<String>,
    pub adapter: Option<usize>,
    /// Its place in `ROUTES`.
    pub route: Option<usize>,
    /// A part of the names of the cases and modes to run.
    pub only: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub backend: String,
    pub adapter: usize,
    /// Its place in `ROUTES`. With none, the job lists the backend's adapters.
    pub route: Option<usize>,
    pub only: Option<String>,
}

/// What a job told, and how it ended.
#[derive(Debug, Default, Deserialize)]
pub struct Transcript {
    pub events: Vec<Event>,
    /// A crash, an error, or the time limit.
    pub fault: Option<String>,
}

pub trait Host {
    fn backends(&self) -> &[&str];

    /// The versions and the system, each with a label.
    fn facts(&self) -> Vec<(&'static str, String)>;

    fn run(&self, job: &Job) -> impl Future<Output = Transcript>;

    /// What the reader of a report enters to run the job.
    fn command(&self, job: &Job) -> String;
}

/// `major` is that of wgpu.
pub async fn gather(host: &impl Host, major: &str, selection: &Selection) -> Report {
    let mut facts = vec![
        ("wgpu-restart", locked_version("wgpu-restart", "")),
        ("wgpu", locked_version("wgpu", major)),
        ("naga", locked_version("naga", major)),
    ];
    facts.extend(host.facts());
    facts.extend(selection.only.clone().map(|text| ("Only names with", text)));
    let mut backends = Vec::new();
    for &name in host.backends() {
        if selection
            .backend
            .as_ref()
            .is_none_or(|wanted| wanted == name)
        {
            backends.push(gather_backend(host, name, selection).await);
        }
    }
    Report { facts, backends }
}

fn locked_version(package: &str, major: &str) -> String {
    let mut lines = include_str!("../../../../Cargo.lock").lines();
    let name = format!("name = \"{package}\"");
    while lines.any(|line| line == name) {
        let version = lines.next().and_then(|line| line.split('"').nth(1));
        if let Some(version) = version.filter(|version| version.starts_with(major)) {
            return version.to_owned();
        }
    }
    "unknown".to_owned()
}

async fn gather_backend(host: &impl Host, name: &str, selection: &Selection) -> BackendResults {
    let listing = Job {
        backend: name.to_owned(),
        adapter: 0,
        route: None,
        only: None,
    };
    let Transcript { events, fault } = host.run(&listing).await;
    let found = events.into_iter().filter_map(|event| match event {
        Event::Found(adapter) => Some(adapter),
        _ => None,
    });
    let mut adapters = Vec::new();
    for (number, adapter) in found.enumerate() {
        if selection.adapter.is_none_or(|wanted| wanted == number) {
            let job = Job {
                adapter: number,
                only: selection.only.clone(),
                ..listing.clone()
            };
            adapters.push(gather_adapter(host, job, adapter, selection.route).await);
        }
    }
    BackendResults {
        name: name.to_owned(),
        failure: fault.map(|cause| Repeatable {
            failure: Failure { name: None, cause },
            command: host.command(&listing),
        }),
        adapters,
    }
}

async fn gather_adapter(
    host: &impl Host,
    mut job: Job,
    adapter: Adapter,
    wanted: Option<usize>,
) -> AdapterResults {
    let mut results = AdapterResults {
        number: job.adapter,
        adapter,
        device: None,
        routes: Vec::new(),
        routes_for_vulkan: 0,
    };
    for (number, route) in ROUTES.iter().enumerate() {
        let work = route.work(job.only.as_deref());
        if work.subject.count() == 0 || wanted.is_some_and(|wanted| wanted != number) {
            continue;
        }
        if work.options.needs_vulkan() && job.backend != "vulkan" {
            results.routes_for_vulkan += 1;
            continue;
        }
        job.route = Some(number);
        let transcript = host.run(&job).await;
        if let (Some(Event::Opened(device)), "") = (transcript.events.first(), route.without) {
            results.device.get_or_insert_with(|| device.clone());
        }
        let tally = tally_of(transcript, work.subject.count());
        let repeatable = |failure: &Failure| Repeatable {
            failure: failure.clone(),
            command: host.command(&Job {
                only: failure.name.clone().or(job.only.clone()),
                ..job.clone()
            }),
        };
        results.routes.push(RouteResults {
            name: route.name,
            failures: tally.failures.iter().map(repeatable).collect(),
            command: host.command(&job),
            tally,
        });
    }
    results
}

/// A job that did not end well has failed, in the case that it last began. It had `count` to run.
fn tally_of(mut transcript: Transcript, count: usize) -> Tally {
    let (name, mut tally) = match transcript.events.pop() {
        Some(Event::Ended(tally)) if transcript.fault.is_none() => return tally,
        Some(Event::Ended(tally)) => (None, tally),
        Some(Event::Begins { name, tally }) => (Some(name), tally),
        _ => (None, Tally::default()),
    };
    let cause = (transcript.fault).unwrap_or("it ended without a result".to_owned());
    // This comes first, as a long list of failures is cut short.
    tally.failures.insert(0, Failure { name, cause });
    let failed = tally
        .failures
        .iter()
        .filter(|failure| failure.name.is_some());
    let rest = count.saturating_sub(tally.passed + failed.count() + tally.skips());
    if rest > 0 {
        tally.skip("the run had ended in a failure", rest);
    }
    tally
}
