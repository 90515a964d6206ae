//! The portable path: prepare, then draw.

pub mod drawing;
mod errors;
mod heavy;
mod provoking;
mod quirks;
mod routes;
pub mod scene;
mod sharing;
