//! What runs in the browser.

mod picking;
mod polylines;
mod report;
mod terrain;

use wasm_bindgen::prelude::*;

#[wasm_bindgen(start)]
fn start() {
    // A panic leaves its promise pending, so the host watches for the exception.
    std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
    support::messages::listen();
}

pub fn to_js(error: Box<dyn std::error::Error>) -> JsError {
    JsError::new(&error.to_string())
}

/// Fails if wgpu or the library has reported an error since the last call.
pub fn check_log() -> support::Result<()> {
    match support::messages::take_errors().into_iter().next() {
        Some(error) => Err(error.into()),
        None => Ok(()),
    }
}
