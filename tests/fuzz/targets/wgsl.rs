//! The WGSL stage builder, on any text.
#![no_main]

libfuzzer_sys::fuzz_target!(|source: &str| {
    wgpu_restart::fuzzing::wgsl(source, if source.contains("16>") { 16 } else { 4 });
});
