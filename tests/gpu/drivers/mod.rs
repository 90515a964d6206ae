//! What each driver does with the conformance cases, and its known defects.

pub mod conformance;
mod defects;
mod moltenvk;
mod opengl;
mod vendors;
