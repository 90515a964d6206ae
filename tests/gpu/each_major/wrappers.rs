//! What each major of wgpu must still do for the wrappers to work.

use wgpu::BufferUsages as Usages;
use wgpu::hal::{CommandEncoder as _, Device as _};
use wgpu_restart::*;

use super::gpu::{self, Gpu};
use super::rig::*;
use super::{judge, raw, restart, restart_hal, wgpu};
use crate::harness::tools;
use conformance::case;
use conformance::options::{Api, DrawKind, Options, Path};

#[test]
fn the_built_in_cases_pass() {
    let cases = case::built_in();
    for (driver, api, path, dynamic, passed) in [
        (
            LAVAPIPE,
            Api::Hal,
            Path::Native,
            true,
            crate::drivers::conformance::native_on_hal(),
        ),
        (LAVAPIPE, Api::Wgpu, Path::Native, true, 72),
        (LAVAPIPE, Api::Wgpu, Path::Cpu, false, 188),
        (SWIFTSHADER, Api::Hal, Path::Gpu, true, 143),
        (SWIFTSHADER, Api::Wgpu, Path::Gpu, true, 188),
    ] {
        let options = Options {
            api,
            path,
            dynamic,
            draw: DrawKind::Multi,
            ..Default::default()
        };
        let rig = Rig::from(judge::open(adapter(driver), &options).unwrap());
        let tally = judge::run(&rig, &cases, &options);
        println!("{driver} {api:?} {path:?}\n{tally}");
        assert_eq!((tally.passed, tally.failures.len()), (passed, 0));
    }
}

/// This needs `vkCreateShaderModule`, `vkCreateGraphicsPipelines` and `vkCmdBindPipeline`. Without
/// `vkDestroyPipeline`, a token would reach the layer.
#[test]
fn wgsl_patches_draw_with_dynamic_restart() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let pipeline = restart::create_dynamic_pipeline(
        &rig.device,
        &dots.descriptor(),
        &patches(Restart::Dynamic),
    )
    .unwrap();
    assert_eq!(
        dots.draw(&[pipeline.handle(true), pipeline.handle(false)]),
        [&[9, 11][..], &[9, 11, 15]]
    );
}

/// This needs naga's spills to keep their form, or at least their meaning.
#[test]
fn output_points_and_loops_draw_on_both_fronts() {
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(f32(i)); }
        fn control(p: array<vec4f, 2>) -> Levels { return Levels(vec4f(1), vec2f(1)); }
        fn made(p: array<vec4f, 2>, number: u32) -> f32 { return p[number % 2].x; }
        fn evaluate(p: array<f32, 5>, coord: vec2f) -> vec4f {
            var sum = 0.5;
            for (var i = 0; i < 5; i++) { sum += p[i]; }
            return vec4f(sum / 8 - 1, 0.875, 0, 1);
        }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";
    let rig = Rig::lavapipe();
    let (dots, module) = (Dots::new(&rig), rig.shader(source));
    let stages = Tessellation::new(source)
        .with_output_points("made")
        .with_point_mode(true);
    let assembly = Assembly::new(Topology::PatchList { control_points: 2 }, Restart::Off)
        .with_tessellation(stages);
    let pipeline = restart::create_render_pipeline(
        &rig.device,
        &gpu::descriptor(&module, None, &TARGETS),
        &assembly,
    )
    .unwrap();
    rig.submit(|encoder| {
        let mut pass = dots.pass(encoder);
        pass.set_pipeline(&pipeline);
        pass.draw(0..4, 0..1);
    });
    assert_eq!(dots.rows(), [[2, 12]]);

    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, source, &[], 0).unwrap(),
    );
    // SAFETY: the descriptor is valid, and `record_raw` waits for the commands.
    unsafe {
        let pipeline =
            restart_hal::create_render_pipeline(device, &program.descriptor(&TARGETS), &assembly)
                .unwrap();
        dots.record_raw(|encoder| {
            raw::in_pass(encoder, &dots.target, |encoder| {
                encoder.set_render_pipeline(&pipeline);
                encoder.draw(1, 2, 0, 1);
            })
        });
        device.destroy_render_pipeline(pipeline);
    }
    assert_eq!(dots.rows(), [[7]]);
}

