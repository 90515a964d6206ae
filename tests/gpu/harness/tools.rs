//! glslang and spirv-val.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use wgpu_restart::SpirvStage;

fn run(program: &str, arguments: &[&str], input: &[u8]) {
    let mut command = Command::new(program);
    let child = command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    let mut child =
        child.unwrap_or_else(|error| panic!("{program}: {error}; run the tests with scripts/test"));
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
    );
}

/// `stage` is `vert`, `tesc`, `tese`, `geom` or `frag`.
pub fn glsl(stage: &str, source: &str) -> Vec<u32> {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let path = format!(
        "{}/{}-{}.spv",
        env!("CARGO_TARGET_TMPDIR"),
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    );
    run(
        "glslangValidator",
        &["--stdin", "-V", "-S", stage, "-o", &path],
        format!("#version 450\n{source}").as_bytes(),
    );
    let words = bytemuck::pod_collect_to_vec(&std::fs::read(&path).unwrap());
    std::fs::remove_file(path).unwrap();
    words
}

pub fn validate(words: &[u32]) {
    run(
        "spirv-val",
        &["--target-env", "vulkan1.3", "-"],
        bytemuck::cast_slice(words),
    );
}

pub fn main_of(words: &[u32]) -> SpirvStage<'_> {
    SpirvStage::new(words, "main")
}

/// Stages that do what those of `DOTS` do, with more declarations and code in the second.
pub fn dot_stages(declarations: &str, code: &str) -> [Vec<u32>; 2] {
    let control = "layout(vertices = 1) out;
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[0].gl_Position;
            gl_TessLevelOuter = float[](1, 1, 1, 1);
            gl_TessLevelInner = float[](1, 1);
        }";
    let evaluation = format!(
        "#extension GL_EXT_samplerless_texture_functions : enable
        layout(quads, point_mode) in;
        {declarations}
        void main() {{ gl_Position = gl_in[0].gl_Position + vec4(1, 0, 0, 0); gl_PointSize = 1; {code} }}"
    );
    [glsl("tesc", control), glsl("tese", &evaluation)]
}
