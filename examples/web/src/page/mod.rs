//! What the pages call. They share this one module, which spares a second build of wgpu.

mod conformance;
mod modes;
mod pn_triangles;
#[path = "../../../examples/conformance/suite.rs"]
#[allow(dead_code)]
mod suite;
#[path = "../../../examples/support/mod.rs"]
mod support;
mod terrain;

use wasm_bindgen::prelude::*;

#[wasm_bindgen(start)]
fn start() {
    // A panic leaves its promise pending, so the host watches for the exception.
    std::panic::set_hook(Box::new(|panic| log::error!("{panic}")));
    support::messages::listen();
}

fn to_js(error: Box<dyn std::error::Error>) -> JsError {
    JsError::new(&error.to_string())
}

/// Fails if wgpu or the library has reported an error since the last call.
fn check_log() -> support::Result<()> {
    match support::messages::take_errors().into_iter().next() {
        Some(error) => Err(error.into()),
        None => Ok(()),
    }
}
