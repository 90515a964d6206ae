//! Draws scenes with no window, on lavapipe and SwiftShader. `scripts/test-engines` sets those up.
//!
//! The tests are here, and not in `tests`, as they read the captured triangles back.
#![allow(clippy::unwrap_used, clippy::expect_used)]

mod changes;
mod closed;
mod files;
mod gpu_structs;
mod layers;
mod limits;
mod models;
mod rig;
mod same_picture;
mod scenery;
mod scenes;
mod texture_sets;
mod undivided;
