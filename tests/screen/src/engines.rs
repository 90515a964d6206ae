//! Runs the engine examples, which `scripts/test-engines` builds with the feature on and off.

mod bevy_0_20;
#[allow(dead_code)]
mod picture;

use std::path::Path;
use std::process::Command;

use picture::Picture;

/// Bevy presents its first frames undrawn, with or without the feature.
const OF_BEVY: [&str; 3] = [
    "VUID-VkPresentInfoKHR-pImageIndices-01430",
    "VUID-vkAcquireNextImageKHR-semaphore-01286",
    // The line that follows each message of the layer.
    "objects: ",
];

fn program(name: &str) -> Command {
    let directory =
        std::env::var_os("ENGINE_PROGRAMS").expect("run this with scripts/test-engines");
    Command::new(Path::new(&directory).join(name))
}

/// Returns the picture, and the log.
fn run_under_validation(command: &mut Command) -> (Picture, String) {
    let (picture, log) = Picture::of_window(command.env("VK_LOADER_DEBUG", "layer"));
    assert!(
        log.contains("Insert instance layer \"VK_LAYER_KHRONOS_validation\""),
        "the layer is not on: {log}"
    );
    (picture, log)
}

/// The logged errors that mention nothing of `known`.
fn errors<'a>(log: &'a str, known: &[&str]) -> Vec<&'a str> {
    log.lines()
        .filter(|line| line.contains("ERROR") && !known.iter().any(|known| line.contains(known)))
        .collect()
}

fn screenshot(name: &str, flags: &str) -> Picture {
    let (frames, known) = if name.starts_with("bevy") {
        ("20", &OF_BEVY[..])
    } else {
        ("100", &[][..])
    };
    let (picture, log) = run_under_validation(
        program(name)
            .args(["--frames", frames])
            .args(flags.split_whitespace()),
    );
    assert_eq!(errors(&log, known), [""; 0], "{log}");
    picture
}

fn petals(picture: &Picture) -> usize {
    picture.count(|[red, green, blue]| red > 70 && blue > 70 && green < red / 2 + 10)
}

/// Restart takes away six of twelve petals.
fn assert_half_as_many(with_restart: usize, without: usize) {
    assert!(
        without > 50_000 && (with_restart * 100 / without).abs_diff(50) < 8,
        "{with_restart} {without}"
    );
}

#[test]
fn bevy_0_19() {
    let cube = |picture: &Picture| {
        picture.count(|[red, green, blue]| green > 60 && red < green / 2 && blue < green / 2)
    };
    let pictures = [
        screenshot("bevy-on", ""),
        screenshot("bevy-on", "--no-restart"),
        screenshot("bevy-off", ""),
    ];
    let [on, off, plain] = pictures.each_ref().map(petals);
    assert_half_as_many(on, off);
    assert_eq!(plain, 0);
    // The petals are drawn last, so only the depth buffer keeps them behind the cube.
    let [on, off, plain] = pictures.each_ref().map(cube);
    assert!(
        plain > 30_000 && on.abs_diff(plain) < plain / 50 && off.abs_diff(plain) < plain / 50,
        "{on} {off} {plain}"
    );
}

#[test]
fn eframe() {
    let count = |flags| petals(&screenshot("eframe-on", flags));
    let (on, off) = (count(""), count("--no-restart"));
    assert_half_as_many(on, off);
    assert_eq!(
        [count("--emulated"), count("--emulated --no-restart")],
        [on, off]
    );
    assert!((on / 2..on * 9 / 10).contains(&count("--level 2")));

    // SwiftShader cannot present to eframe's Xlib window, so lavapipe's tessellator is hidden.
    let programs = std::env::var_os("ENGINE_PROGRAMS").unwrap();
    for (flags, native) in [(&[][..], on), (&["--no-restart"], off)] {
        let (picture, log) = Picture::of_window(
            Command::new(Path::new(&programs).join("eframe-on"))
                .args(["--frames", "30", "--no-tessellator"])
                .args(flags)
                .env("RUST_LOG", "error,wgpu_restart=info"),
        );
        assert!(
            log.contains("emulates the tessellator: the device has none") && !log.contains("ERROR"),
            "{log}"
        );
        let emulated = petals(&picture);
        assert!(
            emulated.abs_diff(native) < native / 200,
            "{emulated} {native}"
        );
    }

    let plain = screenshot("eframe-off", "");
    assert!(petals(&plain) == 0 && plain.count(|pixel| pixel != [0; 3]) > 300_000);
}
