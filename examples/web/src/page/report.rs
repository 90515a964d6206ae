//! The conformance report in a browser. `report.html` runs each job in an instance of this module
//! apart from the one that gathers them, as a panic leaves an instance unusable.

use conformance::report::{self, Host, Job, ROUTES, Transcript};
use conformance::runner;
use conformance::work::Event;
use js_sys::{Function, Promise};
use support::gpu::Gpu;
use support::{Result, browser, messages};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::HtmlCanvasElement;

struct Page {
    /// Takes a `Job` and its route's name, and promises a `Transcript`. Both are in JSON.
    spawn: Function,
    url: String,
    commit: String,
    browser: String,
}

impl Page {
    async fn try_run(&self, job: &Job) -> Result<Transcript, JsValue> {
        let name = job.route.map_or("", |route| ROUTES[route].name);
        let job = serde_json::json!(job).to_string();
        let promise = (self.spawn).call2(&JsValue::NULL, &job.into(), &name.into())?;
        let text = JsFuture::from(Promise::from(promise)).await?.as_string();
        Ok(serde_json::from_str(&text.unwrap_or_default()).map_err(JsError::from)?)
    }
}

impl Host for Page {
    fn backends(&self) -> &[&str] {
        &["webgpu", "webgl2"]
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        vec![
            ("Commit", self.commit.clone()),
            ("Browser", self.browser.clone()),
        ]
    }

    async fn run(&self, job: &Job) -> Transcript {
        self.try_run(job).await.unwrap_or_else(|error| Transcript {
            events: Vec::new(),
            fault: Some(format!("{error:?}")),
        })
    }

    fn command(&self, job: &Job) -> String {
        let mut url = format!("{}?backend={}", self.url, job.backend);
        if let Some(route) = job.route {
            url += &format!("&adapter={}&route={route}", job.adapter);
        }
        if let Some(text) = &job.only {
            url += &format!("&only={}", js_sys::encode_uri_component(text));
        }
        url
    }
}

/// Takes a `Selection` in JSON, and gives the report as Markdown. The rest is described in `Page`.
#[wasm_bindgen]
pub async fn gather_report(
    selection: String,
    spawn: Function,
    url: String,
    commit: String,
    browser: String,
) -> Result<String, JsError> {
    let page = Page {
        spawn,
        url,
        commit,
        browser,
    };
    let selection = serde_json::from_str(&selection)?;
    Ok(report::gather(&page, "31", &selection).await.to_string())
}

/// Takes a `Job` with a route, and calls `listener` with each `Event`. Both are in JSON.
#[wasm_bindgen]
pub async fn run_job(
    canvas: HtmlCanvasElement,
    job: String,
    listener: Function,
) -> Result<(), JsError> {
    let job = serde_json::from_str(&job)?;
    let listener = |event: Event| {
        let json = serde_json::json!(event).to_string();
        listener
            .call1(&JsValue::NULL, &json.into())
            .expect("the listener does not throw");
    };
    run(canvas, &job, &listener).await.map_err(super::to_js)
}

async fn run(canvas: HtmlCanvasElement, job: &Job, listener: &dyn Fn(Event)) -> Result<()> {
    let work = ROUTES[job.route.ok_or("the job has no route")?].work(job.only.as_deref());
    // In the order in which the page lists them.
    let preference = match job.adapter {
        0 => wgpu::PowerPreference::HighPerformance,
        _ => wgpu::PowerPreference::LowPower,
    };
    let (adapter, _surface) = browser::preferred_adapter(&job.backend, canvas, preference).await?;
    messages::take_errors();
    let gpu = Gpu::open_async(adapter, &work.options.request).await?;
    let mut tally = runner::run(&gpu, &work, listener).await;
    tally.note_late_errors();
    gpu.device.destroy();
    listener(Event::Ended(tally));
    Ok(())
}
