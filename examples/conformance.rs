//! Draws cases through the library, and checks what the GPU assembled from them.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use conformance::mode::{self, TESSELLATORS};
use conformance::options::{APIS, Api, DRAW_KINDS, Options, PATHS, Path, STATES};
use conformance::report::{self, Processes, ROUTES, Selection};
use conformance::work::{Adapter, Event, Listener, Subject, Work};
use conformance::{Tally, case, runner};
use lexopt::prelude::*;
use support::{Result, messages};

const USAGE: &str = "\
usage: conformance --report [--time-limit SECONDS] [WHERE] [--only TEXT]
       conformance [FILE] [--api hal|wgpu] [--restart static|dynamic] [--topology static|dynamic]
           [--draw direct|indirect|multi|count] [--path native|cpu|gpu|auto] [--without FEATURE,...]
           [WHERE] [--only TEXT] [--json]
       conformance --modes [--tessellator native|emulated|captured] [WHERE] [--only TEXT] [--json]
       conformance --pictures [WHERE] [--only TEXT] [--json]
       conformance --adapters [WHERE] [--json]
WHERE: [--backend vulkan|gl|metal|dx12] [--adapter NUMBER] [--wgpu 31|30|29]

`--report` runs every route on every adapter, and prints Markdown for a bug report. A case that takes
longer than the time limit, which is 120 by default, fails.
FILE has one case in JSON on each line. Without it, the built-in cases run.
`--modes` checks the meshes of each tessellation mode: by default emulated, and some of them captured.
`--pictures` checks what a stream of single draws, and wide lines and points, draw.
`--adapters` lists the numbers that `--adapter` takes.
`--only` keeps the cases or modes whose names have TEXT, such as `Uint16/windows` or `Quads`.
`--json` prints progress and results as lines of JSON.
FEATURE is list-restart, patch-restart, dynamic-restart, u8, multi-draw, fans, tessellation, geometry,
restart-index, provoking-vertex or vulkan-1.3.
Otherwise, the first value of each option is its default.";

