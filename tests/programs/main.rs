//! Runs the examples as a user would. They fail on any validation error.

mod emulation;
mod gltf_files;
mod picture;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use picture::{Picture, scratch};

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
    let mut reader = png::Decoder::new(std::io::Cursor::new(std::fs::read(&path).unwrap()))
        .read_info()
        .unwrap();
    std::fs::remove_file(path).unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    (
        Picture {
            width,
            pixels: bytes
                .chunks(4)
                .map(|pixel| [pixel[0], pixel[1], pixel[2]])
                .collect(),
        },
        printed(&output),
    )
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

#[test]
fn minimal_draws_two_of_three_triangles_and_is_what_the_readme_quotes() {
    // It has no logger, so the layer prints for itself.
    let output = example("swiftshader", "minimal")
        .env(
            "VK_KHRONOS_VALIDATION_DEBUG_ACTION",
            "VK_DBG_LAYER_ACTION_LOG_MSG",
        )
        .output()
        .unwrap();
    assert!(output.status.success() && !printed(&output).contains("Validation Error"));
    let output = printed(&output);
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

/// A patch with a bump in it.
fn patch_file() -> String {
    let point = |i: i32| {
        format!(
            "{},{},{}\n",
            i % 4,
            i / 4,
            f32::from([5, 6, 9, 10].contains(&i)) * 1.5
        )
    };
    format!(
        "1\n1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16\n16\n{}",
        (0..16).map(point).collect::<String>()
    )
}

/// The same patch in the .bpt form.
fn bpt_file() -> String {
    let points = patch_file()
        .split_once("\n16\n")
        .unwrap()
        .1
        .replace(',', " ");
    format!("1\n3 3\n{points}")
}

#[test]
fn a_patch_file_gives_the_same_picture_however_it_is_laid_out() {
    let draw =
        |bytes: &[u8]| render(example("lavapipe", "patches").arg(file(bytes)).arg("--out")).0;
    let plain = draw(patch_file().as_bytes());
    assert!(plain.count(is_lining) > 50_000);
    let spaced = format!(
        "\u{feff}\n{}",
        patch_file()
            .replace(',', " ,\t")
            .replace('\n', " \r\n\r\n  ")
    );
    let utf16 = |bytes: fn(u16) -> [u8; 2]| spaced.encode_utf16().flat_map(bytes).collect();
    let old_mac = patch_file().replace('\n', "\r").trim_end().into();
    for bytes in [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        old_mac,
        patch_file().replace(',', " ").into(),
        format!(
            "# A bump, 1 patch\n{}",
            patch_file().replace('\n', " # 1, 2\n#\n")
        )
        .into(),
        bpt_file().into(),
        bpt_file().replace(' ', ", ").replace('\n', ",\n").into(),
        format!(
            "# A bump\r\n{}",
            bpt_file().replace(' ', " \t").replace('\n', "\r\n")
        )
        .into(),
        spaced.clone().into_bytes(),
    ] {
        assert!(draw(&bytes) == plain);
    }
}

#[test]
fn a_bad_patch_file_gets_a_message_with_its_line() {
    let good = patch_file();
    for (text, message) in [
        (
            String::new(),
            "line 1: expected the number of patches, and found the end of the file",
        ),
        (
            good.replacen('1', "0", 1),
            "line 1: expected the number of patches",
        ),
        (
            good.replacen('1', "4000000000", 1),
            "line 3: expected a patch",
        ),
        (good.replace(",16\n", "\n"), "line 2: expected a patch"),
        (
            good.replace("\n1,2,3", "\n0,2,3"),
            "line 2: expected a patch",
        ),
        (
            good.replace("\n1,2,3", "\n\n17,2,3"),
            "line 3: there is no point 17",
        ),
        (
            good.replace("\n16\n", "\n17\n"),
            "line 20: expected a point: x,y,z, and found the end of the file",
        ),
        (
            good.replace("1,1,1.5", "1,NaN,1.5"),
            "line 9: expected a point",
        ),
        (
            good.clone() + "1,2,3",
            "line 20: expected the end of the file",
        ),
        (
            bpt_file().replace("\n3 3\n", "\n2 3\n"),
            "line 2: expected `3 3`, as only bicubic patches are drawn",
        ),
        (bpt_file().replacen('1', "2", 1), "line 19: expected `3 3`"),
        (
            bpt_file().replace("3 3 0\n", ""),
            "line 18: expected a point",
        ),
        (
            bpt_file().replace("1 1 1.5", "1 1,5"),
            "line 8: expected a point",
        ),
        (bpt_file() + "3 3", "line 19: expected the end of the file"),
    ] {
        let output = example("lavapipe", "patches")
            .arg(file(text))
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(1) && printed(&output).contains(message),
            "{message}: {}",
            printed(&output)
        );
    }
}

