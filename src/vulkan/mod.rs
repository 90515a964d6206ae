//! The unsafe core, on ash alone: probing, opening, and the entry points that wgpu-hal calls.

mod mapping;

cfg_select! {
    feature = "_front" => {
        mod amend;
        mod commands;
        mod device;
        mod open;
        mod pending;
        mod probe;
        mod table;
        mod tokens;

        pub(crate) use amend::Amendment;
        pub(crate) use device::{Device, Opened};
        pub use open::DeviceCreateArgs;
        pub(crate) use open::{OpenDevice, create_device};
        pub(crate) use pending::{Task, intercept};
        pub(crate) use probe::{Physical, Support};
    }
    _ => {}
}
