//! Many small batches: what recording them takes, and what they hold.

use scenes::surfaces::{Kind, Surface};
use wgpu_restart::wgpu31::{Prepared, create_portable_pipeline};
use wgpu_restart::{Assembly, Batch, Draw, Draws, Indices, PortableOptions, Restart, Topology};

use crate::emulation::EMULATED;
use crate::{Gpu, Result, SHADER, devices, gpu, race, report, seconds};

const DRAWS: u32 = 200;

/// Gives what prepares and draws a frame of 5 patches for each draw, and how many milliseconds its
/// recording took.
fn frames(
    surface: &Surface<'_>,
    options: PortableOptions,
    batches: u32,
) -> Result<impl FnMut() -> f64> {
    let (gpu, pipeline) = (surface.gpu, surface.patch_pipeline(options)?);
    let draws: Vec<Draw> = (0..DRAWS)
        .map(|at| Draw::new(80 * at..80 * (at + 1), 0, 0..1))
        .collect();
    let mut all: Vec<Prepared> = (0..batches).map(|_| Prepared::default()).collect();
    Ok(move || {
        let mut commands = None;
        let time = seconds(|| {
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            for (prepared, draws) in all.iter_mut().zip(draws.chunks((DRAWS / batches) as usize)) {
                let batch =
                    Batch::new(Indices::Uint32(&surface.kind.indices), Draws::Direct(draws));
                let bind = |pass: &mut wgpu::RenderPass<'_>, _| surface.bind(pass);
                prepared
                    .prepare_with(&mut encoder, &pipeline, &batch, bind)
                    .expect("the batch fits");
            }
            let mut pass = surface.pass(&mut encoder);
            all.iter().for_each(|prepared| prepared.draw(&mut pass));
            drop(pass);
            commands = Some(encoder.finish());
        });
        gpu.queue.submit(commands);
        gpu.wait();
        1e3 * time
    })
}

/// Gives the milliseconds that one `Prepared` takes to record so many small uploads into one encoder.
fn uploads(gpu: &Gpu, count: u32) -> Result<impl FnMut() -> f64> {
    let (module, targets) = (gpu.shader(SHADER), [Some(gpu::TEXTURE.format.into())]);
    let pipeline = create_portable_pipeline(
        &gpu.device,
        &gpu::descriptor(&module, None, &targets),
        &Assembly::new(Topology::QuadList, Restart::Off),
        &PortableOptions::default(),
    )?;
    let (mut prepared, draws) = (Prepared::default(), [Draw::new(0..4, 0, 0..1)]);
    Ok(move || {
        let batch = Batch::new(Indices::Uint32(&[0, 1, 2, 3]), Draws::Direct(&draws));
        let time = gpu.submit(|encoder| {
            let prepare = |_| {
                prepared
                    .prepare(encoder, &pipeline, &batch)
                    .expect("the batch fits")
            };
            seconds(|| (0..count).for_each(prepare))
        });
        gpu.wait();
        1e3 * time
    })
}

pub fn run() -> Result<()> {
    let [gpu, _] = &devices()?;
    let times = race(5, [&mut uploads(gpu, 10_000)?, &mut uploads(gpu, 1000)?]);
    report(
        "10,000 preparations in one encoder / 1,000",
        "ms",
        times,
        Some(12.0),
    );

    let surface = Surface::new(gpu, Kind::bezier(32, 4.0));
    let mut many = frames(&surface, EMULATED, DRAWS)?;
    let mut one = frames(&surface, EMULATED, 1)?;
    let memory = [&mut many, &mut one].map(|frame| {
        let before = gpu.held_bytes();
        (0..4).for_each(|_| _ = frame());
        (gpu.held_bytes() - before) as f64 / 1e6
    });
    let mut unforced = frames(&surface, PortableOptions::default(), DRAWS)?;
    let [many, one, unforced] = race(15, [&mut many, &mut one, &mut unforced]);
    report(
        "recording 200 batches / the same on a tessellator, if any",
        "ms",
        [many, unforced],
        None,
    );
    report(
        "recording 200 batches / one batch of 200 draws",
        "ms",
        [many, one],
        None,
    );
    report("  their memory", "MB", memory, None);
    Ok(())
}
