//! The built-in conformance cases.

use serde_json::{Value, json};

use crate::browser::Browser;

/// WebGPU draws every built-in case, and WebGL2 all but the patches.
fn drawable(backend: &str) -> usize {
    if backend == "webgl2" { 143 } else { 188 }
}

/// The number of passes, and the failures.
fn run(browser: &mut Browser, request: Value) -> (usize, Vec<String>) {
    let tally = browser.evaluate(&format!("conformance({request})"));
    let mut tally = tally.unwrap_or_else(|error| panic!("{request}: {error}"));
    println!("{request}\n{}", tally["printed"].as_str().unwrap());
    let backend = if request["backend"] == "webgl2" {
        "gl"
    } else {
        "webgpu"
    };
    assert_eq!(tally["backend"], backend);
    serde_json::from_value(json!([tally["passed"].take(), tally["failures"]])).unwrap()
}

fn pass(backend: &str, ways: &[(&str, &str, bool)]) {
    let mut browser = crate::open("conformance");
    for (path, draw, dynamic) in ways {
        let request = json!({"backend": backend, "path": path, "draw": draw, "dynamic": dynamic});
        assert_eq!(run(&mut browser, request), (drawable(backend), vec![]));
    }
}

fn fail(request: Value, message: &str) {
    let count = drawable(request["backend"].as_str().unwrap());
    let (passed, failures) = run(&mut crate::open("conformance"), request);
    assert_eq!((passed, failures.len()), (0, count));
    assert!(failures.iter().all(|failure| failure.contains(message)));
}

#[test]
fn slices_pass_on_webgpu() {
    pass(
        "webgpu",
        &[("auto", "direct", false), ("cpu", "multi", false)],
    );
}

#[test]
fn buffers_pass_on_webgpu() {
    pass(
        "webgpu",
        &[
            ("auto", "indirect", true),
            ("gpu", "multi", false),
            ("gpu", "count", true),
        ],
    );
}

/// Most cases have base vertices, which WebGL2 lacks.
#[test]
fn slices_pass_on_webgl2() {
    pass(
        "webgl2",
        &[
            ("auto", "direct", false),
            ("auto", "multi", true),
            ("cpu", "direct", false),
        ],
    );
}

#[test]
fn the_gpu_rewrite_on_webgl2_is_an_error_that_says_to_pass_a_slice() {
    fail(
        json!({"backend": "webgl2", "path": "gpu", "draw": "direct"}),
        "slice",
    );
}

/// Two blank pictures would be equal too.
#[test]
fn every_case_draws_pixels_that_are_read_back() {
    for backend in ["webgpu", "webgl2"] {
        fail(
            json!({"backend": backend, "path": "cpu", "draw": "direct", "expect_nothing": true}),
            "pixels differ",
        );
    }
}

#[test]
fn the_stream_draws_on_both_backends_and_wide_lines_on_webgpu() {
    let mut browser = crate::open("conformance");
    let webgpu = browser.evaluate("pictures('webgpu')").unwrap();
    assert_eq!(webgpu, json!(["15 passed, 0 failed, 0 skipped", null]));
    let webgl2 = browser.evaluate("pictures('webgl2')").unwrap();
    let [tally, refusal] = [0, 1].map(|at| webgl2[at].as_str().unwrap());
    assert!(tally.ends_with("1 passed, 0 failed, 14 skipped"), "{tally}");
    assert!(
        refusal.contains("as on WebGL2; use another backend"),
        "{refusal}"
    );
}
