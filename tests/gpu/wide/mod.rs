//! Wide lines and sized points.

mod against_vulkan;
pub mod canvas;
mod drawing;
mod errors;
mod plain_ash;
