//! Most devices give wgpu no tessellator, and Bevy draws each surface in many passes. The compute
//! route captures every visible surface into buffers once in each frame, for all passes to draw.
//!
//! A kernel is one capture pipeline with its output buffers, and serves all surfaces whose shaders
//! are the same. When its buffers are too small, the GPU lowers all their levels by one factor, so
//! surfaces that touch stay closed.

mod budget;
pub(super) mod capture;
mod inputs;
mod kernels;
pub(super) mod layout;
pub(super) mod mesh_data;
mod output;
pub(super) mod pose;
mod record;
pub(super) mod surfaces;
