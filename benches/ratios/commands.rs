//! Recording binds and draws on wgpu-hal.

use std::process::Command;

use ash::vk;
use wgpu::hal::api::Vulkan;
use wgpu::hal::vulkan::{self, CommandEncoder};
use wgpu::hal::{CommandEncoder as _, Device as _};
use wgpu::naga;
use wgpu_restart::{Assembly, Features, IndexFormat, Restart, Topology};

use crate::{Gpu, Result, SHADER, devices, gpu, race, report, restart_hal, seconds};
use support::raw::{self, Program};

/// Set to a variant's number, this makes the program record that variant alone, for callgrind.
pub const COUNTED: &str = "COUNTED_VARIANT";
const DRAWS: usize = 100_000;
const TOPOLOGY: Topology = Topology::TriangleList;

/// Variant `2 * row` is ours, and the next is its baseline.
const ROWS: [(&str, f64); 8] = [
    ("bind and draw, ordinary pipelines / stock wgpu-hal", 1.02),
    ("bind and draw, restart pipelines / ash", 1.05),
    ("switch and draw, one dynamic pipeline / ash", 1.05),
    ("bind, switch and draw, dynamic pipelines / ash", 1.05),
    ("set the topology and draw / ash", 1.05),
    ("bind and draw, pipelines with dynamic topology / ash", 1.05),
    ("set the patch size and draw / ash", 1.05),
    ("set the restart value and draw / ash", 1.05),
];

/// What the rows from the fifth on need.
const NEEDS: [Features; 4] = [
    Features::DYNAMIC_TOPOLOGY,
    Features::DYNAMIC_TOPOLOGY,
    Features::DYNAMIC_PATCH_SIZE,
    Features::RESTART_VALUE,
];

/// Records a variant once, and returns how long that took.
type Record<'a> = &'a (dyn Fn(usize) -> f64 + Sync);

pub fn run() -> Result<()> {
    with_variants(|record, enabled| {
        for (row, (name, target)) in ROWS.into_iter().enumerate() {
            if row >= 4 && !enabled.contains(NEEDS[row - 4]) {
                println!("  skipped, for lack of the feature: {name}");
                continue;
            }
            let times = race(41, [&mut || record(2 * row), &mut || record(2 * row + 1)]);
            report(
                name,
                "ns/draw",
                times.map(|time| time * 1e9 / DRAWS as f64),
                Some(target),
            );
            match [2 * row, 2 * row + 1].map(count_instructions) {
                [Some(ours), Some(baseline)] => {
                    report("  instructions", "per draw", [ours, baseline], Some(target))
                }
                _ => println!("    skipped: counting instructions needs valgrind"),
            }
        }
        let twice = |variant: usize| {
            std::thread::scope(|scope| {
                [0, 1]
                    .map(|_| scope.spawn(move || record(variant)))
                    .map(|thread| thread.join().unwrap())
            })
            .into_iter()
            .fold(0.0, f64::max)
        };
        let alone = |variant: usize| {
            std::thread::scope(|scope| scope.spawn(|| record(variant)).join().unwrap())
        };
        let [two, one, ash_two, ash_one] = race(
            41,
            [
                &mut || twice(6),
                &mut || alone(6),
                &mut || twice(7),
                &mut || alone(7),
            ],
        );
        report(
            "the fourth, slowed by a second thread / the same for ash",
            "times",
            [two / one, ash_two / ash_one],
            Some(1.05),
        );
    })
}

pub fn run_counted(variant: usize) -> Result<()> {
    with_variants(|record, _| _ = record(variant))
}

fn count_instructions(variant: usize) -> Option<f64> {
    let mut valgrind = Command::new("valgrind");
    valgrind.args([
        "--tool=callgrind",
        "--callgrind-out-file=/dev/null",
        "--toggle-collect=*::counted",
    ]);
    // Under the launcher of `scripts/bench`, `current_exe` would be that.
    let output = valgrind
        .args(
            std::env::var("LAUNCHER")
                .unwrap_or_default()
                .split_whitespace(),
        )
        .arg(std::env::args_os().next()?)
        .env(COUNTED, variant.to_string())
        .output()
        .ok()?;
    let count: f64 = String::from_utf8_lossy(&output.stderr)
        .split("Collected : ")
        .nth(1)?
        .lines()
        .next()?
        .parse()
        .ok()?;
    output.status.success().then_some(count / DRAWS as f64)
}

#[inline(never)]
fn counted(encoder: &mut CommandEncoder, draws: &mut dyn FnMut(&mut CommandEncoder)) -> f64 {
    seconds(|| draws(encoder))
}

