//! Creating pipelines on wgpu-hal.

use wgpu::hal::{self, Device as _, vulkan};
use wgpu::util::make_spirv_raw;
use wgpu_restart::{Assembly, Features, Restart, SpirvStage, SpirvStages, Tessellation, Topology};

use crate::{Gpu, Result, SHADER, devices, gpu, race, report, restart_hal, seconds};
use support::raw::{self, Program};

const PATCHES: &str = include_str!("../../shaders/patches.wgsl");

fn time(gpu: &Gpu, create: impl FnOnce(&vulkan::Device) -> vulkan::RenderPipeline) -> f64 {
    let (device, mut pipeline) = (raw::device(gpu), None);
    let time = seconds(|| pipeline = Some(create(device)));
    // SAFETY: nothing has used it.
    unsafe { device.destroy_render_pipeline(pipeline.unwrap()) };
    time * 1e3
}

pub fn run() -> Result<()> {
    let [ours, stock] = &devices()?;
    let targets = [Some(gpu::TEXTURE.format.into())];
    let [program, stock_program] = [
        Program::new(ours, SHADER, &[], 0)?,
        Program::new(stock, SHADER, &[], 0)?,
    ];
    let extended = |desc: &raw::Descriptor<'_>, assembly: &Assembly<'_>| {
        time(ours, |device| {
            // SAFETY: each descriptor fits its shaders.
            unsafe { restart_hal::create_render_pipeline(device, desc, assembly) }.unwrap()
        })
    };
    let mut restart = || {
        extended(
            &program.descriptor(&targets),
            &Assembly::new(Topology::TriangleList, Restart::On),
        )
    };
    let mut plain = || {
        time(stock, |device| {
            // SAFETY: as above.
            unsafe { device.create_render_pipeline(&stock_program.descriptor(&targets)) }.unwrap()
        })
    };
    report(
        "a restart pipeline / stock wgpu-hal",
        "ms",
        race(1001, [&mut restart, &mut plain]),
        Some(1.05),
    );

    if !ours.features().contains(Features::TESSELLATION) {
        println!("  skipped: the device has no tessellation");
        return Ok(());
    }
    let entries = [wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ..gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)
    }];
    for force_loop_bounding in [true, false] {
        let checks = wgpu::ShaderRuntimeChecks {
            force_loop_bounding,
            ..Default::default()
        };
        // SAFETY: its loops have constant counts.
        let program = unsafe { Program::with_checks(ours, PATCHES, &entries, 0, checks) }?;
        let vertex_buffers = &[Some(hal::VertexBufferLayout {
            array_stride: 12,
            step_mode: Default::default(),
            attributes: &wgpu::vertex_attr_array![0 => Float32x3],
        })];
        let desc = raw::Descriptor {
            vertex_processor: hal::VertexProcessor::Standard {
                vertex_buffers,
                vertex_stage: program.stage("vertex"),
            },
            ..program.descriptor(&targets)
        };
        let patches = Assembly::new(Topology::PatchList { control_points: 16 }, Restart::Off);
        let wgsl = patches
            .clone()
            .with_tessellation(Tessellation::new(PATCHES));
        let control = make_spirv_raw(include_bytes!("../../shaders/bezier/bezier.tesc.spv"));
        let evaluation = make_spirv_raw(include_bytes!("../../shaders/bezier/bezier.tese.spv"));
        let stage = |words| SpirvStage::new(words, "main");
        let stages = SpirvStages::default().with_tessellation(stage(&control), stage(&evaluation));
        // SAFETY: glslang made the stages, for these neighbours and this layout.
        let spirv = unsafe { patches.with_spirv(stages.with_bind_group_layout(0, &entries)) };
        let [wgsl, spirv] = race(
            101,
            [&mut || extended(&desc, &wgsl), &mut || {
                extended(&desc, &spirv)
            }],
        );
        report(
            match force_loop_bounding {
                true => "Bézier patches in WGSL / in ready SPIR-V, at most 2 ms more",
                false => "  without naga's guard against endless loops",
            },
            "ms",
            [wgsl, spirv],
            Some((spirv + 2.0) / spirv),
        );
    }
    Ok(())
}
