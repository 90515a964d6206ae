//! What the examples draw and print from their built-in scenes.

use std::process::Command;

use crate::{example, is_glaze, is_lining, is_sky, printed, render};
use screen::{Picture, scratch};

/// Has the layer print for itself, past the filter of wgpu's log, and fails on what it finds. Returns
/// what the program printed.
fn without_logger(command: &mut Command) -> String {
    let output = command
        .env(
            "VK_KHRONOS_VALIDATION_DEBUG_ACTION",
            "VK_DBG_LAYER_ACTION_LOG_MSG",
        )
        .output()
        .unwrap();
    let all = printed(&output);
    assert!(
        output.status.success() && !all.contains("Validation Error"),
        "{all}"
    );
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn minimal_draws_two_of_three_triangles_and_is_what_the_readme_quotes() {
    let output = without_logger(&mut example("swiftshader", "minimal"));
    assert_eq!(
        output.lines().rfind(|line| line.contains('#')).unwrap(),
        "..##################........................##################.."
    );

    let source = include_str!("../../examples/minimal.rs");
    let quoted = source
        .split_once("// README begins\n")
        .unwrap()
        .1
        .split_once("// README ends")
        .unwrap()
        .0;
    assert!(
        quoted.lines().count() < 30
            && include_str!("../../README.md").contains(&format!("```rust\n{quoted}```"))
    );
}

#[test]
fn minimal_hal_draws_with_static_and_dynamic_restart_and_names_what_a_device_lacks() {
    let pictures = include_str!("minimal_hal.txt");
    assert_eq!(
        without_logger(&mut example("lavapipe", "minimal_hal")),
        pictures
    );
    let (lists, _) = pictures.split_once("patch list").unwrap();
    assert_eq!(
        without_logger(&mut example("swiftshader", "minimal_hal")),
        format!(
            "{lists}patch list, restart on: the device lacks Features(PATCH_RESTART | TESSELLATION)\n"
        )
    );
}

#[test]
fn minimal_patches_draws_two_of_three_discs_on_each_backend() {
    for (driver, backend, route) in [
        ("lavapipe", "vulkan", "Native"),
        ("swiftshader", "vulkan", "Emulated"),
        ("lavapipe", "gl", "Emulated"),
    ] {
        let picture = include_str!("minimal_patches.txt");
        assert_eq!(
            without_logger(example(driver, "minimal_patches").env("WGPU_BACKEND", backend)),
            format!("route: {route}\n{picture}")
        );
    }
}

#[test]
fn immediate_draws_all_ten_modes_with_opengls_flat_shading_on_each_backend() {
    for (driver, backend) in [
        ("lavapipe", "vulkan"),
        ("swiftshader", "vulkan"),
        ("lavapipe", "gl"),
    ] {
        let drawn = without_logger(example(driver, "immediate").env("WGPU_BACKEND", backend));
        let expected = include_str!("immediate.txt");
        assert_eq!(drawn.len(), expected.len());
        // Drivers may light other pixels at the ends of a line. Filled faces must be the same.
        let both = drawn.lines().zip(expected.lines()).enumerate();
        let wrong = both.map(|(y, (drawn, expected))| {
            assert!(
                y >= 20 || drawn[50..] == expected[50..],
                "{backend}: {drawn}"
            );
            drawn
                .bytes()
                .zip(expected.bytes())
                .filter(|(a, b)| a != b)
                .count()
        });
        assert!(wrong.sum::<usize>() < 150, "{driver} {backend}:\n{drawn}");
    }
}

#[test]
fn the_shaders_of_the_gpu_rewrite_the_emulator_and_a_capture_need_no_filter() {
    let cases = [
        "--only",
        "Uint16/windows",
        "--path",
        "gpu",
        "--draw",
        "count",
        "--api",
    ];
    for api in ["hal", "wgpu"] {
        without_logger(example("swiftshader", "conformance").args(cases).arg(api));
    }
    without_logger(
        example("lavapipe", "patches")
            .arg("--export")
            .arg(scratch("out.obj")),
    );
}

#[test]
fn patches_removes_one_patch_in_place_on_either_route() {
    let (native, log) = render(example("lavapipe", "patches").arg("--out"));
    assert!(log.contains("route: Native"));
    let halves = native
        .pixels
        .chunks(native.width)
        .flat_map(|row| row[..640].iter().zip(&row[640..]));
    // The two viewports round a little differently.
    let opened: Vec<_> = halves
        .filter(|(whole, marked)| whole[0].abs_diff(marked[0]) > 100)
        .collect();
    let inside = opened
        .iter()
        .filter(|(_, marked)| is_lining(**marked))
        .count();
    assert!(
        native.count(is_glaze) > 150_000
            && (8_000..25_000).contains(&opened.len())
            && inside > opened.len() * 9 / 10
    );

    let (rewritten, log) =
        render(example("lavapipe", "patches").args(["--without", "patch-restart", "--out"]));
    assert!(log.contains("route: Cpu") && rewritten == native);
}

#[test]
fn patches_and_terrain_draw_in_a_window() {
    let window =
        |name| Picture::of_window(example("lavapipe", name).args(["--window", "--frames", "12"])).0;
    let patches = window("patches");
    assert!(patches.count(is_glaze) > 150_000 && patches.count(is_lining) > 10_000);
    assert!((50_000..400_000).contains(&window("terrain").count(is_sky)));
}

#[test]
fn terrain_has_holes_only_where_tiles_are_removed() {
    let terrain =
        |flags: &[&str]| render(example("lavapipe", "terrain").args(flags).arg("--out")).0;
    let holes = |picture: &Picture| -> usize {
        let column = |x: usize| {
            picture.pixels[x..]
                .iter()
                .step_by(picture.width)
                .map(|&pixel| is_sky(pixel))
        };
        (0..picture.width)
            .map(|x| column(x).skip_while(|&sky| sky).filter(|&sky| sky).count())
            .sum()
    };
    assert_eq!(holes(&terrain(&["--all-tiles"])), 0);
    let (plain, wired) = (terrain(&[]), terrain(&["--wireframe"]));
    assert!((25_000..70_000).contains(&holes(&plain)));
    assert!(
        plain
            .pixels
            .iter()
            .zip(&wired.pixels)
            .filter(|(plain, wired)| plain[1].saturating_sub(wired[1]) > 20)
            .count()
            > 100_000
    );
}

#[test]
fn disc_lacks_one_of_its_six_sectors_on_either_route() {
    let (native, log) = render(&mut example("lavapipe", "disc"));
    assert!(log.contains("route: Native"));
    let (rewritten, log) = render(example("lavapipe", "disc").args(["--without", "patch-restart"]));
    assert!(log.contains("route: Cpu") && rewritten == native);
    let lit = native.count(|pixel| pixel != [0; 3]) as f32;
    assert!((lit / (std::f32::consts::PI * 180.0 * 180.0) - 5.0 / 6.0).abs() < 0.005);
    let refused = example("lavapipe", "disc")
        .args(["--without", "tessellation"])
        .output()
        .unwrap();
    assert!(!refused.status.success() && printed(&refused).contains("need a tessellator"));
}

#[test]
fn help_and_unknown_options_print_the_usage_and_write_nothing() {
    let directory = scratch("empty");
    std::fs::create_dir(&directory).unwrap();
    for name in [
        "conformance",
        "disc",
        "gltf",
        "patches",
        "pn_triangles",
        "terrain",
    ] {
        for (option, succeeds) in [("--help", true), ("--unknown", false)] {
            let output = example("lavapipe", name)
                .arg(option)
                .current_dir(&directory)
                .output()
                .unwrap();
            assert_eq!(output.status.success(), succeeds, "{name} {option}");
            assert!(
                printed(&output).contains(&format!("usage: {name}")),
                "{name} {option}"
            );
        }
    }
    // This fails unless it is empty.
    std::fs::remove_dir(directory).unwrap();
}

#[test]
fn gltf_draws_every_mode_alike_on_both_routes_and_on_opengl() {
    let (native, log) = render(example("lavapipe", "gltf").arg("--out"));
    assert!(log.contains("TriangleFan, 10 vertices: Native"));
    let (rewritten, log) = render(example("lavapipe", "gltf").args(["--without", "fans", "--out"]));
    assert!(log.contains("TriangleFan, 10 vertices: Cpu") && rewritten == native);

    let lit_in_cells = |picture: &Picture| {
        let mut cells = [0; 9];
        for (at, _) in picture
            .pixels
            .iter()
            .enumerate()
            .filter(|(_, pixel)| **pixel != [0; 3])
        {
            cells[at / picture.width / 240 * 3 + at % picture.width / 240] += 1;
        }
        cells
    };
    let (vulkan, gl) = (
        lit_in_cells(&native),
        lit_in_cells(
            &render(
                example("lavapipe", "gltf")
                    .env("WGPU_BACKEND", "gl")
                    .arg("--out"),
            )
            .0,
        ),
    );
    assert_eq!(vulkan[0], 26, "two runs of 13 points, and no marker");
    for (cell, (&vulkan, gl)) in vulkan.iter().zip(gl).enumerate() {
        // The two APIs rasterize lines by different rules.
        let slack = if [1, 2, 3, 8].contains(&cell) {
            vulkan / 6
        } else {
            0
        };
        assert!(
            vulkan > 0 && usize::abs_diff(vulkan, gl) <= slack,
            "{cell}: {vulkan} {gl}"
        );
    }
}

#[test]
fn gltf_widens_lines_and_points_and_draws_edges() {
    let lit = |driver: &str, options: &[&str]| {
        let (picture, _) = render(example(driver, "gltf").args(options).arg("--out"));
        picture.count(|pixel| pixel != [0; 3])
    };
    let plain = lit("lavapipe", &[]);
    let [narrow, wide] =
        ["2", "4"].map(|width| lit("lavapipe", &["--edges", "--line-width", width]));
    assert!(
        narrow < plain / 2 && (narrow * 17 / 10..=narrow * 2).contains(&wide),
        "{plain} {narrow} {wide}"
    );
    let [small, large] = ["4", "8"].map(|size| lit("swiftshader", &["--point-size", size]));
    assert!(
        large > small && (large - small).is_multiple_of(8 * 8 - 4 * 4),
        "{small} {large}"
    );
    let output = example("lavapipe", "gltf")
        .args(["--line-width", "-1"])
        .output()
        .unwrap();
    assert!(!output.status.success() && printed(&output).contains("--line-width: `-1`"));
}

#[test]
fn polylines_draws_the_manuals_picture_on_each_backend() {
    let expected =
        Picture::open(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/polylines.png").as_ref());
    assert!(expected.count(|pixel| pixel != [0; 3]) > 40_000);
    // OpenGL's samples lie upside down, which changes the pixels at the edges a little.
    for (driver, backend, rounding) in [
        ("lavapipe", "vulkan", 2),
        ("swiftshader", "vulkan", 8),
        ("lavapipe", "gl", 140),
    ] {
        let (picture, _) = render(example(driver, "polylines").env("WGPU_BACKEND", backend));
        picture.assert_alike(&expected, rounding, 3000);
    }
}

#[test]
fn the_route_of_a_pipeline_is_logged_once() {
    let (_, log) = render(
        example("lavapipe", "patches")
            .env("RUST_LOG", "info")
            .args(["--without", "patch-restart", "--out"]),
    );
    assert_eq!(
        log.matches(
            "pipeline 'patches' rewrites PatchList { control_points: 16 }: Features::PATCH_RESTART"
        )
        .count(),
        1
    );
}
