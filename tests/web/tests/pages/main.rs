//! The pages in Chromium. `scripts/test-web` builds them and runs these.

mod bevy;
mod browser;
mod conformance;
mod modes;
mod pn_triangles;
mod polylines;
mod report;
mod terrain;

use std::sync::LazyLock;

use browser::{Browser, WEBGPU};
use web_demo::site::Site;

static URL: LazyLock<String> = LazyLock::new(|| {
    let site = Site::new("web_tests").unwrap();
    site.with_page("/conformance", include_str!("../../conformance.html"))
        .serve(0)
        .unwrap()
});

fn open(page: &str) -> Browser {
    Browser::open(&format!("{}{page}", *URL), WEBGPU).unwrap()
}
