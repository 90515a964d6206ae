//! The files that the `patches` example reads, in Newell's form and as `.bpt`.

use glam::Vec3;

use crate::{example, file, is_glaze, is_lining, printed, render};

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
fn an_export_has_the_surface_and_its_normals_in_the_coordinates_of_the_file() {
    let path = screen::scratch("out.obj");
    let export = |driver: &str, level: &str| {
        let mut command = example(driver, "patches");
        command
            .arg(file(bpt_file()))
            .args(["--level", level, "--export"]);
        command.arg(&path).output().unwrap()
    };
    let output = export("swiftshader", "4");
    assert!(output.status.success(), "{}", printed(&output));
    let text = std::fs::read_to_string(&path).unwrap();
    let lines = |kind: &str| -> Vec<[f32; 3]> {
        let number = |word: &str| word.split("//").next().unwrap().parse().unwrap();
        let own = text.lines().filter_map(|line| line.strip_prefix(kind));
        own.map(|line| {
            line.split(' ')
                .map(number)
                .collect::<Vec<f32>>()
                .try_into()
                .unwrap()
        })
        .collect()
    };
    let [points, normals, faces] = ["v ", "vn ", "f "].map(lines);
    assert_eq!([points.len(), normals.len(), faces.len()], [25, 25, 32]);
    // The bump is 1.5 × b(u) × b(v), over a square of 3 by 3.
    let (bump, slope) = (|t: f32| 3.0 * t * (1.0 - t), |t: f32| 1.0 - 2.0 * t);
    let (points, normals): (Vec<_>, Vec<_>) = (points
        .into_iter()
        .map(Vec3::from)
        .zip(normals.into_iter().map(Vec3::from)))
    .unzip();
    for (point, normal) in points.iter().zip(&normals) {
        let (u, v) = (point.x / 3.0, point.y / 3.0);
        assert!(
            [u, v]
                .iter()
                .all(|t| (4.0 * t - (4.0 * t).round()).abs() < 1e-5)
        );
        assert!((point.z - 1.5 * bump(u) * bump(v)).abs() < 1e-5);
        let expected = Vec3::new(-1.5 * slope(u) * bump(v), -1.5 * bump(u) * slope(v), 1.0);
        assert!(
            normal.dot(expected.normalize()).abs() > 0.999,
            "{point} {normal}"
        );
    }
    for face in faces {
        let [a, b, c] = face.map(|index| index as usize - 1);
        assert!(
            (points[b] - points[a])
                .cross(points[c] - points[a])
                .dot(normals[a])
                > 0.1
        );
    }
    std::fs::remove_file(&path).unwrap();
    for level in ["0", "65"] {
        assert!(printed(&export("lavapipe", level)).contains("give 1 to 64") && !path.exists());
    }
}
