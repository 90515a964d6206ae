//! Photographs the app, which `scripts/test-engines` builds with the feature on and off.

use screen::Picture;
use screen::engines::{self, assert_half_as_many, petals, program};

fn screenshot(name: &str, flags: &str) -> Picture {
    engines::screenshot(name, &format!("--frames 100 {flags}"), &[])
}

#[test]
fn restart_removes_half_the_petals_with_or_without_a_tessellator() {
    let count = |flags| petals(&screenshot("eframe-on", flags));
    let (on, off) = (count(""), count("--no-restart"));
    assert_half_as_many(on, off);
    assert_eq!(
        [count("--emulated"), count("--emulated --no-restart")],
        [on, off]
    );
    assert!((on / 2..on * 9 / 10).contains(&count("--level 2")));

    // SwiftShader cannot present to eframe's Xlib window, so lavapipe's tessellator is hidden.
    for (flags, native) in [(&[][..], on), (&["--no-restart"], off)] {
        let (picture, log) = Picture::of_window(
            program("eframe-on")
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
