//! The compute route: captures every visible surface once in each frame, for all passes to draw.
//!
//! All surfaces of one kernel are packed into the same two buffers. When those are too small, the
//! GPU lowers all their levels by one factor, so surfaces that touch stay closed.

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
