//! The left pane has the tessellated material. Bevy's own material shows what it should look like:
//! in the middle on a fine mesh, and on the right with only the vertices displaced.

use super::{Trial, is_red, package, panes};
use screen::Picture;

const FALLBACK: &str = "vertices are displaced with no subdivision";
const NOT_DRAWN: &str = "hill.wesl: its material is not drawn";

fn is_shadowed_ground([red, green, blue]: [u8; 3]) -> bool {
    (10..100).contains(&green) && red.max(blue) < green / 2
}

/// How many pixels differ in the silhouette, in the shadow on the ground, and in colour.
fn differences(first: &Picture, second: &Picture) -> [usize; 3] {
    let count = |differ: fn([u8; 3], [u8; 3]) -> bool| {
        let pairs = first.pixels.iter().zip(&second.pixels);
        pairs
            .filter(|&(&first, &second)| differ(first, second))
            .count()
    };
    [
        count(|first, second| is_red(first) != is_red(second)),
        count(|first, second| is_shadowed_ground(first) != is_shadowed_ground(second)),
        count(|first, second| (0..3).any(|channel| first[channel].abs_diff(second[channel]) > 6)),
    ]
}

/// Each difference from `expected` is a small part of that between the two references.
#[track_caller]
fn assert_looks_like(drawn: &Picture, expected: &Picture, other: &Picture) {
    let (errors, contrasts) = (differences(drawn, expected), differences(expected, other));
    println!("{errors:?} of {contrasts:?}");
    for (error, contrast) in errors.into_iter().zip(contrasts) {
        assert!(
            contrast > 300 && error < contrast / 20,
            "{errors:?} of {contrasts:?}"
        );
    }
}

#[track_caller]
fn assert_subdivided((picture, log): (Picture, String)) {
    let [drawn, fine, coarse] = panes(&picture);
    assert_looks_like(&drawn, &fine, &coarse);
    assert!(!log.contains(FALLBACK), "{log}");
}

#[track_caller]
fn assert_falls_back((picture, log): (Picture, String), reason: &str) {
    let [drawn, fine, coarse] = panes(&picture);
    assert_looks_like(&drawn, &coarse, &fine);
    assert!(
        log.matches(FALLBACK).count() == 1 && log.contains(reason),
        "{log}"
    );
}

fn hill_with(old: &str, new: &str) -> String {
    let source = std::fs::read_to_string(package().join("tests/trial/assets/hill.wesl")).unwrap();
    assert!(source.contains(old));
    source.replace(old, new)
}

#[test]
fn forward_rendering_leaves_other_materials_as_they_were() {
    let (with, log) = Trial::new("").run();
    let (without, _) = Trial::new("--no-plugin").run();
    assert!(panes(&with)[1..] == panes(&without)[1..]);
    assert_subdivided((with, log));
}

#[test]
fn deferred_rendering() {
    assert_subdivided(Trial::new("--deferred").run());
}

#[test]
fn deferred_rendering_with_an_alpha_mask() {
    assert_subdivided(Trial::new("--deferred --mask").run());
}

#[test]
fn transmission_through_a_fragment_shader_of_its_own() {
    assert_subdivided(Trial::new("--transmission --swapped").run());
}

#[test]
fn order_independent_transparency() {
    assert_subdivided(Trial::new("--blend --unordered").run());
}

#[test]
fn a_depth_prepass_with_msaa_leaves_no_holes() {
    assert_subdivided(Trial::new("--depth --msaa --background").run());
}

#[test]
fn skinning_and_morphing_come_first() {
    assert_subdivided(Trial::new("--rigged --depth --mask").run());
}

#[test]
fn a_blended_compressed_mesh_under_a_point_light() {
    assert_subdivided(Trial::new("--blend --compressed --point-light").run());
}

#[test]
fn the_ready_material_follows_its_height_map() {
    assert_subdivided(Trial::new("--ready --depth").run());
}

#[test]
fn the_normal_and_motion_prepasses() {
    for flags in [
        "--normals --range",
        "--normals --range --automatic",
        "--motion",
        "--motion --rigged",
    ] {
        let [drawn, fine, coarse] = panes(&Trial::new(flags).run().0);
        let (error, contrast) = (
            differences(&drawn, &fine)[2],
            differences(&fine, &coarse)[2],
        );
        println!("{error} of {contrast}");
        assert!(
            contrast > 1000 && error < contrast / 20,
            "{flags}: {error} of {contrast}"
        );
    }
}

#[test]
fn smoothing_rounds_by_size_on_screen_without_cracks() {
    let balls = panes(&Trial::new("--balls").run().0);
    for row in balls.iter().flat_map(|ball| ball.pixels.chunks(ball.width)) {
        let runs = row
            .split(|&pixel| !is_red(pixel))
            .filter(|run| !run.is_empty());
        assert!(runs.count() <= 1);
    }
    let [fine, rough, flat] = balls.map(|ball| ball.count(is_red));
    assert!(
        flat > 15_000 && rough > flat * 11 / 10 && fine > rough + 50,
        "{fine} {rough} {flat}"
    );
}

#[test]
fn an_edited_shader_takes_effect() {
    let trial = Trial::new("--edit --background")
        .with_asset("hill.wesl", hill_with("HEIGHT = 0.8", "HEIGHT = 0.1"))
        .with_asset("edited.wesl", hill_with("", ""));
    assert_subdivided(trial.run());
}

#[test]
fn an_error_is_logged_with_its_source_until_it_is_fixed() {
    let trial = Trial::new("--edit --automatic")
        .with_asset(
            "hill.wesl",
            hill_with("sin(PI * point.uv);", "sin(PI * point.uv;"),
        )
        .with_asset("edited.wesl", hill_with("", ""));
    let (picture, log) = trial.run_expecting(&[NOT_DRAWN]);
    assert!(
        log.matches(NOT_DRAWN).count() == 1 && log.contains("let wave = sin(PI * point.uv;"),
        "{log}"
    );
    assert_subdivided((picture, log));
}

/// These faults pass WESL, and are found by naga and by wgpu, whose errors Bevy would quit for.
#[test]
fn later_faults_draw_nothing_and_the_app_goes_on() {
    let faults = [
        (
            "bevy-trial-on",
            "wave.x * wave.y",
            "wave.x * wave.q",
            "wave.x * wave.q",
        ),
        (
            "bevy-trial-on",
            "@binding(100)",
            "@binding(123)",
            "binding: 123",
        ),
        (
            "bevy-trial-off",
            "@binding(100)",
            "@binding(123)",
            "binding: 123",
        ),
    ];
    for (name, old, new, shown) in faults {
        let trial = Trial::of(name, "").with_asset("hill.wesl", hill_with(old, new));
        let (picture, log) = trial.run_expecting(&[NOT_DRAWN]);
        assert!(log.contains(NOT_DRAWN) && log.contains(shown), "{log}");
        let [drawn, fine, _] = panes(&picture).map(|pane| pane.count(is_red));
        assert!(drawn == 0 && fine > 3000, "{drawn} {fine}");
    }
}

#[test]
fn compute_subdivides_with_the_flag_off() {
    let flags = "--rigged --depth --msaa --background";
    assert_subdivided(Trial::of("bevy-trial-off", flags).run());
}

#[test]
fn the_fallback_for_a_strip() {
    assert_falls_back(Trial::new("--strip").run(), "a mesh is not a triangle list");
}

#[test]
fn compute_subdivides_on_swiftshader() {
    assert_subdivided(Trial::new("--ready").on_swiftshader().run());
}
