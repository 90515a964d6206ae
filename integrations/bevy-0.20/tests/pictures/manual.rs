//! The examples that the manual shows.

use super::{PANE, Trial, crop, is_red, package};

#[test]
fn the_manual_shows_the_example_as_it_is() {
    let read = |path| std::fs::read_to_string(package().join(path)).unwrap();
    let (manual, rust) = (read("README.md"), read("examples/waves.rs"));
    assert!(manual.contains(&format!("```rust,ignore\n{rust}```")));
    assert!(manual.contains(&format!(
        "```rust,ignore\n{}```",
        read("examples/rounded.rs")
    )));
    assert!(manual.contains(&format!("```wgsl\n{}```", read("assets/waves.wesl"))));
    assert!(rust.lines().filter(|line| !line.is_empty()).count() < 30);
}

#[test]
fn the_manuals_square_has_waves() {
    let window = crop(
        &Trial::of("bevy-trial-off", "--waves").run().0,
        (0, 0),
        (3 * PANE.0, PANE.1),
    );
    let is_water = |&[red, _, blue]: &[u8; 3]| red < blue / 4 * 3;
    // A flat square crosses each row once.
    let crossings = window.pixels.chunks(window.width).map(|row| {
        row.split(|pixel| !is_water(pixel))
            .filter(|run| run.len() > 2)
            .count()
    });
    assert!(crossings.max() >= Some(3));
}

#[test]
fn the_manuals_icosahedron_is_round() {
    let (picture, _) = Trial::of("bevy-trial-off", "--rounded").run();
    // A ball would cover 17,580 pixels, and the plain mesh covers fewer than 14,500.
    let count = crop(&picture, (0, 0), (3 * PANE.0, PANE.1)).count(is_red);
    assert!((15_500..18_000).contains(&count), "{count}");
}

#[test]
fn the_scene_has_an_island_in_a_sea() {
    let (picture, _) = Trial::of("bevy-scene", "--frames 3").run();
    let grass = picture.count(|[red, green, blue]| green > red && blue < green / 4 * 3);
    let sea = picture.count(|[red, green, blue]| blue > green && red < blue / 4 * 3);
    assert!(grass > 10_000 && sea > 50_000, "{grass} {sea}");
}
