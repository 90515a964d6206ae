//! What the compilers of real GPUs make of the stages. A benchmark and a test count it.
//!
//! Mesa prints its counts to standard error. So a program starts itself again on the driver, and
//! that process compiles, with a heading before each part.

use std::process::Command;

use support::Result;
use support::gpu::Gpu;
use wgpu_restart::{Fallback, PortableOptions};

use crate::surfaces::{Kind, Reading, Surface};

/// In the process that compiles: what to compile, as its parent named it.
pub const JOB: &str = "WGPU_RESTART_COMPILED";
const SAVED: &str = "SAVE_SHADERS";
const HEADING: &str = "== part ==";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Vertex,
    /// On an RX 6800 it includes the vertex stage.
    Control,
    Evaluation,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct Counts {
    pub stage: Stage,
    pub instructions: u32,
    /// AMD's are vector registers. Apple's have 16 bits, and Qualcomm's four components.
    pub registers: u32,
    /// In bytes. Qualcomm's driver prints no size, so there it counts the stores.
    pub scratch: u32,
}

/// What the compiling process does before each part.
pub fn begin_part() {
    eprintln!("{HEADING}");
}

/// Runs this program with `arguments` on a driver of `scripts/on`. Returns the shaders of each part.
pub fn count(driver: &str, arguments: &[&str], job: &str) -> Result<Vec<Vec<Counts>>> {
    let saved = std::env::temp_dir().join(format!("wgpu-restart-{}", std::process::id()));
    std::fs::create_dir(&saved)?;
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/on"))
        .arg(driver)
        .arg(program()?)
        .args(arguments)
        .env(JOB, job)
        .env(SAVED, &saved)
        .env("MESA_SHADER_CACHE_DISABLE", "true")
        .env("AMDGPU_GPU_ID", "navi21")
        .env("RADV_DEBUG", "shaderstats,shaders,nocache")
        .env("NAK_DEBUG", "print")
        .env("IR3_SHADER_DEBUG", "disasm")
        .env("AGX_MESA_DEBUG", "shaderdb")
        .output();
    std::fs::remove_dir_all(saved)?;
    let output = output?;
    let printed = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        let end = &printed[printed.floor_char_boundary(printed.len().saturating_sub(4000))..];
        return Err(format!("{driver} could not compile {job}:\n{end}").into());
    }
    let parse = match driver {
        "radv" => of_amd,
        "nvk" => of_nvidia,
        "turnip" => of_qualcomm,
        _ => of_apple,
    };
    let parts: Option<Vec<_>> = printed.split(HEADING).skip(1).map(parse).collect();
    Ok(parts.ok_or(format!("{driver} printed counts of an unknown form"))?)
}

/// Under a vendor's driver, `current_exe` is the dynamic loader.
fn program() -> Result<String> {
    Ok(std::env::args().next().ok_or("the program has no name")?)
}

/// The number after `label`, at the start of a line.
fn after(text: &str, label: &str) -> Option<u32> {
    let mut lines = text.lines();
    lines.find_map(|line| line.strip_prefix(label)?.trim().parse().ok())
}

/// The number before `unit`, in a list with commas.
fn before(text: &str, unit: &str) -> Option<u32> {
    let mut values = text.split([',', ':', '\n']);
    values.find_map(|value| value.strip_suffix(unit)?.trim().parse().ok())
}

fn stage(title: &str, names: [&str; 3]) -> Stage {
    let stages = [Stage::Vertex, Stage::Control, Stage::Evaluation];
    let found = std::iter::zip(names, stages).find(|(name, _)| title.starts_with(name));
    found.map_or(Stage::Other, |(_, stage)| stage)
}

fn of_amd(printed: &str) -> Option<Vec<Counts>> {
    let names = ["Vertex", "Tessellation Control", "Tessellation Evaluation"];
    let pieces: Vec<&str> = printed.split("*** SHADER STATS ***").collect();
    let counts = |pair: &[&str]| {
        Some(Counts {
            stage: stage(pair[0].trim_end().lines().last()?, names),
            instructions: after(pair[1], "Instructions:")?,
            registers: after(pair[1], "VGPRs:")?,
            scratch: after(pair[1], "Scratch size:")?,
        })
    };
    pieces.windows(2).map(counts).collect()
}

fn of_nvidia(printed: &str) -> Option<Vec<Counts>> {
    let names = ["vertex", "tessellation control", "tessellation evaluation"];
    let counts = |text: &str| {
        Some(Counts {
            stage: stage(text, names),
            instructions: after(text, "Instruction count:")?,
            registers: after(text, "Num GPRs:")?,
            scratch: after(text, "SLM size:")?,
        })
    };
    printed.split("\nStage: ").skip(1).map(counts).collect()
}

