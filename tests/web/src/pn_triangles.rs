//! Draws the example of PN triangles, which has output points and a vertex buffer.

use scenes::rings;
use serde_json::json;
use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;
use wgpu_restart::{DeviceRequest, PipelineError};

use support::gpu::Gpu;
use support::{Result, browser};

/// Gives JSON: a route and pixels for each index budget, or the `NoEmulation` that refused them.
#[wasm_bindgen]
pub async fn pn_triangles(
    canvas: HtmlCanvasElement,
    backend: String,
    width: u32,
    index_budgets: Vec<u32>,
) -> Result<String, JsError> {
    let report = match run(canvas, &backend, width, &index_budgets).await {
        Ok(pictures) => json!({"pictures": pictures}),
        Err(error) => match error.downcast_ref() {
            Some(PipelineError::NoEmulation { cause, remedy, .. }) => {
                json!({"cause": cause, "remedy": remedy})
            }
            _ => return Err(crate::to_js(error)),
        },
    };
    Ok(report.to_string())
}

async fn run(
    canvas: HtmlCanvasElement,
    backend: &str,
    width: u32,
    index_budgets: &[u32],
) -> Result<Vec<(String, Vec<u32>)>> {
    let (adapter, _surface) = browser::adapter(backend, canvas).await?;
    let gpu = Gpu::open_async(adapter, &DeviceRequest::new()).await?;
    let mut pictures = Vec::new();
    for &bytes in index_budgets {
        let target = gpu.target([width, width / 2], wgpu::TextureFormat::Rgba8UnormSrgb);
        let route = rings::draw(&gpu, &target, Some(bytes.into()))?;
        pictures.push((format!("{route:?}"), gpu.read_texture_async(&target).await));
    }
    crate::check_log()?;
    Ok(pictures)
}