/// Times `draw` for each number below `DRAWS`, in a pass that is never submitted.
///
/// # Safety
///
/// The commands are valid in a pass with one target and with indices.
unsafe fn time(gpu: &Gpu, mut draw: impl FnMut(&mut CommandEncoder, usize)) -> f64 {
    let (target, indices) = (
        gpu::view(&gpu.target([1, 1], gpu::TEXTURE.format)),
        gpu.buffer(&[0u32; 3], wgpu::BufferUsages::INDEX),
    );
    // SAFETY: by the caller.
    unsafe {
        let desc = wgpu::hal::CommandEncoderDescriptor {
            label: None,
            queue: &*gpu.queue.as_hal::<Vulkan>().unwrap(),
        };
        let mut encoder = raw::device(gpu).create_command_encoder(&desc).unwrap();
        encoder.begin_encoding(None).unwrap();
        let time = raw::in_pass(&mut encoder, &target, |encoder| {
            encoder.set_index_buffer(
                wgpu::hal::BufferBinding::new_unchecked(raw::buffer(&indices), 0, 12),
                wgpu::IndexFormat::Uint32,
            );
            counted(encoder, &mut |encoder| {
                (0..DRAWS).for_each(|number| draw(encoder, number))
            })
        });
        encoder.discard_encoding();
        time
    }
}

