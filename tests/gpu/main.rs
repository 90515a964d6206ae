//! Tests on real drivers, under the validation layer. `scripts/test` supplies both.

#[path = "../../examples/conformance/suite.rs"]
#[allow(dead_code)]
mod suite;
#[path = "../../examples/support/mod.rs"]
mod support;

#[path = "../../benches/ratios/surfaces.rs"]
#[allow(dead_code)]
mod surfaces;

mod allocations;
mod canvas;
mod commands;
mod conformance;
mod defects;
mod descriptor;
mod device;
mod dynamic;
mod dynamic_assembly;
mod emulation;
mod emulation_stages;
mod faults;
mod mesh;
mod pattern;
mod pipeline_errors;
mod portable;
mod portable_errors;
mod quirks;
mod routes;
mod scene;
mod shader_errors;
mod sharing;
mod shim;
mod stages;
mod stress;
mod tessellation;
mod tools;
mod vendors;

macro_rules! majors {
    ($($name:ident $feature:literal),*) => {$(
        #[cfg(feature = $feature)]
        #[path = "."]
        #[allow(clippy::duplicate_mod)]
        mod $name {
            pub use crate::suite::$name::{judge, raw};
            pub use crate::support::$name::{gpu, restart, restart_hal, wgpu};

            pub mod every_major;
            #[allow(dead_code)]
            pub mod rig;
        }
    )*};
}
majors!(v29 "wgpu-29", v30 "wgpu-30", v31 "wgpu-31");

/// What most tests need, on the newest major.
mod prelude {
    pub use wgpu::BufferUsages as Usages;
    pub use wgpu::hal::{CommandEncoder as _, Device as _};
    pub use wgpu_restart::*;

    pub use crate::support::messages::take_errors;
    pub use crate::v31::rig::*;
    pub use crate::v31::{gpu, raw, restart, restart_hal};
}
