//! Photographs the scenes of `tests/trial`, which `scripts/test-engines` builds.

mod gltf;
mod manual;
mod tessellation;

use std::path::PathBuf;
use std::process::Command;

use screen::engines::{errors, program, run_under_validation};
use screen::{Picture, scratch};

const PANE: (usize, usize) = (320, 240);

fn package() -> PathBuf {
    env!("CARGO_MANIFEST_DIR").into()
}

/// A run of the trial program, with a copy of its assets.
struct Trial {
    command: Command,
    root: PathBuf,
}

impl Trial {
    fn new(flags: &str) -> Self {
        Self::of("bevy-trial-on", flags)
    }

    fn of(name: &str, flags: &str) -> Self {
        let root = scratch("bevy");
        std::fs::create_dir_all(root.join("assets")).unwrap();
        for directory in ["assets", "tests/trial/assets"] {
            for entry in package().join(directory).read_dir().unwrap() {
                let entry = entry.unwrap();
                std::fs::copy(entry.path(), root.join("assets").join(entry.file_name())).unwrap();
            }
        }
        let mut command = program(name);
        command
            .args(flags.split_whitespace())
            .env("BEVY_ASSET_ROOT", &root);
        // The layer reports a hazard in wgpu's own checking of indirect arguments.
        command.env("WGPU_VALIDATION_INDIRECT_CALL", "0");
        Self { command, root }
    }

    fn on_swiftshader(mut self) -> Self {
        let manifest = std::env::var_os("SWIFTSHADER_MANIFEST").unwrap();
        self.command
            .arg("--xcb")
            .env("VK_ICD_FILENAMES", &manifest)
            .env("VK_DRIVER_FILES", &manifest);
        self
    }

    fn with_asset(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.root.join("assets").join(name), contents).unwrap();
        self
    }

    /// Returns the picture and the log, whose only errors mention one of `expected`.
    fn run_expecting(mut self, expected: &[&str]) -> (Picture, String) {
        let (picture, log) = run_under_validation(&mut self.command);
        std::fs::remove_dir_all(&self.root).unwrap();
        assert_eq!(errors(&log, expected), [""; 0], "{log}");
        (picture, log)
    }

    fn run(self) -> (Picture, String) {
        self.run_expecting(&[])
    }
}

fn crop(
    picture: &Picture,
    (left, top): (usize, usize),
    (width, height): (usize, usize),
) -> Picture {
    let rows = picture.pixels.chunks(picture.width).skip(top).take(height);
    let pixels = rows
        .flat_map(|row| &row[left..][..width])
        .copied()
        .collect();
    Picture { width, pixels }
}

fn panes(picture: &Picture) -> [Picture; 3] {
    [0, 1, 2].map(|pane| crop(picture, (pane * PANE.0, 0), PANE))
}

fn is_red([red, green, blue]: [u8; 3]) -> bool {
    red > 10 && green.max(blue) < red / 2
}
