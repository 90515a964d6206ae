//! Pipelines and commands whose input assembly the driver does.

pub mod commands;
mod descriptor;
mod dynamic;
mod dynamic_assembly;
mod errors;
mod mesh;
