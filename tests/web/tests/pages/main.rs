//! The pages in Chromium. `scripts/test-web` builds them and runs these.

mod conformance;
mod modes;
mod pn_triangles;
mod terrain;

use std::sync::LazyLock;

use web_host::{Browser, Site, WEBGPU};

static URL: LazyLock<String> = LazyLock::new(|| Site::new().unwrap().serve(0).unwrap());

fn open(page: &str) -> Browser {
    Browser::open(&format!("{}{page}", *URL), WEBGPU).unwrap()
}
