//! Runs the engines' programs, which `scripts/test-engines` builds with the feature on and off.

use std::path::Path;
use std::process::Command;

use crate::Picture;

pub fn program(name: &str) -> Command {
    let directory =
        std::env::var_os("ENGINE_PROGRAMS").expect("run this with scripts/test-engines");
    Command::new(Path::new(&directory).join(name))
}

/// Returns the picture, and the log.
pub fn run_under_validation(command: &mut Command) -> (Picture, String) {
    let (picture, log) = Picture::of_window(command.env("VK_LOADER_DEBUG", "layer"));
    assert!(
        log.contains("Insert instance layer \"VK_LAYER_KHRONOS_validation\""),
        "the layer is not on: {log}"
    );
    (picture, log)
}

/// The logged errors that mention nothing of `known`.
pub fn errors<'a>(log: &'a str, known: &[&str]) -> Vec<&'a str> {
    log.lines()
        .filter(|line| line.contains("ERROR") && !known.iter().any(|known| line.contains(known)))
        .collect()
}

pub fn screenshot(name: &str, flags: &str, known: &[&str]) -> Picture {
    let (picture, log) = run_under_validation(program(name).args(flags.split_whitespace()));
    assert_eq!(errors(&log, known), [""; 0], "{log}");
    picture
}

pub fn petals(picture: &Picture) -> usize {
    picture.count(|[red, green, blue]| red > 70 && blue > 70 && green < red / 2 + 10)
}

/// Restart takes away six of twelve petals.
pub fn assert_half_as_many(with_restart: usize, without: usize) {
    assert!(
        without > 50_000 && (with_restart * 100 / without).abs_diff(50) < 8,
        "{with_restart} {without}"
    );
}
