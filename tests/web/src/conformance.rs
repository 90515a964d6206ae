//! Runs the built-in conformance cases on the page, and reads the pictures back.

use serde::Deserialize;
use serde_json::json;
use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;

use conformance::options::{Api, DrawKind, Options, Path};
use conformance::work::{Subject, Work};
use conformance::{case, judge, runner, wide};
use support::gpu::Gpu;
use support::{Result, browser};

/// The values of `path` and `draw` are those of `conformance`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    backend: String,
    path: String,
    draw: String,
    #[serde(default)]
    dynamic: bool,
    /// Expects no primitives, so that each case fails unless its picture is blank.
    #[serde(default)]
    expect_nothing: bool,
}

/// Takes a `Request`, and gives the tally, both in JSON.
#[wasm_bindgen]
pub async fn conformance(canvas: HtmlCanvasElement, request: String) -> Result<String, JsError> {
    let tally = run(canvas, serde_json::from_str(&request)?).await;
    tally.map_err(crate::to_js)
}

async fn run(canvas: HtmlCanvasElement, request: Request) -> Result<String> {
    let options = Options {
        api: Api::Wgpu,
        dynamic: request.dynamic,
        path: match request.path.as_str() {
            "auto" => Path::Auto,
            "cpu" => Path::Cpu,
            "gpu" => Path::Gpu,
            other => return Err(format!("`{other}` is not auto, cpu or gpu").into()),
        },
        draw: match request.draw.as_str() {
            "direct" => DrawKind::Direct,
            "indirect" => DrawKind::Indirect,
            "multi" => DrawKind::Multi,
            "count" => DrawKind::Count,
            other => {
                return Err(format!("`{other}` is not direct, indirect, multi or count").into());
            }
        },
        ..Default::default()
    };
    let mut cases = case::built_in();
    if request.expect_nothing {
        let draws = cases.iter_mut().flat_map(|case| &mut case.draws);
        draws.for_each(|draw| draw.primitives.clear());
    }
    let (adapter, _surface) = browser::adapter(&request.backend, canvas).await?;
    let gpu = Gpu::open_async(adapter, &options.request).await?;
    let painter = judge::painter(&gpu, options.api);
    let tally = judge::run_with(&gpu, painter, &cases, &options, &|_, _| {}).await;
    let report = json!({
        "backend": gpu.adapter.get_info().backend.to_str(),
        "passed": tally.passed,
        "failures": Vec::from_iter(tally.failures.iter().map(|failure| &failure.cause)),
        "printed": tally.to_string(),
    });
    Ok(report.to_string())
}

/// Checks the stream and wide lines, and gives the tally and why a wide line is refused, in JSON.
#[wasm_bindgen]
pub async fn pictures(canvas: HtmlCanvasElement, backend: String) -> Result<String, JsError> {
    let check = async {
        let (adapter, _surface) = browser::adapter(&backend, canvas).await?;
        let work = Work {
            subject: Subject::pictures(),
            options: Options::default(),
        };
        let gpu = Gpu::open_async(adapter, &work.options.request).await?;
        let tally = runner::run(&gpu, &work, &|_| {}).await;
        let refusal = wide::check(&gpu, wide::CASES[0]).await.err();
        Ok(json!([tally.to_string(), refusal.map(|error| error.to_string())]).to_string())
    };
    check.await.map_err(crate::to_js)
}
