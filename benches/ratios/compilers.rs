//! The machine code of real GPUs' compilers, which does not depend on this machine: WGSL against
//! GLSL, and the emulation against the tessellator.

use scenes::machine_code::{self, Emulation, Stage, begin_part, of_stage};
use scenes::surfaces::Surface;

use crate::stages::kinds;
use crate::{Result, devices, report};

pub fn compile(job: &str) -> Result<()> {
    let [gpu, _] = &devices()?;
    let Some(number) = job.strip_prefix("languages ") else {
        return Emulation::compile(gpu);
    };
    let kind = kinds().into_iter().nth(number.parse()?);
    let surface = Surface::new(gpu, kind.ok_or("no such kind")?);
    for create in [Surface::in_wgsl, Surface::in_glsl] {
        begin_part();
        create(&surface)?;
    }
    Ok(())
}

pub fn on_radv() -> Result<()> {
    for (number, kind) in kinds().iter().enumerate() {
        let parts = machine_code::count("radv", &[], &format!("languages {number}"))?;
        for (stage, name) in [
            (Stage::Control, "vertex and control"),
            (Stage::Evaluation, "evaluation"),
        ] {
            let (wgsl, glsl) = (of_stage(&parts[0], stage)?, of_stage(&parts[1], stage)?);
            report(
                &format!("{}: {name}, WGSL / GLSL", kind.name),
                "instr.",
                [wgsl.instructions, glsl.instructions].map(f64::from),
                Some(1.1),
            );
            let registers = [wgsl.registers, glsl.registers].map(f64::from);
            report("  its registers", "", registers, None);
            report_scratch(wgsl.scratch);
        }
    }
    emulation("radv")
}

pub fn emulation(driver: &str) -> Result<()> {
    for (name, counts) in Emulation::count(driver, &[])? {
        let (drawing, native) = (counts.drawing, counts.evaluation);
        println!("  {name}, emulated / native");
        for (work, unit, pair, target) in [
            (
                "  an indexed vertex",
                "instr.",
                [counts.indexed.instructions, native.instructions],
                Some(1.3),
            ),
            (
                "  its registers",
                "",
                [counts.indexed.registers, native.registers],
                None,
            ),
            (
                "  the whole stage, with the path that has no indices",
                "instr.",
                [drawing.instructions, native.instructions],
                None,
            ),
            (
                "  its registers",
                "",
                [drawing.registers, native.registers],
                Some(2.0),
            ),
            (
                "  the most registers of an earlier stage",
                "",
                [counts.storing_registers, counts.earlier_registers],
                Some(2.0),
            ),
        ] {
            report(work, unit, pair.map(f64::from), target);
        }
        report_scratch(counts.scratch);
    }
    Ok(())
}

fn report_scratch(bytes: u32) {
    let verdict = if bytes == 0 { "met" } else { "MISSED" };
    println!("    scratch {bytes}, target 0: {verdict}");
}
