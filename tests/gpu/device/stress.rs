//! Many threads, devices and handles.

use std::collections::HashSet;

use wgpu::hal::vulkan::ShaderModule;

use crate::device::opening::open_raw;
use crate::harness::{allocations, shim, tools};
use crate::prelude::*;

#[test]
fn eight_threads_share_two_devices() {
    let rigs = [Rig::lavapipe(), Rig::open(adapter(SWIFTSHADER), EVERYTHING)];
    let work = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let all_dots = rigs.each_ref().map(|rig| Dots::new(rig));
        for _ in 0..25 {
            let dots = &all_dots[random.usize(..2)];
            let (device, mut desc) = (&dots.gpu.device, dots.descriptor());
            desc.primitive.topology = wgpu::PrimitiveTopology::PointList;
            let kinds = if dots.gpu.features().contains(Features::TESSELLATION) {
                5
            } else {
                4
            };
            let create = |_| match random.u8(..kinds) {
                0 => (device.create_render_pipeline(&desc), OFF),
                1 => (
                    restart::create_render_pipeline(device, &desc, &points(Restart::On)).unwrap(),
                    ON,
                ),
                kind @ (2 | 3) => (
                    restart::create_dynamic_pipeline(device, &desc, &points(Restart::Dynamic))
                        .unwrap()
                        .handle(kind == 2)
                        .clone(),
                    if kind == 2 { ON } else { OFF },
                ),
                _ => (
                    restart::create_render_pipeline(device, &desc, &patches(Restart::On)).unwrap(),
                    &[9, 11][..],
                ),
            };
            let (pipelines, expected): (Vec<_>, Vec<_>) = (0..4).map(create).unzip();
            dots.gpu
                .submit(|encoder| dots.record(encoder, &pipelines.iter().collect::<Vec<_>>()));
            drop(pipelines);
            assert_eq!(dots.rows(), expected);
        }
    };
    std::thread::scope(|scope| {
        for seed in 0..8 {
            let name = std::thread::current().name().unwrap().to_owned();
            std::thread::Builder::new()
                .name(name)
                .spawn_scoped(scope, move || work(seed))
                .unwrap();
        }
    });
}

#[test]
fn a_thousand_devices_leave_nothing_behind() {
    let rig = Rig::open(shim::adapter(SWIFTSHADER), EVERYTHING);
    let cycle = || {
        let ((), calls) = shim::log(|| drop(open_raw(&rig.adapter, EVERYTHING, |_| ()).unwrap()));
        assert_eq!(
            ["vkCreateDevice", "vkDestroyDevice"].map(|name| shim::count(&calls, name)),
            [1, 1]
        );
    };
    cycle();
    assert_eq!(
        allocations::measure(|| (0..1000).for_each(|_| cycle())).1,
        0
    );
}

#[test]
fn a_hundred_thousand_handles_leave_nothing_behind() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
    );
    let words = tools::glsl(
        "vert",
        "void main() { gl_Position = vec4(0); gl_PointSize = 1; }",
    );
    // SAFETY: glslang made the module, and nothing uses the pipelines.
    unsafe {
        // A ready module and no fragment stage keep each cycle short.
        let module: ShaderModule = device
            .create_shader_module(
                &wgpu::hal::ShaderModuleDescriptor {
                    label: None,
                    runtime_checks: Default::default(),
                },
                wgpu::hal::ShaderInput::SpirV(&words),
            )
            .unwrap();
        let vertex_stage = wgpu::hal::ProgrammableStage {
            module: &module,
            ..program.stage("main")
        };
        let desc = raw::Descriptor {
            vertex_processor: wgpu::hal::VertexProcessor::Standard {
                vertex_buffers: &[],
                vertex_stage,
            },
            fragment_stage: None,
            depth_stencil: gpu::depth_test(),
            ..program.descriptor(&[])
        };
        let cycle = || {
            let ((), calls) = shim::log(|| {
                device.destroy_render_pipeline(
                    restart_hal::create_render_pipeline(device, &desc, &points(Restart::Dynamic))
                        .unwrap(),
                )
            });
            assert!(calls.ends_with(&["vkCreateGraphicsPipelines", "vkDestroyPipeline"]));
        };
        cycle();
        assert_eq!(
            allocations::measure(|| (0..100_000).for_each(|_| cycle())).1,
            0
        );
        device.destroy_shader_module(module);
    }
}

/// The layer gives out unique handles, so this test alone draws without it.
#[test]
fn a_handle_that_the_driver_reuses_is_not_taken_for_the_old_pipeline() {
    let rig = Rig::open(shim::unvalidated_adapter(SWIFTSHADER), EVERYTHING);
    let dots = Dots::new(&rig);
    let mut desc = dots.descriptor();
    desc.primitive.topology = wgpu::PrimitiveTopology::PointList;
    let (mut once_dynamic, mut reuses) = (HashSet::new(), 0);
    for _ in 0..100 {
        let dynamic =
            restart::create_dynamic_pipeline(&rig.device, &desc, &points(Restart::Dynamic))
                .unwrap();
        once_dynamic.insert(shim::with(|state| state.last_pipeline));
        assert_eq!(dots.draw(&[dynamic.handle(true)]), [ON]);
        drop(dynamic);

        let plain = rig.device.create_render_pipeline(&desc);
        reuses += usize::from(once_dynamic.contains(&shim::with(|state| state.last_pipeline)));
        let (rows, calls) = shim::log(|| dots.draw(&[&plain]));
        assert!(rows == [OFF] && !calls.contains(&"vkCmdSetPrimitiveRestartEnable"));
    }
    assert!(reuses > 0, "the driver reused no handle");
}
