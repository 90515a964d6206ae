//! Puts a wasm module on a page, serves it on loopback, and drives Chromium to it.

mod browser;
mod site;

pub use browser::Browser;
pub use site::Site;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
