//! The checks and the renumbering of users' SPIR-V.
#![no_main]

fn is_taken(bytes: &[u8]) -> bool {
    wgpu_restart::fuzzing::spirv(&bytemuck::pod_collect_to_vec(bytes))
}

libfuzzer_sys::fuzz_target!(
    // If all were refused, nothing would be checked.
    init: assert!(is_taken(include_bytes!("../../../shaders/conformance/lines.spv"))),
    |data: &[u8]| {
        is_taken(data);
    }
);
