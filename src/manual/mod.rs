//! The manual, and the examples that are one file.
//!
//! Begin with [`adopting`] and [`restart`]. These modules hold only text, and exist only in rustdoc.
//!
//! # In the repository
//!
//! The larger examples, the shaders, the tests, the pictures and the packages for Bevy and eframe are
//! not shown here. A link to one of them leads to this section: find the file in a checkout.

macro_rules! pages {
    ($($name:ident)*) => {$(
        #[doc = include_str!("links.md")]
        #[doc = include_str!(concat!("../../docs/", stringify!($name), ".md"))]
        pub mod $name {}
    )*};
}
pages!(adopting restart emulators tessellation portable lines emulation capture drivers performance internals);

macro_rules! programs {
    ($($name:ident)*) => {$(
        #[doc = concat!("The example `", stringify!($name), "`, which can be copied as it is.\n\n````no_run")]
        #[doc = include_str!(concat!("../../examples/", stringify!($name), ".rs"))]
        #[doc = "````"]
        #[cfg(not(doctest))]
        pub mod $name {}
    )*};
}
programs!(minimal_hal minimal minimal_patches immediate polylines);