/// wgpu-hal numbers entries in the order given, and wgpu sorts them first. The one that the vertex
/// stage does not see counts too. This also needs `vkCreateDescriptorSetLayout`.
#[test]
fn a_spirv_stage_reads_a_uniform_a_texture_and_immediates_at_sparse_bindings() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let uniform = |binding| gpu::buffer_entry(binding, wgpu::BufferBindingType::Uniform);
    let ty = wgpu::BindingType::Texture {
        sample_type: wgpu::TextureSampleType::Uint,
        view_dimension: Default::default(),
        multisampled: false,
    };
    let entries = [
        uniform(40),
        wgpu::BindGroupLayoutEntry { ty, ..uniform(7) },
        wgpu::BindGroupLayoutEntry {
            visibility: wgpu::ShaderStages::FRAGMENT,
            ..uniform(5)
        },
    ];
    let [control, evaluation] = tools::dot_stages(
        "layout(binding = 40) uniform Block { uint one; };
        layout(binding = 7) uniform utexture2D two;
        layout(push_constant) uniform Immediates { uint four; };
        layout(binding = 99) uniform Unused { uint never; };",
        "gl_Position.x -= (one + texelFetch(two, ivec2(0), 0).x + four) / 8.0;",
    );
    let stages = SpirvStages::default()
        .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
    // SAFETY: glslang made the stages for this layout.
    let assembly = unsafe {
        Assembly::new(Topology::PatchList { control_points: 1 }, Restart::On)
            .with_spirv(stages.with_bind_group_layout(0, &entries))
    };
    let [one, decoy] = [1u32, 100].map(|value| rig.buffer(&[value; 4], Usages::UNIFORM));
    let two = rig.sampled([1, 1], wgpu::TextureFormat::R32Uint, &[2u32]);
    let moved_back_by_seven = [[9 - 7, 11 - 7]];

    let (group_layout, layout) = rig.layouts(&entries, 4);
    let pipeline = restart::create_render_pipeline(
        &rig.device,
        &gpu::descriptor(&dots.module, Some(&layout), &TARGETS),
        &assembly,
    )
    .unwrap();
    rig.submit(|encoder| {
        let mut pass = dots.pass(encoder);
        let resources = [
            (40, one.as_entire_binding()),
            (7, wgpu::BindingResource::TextureView(&two)),
            (5, decoy.as_entire_binding()),
        ];
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &rig.bind_group(&group_layout, &resources), &[]);
        pass.set_immediates(0, &4u32.to_ne_bytes());
        pass.set_index_buffer(dots.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.draw_indexed(0..3, 0, 0..1);
    });
    assert_eq!(dots.rows(), moved_back_by_seven);

    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &entries, 4).unwrap(),
    );
    // SAFETY: the draw above left the resources in the states that this one needs.
    unsafe {
        let pipeline =
            restart_hal::create_render_pipeline(device, &program.descriptor(&TARGETS), &assembly)
                .unwrap();
        let draw = |group: &_| {
            dots.record_raw(|encoder| {
                raw::in_pass(encoder, &dots.target, |encoder| {
                    encoder.set_render_pipeline(&pipeline);
                    encoder.set_bind_group(program.layout(), 0, group, &[]);
                    encoder.set_immediates(program.layout(), 0, &[4]);
                    restart_hal::Commands::new(device)
                        .unwrap()
                        .set_index_buffer(
                            encoder,
                            raw::buffer(&dots.indices),
                            0,
                            IndexFormat::Uint16,
                        )
                        .unwrap();
                    encoder.draw_indexed(0, 3, 0, 0, 1);
                })
            })
        };
        program
            .with_bind_group(&[(40, &one), (5, &decoy)], &[(7, &two)], draw)
            .unwrap();
        device.destroy_render_pipeline(pipeline);
    }
    assert_eq!(dots.rows(), moved_back_by_seven);
}

/// Copies into a buffer that only the evaluation stage reads, and draws.
pub fn read_after_copy(gpu: &Gpu) -> Vec<Vec<usize>> {
    let dots = Dots::new(gpu);
    let entries = [gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)];
    let [control, evaluation] = tools::dot_stages(
        "layout(binding = 0) uniform Block { uint shift; };",
        "gl_Position.x += shift / 8.0;",
    );
    let stages = SpirvStages::default()
        .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
    // SAFETY: glslang made the stages for this layout.
    let assembly = unsafe {
        Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
            .with_spirv(stages.with_bind_group_layout(0, &entries))
    };
    let (group_layout, layout) = gpu.layouts(&entries, 0);
    let pipeline = restart::create_render_pipeline(
        &gpu.device,
        &gpu::descriptor(&dots.module, Some(&layout), &TARGETS),
        &assembly,
    )
    .unwrap();
    let (source, shift) = (
        gpu.buffer(&[3u32; 4], Usages::COPY_SRC),
        gpu.buffer(&[0u32; 4], Usages::UNIFORM | Usages::COPY_DST),
    );
    gpu.submit(|encoder| {
        encoder.copy_buffer_to_buffer(&source, 0, &shift, 0, None);
        let mut pass = dots.pass(encoder);
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(
            0,
            &gpu.bind_group(&group_layout, &[(0, shift.as_entire_binding())]),
            &[],
        );
        pass.draw(0..1, 0..1);
    });
    dots.rows()
}

/// This needs `vkCmdPipelineBarrier`: `device::without_the_barrier_wrapper_there_is_a_hazard`.
#[test]
fn barriers_cover_the_tessellation_stages() {
    assert_eq!(read_after_copy(&Rig::lavapipe()), [[11]]);
}

