//! `conformance --report`: on the drivers here, without any, and with children that misbehave.

use std::process::Command;
use std::time::Duration;

use conformance::report::{self, Processes, Selection};

use crate::{example, printed};

/// The exit code, and what was printed on standard output.
fn run(command: &mut Command) -> (Option<i32>, String) {
    let output = command.output().unwrap();
    println!("{}", printed(&output));
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

/// The example, with the drivers and the layer that `scripts/test` has set up.
fn with_every_driver() -> Command {
    Command::new(example("", "conformance").get_args().last().unwrap())
}

fn without_vulkan() -> Command {
    let mut command = with_every_driver();
    command.envs(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, "/dev/null")));
    command
}

#[track_caller]
fn assert_has(report: &str, parts: &[&str]) {
    for part in parts {
        assert!(report.contains(part), "{part}\n{report}");
    }
}

#[test]
fn the_report_has_every_route_of_every_adapter() {
    let (code, report) =
        run(with_every_driver().args(["--report", "--only", "TriangleFan/Uint16/windows"]));
    assert_eq!(code, Some(0));
    assert!(report.starts_with("# wgpu-restart conformance report\n\n**Passed:** "));
    assert_has(
        &report,
        &[
            "Only software adapters ran, and no GPU.",
            concat!(
                "- **wgpu-restart:** ",
                env!("CARGO_PKG_VERSION"),
                "\n- **wgpu:** 31."
            ),
            ": SwiftShader Device",
            "\n## gl 0: llvmpipe",
            "- **Driver:** llvmpipe Mesa ",
            "- **Validation layer:** on",
            "- **Native features:** Features(LIST_RESTART, ",
            "- **Workarounds in use:** ALWAYS_RESTARTS, ",
            "- Skipped 1: no draws with a count buffer",
            "- Routes left out, as they need Vulkan: 9",
            "No adapter was found on: metal, dx12.",
        ],
    );
    for (part, count) in [
        (" (software)\n", 3),
        ("| GPU rewrite, direct | 1 | 0 | 0 |", 3),
        ("| wgpu-hal: native, direct | 1 | 0 | 0 |", 2),
    ] {
        assert_eq!(report.matches(part).count(), count, "{part}");
    }
}

#[test]
fn the_report_checks_a_tessellator_and_needs_none() {
    let arguments = ["--report", "--only", "Triangles/FractionalEven/Cw"];
    let portable = "| Emulated tessellator | 1 | 0 | 0 |\n| Capture | 1 | 0 | 0 |\n";
    let (code, report) = run(example("lavapipe", "conformance")
        .args(arguments)
        .args(["--backend", "vulkan"]));
    assert_eq!(code, Some(0));
    assert_has(&report, &[portable, "| Driver's tessellator | 1 | 0 | 0 |"]);

    let (code, report) = run(without_vulkan().args(arguments));
    assert_eq!(code, Some(0));
    assert_has(
        &report,
        &[portable, "2 passed", "No adapter was found on: vulkan,"],
    );
}

#[test]
fn the_report_checks_the_stream_and_wide_lines() {
    let (code, report) = run(without_vulkan().args(["--report", "--only", "the "]));
    assert_eq!(code, Some(0));
    assert_has(&report, &["| Stream, wide lines and points | 8 | 0 | 0 |"]);
}

#[test]
fn the_report_fails_if_nothing_ran_or_time_ran_out() {
    let (code, report) = run(without_vulkan().args(["--report", "--backend", "vulkan"]));
    assert_eq!(code, Some(1));
    assert_has(
        &report,
        &["**Nothing ran:** 0 passed, 0 failed, 0 skipped.\n"],
    );

    let (code, report) =
        run(with_every_driver().args(["--report", "--backend", "gl", "--time-limit", "0"]));
    assert_eq!(code, Some(1));
    assert_has(
        &report,
        &["**Failed:** 0 passed, 1 failed", "time limit of 0 s"],
    );

    for wrong in [
        "--report --path gpu",
        "--report --only nothing",
        "--time-limit 1",
    ] {
        assert_eq!(
            run(with_every_driver().args(wrong.split(' '))),
            (Some(2), String::new())
        );
    }
}

/// A report on the first route, whose child is a shell that runs `script`. There `begin` starts the
/// sixth case, and `end` takes the passes, failures and skips.
fn with_child(script: &str) -> (bool, String) {
    let script = r#"
        case "$*" in *--adapters*) echo '{"Found":{"name":"A | GPU","kind":"DiscreteGpu"}}'; exit; esac
        tally() { echo '{"passed":'$1',"failures":['$2'],"miscounted":0,"unbased":0,"redrawn":0,"skipped":{'$3'}}'; }
        begin() { echo '{"Begins":{"name":"PatchList { control_points: 3 }/Uint16/windows","tally":'$(tally 5)'}}'; }
        end() { echo '{"Ended":'$(tally "$@")'}'; }
        "#
    .to_owned()
        + script;
    let host = Processes {
        program: ["sh", "-c", &script, "sh"].map(Into::into).into(),
        major: None,
        time_limit: Duration::from_secs(3),
    };
    let selection = Selection {
        backend: Some("vulkan".to_owned()),
        route: Some(0),
        ..Default::default()
    };
    let report = pollster::block_on(report::gather(&host, "31", &selection));
    (report.has_passed(), report.to_string())
}

#[test]
fn a_child_that_misbehaves_is_a_failure_in_the_report() {
    let failures = [r#"{"name":"a","cause":"b"}"#; 6].join(",");
    for (script, parts) in [
        (
            "begin; echo last words; kill -KILL $$",
            &[
                "/windows: the process ended with signal: 9 (SIGKILL)\nlast words",
                "| 5 | **1** | 182 |",
            ][..],
        ),
        (
            "begin; while echo busy; do sleep 0.1; done",
            &["/windows: no answer within the time limit of 3 s\nbusy"],
        ),
        (
            "end 188; exit 3",
            &["outside any case: the process ended with exit status: 3"],
        ),
        ("begin", &["it ended without a result"]),
        (
            &format!("end 182 '{failures}'; exit 1"),
            &["| 182 | **6** | 0 |", "a: b", "2 more failed"],
        ),
        (
            r#"end 0 '' '"why":188'"#,
            &["**Nothing ran:** 0 passed, 0 failed, 188 skipped"],
        ),
    ] {
        let (has_passed, report) = with_child(script);
        assert!(!has_passed, "{report}");
        assert_has(&report, parts);
    }
    let (has_passed, report) = with_child("echo noise; begin; end 188");
    assert!(has_passed && !report.contains("software"), "{report}");
    assert_has(&report, &["## vulkan 0: A \\| GPU\n"]);
}

#[test]
fn the_command_of_a_failure_runs_that_case_alone() {
    let (_, report) = with_child("begin; exit 101");
    let arguments = report.split("--example conformance -- ").nth(1).unwrap();
    let line = format!("\"$@\" {}", arguments.split('`').next().unwrap());
    let example = example("lavapipe", "conformance");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &line, "sh"])
        .arg(example.get_program())
        .args(example.get_args());
    let (code, printed) = run(&mut shell);
    assert!(code == Some(0) && printed.ends_with("1 passed, 0 failed, 0 skipped\n"));
}
