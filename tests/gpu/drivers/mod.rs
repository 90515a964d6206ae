//! What each driver does with the conformance cases, and its known defects.

pub mod conformance;
mod defects;
mod freedoms;
mod gl_barriers;
mod meshes;
mod mobile;
mod moltenvk;
mod opengl;
mod vendors;
