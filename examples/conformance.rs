//! Draws cases through the library, and checks what the GPU assembled from them.

use std::path::PathBuf;
use std::process::ExitCode;

use conformance::Tally;
use conformance::case::{self, Case};
use conformance::options::{Api, DrawKind, Options, Path};
use lexopt::prelude::*;
use support::{Result, messages};

const USAGE: &str = "\
usage: conformance [FILE] [--api hal|wgpu] [--restart static|dynamic] [--topology static|dynamic]
           [--draw direct|indirect|multi|count] [--path native|cpu|gpu|auto] [--without FEATURE,...]
           [--backend vulkan|gl|metal|dx12] [--wgpu 31|30|29]

FILE has one case in JSON on each line. Without it, the built-in cases run.
FEATURE is list-restart, patch-restart, dynamic-restart, u8, multi-draw, fans, tessellation, geometry,
restart-index or vulkan-1.3.
The first value of each option is its default.";

type Runner = fn(&str, &[Case], &Options) -> Result<Tally>;

const MAJORS: &[(&str, Runner)] = &[
    ("31", conformance::judge::run_on_first_adapter),
    #[cfg(feature = "wgpu-30")]
    ("30", conformance::v30::judge::run_on_first_adapter),
    #[cfg(feature = "wgpu-29")]
    ("29", conformance::v29::judge::run_on_first_adapter),
];

struct Arguments {
    cases: Vec<Case>,
    options: Options,
    backend: &'static str,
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
        let mut tally =
            (arguments.runner)(arguments.backend, &arguments.cases, &arguments.options)?;
        // The layer reports leaks when the device is destroyed.
        tally.failures.extend(
            messages::take_errors()
                .iter()
                .map(|error| format!("outside any case: {error}")),
        );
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
    if backend != "vulkan" && (options.api == Api::Hal || options.path == Path::Native) {
        return Err(format!(
            "--backend {backend} needs `--api wgpu`, and another --path than native"
        )
        .into());
    }
    if options.dynamic_topology && (options.api, options.path) != (Api::Hal, Path::Native) {
        return Err("--topology dynamic needs `--api hal` and `--path native`".into());
    }
    let cases = match file {
        Some(path) => {
            let read = std::fs::read(&path).map_err(|error| error.to_string());
            read.and_then(|bytes| case::parse(&bytes))
                .map_err(|error| format!("{}: {error}", path.display()))?
        }
        None => case::built_in(),
    };
    Ok(Arguments {
        cases,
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
