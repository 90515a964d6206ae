//! What the tests observe with: a layer of their own, an allocator and the SPIR-V tools.

pub mod allocations;
pub mod shim;
pub mod tools;