fn with_variants(body: impl FnOnce(Record<'_>, Features)) -> Result<()> {
    let [ours, stock] = &devices()?;
    let (device, targets) = (raw::device(ours), [Some(gpu::TEXTURE.format.into())]);
    let [program, stock_program] = [
        Program::new(ours, SHADER, &[], 0)?,
        Program::new(stock, SHADER, &[], 0)?,
    ];
    let commands = restart_hal::Commands::new(device)?;
    // SAFETY: each draw has a pipeline and indices, and nothing is submitted.
    unsafe {
        let driver = ash::Device::load(
            device.shared_instance().raw_instance().fp_v1_0(),
            device.raw_device().handle(),
        );
        let create = |restart| {
            restart_hal::create_render_pipeline(
                device,
                &program.descriptor(&targets),
                &Assembly::new(TOPOLOGY, restart),
            )
        };
        let plain = [0, 1].map(|_| {
            device
                .create_render_pipeline(&program.descriptor(&targets))
                .unwrap()
        });
        let stock_plain = [0, 1].map(|_| {
            raw::device(stock)
                .create_render_pipeline(&stock_program.descriptor(&targets))
                .unwrap()
        });
        let [fixed, dynamic] = [
            [create(Restart::On)?, create(Restart::On)?],
            [create(Restart::Dynamic)?, create(Restart::Dynamic)?],
        ];
        let [ash_fixed, ash_dynamic] = [
            create_with_ash(&driver, ours, Restart::On)?,
            create_with_ash(&driver, ours, Restart::Dynamic)?,
        ];

        let bind_and_draw = |gpu: &Gpu, pipelines: &[vulkan::RenderPipeline; 2]| {
            time(gpu, |encoder, number| {
                encoder.set_render_pipeline(&pipelines[number % 2]);
                encoder.draw_indexed(0, 3, 0, 0, 1);
            })
        };
        let switch = |rebind: usize| {
            time(ours, |encoder, number| {
                if number < rebind {
                    encoder.set_render_pipeline(&dynamic[number % 2]);
                }
                commands
                    .set_primitive_restart(encoder, TOPOLOGY, number % 2 == 0)
                    .unwrap();
                encoder.draw_indexed(0, 3, 0, 0, 1);
            })
        };
        let switch_with_ash = |rebind: usize| {
            time(ours, |encoder, number| {
                let commands = encoder.raw_handle();
                if number < rebind {
                    driver.cmd_bind_pipeline(
                        commands,
                        vk::PipelineBindPoint::GRAPHICS,
                        ash_dynamic[number % 2],
                    );
                    // Our bind turns restart off, so the same calls include this one.
                    driver.cmd_set_primitive_restart_enable(commands, false);
                }
                driver.cmd_set_primitive_restart_enable(commands, number % 2 == 0);
                driver.cmd_draw_indexed(commands, 3, 1, 0, 0, 0);
            })
        };
        let varying = Assembly::new(TOPOLOGY, Restart::Off).with_dynamic_topology();
        let varying = [0, 1].map(|_| {
            restart_hal::create_render_pipeline(device, &program.descriptor(&targets), &varying)
                .unwrap()
        });
        let command = |name: &std::ffi::CStr| {
            let command = device
                .shared_instance()
                .raw_instance()
                .get_device_proc_addr(driver.handle(), name.as_ptr());
            std::mem::transmute::<
                vk::PFN_vkVoidFunction,
                Option<unsafe extern "system" fn(vk::CommandBuffer, u32)>,
            >(command)
        };
        let setters = [
            c"vkCmdSetPrimitiveTopology",
            c"vkCmdSetPatchControlPointsEXT",
            c"vkCmdSetPrimitiveRestartIndexEXT",
        ]
        .map(command);
        // These are only recorded, so the pipeline need not have the state.
        macro_rules! set_and_draw {
            (|$encoder:ident, $odd:ident| $set:expr) => {
                time(ours, |$encoder, number| {
                    let $odd = number % 2;
                    $set;
                    $encoder.draw_indexed(0, 3, 0, 0, 1);
                })
            };
        }
        let set_with_ash = |setter: usize| {
            let set = setters[setter].unwrap();
            set_and_draw!(|encoder, odd| set(encoder.raw_handle(), 3 + odd as u32))
        };
        let topologies = std::hint::black_box([TOPOLOGY, Topology::TriangleStrip]);
        body(
            &|variant| match variant {
                0 => bind_and_draw(ours, &plain),
                1 => bind_and_draw(stock, &stock_plain),
                2 => bind_and_draw(ours, &fixed),
                3 => time(ours, |encoder, number| {
                    driver.cmd_bind_pipeline(
                        encoder.raw_handle(),
                        vk::PipelineBindPoint::GRAPHICS,
                        ash_fixed[number % 2],
                    );
                    driver.cmd_draw_indexed(encoder.raw_handle(), 3, 1, 0, 0, 0);
                }),
                4 => switch(1),
                5 => switch_with_ash(1),
                6 => switch(DRAWS),
                7 => switch_with_ash(DRAWS),
                8 => set_and_draw!(|encoder, odd| commands
                    .set_topology(encoder, TOPOLOGY, topologies[odd], false)
                    .unwrap()),
                9 => set_with_ash(0),
                10 => bind_and_draw(ours, &varying),
                11 => set_and_draw!(|encoder, odd| {
                    driver.cmd_bind_pipeline(
                        encoder.raw_handle(),
                        vk::PipelineBindPoint::GRAPHICS,
                        ash_fixed[odd],
                    );
                    driver.cmd_set_primitive_topology(
                        encoder.raw_handle(),
                        vk::PrimitiveTopology::TRIANGLE_LIST,
                    )
                }),
                12 => set_and_draw!(|encoder, odd| commands
                    .set_patch_size(encoder, 3 + odd as u32)
                    .unwrap()),
                13 => set_with_ash(1),
                14 => set_and_draw!(|encoder, odd| commands
                    .set_restart_value(encoder, IndexFormat::Uint32, 3 + odd as u32)
                    .unwrap()),
                _ => set_with_ash(2),
            },
            ours.features(),
        );

        [plain, fixed, dynamic, varying]
            .into_iter()
            .flatten()
            .for_each(|pipeline| device.destroy_render_pipeline(pipeline));
        stock_plain
            .into_iter()
            .for_each(|pipeline| raw::device(stock).destroy_render_pipeline(pipeline));
        [ash_fixed, ash_dynamic]
            .into_iter()
            .flatten()
            .for_each(|pipeline| driver.destroy_pipeline(pipeline, None));
    }
    Ok(())
}

/// Two pipelines that wgpu-hal's pass accepts, made with no help from wgpu-hal.
///
/// # Safety
///
/// `driver` is the device of `gpu`.
unsafe fn create_with_ash(
    driver: &ash::Device,
    gpu: &Gpu,
    restart: Restart,
) -> Result<[vk::Pipeline; 2]> {
    let module = naga::front::wgsl::parse_str(SHADER)?;
    let info =
        naga::valid::Validator::new(Default::default(), Default::default()).validate(&module)?;
    let words = naga::back::spv::write_vec(&module, &info, &Default::default(), None)?;
    let layout = vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL;
    let attachments = [vk::AttachmentDescription::default()
        .format(vk::Format::R8G8B8A8_UNORM)
        .samples(vk::SampleCountFlags::TYPE_1)
        .initial_layout(layout)
        .final_layout(layout)];
    let colors = [vk::AttachmentReference {
        attachment: 0,
        layout,
    }];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
    let input = Assembly::new(TOPOLOGY, restart).to_vk(gpu.features())?;
    let states = [
        vk::DynamicState::VIEWPORT,
        vk::DynamicState::SCISSOR,
        vk::DynamicState::PRIMITIVE_RESTART_ENABLE,
    ];
    let dynamic = vk::PipelineDynamicStateCreateInfo::default()
        .dynamic_states(&states[..if restart == Restart::Dynamic { 3 } else { 2 }]);
    let (vertex, rasterizer) = (
        Default::default(),
        vk::PipelineRasterizationStateCreateInfo::default()
            .rasterizer_discard_enable(true)
            .line_width(1.0),
    );
    // SAFETY: by the caller. A pipeline needs none of the other objects once it is created.
    unsafe {
        let module = driver
            .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
        let pass = driver.create_render_pass(
            &vk::RenderPassCreateInfo::default()
                .attachments(&attachments)
                .subpasses(&subpasses),
            None,
        )?;
        let layout = driver.create_pipeline_layout(&Default::default(), None)?;
        let stages = [vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::VERTEX)
            .module(module)
            .name(c"vertex")];
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&vertex)
            .input_assembly_state(&input)
            .rasterization_state(&rasterizer)
            .dynamic_state(&dynamic)
            .layout(layout)
            .render_pass(pass);
        let pipelines = driver
            .create_graphics_pipelines(vk::PipelineCache::null(), &[info; 2], None)
            .map_err(|(_, error)| error)?;
        driver.destroy_pipeline_layout(layout, None);
        driver.destroy_render_pass(pass, None);
        driver.destroy_shader_module(module, None);
        Ok([pipelines[0], pipelines[1]])
    }
}
