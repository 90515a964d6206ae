//! Tessellation stages in WGSL against the same in GLSL, by a frame's time.

use wgpu_restart::Features;

use crate::{Result, devices, race, report, seconds};
use scenes::surfaces::{Kind, Surface};

pub fn kinds() -> [Kind; 4] {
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
