//! Runs the examples as a user would. They fail on any validation error.

mod conformance;
mod emulation;
mod examples;
mod gltf_files;
mod patch_files;
mod report;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use screen::{Picture, scratch};

fn example(driver: &str, name: &str) -> Command {
    let path = std::env::current_exe()
        .unwrap()
        .parent()
        .unwrap()
        .with_file_name("examples")
        .join(name);
    assert!(
        path.exists(),
        "the examples are not built: run the tests with scripts/test"
    );
    let mut command = Command::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/on"));
    command.arg(driver).arg(path);
    command
}

fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

fn file(contents: impl AsRef<[u8]>) -> PathBuf {
    let path = scratch("input");
    std::fs::write(&path, contents).unwrap();
    path
}

/// Appends the path of a PNG to the command, and runs it.
fn render(command: &mut Command) -> (Picture, String) {
    let path = scratch("out.png");
    let output = command.arg(&path).output().unwrap();
    assert!(output.status.success(), "{}", printed(&output));
    let picture = Picture::open(&path);
    std::fs::remove_file(path).unwrap();
    (picture, printed(&output))
}

fn is_glaze([red, green, blue]: [u8; 3]) -> bool {
    red < 110 && green > 110 && blue > 120
}

fn is_lining([red, _, blue]: [u8; 3]) -> bool {
    red > 120 && red - 40 > blue
}

fn is_sky(pixel: [u8; 3]) -> bool {
    pixel[2] == 255 && pixel[0] < 160
}
