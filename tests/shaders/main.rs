//! Has naga write every entry point for Metal, Direct3D and OpenGL ES: those in `shaders`, and those
//! that the library has generated into the directory `SAVE_SHADERS`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use naga::back::pipeline_constants::process_overrides;
use naga::back::{PipelineConstants, glsl, hlsl, msl};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{EntryPoint, Module, ShaderStage};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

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
    files.retain(|path| !path.starts_with(root.join("tessellator")));
    let complete = |path: PathBuf| {
        let mut source = std::fs::read_to_string(&path).unwrap();
        if path.ends_with("conformance/patches.wgsl") {
            source += &std::fs::read_to_string(path.with_file_name("pixels.wgsl")).unwrap();
        }
        if path.parent().unwrap().ends_with("conformance") {
            source += "const SIZE = 3u;";
        }
        (path, source)
    };
    files.into_iter().map(complete).collect()
}

fn generated_modules() -> Vec<(PathBuf, String)> {
    let directory = std::env::var_os("SAVE_SHADERS").expect("run these with scripts/test-drivers");
    let read = |path: PathBuf| (path.clone(), std::fs::read_to_string(path).unwrap());
    wgsl_files(directory.as_ref())
        .into_iter()
        .map(read)
        .collect()
}

#[test]
fn the_generated_modules_have_every_kind_of_stage() {
    let mut modules = generated_modules();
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
            "CORNERS = 1u;",
        ] {
            assert_some_has([stage, kind]);
        }
    }
    assert_some_has(["@vertex", "fn store_output_point"]);
    assert_some_has(["@fragment", "fn store("]);
}

/// Gives `write` a module for each entry point, with its overrides set, and checks that what it
/// writes has `expected` for that stage.
fn write_all(
    write: impl Fn(&Module, &ModuleInfo) -> Result<String>,
    expected: impl Fn(&EntryPoint) -> &'static str,
) {
    for (path, source) in [written_modules(), generated_modules()].concat() {
        let name = path.display();
        let module = naga::front::wgsl::parse_str(&source)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::default())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
        // naga writes both arms of a branch on an override, so one value does for all.
        let constants: PipelineConstants = (module.overrides.iter())
            .filter(|(_, constant)| constant.init.is_none())
            .map(|(_, constant)| (constant.name.clone().unwrap(), 2.0))
            .collect();
        assert!(!module.entry_points.is_empty(), "{name}");
        for entry in &module.entry_points {
            let (module, info) =
                process_overrides(&module, &info, Some((entry.stage, &entry.name)), &constants)
                    .unwrap();
            let text = write(&module, &info)
                .unwrap_or_else(|error| panic!("{name}, {}: {error}", entry.name));
            assert!(
                text.contains(expected(entry)),
                "{name}, {}:\n{text}",
                entry.name
            );
            println!("{name}, {}: {} lines", entry.name, text.lines().count());
        }
    }
}

#[test]
fn naga_writes_msl() {
    let options = msl::Options {
        lang_version: (2, 0),
        ..Default::default()
    };
    write_all(
        |module, info| {
            let (text, written) = msl::write_string(module, info, &options, &Default::default())?;
            written.entry_point_names[0].clone()?;
            Ok(text)
        },
        |entry| match entry.stage {
            ShaderStage::Vertex => "vertex ",
            ShaderStage::Fragment => "fragment ",
            _ => "kernel ",
        },
    );
}

#[test]
fn naga_writes_hlsl() {
    write_all(
        |module, info| {
            let (mut text, options, pipeline) =
                (String::new(), Default::default(), Default::default());
            let written =
                hlsl::Writer::new(&mut text, &options, &pipeline).write(module, info, None)?;
            written.entry_point_names[0].clone()?;
            Ok(text)
        },
        |entry| match entry.stage {
            ShaderStage::Vertex => "SV_Position",
            // The tessellator's fragment stages only store.
            ShaderStage::Fragment if entry.function.result.is_none() => "RWByteAddressBuffer",
            ShaderStage::Fragment => "SV_Target",
            _ => "[numthreads(",
        },
    );
}

#[test]
fn naga_writes_glsl_es_that_glslang_accepts() {
    write_all(
        |module, info| {
            let entry = &module.entry_points[0];
            let options = glsl::Options {
                version: glsl::Version::new_gles(310),
                ..Default::default()
            };
            let pipeline = glsl::PipelineOptions {
                shader_stage: entry.stage,
                entry_point: entry.name.clone(),
                multiview: None,
            };
            let mut text = String::new();
            glsl::Writer::new(
                &mut text,
                module,
                info,
                &options,
                &pipeline,
                Default::default(),
            )?
            .write()?;
            check_with_glslang(&text, entry.stage)?;
            Ok(text)
        },
        |_| "#version 310 es",
    );
}

fn check_with_glslang(text: &str, stage: ShaderStage) -> Result<()> {
    let stage = match stage {
        ShaderStage::Vertex => "vert",
        ShaderStage::Fragment => "frag",
        _ => "comp",
    };
    let mut glslang = Command::new("glslangValidator")
        .args(["--stdin", "-S", stage])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    glslang.stdin.take().unwrap().write_all(text.as_bytes())?;
    let output = glslang.wait_with_output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stdout).into());
    }
    Ok(())
}
