//! The WGSL stage builder, on any text.
#![no_main]

libfuzzer_sys::fuzz_target!(|source: &str| {
    let size = [16, 3]
        .into_iter()
        .find(|size| source.contains(&format!(" {size}>")));
    wgpu_restart::fuzzing::wgsl(source, size.unwrap_or(4));
});
