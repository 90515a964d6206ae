//! Runs a program on a virtual screen and photographs it, for the tests of examples and engines.

pub mod engines;
mod picture;

pub use picture::{Picture, scratch};
