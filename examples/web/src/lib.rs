//! The terrain, polylines and the conformance report as web pages. `scripts/web` builds this for wasm, and serves it.

#[cfg(target_family = "wasm")]
pub mod page;
#[cfg(not(target_family = "wasm"))]
pub mod site;