fn of_qualcomm(printed: &str) -> Option<Vec<Counts>> {
    let counts = |text: &str| {
        Some(Counts {
            stage: stage(text, ["VERT", "TCS", "TES"]),
            instructions: before(text, " instr")?,
            registers: before(text, " full")?,
            scratch: text.matches(" stp.").count() as u32,
        })
    };
    let shaders = printed.split("Native code for unnamed ").skip(1);
    shaders.map(counts).collect()
}

/// With tessellation, Apple's driver runs the vertex stage as a compute shader, and the evaluation
/// as the vertex stage.
fn of_apple(printed: &str) -> Option<Vec<Counts>> {
    let mut names = match printed.contains("TCS shader: ") {
        true => ["CS", "TCS", "none"],
        false => ["VS", "TCS", "none"],
    };
    let counts = |line: &str| {
        if line.starts_with("TCS") {
            names[2] = "VS";
        }
        Some(Counts {
            stage: stage(line, names),
            instructions: before(line, " instrs")?,
            registers: before(line, " gprs")?,
            scratch: before(line, " scratch")?,
        })
    };
    let lines = printed.lines().filter(|line| line.contains("S shader: "));
    lines.map(counts).collect()
}

pub fn of_stage(shaders: &[Counts], stage: Stage) -> Result<Counts> {
    let found = shaders.iter().find(|shader| shader.stage == stage);
    Ok(*found.ok_or(format!("no {stage:?} stage is among {shaders:?}"))?)
}

fn emulated_kinds() -> Vec<Kind> {
    vec![
        Kind::terrain(),
        Kind::bezier(1, 4.0),
        Kind::pn_triangles(4.0),
        Kind::wide(16, 3, Reading::Index),
        Kind::wide(16, 3, Reading::Helper),
        Kind::wide(16, 3, Reading::Loop),
    ]
}

/// One kind of patch, with and without a tessellator.
#[derive(Debug)]
pub struct Emulation {
    /// The native evaluation stage, and the most registers of the stages before it.
    pub evaluation: Counts,
    pub earlier_registers: u32,
    /// The emulation's vertex stage that draws, and the same without the path that has no indices.
    pub drawing: Counts,
    pub indexed: Counts,
    /// The most registers of the emulation's other vertex stages.
    pub storing_registers: u32,
    /// The most of any shader of the emulation, with its fragment and compute stages.
    pub scratch: u32,
}

impl Emulation {
    /// For each kind, with its name. With `arguments`, this program must call `compile`.
    pub fn count(driver: &str, arguments: &[&str]) -> Result<Vec<(&'static str, Self)>> {
        let (kinds, parts) = (emulated_kinds(), count(driver, arguments, "emulation")?);
        if parts.len() != 3 * kinds.len() {
            return Err(format!("{driver} compiled only {} parts", parts.len()).into());
        }
        std::iter::zip(kinds, parts.as_chunks().0)
            .map(|(kind, parts)| Ok((kind.name, Self::new(parts)?)))
            .collect()
    }

    fn new([native, emulated, indexed]: &[Vec<Counts>; 3]) -> Result<Self> {
        // The pipeline that draws is made first.
        let vertex_stages = emulated
            .iter()
            .filter(|shader| shader.stage == Stage::Vertex);
        let earlier =
            (native.iter()).filter(|shader| matches!(shader.stage, Stage::Vertex | Stage::Control));
        let registers = |shader: &Counts| shader.registers;
        Ok(Self {
            evaluation: of_stage(native, Stage::Evaluation)?,
            earlier_registers: earlier.map(registers).max().ok_or("no control stage")?,
            drawing: of_stage(emulated, Stage::Vertex)?,
            indexed: of_stage(indexed, Stage::Vertex)?,
            storing_registers: (vertex_stages.skip(1).map(registers).max())
                .ok_or("no stage that stores")?,
            scratch: emulated
                .iter()
                .fold(0, |most, shader| most.max(shader.scratch)),
        })
    }

    pub fn compile(gpu: &Gpu) -> Result<()> {
        const UNINDEXED: &str = "return wgpu_restart_generate_unindexed(";
        for kind in emulated_kinds() {
            let surface = Surface::new(gpu, kind);
            begin_part();
            surface.in_wgsl()?;
            begin_part();
            drop(surface.portable(PortableOptions::default().with_fallback(Fallback::Force))?);
            begin_part();
            let source = take_saved(UNINDEXED)?.replace(UNINDEXED, "// ");
            surface.describe(&source, |mut desc| {
                (desc.layout, desc.vertex.buffers) = (None, &[]);
                desc.vertex.entry_point = Some("wgpu_restart_draw");
                gpu.device.create_render_pipeline(&desc)
            });
        }
        Ok(())
    }
}

/// The source with these words that the library has logged since the last call.
fn take_saved(words: &str) -> Result<String> {
    for file in std::fs::read_dir(std::env::var(SAVED)?)? {
        let path = file?.path();
        let source = std::fs::read_to_string(&path)?;
        if source.contains(words) {
            std::fs::remove_file(path)?;
            return Ok(source);
        }
    }
    Err(format!("no logged source has `{words}`").into())
}
