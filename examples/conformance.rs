//! Draws cases through the library, and checks what the GPU assembled from them.

use std::path::PathBuf;
use std::process::ExitCode;

use conformance::case::{self, Case};
use conformance::mode::{self, Mode};
use conformance::options::{Api, DrawKind, Options, Path};
use conformance::{Tally, judge, modes};
use lexopt::prelude::*;
use support::{Result, messages};

const USAGE: &str = "\
usage: conformance [FILE] [--api hal|wgpu] [--restart static|dynamic] [--topology static|dynamic]
           [--draw direct|indirect|multi|count] [--path native|cpu|gpu|auto] [--without FEATURE,...]
           [--backend vulkan|gl|metal|dx12] [--wgpu 31|30|29] [--only TEXT]
       conformance --modes [--backend ...] [--wgpu ...] [--only TEXT]

FILE has one case in JSON on each line. Without it, the built-in cases run.
`--modes` draws each tessellation mode emulated, and compares it with the tessellator of Vulkan's adapter.
`--only` keeps the cases or modes whose names have TEXT, such as `Uint16/windows` or `Quads`.
FEATURE is list-restart, patch-restart, dynamic-restart, u8, multi-draw, fans, tessellation, geometry,
restart-index, provoking-vertex or vulkan-1.3.
The first value of each option is its default.";

/// Each takes the name of a backend.
type Runner = (
    fn(&str, &[Case], &Options) -> Result<Tally>,
    fn(&str, &[Mode]) -> Result<Tally>,
);

const MAJORS: &[(&str, Runner)] = &[
    ("31", (judge::run_on_first_adapter, modes::compare)),
    #[cfg(feature = "wgpu-30")]
    (
        "30",
        (
            conformance::v30::judge::run_on_first_adapter,
            conformance::v30::modes::compare,
        ),
    ),
    #[cfg(feature = "wgpu-29")]
    (
        "29",
        (
            conformance::v29::judge::run_on_first_adapter,
            conformance::v29::modes::compare,
        ),
    ),
];

struct Arguments {
    cases: Vec<Case>,
    options: Options,
    backend: &'static str,
    /// With any of these, the cases do not run.
    modes: Vec<Mode>,
    runner: Runner,
}

fn main() -> ExitCode {
    messages::listen();
    let arguments = match parse_arguments() {
        Ok(arguments) => arguments,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::from(2);
        }
    };
    support::run(|| {
        let (run_cases, run_modes) = arguments.runner;
        let mut tally = match &arguments.modes[..] {
            [] => run_cases(arguments.backend, &arguments.cases, &arguments.options)?,
            modes => run_modes(arguments.backend, modes)?,
        };
        // The layer reports leaks when the device is destroyed.
        tally.note_late_errors();
        println!("{tally}");
        if !tally.failures.is_empty() {
            std::process::exit(1);
        }
        Ok(())
    })
}

fn parse_arguments() -> Result<Arguments> {
    let (mut options, mut backend, mut runner) = (Options::default(), "vulkan", MAJORS[0].1);
    let mut file: Option<PathBuf> = None;
    let mut without: Vec<String> = Vec::new();
    let (mut modes, mut only): (Vec<Mode>, Option<String>) = (Vec::new(), None);
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("api") => {
                options.api = choose(
                    &mut parser,
                    "--api",
                    &[("hal", Api::Hal), ("wgpu", Api::Wgpu)],
                )?
            }
            Long("restart") => {
                options.dynamic = choose(
                    &mut parser,
                    "--restart",
                    &[("static", false), ("dynamic", true)],
                )?
            }
            Long("topology") => {
                options.dynamic_topology = choose(
                    &mut parser,
                    "--topology",
                    &[("static", false), ("dynamic", true)],
                )?
            }
            Long("draw") => {
                let kinds = [
                    ("direct", DrawKind::Direct),
                    ("indirect", DrawKind::Indirect),
                    ("multi", DrawKind::Multi),
                    ("count", DrawKind::Count),
                ];
                options.draw = choose(&mut parser, "--draw", &kinds)?;
            }
            Long("path") => {
                let paths = [
                    ("native", Path::Native),
                    ("cpu", Path::Cpu),
                    ("gpu", Path::Gpu),
                    ("auto", Path::Auto),
                ];
                options.path = choose(&mut parser, "--path", &paths)?;
            }
            Long("modes") => modes = mode::all(),
            Long("only") => only = Some(parser.value()?.string()?),
            Long("without") => without.push(parser.value()?.string()?),
            Long("backend") => {
                let names = ["vulkan", "gl", "metal", "dx12"].map(|name| (name, name));
                backend = choose(&mut parser, "--backend", &names)?;
            }
            Long("wgpu") => {
                runner = choose(
                    &mut parser,
                    "--wgpu (the others need `--all-features`)",
                    MAJORS,
                )?
            }
            Long("help") | Short('h') => {
                println!("{USAGE}");
                std::process::exit(0);
            }
            Value(path) if file.is_none() => file = Some(path.into()),
            other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
        }
    }
    options.request = support::request_without(&without.join(","))?;
    let needs_vulkan = options.api == Api::Hal || options.path == Path::Native;
    if backend != "vulkan" && needs_vulkan && modes.is_empty() {
        return Err(format!(
            "--backend {backend} needs `--api wgpu`, and another --path than native"
        )
        .into());
    }
    if options.dynamic_topology && (options.api, options.path) != (Api::Hal, Path::Native) {
        return Err("--topology dynamic needs `--api hal` and `--path native`".into());
    }
    let mut cases = match file {
        Some(_) if !modes.is_empty() => return Err("--modes takes no FILE".into()),
        None if !modes.is_empty() => Vec::new(),
        Some(path) => {
            let read = std::fs::read(&path).map_err(|error| error.to_string());
            read.and_then(|bytes| case::parse(&bytes))
                .map_err(|error| format!("{}: {error}", path.display()))?
        }
        None => case::built_in(),
    };
    if let Some(text) = only {
        cases.retain(|case| case.name.contains(&text));
        modes.retain(|mode| mode.name().contains(&text));
        if cases.is_empty() && modes.is_empty() {
            return Err(format!("--only: no name has `{text}`").into());
        }
    }
    Ok(Arguments {
        cases,
        modes,
        options,
        backend,
        runner,
    })
}

fn choose<T: Copy>(parser: &mut lexopt::Parser, option: &str, choices: &[(&str, T)]) -> Result<T> {
    let value = parser.value()?.string()?;
    let chosen = choices
        .iter()
        .find(|(name, _)| *name == value)
        .map(|&(_, choice)| choice);
    let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
    Ok(chosen.ok_or_else(|| format!("{option}: `{value}` is not one of {}", names.join(", ")))?)
}