/// The state of a device is freed in `vkDestroyDevice`, and there is room for 256.
#[test]
fn dropping_a_device_frees_its_slot() {
    let rig = Rig::open(adapter(SWIFTSHADER), EVERYTHING);
    for _ in 0..260 {
        // SAFETY: every adapter has these limits.
        let opened = unsafe {
            restart_hal::open(
                &rig.adapter.as_hal::<wgpu::hal::api::Vulkan>().unwrap(),
                wgpu::Features::empty(),
                &Default::default(),
                &Default::default(),
                &EVERYTHING,
            )
        };
        assert!(
            restart_hal::capabilities(&opened.unwrap().device)
                .features
                .contains(Features::LIST_RESTART)
        );
    }
}

/// wgpu-hal compiles the vertex stage, and forgets it when the fragment stage fails. The library
/// frees it, and learns from `vkDestroyShaderModule` what is left to free.
#[test]
fn a_failure_inside_wgpu_hal_leaks_no_module() {
    let rig = Rig::lavapipe();
    let source = DOTS.replace("return vec4f(1);", "return vec4f(UNSET);") + "override UNSET: f32;";
    let program = raw::Program::new(&rig, &source, &[], 0).unwrap();
    // SAFETY: the descriptor is valid, but for the constant.
    let created = unsafe {
        restart_hal::create_render_pipeline(
            raw::device(&rig),
            &program.descriptor(&TARGETS),
            &points(Restart::On),
        )
    };
    assert!(matches!(created, Err(PipelineError::Rejected(message)) if message.contains("UNSET")));
}

#[test]
fn a_device_has_the_features_and_limits_that_wgpu_would_give_it() {
    let strict = wgpu::InstanceFlags::from_name("STRICT_WEBGPU_COMPLIANCE");
    for flag in [None, strict] {
        let instance = || {
            let mut desc = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
            (desc.backends, desc.flags) = (
                wgpu::Backends::VULKAN,
                desc.flags | flag.unwrap_or(desc.flags),
            );
            wgpu::Instance::new(desc)
        };
        let mut desc = wgpu::DeviceDescriptor {
            required_features: wgpu::Features::POLYGON_MODE_LINE,
            ..Default::default()
        };
        desc.required_limits.max_storage_buffers_per_shader_stage = 12;
        desc.required_limits.max_bind_groups = 2;
        let stock = pollster::block_on(find_adapter(&instance(), LAVAPIPE).request_device(&desc))
            .unwrap()
            .0;
        let adapter = find_adapter(&instance(), LAVAPIPE);
        let opened =
            pollster::block_on(restart::request_device(&adapter, &desc, &EVERYTHING)).unwrap();
        let rig = Rig::from(Gpu::new(adapter, opened));
        assert_eq!(
            (rig.device.features(), rig.device.limits()),
            (stock.features(), stock.limits())
        );
    }
}

#[test]
fn one_prepared_serves_two_passes_then_another_instance_and_reports_a_lost_device() {
    let mut prepared = restart::Prepared::default();
    let rigs = [Rig::lavapipe(), Rig::open(adapter(SWIFTSHADER), EVERYTHING)];
    let mut last = None;
    let draws = [Draw::new(0..3, 0, 0..1)];
    let batch = |indices| Batch::new(Indices::Uint16(indices), Draws::Direct(&draws));
    for rig in rigs.iter().rev() {
        let [first, second] = [Dots::new(rig), Dots::new(rig)];
        let options = PortableOptions::new(IndexFormat::Uint16).with_fallback(Fallback::Force);
        let pipeline = last.insert(
            restart::create_portable_pipeline(
                &rig.device,
                &first.descriptor(),
                &points(Restart::On),
                &options,
            )
            .unwrap(),
        );
        // Commands that are never submitted must not spoil anything.
        prepared
            .prepare(
                &mut rig.device.create_command_encoder(&Default::default()),
                pipeline,
                &batch(&INDICES),
            )
            .unwrap();
        rig.submit(|encoder| {
            for (dots, indices) in [(&first, &[0, 1, 2]), (&second, &[4, 5, 6])] {
                prepared
                    .prepare(encoder, pipeline, &batch(indices))
                    .unwrap();
                prepared.draw(&mut dots.pass(encoder));
            }
        });
        assert_eq!([first.rows(), second.rows()], [[[0, 1, 2]], [[4, 5, 6]]]);
    }

    let mut encoder = rigs[0].device.create_command_encoder(&Default::default());
    rigs[0].device.destroy();
    assert_eq!(
        restart::Prepared::default().prepare(&mut encoder, &last.unwrap(), &batch(&INDICES)),
        Err(DeviceError::Lost.into())
    );
    drop(prepared);
}

#[test]
fn a_primitive_state_converts_to_what_it_draws() {
    let strip = wgpu::PrimitiveState {
        topology: wgpu::PrimitiveTopology::LineStrip,
        strip_index_format: Some(wgpu::IndexFormat::Uint16),
        ..Default::default()
    };
    assert_eq!(
        Assembly::from(strip),
        Assembly::new(Topology::LineStrip, Restart::On)
    );
    assert_eq!(
        Assembly::from(wgpu::PrimitiveState::default()),
        Assembly::new(Topology::TriangleList, Restart::Off)
    );
}
