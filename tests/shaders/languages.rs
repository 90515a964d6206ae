//! Has naga write every entry point in `shaders` for Metal, Direct3D and OpenGL ES.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use naga::back::pipeline_constants::process_overrides;
use naga::back::{PipelineConstants, glsl, hlsl, msl};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{Module, ShaderStage};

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

/// Gives `write` a module for each entry point, with its overrides set, and checks that what it
/// writes has `expected` for that stage.
fn write_all(
    write: impl Fn(&Module, &ModuleInfo) -> Result<String>,
    expected: impl Fn(ShaderStage) -> &'static str,
) {
    let files = wgsl_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shaders"));
    assert!(files.iter().any(|path| path.ends_with("rewrite.wgsl")));
    for path in files {
        let mut source = std::fs::read_to_string(&path).unwrap();
        if path.ends_with("conformance/record.wgsl") {
            source += "const SIZE = 3u;";
        }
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
                text.contains(expected(entry.stage)),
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
        |stage| match stage {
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
        |stage| match stage {
            ShaderStage::Vertex => "SV_Position",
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
