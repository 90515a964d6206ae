//! Dynamic restart on safe wgpu.

use crate::harness::shim;
use crate::prelude::*;

fn create(dots: &Dots<'_>) -> restart::DynamicPipeline {
    restart::create_dynamic_pipeline(
        &dots.gpu.device,
        &dots.descriptor(),
        &points(Restart::Dynamic),
    )
    .unwrap()
}

#[test]
fn both_settings_are_one_pipeline_of_the_driver_or_two_without_the_feature() {
    for (driver, request, expected) in [
        (LAVAPIPE, EVERYTHING, 1),
        (SWIFTSHADER, EVERYTHING, 1),
        (LAVAPIPE, without(Features::DYNAMIC_RESTART), 2),
    ] {
        let rig = Rig::open(shim::adapter(driver), request);
        let dots = Dots::new(&rig);
        let fixed =
            restart::create_render_pipeline(&rig.device, &dots.descriptor(), &points(Restart::Off))
                .unwrap();
        let (pipeline, calls) = shim::log(|| create(&dots));
        assert_eq!(shim::count(&calls, "vkCreateGraphicsPipelines"), expected);
        let [off, on] = [false, true].map(|enable| pipeline.handle(enable));
        assert_eq!(
            dots.draw(&[on, off, on, &fixed, on, on, off]),
            [ON, OFF, ON, OFF, ON, ON, OFF]
        );
        assert_eq!(
            shim::count(&shim::log(|| drop(pipeline)).1, "vkDestroyPipeline"),
            expected
        );
    }
}

#[test]
fn either_handle_outlives_the_other_on_any_thread() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    for (enable, expected) in [(false, OFF), (true, ON)] {
        let pipeline = create(&dots);
        let handle = pipeline.handle(enable).clone();
        std::thread::spawn(|| drop(pipeline)).join().unwrap();
        // This one would take over a table entry that was freed too early.
        let _other = restart::create_dynamic_pipeline(
            &rig.device,
            &dots.descriptor(),
            &patches(Restart::Dynamic),
        )
        .unwrap();
        assert_eq!(
            std::thread::scope(|scope| scope.spawn(|| dots.draw(&[&handle])).join().unwrap()),
            [expected]
        );
    }
}

#[test]
fn handles_may_be_dropped_before_their_commands_are_encoded_or_have_run() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let mut encoder = rig.device.create_command_encoder(&Default::default());
    let pipeline = create(&dots);
    dots.record(
        &mut encoder,
        &[pipeline.handle(true), pipeline.handle(false)],
    );
    drop(pipeline);
    rig.queue
        .submit([std::thread::spawn(|| encoder.finish()).join().unwrap()]);
    assert_eq!(dots.rows(), [ON, OFF]);
}

#[test]
fn pipelines_work_in_render_bundles() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let dynamic = create(&dots);
    let tessellated =
        restart::create_render_pipeline(&rig.device, &dots.descriptor(), &patches(Restart::On))
            .unwrap();
    let desc = wgpu::RenderBundleEncoderDescriptor {
        color_formats: &[Some(wgpu::TextureFormat::Rgba8Unorm)],
        sample_count: 1,
        ..Default::default()
    };
    let mut bundle = rig.device.create_render_bundle_encoder(&desc);
    bundle.set_index_buffer(dots.indices.slice(..), wgpu::IndexFormat::Uint16);
    for (row, pipeline) in (0..).zip([dynamic.handle(true), &tessellated, dynamic.handle(false)]) {
        bundle.set_pipeline(pipeline);
        bundle.draw_indexed(0..3, 0, row..row + 1);
    }
    let bundle = bundle.finish(&Default::default());
    rig.submit(|encoder| dots.pass(encoder).execute_bundles([&bundle]));
    assert_eq!(dots.rows(), [ON, &[9, 11], OFF]);
}

#[test]
fn each_handle_has_a_derived_layout_of_its_own() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let module = rig.shader(
        &(DOTS.replace("index % 8", "index % 8 + shift")
            + "@group(0) @binding(4) var<uniform> shift: u32;"),
    );
    let pipeline = restart::create_dynamic_pipeline(
        &rig.device,
        &gpu::descriptor(&module, None, &TARGETS),
        &points(Restart::Dynamic),
    )
    .unwrap();
    let shift = rig.buffer(&[2u32], Usages::UNIFORM);
    rig.submit(|encoder| {
        let mut pass = dots.pass(encoder);
        pass.set_index_buffer(dots.indices.slice(..), wgpu::IndexFormat::Uint16);
        for (row, handle) in (0..).zip([pipeline.handle(true), pipeline.handle(false)]) {
            pass.set_pipeline(handle);
            pass.set_bind_group(
                0,
                &rig.bind_group(
                    &handle.get_bind_group_layout(0),
                    &[(4, shift.as_entire_binding())],
                ),
                &[],
            );
            pass.draw_indexed(0..3, 0, row..row + 1);
        }
    });
    assert_eq!(dots.rows(), [&[3, 5][..], &[3, 5, 9]]);
}
