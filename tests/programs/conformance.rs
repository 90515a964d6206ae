//! The exit codes and messages of the `conformance` example.

use crate::{example, file, printed};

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
            if cfg!(feature = "wgpu-29") {
                "--without list-restart --path gpu --api wgpu --wgpu 29"
            } else {
                "--without list-restart --path gpu --api wgpu --wgpu 31"
            },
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
