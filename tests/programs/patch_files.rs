//! The files that the `patches` example reads, in Newell's form and as `.bpt`.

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