/// Each function takes the name of a backend.
#[derive(Clone, Copy)]
struct Major {
    name: &'static str,
    adapters: fn(&str) -> Vec<Adapter>,
    run: fn(&str, Option<usize>, &Work, Listener<'_>) -> Result<Tally>,
}

const MAJORS: &[Major] = &[
    Major {
        name: "31",
        adapters: runner::adapters,
        run: runner::open_and_run,
    },
    #[cfg(feature = "wgpu-30")]
    Major {
        name: "30",
        adapters: conformance::v30::runner::adapters,
        run: conformance::v30::runner::open_and_run,
    },
    #[cfg(feature = "wgpu-29")]
    Major {
        name: "29",
        adapters: conformance::v29::runner::adapters,
        run: conformance::v29::runner::open_and_run,
    },
];

enum Task {
    /// With its time limit.
    Report(Duration),
    Adapters,
    Run(Work),
}

struct Arguments {
    task: Task,
    selection: Selection,
    major: Major,
    is_json: bool,
}

fn main() -> ExitCode {
    messages::listen();
    let (outcome, code_of_error) = match parse_arguments() {
        Ok(arguments) => (perform(arguments), 1),
        Err(error) => (Err(error), 2),
    };
    ExitCode::from(match outcome {
        Ok(has_passed) => u8::from(!has_passed),
        Err(error) => {
            eprintln!("error: {error}");
            code_of_error
        }
    })
}

/// Returns whether all went well.
fn perform(arguments: Arguments) -> Result<bool> {
    let Arguments {
        selection, major, ..
    } = arguments;
    let backend = selection.backend.as_deref().unwrap_or("vulkan");
    let listener = if arguments.is_json { print_json } else { print };
    match arguments.task {
        Task::Report(time_limit) => {
            let host = Processes {
                program: Processes::this_program()?,
                major: (major.name != MAJORS[0].name).then(|| major.name.to_owned()),
                time_limit,
            };
            let report = pollster::block_on(report::gather(&host, major.name, &selection));
            print!("{report}");
            Ok(report.has_passed())
        }
        Task::Adapters => {
            for (number, adapter) in (major.adapters)(backend).into_iter().enumerate() {
                if !arguments.is_json {
                    print!("{number}: ");
                }
                listener(Event::Found(adapter));
            }
            Ok(true)
        }
        Task::Run(work) => {
            let tally = (major.run)(backend, selection.adapter, &work, &listener)?;
            let has_passed = tally.failures.is_empty();
            listener(Event::Ended(tally));
            Ok(has_passed)
        }
    }
}

fn print_json(event: Event) {
    // A driver may have printed a line without its end.
    println!("\n{}", serde_json::json!(event));
}

fn print(event: Event) {
    match event {
        Event::Found(found) => println!("{} ({}, {})", found.name, found.backend, found.driver),
        Event::Opened(device) => {
            print!("adapter: ");
            print(Event::Found(device.adapter));
            let layer = if device.is_validated { "on" } else { "off" };
            println!("validation layer: {layer}");
            println!("enabled: {}\n{}", device.features, device.limits);
        }
        Event::Begins { .. } => {}
        Event::Ended(tally) => println!("{tally}"),
    }
}

fn parse_arguments() -> Result<Arguments> {
    let (mut options, mut selection, mut major) =
        (Options::default(), Selection::default(), MAJORS[0]);
    let (mut file, mut without): (Option<PathBuf>, Vec<String>) = (None, Vec::new());
    let (mut tessellator, mut seconds) = (None, 120);
    // The long options, without their dashes.
    let mut given: Vec<String> = Vec::new();
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        if let Long(name) = argument {
            given.push(name.to_owned());
        }
        match argument {
            Long("report" | "adapters" | "modes" | "pictures" | "json") => {}
            Long("api") => options.api = choose(&mut parser, "--api", APIS)?,
            Long("restart") => options.dynamic = choose(&mut parser, "--restart", STATES)?,
            Long("topology") => {
                options.dynamic_topology = choose(&mut parser, "--topology", STATES)?
            }
            Long("draw") => options.draw = choose(&mut parser, "--draw", DRAW_KINDS)?,
            Long("path") => options.path = choose(&mut parser, "--path", PATHS)?,
            Long("tessellator") => {
                tessellator = Some(choose(&mut parser, "--tessellator", TESSELLATORS)?)
            }
            Long("time-limit") => seconds = number(&mut parser, "--time-limit")?,
            Long("adapter") => selection.adapter = Some(number(&mut parser, "--adapter")? as usize),
            Long("only") => selection.only = Some(parser.value()?.string()?),
            Long("without") => without.push(parser.value()?.string()?),
            Long("backend") => {
                let names = ["vulkan", "gl", "metal", "dx12"].map(|name| (name, name));
                selection.backend = Some(choose(&mut parser, "--backend", &names)?.to_owned());
            }
            Long("wgpu") => {
                let names = Vec::from_iter(MAJORS.iter().map(|&major| (major.name, major)));
                major = choose(
                    &mut parser,
                    "--wgpu (the others need `--all-features`)",
                    &names,
                )?;
            }
            Long("help") | Short('h') => {
                println!("{USAGE}");
                std::process::exit(0);
            }
            Value(path) if file.is_none() => file = Some(path.into()),
            other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
        }
    }
    let has = |option: &str| given.iter().any(|name| name == option);
    for (option, task) in [("time-limit", "report"), ("tessellator", "modes")] {
        if has(option) && !has(task) {
            return Err(format!("--{option} needs --{task}").into());
        }
    }
    if let (Some(task), Some(_)) = (
        ["report", "modes", "pictures"]
            .into_iter()
            .find(|task| has(task)),
        &file,
    ) {
        return Err(format!("--{task} takes no FILE").into());
    }
    options.request = support::request_without(&without.join(","))?;
    let only = selection.only.as_deref();
    let (task, count) = if has("report") {
        let taken = ["report", "time-limit", "backend", "adapter", "wgpu", "only"];
        if let Some(other) = given.iter().find(|name| !taken.contains(&name.as_str())) {
            return Err(format!("--report runs every route, and takes no --{other}").into());
        }
        let count = ROUTES.iter().map(|route| route.work(only).subject.count());
        (
            Task::Report(Duration::from_secs(seconds.into())),
            count.sum(),
        )
    } else if has("adapters") {
        (Task::Adapters, 1)
    } else {
        let subject = if has("modes") {
            options.api = Api::Wgpu;
            Subject::Modes(mode::all(), tessellator)
        } else if has("pictures") {
            options.api = Api::Wgpu;
            Subject::pictures()
        } else {
            check_options(&options, selection.backend.as_deref())?;
            Subject::Cases(read_cases(file)?)
        };
        let subject = subject.only(only.unwrap_or_default());
        let count = subject.count();
        (Task::Run(Work { subject, options }), count)
    };
    if let (Some(text), 0) = (only, count) {
        return Err(format!("--only: no name has `{text}`").into());
    }
    Ok(Arguments {
        task,
        selection,
        major,
        is_json: has("json"),
    })
}

fn check_options(options: &Options, backend: Option<&str>) -> Result<()> {
    if let Some(backend) = backend.filter(|&name| name != "vulkan" && options.needs_vulkan()) {
        return Err(format!(
            "--backend {backend} needs `--api wgpu`, and another --path than native"
        )
        .into());
    }
    if options.dynamic_topology && (options.api, options.path) != (Api::Hal, Path::Native) {
        return Err("--topology dynamic needs `--api hal` and `--path native`".into());
    }
    Ok(())
}

fn read_cases(file: Option<PathBuf>) -> Result<Vec<case::Case>> {
    let Some(path) = file else {
        return Ok(case::built_in());
    };
    let read = std::fs::read(&path).map_err(|error| error.to_string());
    let cases = read.and_then(|bytes| case::parse(&bytes));
    Ok(cases.map_err(|error| format!("{}: {error}", path.display()))?)
}

fn number(parser: &mut lexopt::Parser, option: &str) -> Result<u32> {
    let value = parser.value()?.string()?;
    let parsed = value.parse();
    Ok(parsed.map_err(|_| format!("{option}: `{value}` is not a whole number"))?)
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
