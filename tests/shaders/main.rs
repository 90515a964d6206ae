//! Has each major's naga write every entry point for Metal, Direct3D and OpenGL: those in `shaders`,
//! and those that the library has generated on that major, into `SAVE_SHADERS/MAJOR`.
//!
//! glslang reads the GLSL. The HLSL goes to `SAVE_SHADERS/hlsl`, for `tests/hlsl`.

mod writers;

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use writers::{Language, MAJORS, Stage, Written};

fn wgsl_files(directory: &Path) -> Vec<PathBuf> {
    let paths = directory
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                wgsl_files(&path)
            } else {
                vec![path]
            }
        })
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "wgsl")
        })
        .collect()
}

/// The name and the source of each whole module in `shaders`.
fn written_modules() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
    let mut files = wgsl_files(&root);
    assert!(files.iter().any(|path| path.ends_with("rewrite.wgsl")));
    // These are parts of the generated modules.
    let parts = ["tessellator", "arguments.wgsl", "wide.wgsl"].map(|part| root.join(part));
    files.retain(|path| !parts.iter().any(|part| path.starts_with(part)));
    let complete = |path: PathBuf| {
        let mut source = std::fs::read_to_string(&path).unwrap();
        if path.ends_with("conformance/patches.wgsl") {
            source += &std::fs::read_to_string(path.with_file_name("pixels.wgsl")).unwrap();
        }
        if path.ends_with("rewrite.wgsl") {
            source += &std::fs::read_to_string(path.with_file_name("arguments.wgsl")).unwrap();
        }
        if path.parent().unwrap().ends_with("conformance") {
            source += "const SIZE = 3u;";
        }
        (path, source)
    };
    files.into_iter().map(complete).collect()
}

fn saved(name: &str) -> PathBuf {
    let directory = std::env::var_os("SAVE_SHADERS").expect("run these with scripts/test-drivers");
    Path::new(&directory).join(name)
}

fn generated_modules(major: &str) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| (path.clone(), std::fs::read_to_string(path).unwrap());
    wgsl_files(&saved(major)).into_iter().map(read).collect()
}

#[test]
fn the_generated_modules_have_every_kind_of_stage() {
    let mut modules = generated_modules("31");
    for (_, source) in &mut modules {
        *source = source.replace("wgpu_restart_", "");
    }
    let assert_some_has = |parts: [&str; 2]| {
        let has_both = |source: &str| parts.iter().all(|part| source.contains(part));
        assert!(
            modules.iter().any(|(_, source)| has_both(source)),
            "{parts:?}"
        );
    };
    for stage in ["@compute", "@vertex"] {
        for kind in [
            "DOMAIN = TRIANGLES;",
            "DOMAIN = QUADS;",
            "DOMAIN = ISOLINES;",
            "PRIMITIVE_SIZE = 1u;",
        ] {
            assert_some_has([stage, kind]);
        }
    }
    assert_some_has(["@vertex", "fn store_output_point"]);
    assert_some_has(["@fragment", "fn store("]);
    assert_some_has(["@vertex fn widen(", "IS_ROUND = true;"]);
    assert_some_has(["@fragment fn shade(", "discard;"]);
}

/// Gives `check` each entry point as each major writes it, unless that text came before.
fn write_all(language: Language, check: impl Fn(&str, &Written) -> Result<(), String>) {
    let (mut seen, mut count) = (HashSet::new(), 0);
    for (major, write) in MAJORS {
        let generated = generated_modules(major);
        assert!(!generated.is_empty(), "wgpu {major} generated nothing");
        for (path, source) in [written_modules(), generated].concat() {
            let name = format!("{major}-{}", path.file_stem().unwrap().display());
            let entries =
                write(&source, language).unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(!entries.is_empty(), "{name}");
            count += entries.len();
            for entry in entries
                .iter()
                .filter(|entry| seen.insert(entry.text.clone()))
            {
                check(&name, entry)
                    .unwrap_or_else(|error| panic!("{name}, {}: {error}", entry.name));
            }
        }
    }
    println!(
        "{language:?}: {count} entry points, in {} texts",
        seen.len()
    );
}

#[test]
fn naga_writes_msl() {
    write_all(Language::Msl, |_, entry| {
        let keyword = match entry.stage {
            Stage::Vertex => "vertex ",
            Stage::Fragment => "fragment ",
            Stage::Compute => "kernel ",
        };
        entry
            .text
            .contains(keyword)
            .then_some(())
            .ok_or_else(|| entry.text.clone())
    });
}

#[test]
fn naga_writes_hlsl() {
    let directory = saved("hlsl");
    std::fs::create_dir_all(&directory).unwrap();
    write_all(Language::Hlsl, |module, entry| {
        let stage = match entry.stage {
            Stage::Vertex => "vs",
            Stage::Fragment => "ps",
            Stage::Compute => "cs",
        };
        // Files in two folders may have one name.
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(&entry.text);
        let name = format!("{module}-{hash:x}.{}.{stage}.hlsl", entry.name);
        std::fs::write(directory.join(name), &entry.text).map_err(|error| error.to_string())
    });
}

#[test]
fn glslang_accepts_glsl_4_30() {
    write_all(Language::Glsl430, |_, entry| {
        glslang(entry, "#version 430 core")
    });
}

#[test]
fn glslang_accepts_glsl_es_3_10() {
    write_all(Language::GlslEs310, |_, entry| {
        glslang(entry, "#version 310 es")
    });
}

fn glslang(entry: &Written, version: &str) -> Result<(), String> {
    assert!(entry.text.starts_with(version), "{}", entry.text);
    let stage = match entry.stage {
        Stage::Vertex => "vert",
        Stage::Fragment => "frag",
        Stage::Compute => "comp",
    };
    let mut glslang = Command::new("glslangValidator")
        .args(["--stdin", "-S", stage])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("glslangValidator is installed");
    let mut input = glslang.stdin.take().unwrap();
    input.write_all(entry.text.as_bytes()).unwrap();
    drop(input);
    let output = glslang.wait_with_output().unwrap();
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stdout).into());
    }
    Ok(())
}
