//! The scalar reference assembler, for checks outside the library.

// It lies in the library because the unit tests need it there, with their own `Topology`.
#[path = "../../../src/rewrite/reference.rs"]
mod assembler;

pub use assembler::*;
use wgpu_restart::{ProvokingVertex, Topology};