#[test]
fn each_patch_of_a_bpt_file_has_its_own_points() {
    let draw = |text: String| render(example("lavapipe", "patches").arg(file(text)).arg("--out")).0;
    let patch = |number: i32| -> String {
        let point = |i: i32| format!("{} {} {}\n", i % 4 + 3 * number, i / 4, i % 3);
        (0..16).map(point).collect()
    };
    let indices = |first: i32| -> String {
        (first..first + 16)
            .map(|index| format!("{index} "))
            .collect()
    };
    let newell = draw(format!(
        "2\n{}\n{}\n32\n{}{}",
        indices(1),
        indices(17),
        patch(0),
        patch(1)
    ));
    assert!(newell.count(is_lining) + newell.count(is_glaze) > 20_000);
    assert!(draw(format!("2\n3 3\n{}3 3\n{}", patch(0), patch(1))) == newell);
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
fn conformance_exits_by_what_it_finds() {
    let right = r#"{"name":"one","topology":"line-list","index_type":"u16","indices":[1,65535,2,3],"draws":[{"first_index":0,"index_count":4,"base_vertex":1,"restart":true,"primitives":[[3,4]]}]}"#;
    let patch = right.replace(r#""line-list""#, r#""patch-list","control_points":2"#);
    for (text, flags, code, ending) in [
        (
            format!("{right}\r\n\n{patch}"),
            "",
            0,
            "skipped 1: no tessellation\n1 passed, 0 failed, 1 skipped\n",
        ),
        (
            right.into(),
            "--without list-restart",
            0,
            "0 passed, 0 failed, 1 skipped\n",
        ),
        (
            right.into(),
            "--without list-restart --path gpu --api wgpu --wgpu 29",
            0,
            "1 passed, 0 failed, 0 skipped\n",
        ),
        (
            format!("{right}\n{patch}"),
            "--without tessellation,geometry --path auto --api wgpu --backend gl",
            0,
            "2 passed, 0 failed, 0 skipped\n",
        ),
        (
            right.into(),
            "--backend metal",
            2,
            "and another --path than native\n",
        ),
        (
            right.replace("[3,4]", "[2,3]"),
            "",
            1,
            "0 passed, 1 failed, 0 skipped\n",
        ),
        (
            format!("{right}\n{{"),
            "",
            2,
            "line 2: EOF while parsing an object at column 1\n",
        ),
        (
            right.replace("u16", "u8"),
            "",
            2,
            "line 1: 65535 does not fit u8\n",
        ),
        (
            right.replace(":4,", ":5,"),
            "",
            2,
            "line 1: a draw reaches index 5 of 4\n",
        ),
        (
            right.into(),
            "--draw all",
            2,
            "is not one of direct, indirect, multi, count\n",
        ),
    ] {
        let output = example("swiftshader", "conformance")
            .arg(file(text))
            .args(flags.split_whitespace())
            .output()
            .unwrap();
        let last = if code == 2 {
            &output.stderr
        } else {
            &output.stdout
        };
        assert!(
            output.status.code() == Some(code) && last.ends_with(ending.as_bytes()),
            "{flags}: {}",
            printed(&output)
        );
    }
}

#[test]
fn conformance_fails_without_the_layer_that_was_asked_for() {
    let mut command = example("lavapipe", "conformance");
    let output = command
        .env("VK_LOADER_LAYERS_DISABLE", "*")
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && printed(&output).contains("the validation layer is missing"),
        "{}",
        printed(&output)
    );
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
