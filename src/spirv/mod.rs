//! naga cannot write tessellation stages, and wgpu renumbers bindings in private. This layer makes up
//! for both on SPIR-V itself. It takes words and returns words, and knows neither wgpu nor Vulkan.

mod builder;
mod indexing;
mod layouts;
mod parse;
mod proxy;
mod tessellation;
mod user;
mod varyings;

pub(crate) use layouts::strip_unused_layouts;
pub(crate) use tessellation::{Modes, split_proxy};
pub(crate) use user::{BindingOrder, Stage, StageKind, prepare_stages};
