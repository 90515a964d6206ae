//! Runs each job of a report in a child process of the `conformance` example.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use super::gather::{Host, Job, Transcript};
use super::route::ROUTES;
use crate::work::Event;

/// So many of the last lines that a child printed are shown when it crashes.
const LAST_LINES: usize = 6;

pub struct Processes {
    /// The program, and any arguments that come before those of a job.
    pub program: Vec<OsString>,
    /// The major of wgpu, if it is not the default.
    pub major: Option<String>,
    /// For opening the device, for each case, and for closing it.
    pub time_limit: Duration,
}

impl Processes {
    /// What starts this program again.
    pub fn this_program() -> std::io::Result<Vec<OsString>> {
        let mut program = vec![std::env::current_exe()?.into_os_string()];
        // `scripts/on` starts it through a loader for some drivers. That is then the executable, and
        // has removed its own arguments from ours.
        let started = std::fs::read_to_string("/proc/self/cmdline").unwrap_or_default();
        let started = Vec::from_iter(started.split_terminator('\0').skip(1));
        let ours = std::env::args_os().len() - 1;
        program.extend(
            started[..started.len().saturating_sub(ours)]
                .iter()
                .map(OsString::from),
        );
        Ok(program)
    }

    fn arguments(&self, job: &Job) -> Vec<String> {
        let mut arguments = vec!["--backend", &job.backend];
        let adapter = job.adapter.to_string();
        match job.route {
            Some(route) => {
                arguments.extend([vec!["--adapter", &adapter], ROUTES[route].arguments()].concat())
            }
            None => arguments.push("--adapters"),
        }
        arguments.extend(self.major.iter().flat_map(|major| ["--wgpu", major]));
        arguments.extend(job.only.iter().flat_map(|text| ["--only", text]));
        arguments.into_iter().map(String::from).collect()
    }

    fn watch(&self, mut child: Child) -> Transcript {
        let (sender, lines) = mpsc::channel();
        forward(child.stdout.take(), sender.clone());
        forward(child.stderr.take(), sender);
        let (mut events, mut printed) = (Vec::new(), VecDeque::new());
        let mut last_event = Instant::now();
        // Only an event is progress. A driver that hangs may print for ever.
        while let Some(left) = self.time_limit.checked_sub(last_event.elapsed())
            && let Ok(line) = lines.recv_timeout(left)
        {
            match serde_json::from_str(&line) {
                Ok(event) => {
                    events.push(event);
                    last_event = Instant::now();
                    printed.clear();
                }
                Err(_) if line.trim().is_empty() => {}
                Err(_) => {
                    printed.drain(..printed.len().saturating_sub(LAST_LINES - 1));
                    printed.push_back(line);
                }
            }
        }
        let has_failures =
            matches!(events.last(), Some(Event::Ended(tally)) if !tally.failures.is_empty());
        let ending = match wait(
            &mut child,
            self.time_limit.saturating_sub(last_event.elapsed()),
        ) {
            Some(status) if status.code() == Some(has_failures.into()) => None,
            Some(status) => Some(format!("the process ended with {status}")),
            None => {
                // A process that hangs in the kernel outlives this, and is left behind.
                _ = child.kill();
                wait(&mut child, Duration::from_secs(5));
                let seconds = self.time_limit.as_secs();
                Some(format!("no answer within the time limit of {seconds} s"))
            }
        };
        let fault =
            ending.map(|ending| printed.iter().fold(ending, |text, line| text + "\n" + line));
        Transcript { events, fault }
    }
}

fn forward(stream: Option<impl Read + Send + 'static>, sender: Sender<String>) {
    let lines = BufReader::new(stream.expect("it is piped")).split(b'\n');
    std::thread::spawn(move || {
        let mut lines = lines.map_while(Result::ok);
        lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).trim_end().to_owned()))
    });
}

fn wait(child: &mut Child, limit: Duration) -> Option<ExitStatus> {
    let start = Instant::now();
    loop {
        match child.try_wait() {
            Ok(None) if start.elapsed() < limit => std::thread::sleep(Duration::from_millis(5)),
            status => return status.ok().flatten(),
        }
    }
}

impl Host for Processes {
    fn backends(&self) -> &[&str] {
        &["vulkan", "metal", "dx12", "gl"]
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        use std::env::consts::{ARCH, OS};
        let printed = |program: &str, arguments: &[&str]| {
            let output = Command::new(program).args(arguments).output();
            output.map_or(String::new(), |output| {
                String::from_utf8_lossy(&output.stdout).into()
            })
        };
        let describe = [
            "-C",
            env!("CARGO_MANIFEST_DIR"),
            "describe",
            "--always",
            "--dirty",
        ];
        let release = match OS {
            "windows" => printed("cmd", &["/c", "ver"]),
            "macos" => printed("sw_vers", &["-productVersion"]),
            _ => printed("uname", &["-r"]),
        };
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let name = name.to_str().filter(|name| name.starts_with("WGPU_"))?;
            Some(format!("{name}={} ", value.display()))
        });
        vec![
            ("Commit", printed("git", &describe)),
            ("System", format!("{OS} {release} on {ARCH}")),
            ("Environment", variables.collect()),
        ]
    }

    async fn run(&self, job: &Job) -> Transcript {
        if let Some(route) = job.route {
            eprintln!("{} {}: {}", job.backend, job.adapter, ROUTES[route].name);
        }
        let spawned = Command::new(&self.program[0])
            .args(&self.program[1..])
            .args(self.arguments(job))
            .arg("--json")
            // A panic's message is then among the last lines.
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        match spawned {
            Ok(child) => self.watch(child),
            Err(error) => Transcript {
                events: Vec::new(),
                fault: Some(format!("the process did not start: {error}")),
            },
        }
    }

    fn command(&self, job: &Job) -> String {
        let profile = if cfg!(debug_assertions) {
            ""
        } else {
            " --release"
        };
        let features = if self.major.is_some() {
            " --all-features"
        } else {
            ""
        };
        let mut command = format!("cargo run{profile}{features} --example conformance --");
        for argument in self.arguments(job) {
            // These quotes serve in the shells of Windows too.
            let is_plain = |letter: char| letter.is_alphanumeric() || "-/".contains(letter);
            let quote = if argument.chars().all(is_plain) {
                ""
            } else {
                "\""
            };
            command += &format!(" {quote}{argument}{quote}");
        }
        command
    }
}
