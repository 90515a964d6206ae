//! What `conformance.html` calls. The module has the demo too, so that one serves both pages.
#![cfg(target_family = "wasm")]

mod conformance;
mod modes;
mod pn_triangles;

use web_demo::page::{check_log, to_js};
