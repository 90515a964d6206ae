//! The checks and the renumbering of users' SPIR-V.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    wgpu_restart::fuzzing::spirv(&bytemuck::pod_collect_to_vec(data));
});
