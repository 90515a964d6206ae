//! The scenes that more than one program draws: an example, a web page, a test or a benchmark.

#[cfg(not(target_family = "wasm"))]
pub mod machine_code;
pub mod rings;
#[cfg(not(target_family = "wasm"))]
pub mod surfaces;
pub mod terrain;
