//! Photographs the example, which `scripts/test-engines` builds with the feature on and off.

use screen::Picture;
use screen::engines::{self, assert_half_as_many, petals};

/// Bevy presents its first frames undrawn, with or without the feature.
const KNOWN: [&str; 3] = [
    "VUID-VkPresentInfoKHR-pImageIndices-01430",
    "VUID-vkAcquireNextImageKHR-semaphore-01286",
    // The line that follows each message of the layer.
    "objects: ",
];

fn screenshot(name: &str, flags: &str) -> Picture {
    engines::screenshot(name, &format!("--frames 20 {flags}"), &KNOWN)
}

#[test]
fn restart_removes_half_the_petals_behind_the_cube() {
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
