//! The report page, as a visitor works it.

use serde_json::json;

use crate::browser::Browser;

/// Clicks a button, and waits until the status begins with `awaited`.
fn click(browser: &mut Browser, button: &str, awaited: &str) {
    let expression = format!(
        "document.querySelector('#{button}').click();
        new Promise(done => setInterval(() => {{
            const status = document.querySelector('#status').textContent;
            if (/^({awaited}|The )/.test(status)) done(status);
        }}, 50))"
    );
    let params = json!({"expression": expression, "awaitPromise": true, "userGesture": true});
    let reply = browser.call("Runtime.evaluate", params).unwrap();
    assert_eq!(reply["result"]["value"], awaited);
}

fn run(browser: &mut Browser) -> String {
    click(browser, "run", "Done.");
    let text = browser.evaluate("document.querySelector('textarea').value");
    let report = text.unwrap().as_str().unwrap().to_owned();
    println!("{report}");
    report
}

#[track_caller]
fn assert_has(report: &str, parts: &[&str]) {
    for part in parts {
        assert!(report.contains(part), "{part}");
    }
}

#[test]
fn the_report_has_both_backends_and_can_be_copied() {
    let mut browser = crate::open("report?only=TriangleFan/Uint16/windows");
    let report = run(&mut browser);
    assert_has(
        &report,
        &[
            "**Passed:** 8 passed, 0 failed, 4 skipped. Only software adapters ran",
            "- **Browser:** Mozilla",
            "\n## webgpu 0: ",
            "\n## webgl2 0: ",
            "NO_BASE_VERTEX",
            "- Skipped 4: no compute shaders",
        ],
    );
    assert_eq!(report.matches(" (software)\n").count(), 2);

    let permissions = json!({"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]});
    (browser.call("Browser.grantPermissions", permissions)).unwrap();
    (browser.call(
        "Emulation.setFocusEmulationEnabled",
        json!({"enabled": true}),
    ))
    .unwrap();
    click(&mut browser, "copy", "Copied.");
    assert_eq!(
        browser.evaluate("navigator.clipboard.readText()").unwrap(),
        report
    );
    browser.screenshot("report");
}

#[test]
fn the_report_checks_emulation_and_capture() {
    assert_has(
        &run(&mut crate::open("report?only=Quads/FractionalOdd/Cw")),
        &[
            "**Passed:** 2 passed, 0 failed, 2 skipped.",
            "| Emulated tessellator | 1 | 0 | 0 |\n| Capture | 1 | 0 | 0 |",
        ],
    );
}

#[test]
fn a_hang_and_a_panic_are_failures_with_a_link_that_repeats_them() {
    let mut browser =
        crate::open("report?backend=webgpu&only=LineLoop/Uint8/windows&time-limit=900");
    // A panic ends in an exception, which the tests would take for their own failure.
    browser.call("Runtime.disable", json!({})).unwrap();
    // The first read-back never ends, and the clock jumps to the time limit. The second one fails.
    let broken = "{
        const [map, later] = [GPUBuffer.prototype.mapAsync, setTimeout];
        let jump;
        window.setTimeout = (action, delay, ...rest) => {
            if (delay == 900000) jump = () => later(action, 0, ...rest);
            return later(action, delay, ...rest);
        };
        const answers = [() => new Promise(() => jump()), () => Promise.reject(new Error())];
        GPUBuffer.prototype.mapAsync = function (...given) {
            return (given[0] == GPUMapMode.READ && answers.shift() || map).apply(this, given);
        };
    }";
    browser.evaluate(broken).unwrap();
    let report = run(&mut browser);
    assert_has(
        &report,
        &[
            "**Failed:** 4 passed, 2 failed, 0 skipped.",
            "LineLoop/Uint8/windows: no answer within the time limit of 900 s",
            "the device is lost",
        ],
    );
    let link = report.split("To repeat it: `").nth(1).unwrap();
    browser.go_to(link.split('`').next().unwrap()).unwrap();
    assert_has(
        &run(&mut browser),
        &[
            "**Passed:** 1 passed",
            "| Library's choice, direct | 1 | 0 | 0 |",
        ],
    );
}
