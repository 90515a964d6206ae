//! Tessellation stages in WGSL against the same in GLSL: a frame's time, and AMD's machine code.

use std::process::Command;

use wgpu_restart::Features;

use crate::{Result, devices, race, report, seconds};
use scenes::surfaces::{Kind, Surface};

/// Makes the program compile one pipeline: twice the number of its kind, and 1 more for GLSL.
pub const COMPILED: &str = "WGPU_RESTART_BENCH_COMPILED";

fn kinds() -> [Kind; 4] {
    // Each point carries 24 vectors more, of which the loops read none.
    let mut laden = Kind::bezier(10, 32.0);
    let members: String = (0..24)
        .map(|number| format!("@location({number}) more{number}: vec4f,"))
        .collect();
    laden.name = "Bézier patches with 100 components";
    laden.source = (laden.source)
        .replace("position: vec4f,", &format!("position: vec4f, {members}"))
        .replace(
            "ControlPoint(vec4f(position, 1))",
            &format!("ControlPoint({})", "vec4f(position, 1),".repeat(25)),
        );
    [
        Kind::bezier(10, 32.0),
        laden,
        Kind::pn_triangles(32.0),
        Kind::terrain(),
    ]
}

pub fn run() -> Result<()> {
    let [gpu, _] = &devices()?;
    if !gpu.features().contains(Features::TESSELLATION) {
        println!("  skipped: the device has no tessellation");
        return Ok(());
    }
    for kind in kinds() {
        let surface = Surface::new(gpu, kind);
        let (wgsl, glsl) = (surface.in_wgsl()?, surface.in_glsl()?);
        let time = |pipeline| 1e3 * seconds(|| surface.frame(pipeline));
        let name = surface.kind.name;
        report(
            &format!("{name}: the first frame, WGSL / GLSL"),
            "ms",
            [time(&wgsl), time(&glsl)],
            None,
        );
        report(
            "  a frame",
            "ms",
            race(21, [&mut || time(&wgsl), &mut || time(&glsl)]),
            Some(1.25),
        );
    }
    Ok(())
}

pub fn compile(variant: usize) -> Result<()> {
    let [gpu, _] = &devices()?;
    let kind = kinds().into_iter().nth(variant / 2).ok_or("no such kind")?;
    let surface = Surface::new(gpu, kind);
    [Surface::in_wgsl, Surface::in_glsl][variant % 2](&surface).map(drop)
}

/// These counts do not depend on the machine.
pub fn run_on_radv() -> Result<()> {
    for (number, kind) in kinds().iter().enumerate() {
        let [wgsl, glsl] = [statistics(2 * number)?, statistics(2 * number + 1)?];
        for (stage, name) in ["vertex and control", "evaluation"].into_iter().enumerate() {
            let ([instructions, registers, scratch], baseline) = (wgsl[stage], glsl[stage]);
            report(
                &format!("{}: {name}, WGSL / GLSL", kind.name),
                "instr.",
                [instructions, baseline[0]],
                Some(1.1),
            );
            let verdict = if scratch == 0.0 { "met" } else { "MISSED" };
            println!(
                "    registers {registers} / {}; scratch {scratch} bytes, target 0: {verdict}",
                baseline[1]
            );
        }
    }
    Ok(())
}

/// The instructions, registers and scratch of each stage. An RX 6800 runs the first two as one.
fn statistics(variant: usize) -> Result<[[f64; 3]; 2]> {
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/on"))
        .arg("radv")
        .arg(std::env::current_exe()?)
        .env(COMPILED, variant.to_string())
        .env("AMDGPU_GPU_ID", "navi21")
        .env("RADV_DEBUG", "shaderstats,shaders,tcs,tes,nocache")
        .output()?;
    let printed = String::from_utf8_lossy(&output.stderr);
    let stage = |name: &str| -> Option<[f64; 3]> {
        let mut blocks = printed.split("********************");
        let block = blocks.find(|block| {
            block
                .lines()
                .rev()
                .skip_while(|line| !line.contains("SHADER STATS"))
                .nth(1)
                .is_some_and(|title| title.starts_with(name))
        })?;
        let value = |name: &str| {
            block
                .lines()
                .find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
        };
        Some([
            value("Instructions:")?,
            value("VGPRs:")?,
            value("Scratch size:")?,
        ])
    };
    let stages = stage("Tessellation Control").zip(stage("Tessellation Evaluation"));
    Ok(stages
        .ok_or_else(|| format!("radv printed no statistics:\n{printed}"))?
        .into())
}
