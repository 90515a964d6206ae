//! Opening a device, and its life under faults and load.

mod faults;
pub mod opening;
mod stress;
