//! Tests on real drivers, under the validation layer. `scripts/test` supplies both.

mod device;
mod drivers;
mod each_major;
mod emulation;
mod harness;
mod native;
mod portable;
mod prelude;
mod wgsl;
mod wide;

use {conformance as suite, support as major};

macro_rules! older_major {
    ($name:ident, $feature:literal) => {
        #[cfg(feature = $feature)]
        #[path = "."]
        mod $name {
            use conformance::$name as suite;
            use support::$name as major;

            #[allow(clippy::duplicate_mod)]
            mod each_major;
        }
    };
}
older_major!(v29, "wgpu-29");
older_major!(v30, "wgpu-30");
