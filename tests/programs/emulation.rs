//! The examples draw the same picture with a tessellator and without one.

use std::process::Command;

use crate::{example, is_glaze, is_lining, is_sky, render};
use screen::Picture;

fn on_opengl(name: &str) -> Command {
    let mut command = example("lavapipe", name);
    command.env("WGPU_BACKEND", "gl");
    command
}

fn emulated(command: &mut Command, adapter: &str) -> Picture {
    let (picture, log) = render(command.arg("--out"));
    assert!(
        log.contains("route: Emulated") && log.contains(adapter),
        "{log}"
    );
    picture
}

/// Returns the native picture. Other rasterizers and samplers round in their own ways, so `most`
/// pixels may differ on those.
fn draw_everywhere(name: &str, most: usize) -> Picture {
    let (native, log) = render(example("lavapipe", name).arg("--out"));
    assert!(log.contains("route: Native"), "{log}");
    let mut hidden = example("lavapipe", name);
    hidden.args(["--without", "tessellation"]);
    native.assert_alike(&emulated(&mut hidden, "(vulkan)"), 1, 10);
    let swiftshader = emulated(&mut example("swiftshader", name), "SwiftShader");
    native.assert_alike(&swiftshader, 4, most);
    native.assert_alike(&emulated(&mut on_opengl(name), "(gl)"), 4, most);
    native
}

#[test]
fn terrain_is_the_same_everywhere() {
    let native = draw_everywhere("terrain", 1_000);
    assert!((100_000..400_000).contains(&native.count(is_sky)));
}

#[test]
fn terrain_has_the_same_wireframe_and_facets_without_a_tessellator() {
    let terrain = |flags: &str| {
        render(
            example("lavapipe", "terrain")
                .args(flags.split(' '))
                .arg("--out"),
        )
        .0
    };
    let both = terrain("--wireframe --facets");
    both.assert_alike(
        &terrain("--wireframe --facets --without tessellation"),
        4,
        1_000,
    );
    assert!(both != terrain("--wireframe"));
}

/// The greatest bend in the upper outline of the ring in one half of the picture, in pixels over a
/// stretch of 24.
fn sharpest_corner(picture: &Picture, half: usize) -> usize {
    let top = |x: usize| {
        let mut column = picture.pixels[x..].iter().step_by(picture.width);
        column.position(|&pixel| pixel != [0; 3])
    };
    let width = picture.width / 2;
    let outline: Vec<usize> = (half * width..(half + 1) * width).filter_map(top).collect();
    assert!(outline.len() > 400);
    // Near its ends the outline is too steep to measure by columns.
    let stretches = outline[80..outline.len() - 80].windows(25);
    stretches
        .map(|ys| (ys[0] + ys[24]).abs_diff(2 * ys[12]))
        .max()
        .unwrap()
}

#[test]
fn pn_triangles_is_the_same_everywhere_and_rounder_on_the_right() {
    let native = draw_everywhere("pn_triangles", 1_000);
    let [coarse, smooth] = [0, 1].map(|half| sharpest_corner(&native, half));
    println!("{coarse} {smooth}");
    assert!(2 * smooth <= coarse, "{coarse} {smooth}");
}

/// `scripts/demo` runs it.
#[test]
fn patches_is_the_same_everywhere_and_needs_no_vulkan() {
    let native = draw_everywhere("patches", 8_000);
    // `scripts/on` would supply a driver, so `env` takes it away again.
    let on = example("lavapipe", "patches");
    let mut command = Command::new(on.get_program());
    command
        .args([
            "lavapipe",
            "env",
            "VK_DRIVER_FILES=/dev/null",
            "VK_ICD_FILENAMES=/dev/null",
        ])
        .args(on.get_args().skip(1));
    native.assert_alike(&emulated(&mut command, "(gl)"), 4, 8_000);
}

#[test]
fn patches_and_terrain_draw_in_a_window_without_a_tessellator() {
    let window = |mut command: Command| {
        let (picture, log) = Picture::of_window(command.args(["--window", "--frames", "6"]));
        assert!(log.contains("route: Emulated"), "{log}");
        picture
    };
    // SwiftShader cannot present to an Xlib window.
    let mut hidden = example("lavapipe", "patches");
    hidden.args(["--without", "tessellation"]);
    let patches = window(hidden);
    assert!(patches.count(is_glaze) > 150_000 && patches.count(is_lining) > 10_000);
    assert!((50_000..400_000).contains(&window(on_opengl("terrain")).count(is_sky)));
}
