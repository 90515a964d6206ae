//! SPIR-V: words in, words out.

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
