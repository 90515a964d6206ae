//! Serves the pages on loopback, and drives Chromium to them.

mod browser;
mod site;

pub use browser::{Browser, WEBGPU};
pub use site::Site;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
