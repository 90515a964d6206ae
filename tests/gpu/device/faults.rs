//! Each Vulkan call fails in turn. When the rig is dropped, the layer reports whatever leaked.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;

use crate::device::opening::open_raw;
use crate::harness::{shim, tools};
use crate::prelude::*;

const FAULTS: [(vk::Result, DeviceError); 3] = [
    (
        vk::Result::ERROR_OUT_OF_HOST_MEMORY,
        DeviceError::OutOfMemory,
    ),
    (
        vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
        DeviceError::OutOfMemory,
    ),
    (vk::Result::ERROR_DEVICE_LOST, DeviceError::Lost),
];

/// wgpu logs the faults too. Only the layer must have nothing to say.
fn forgive_logged_faults() {
    let errors = take_errors();
    assert!(
        errors.iter().all(|error| !error.contains("VALIDATION")),
        "{errors:#?}"
    );
}

/// Fails the first call of `work`, then the second, until it gets through. Returns how many it has.
fn fail_in_turn<E: std::fmt::Debug + PartialEq + From<DeviceError>>(
    mut work: impl FnMut() -> Result<(), E>,
) -> usize {
    for passing in 0.. {
        for (result, expected) in FAULTS {
            shim::with(|state| state.fault = Some((passing, result)));
            let outcome = work();
            forgive_logged_faults();
            if shim::with(|state| state.fault.take()).is_some() {
                assert_eq!(outcome, Ok(()));
                return passing;
            }
            // wgpu-hal does not expect every call to report a lost device, and logs it as such.
            let unexpected =
                expected == DeviceError::Lost && outcome == Err(DeviceError::Unexpected.into());
            assert!(
                outcome == Err(expected.into()) || unexpected,
                "call {passing} with {result:?}: {outcome:?}"
            );
        }
    }
    unreachable!()
}

#[test]
fn opening_a_device() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let (count, calls) =
        shim::log(|| fail_in_turn(|| open_raw(&rig.adapter, EVERYTHING, |_| ()).map(drop)));
    assert!(count >= 2);
    assert_eq!(
        shim::count(&calls, "vkCreateDevice") - FAULTS.len(),
        shim::count(&calls, "vkDestroyDevice")
    );

    shim::with(|state| state.fault = Some((0, vk::Result::ERROR_INITIALIZATION_FAILED)));
    let opened = pollster::block_on(restart::request_device(
        &rig.adapter,
        &Default::default(),
        &EVERYTHING,
    ));
    assert_eq!(opened.err(), Some(DeviceError::Unexpected.into()));
    assert!(take_errors()[0].contains("ERROR_INITIALIZATION_FAILED"));
}

#[test]
fn creating_pipelines_on_wgpu_hal() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), without(Features::DYNAMIC_RESTART));
    let dynamic = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let [control, evaluation] = tools::dot_stages("", "");
    let stages = SpirvStages::default()
        .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
    // SAFETY: the stages and descriptors are valid, and nothing uses the pipelines.
    unsafe {
        let (device, program) = (
            raw::device(&dynamic),
            raw::Program::new(&dynamic, DOTS, &[], 0).unwrap(),
        );
        let spirv = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::On)
            .with_spirv(stages);
        let create = |assembly: &Assembly<'_>| {
            restart_hal::create_render_pipeline(device, &program.descriptor(&TARGETS), assembly)
                .map(|pipeline| device.destroy_render_pipeline(pipeline))
        };
        // The render pass is created once, and kept.
        assert!(fail_in_turn(|| create(&points(Restart::On))) >= 3);
        assert_eq!(
            [points(Restart::Dynamic), spirv, patches(Restart::Dynamic)]
                .map(|assembly| fail_in_turn(|| create(&assembly))),
            [3, 5, 6]
        );

        let (device, program) = (
            raw::device(&rig),
            raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
        );
        let two = || {
            restart_hal::create_portable_pipeline(
                device,
                &program.descriptor(&TARGETS),
                &points(Restart::Dynamic),
                &Default::default(),
            )
        };
        assert!(fail_in_turn(|| two().map(|pipeline| pipeline.destroy(device))) >= 6);
    }
}

#[test]
fn preparing_on_wgpu_hal() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), without(Features::LIST_RESTART));
    let dots = Dots::new(&rig);
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
    );
    let arguments = rig.buffer(&[3u32, 1, 0, 0, 0], Usages::STORAGE);
    let batch = Batch::new(
        Indices::Uint16(&INDICES),
        Draws::Indirect {
            buffer: raw::buffer(&arguments),
            offset: 0,
            count: 1,
            max_indices: 3,
        },
    );
    // SAFETY: the arguments are in their state, and `record` waits for the commands.
    let count = fail_in_turn(|| unsafe {
        let fault = shim::with(|state| state.fault.take());
        let pipeline = restart_hal::create_portable_pipeline(
            device,
            &program.descriptor(&TARGETS),
            &points(Restart::On),
            &PortableOptions::new(IndexFormat::Uint16),
        )
        .unwrap();
        let mut prepared = restart_hal::Prepared::default();
        let mut frame = |fault| {
            let outcome = raw::record(
                &rig,
                &dots.target,
                &[(&arguments, wgpu::BufferUses::STORAGE_READ_ONLY)],
                |encoder| {
                    shim::with(|state| state.fault = fault);
                    let outcome = (
                        prepared.prepare(device, encoder, &pipeline, &batch),
                        shim::with(|state| state.fault.take()),
                    );
                    raw::in_pass(encoder, &dots.target, |encoder| {
                        prepared.draw(encoder, &pipeline)
                    });
                    outcome
                },
            );
            assert_eq!(dots.rows(), [ON][..usize::from(outcome.0.is_ok())]);
            outcome
        };
        let (outcome, unused_fault) = frame(fault);
        assert_eq!(frame(None).0, Ok(()));
        prepared.destroy(device);
        pipeline.destroy(device);
        shim::with(|state| state.fault = unused_fault);
        outcome
    });
    assert!(count >= 15, "{count}");
}

/// wgpu gives up a device when one of its own calls fails. Ours, which follow its two modules and
/// precede its pipeline, must leave the device usable.
#[test]
fn our_calls_on_wgpu() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let create = || {
        restart::create_dynamic_pipeline(
            &rig.device,
            &dots.descriptor(),
            &patches(Restart::Dynamic),
        )
    };
    create().unwrap();
    for (passing, (result, expected)) in
        (2..6).flat_map(|passing| FAULTS.map(|fault| (passing, fault)))
    {
        shim::with(|state| state.fault = Some((passing, result)));
        assert_eq!(create().err(), Some(expected.into()));
        assert_eq!(dots.draw(&[create().unwrap().handle(true)]), [[9, 11]]);
    }
}

/// Each of its four buffers is created, and then bound to memory.
#[test]
fn preparing_on_wgpu() {
    use crate::portable::drawing::{ALL, ANY_USE, FORCED, create, draw, in_buffer};
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let (pipeline, indices) = (
        create(&dots, points(Restart::On), FORCED),
        rig.buffer(&INDICES, ANY_USE),
    );
    let batch = Batch::new(in_buffer(&indices, 0, 3), Draws::Direct(&ALL));
    draw(&dots, &mut Default::default(), &pipeline, batch).unwrap();
    // Four buffers. wgpu leaks its own descriptor sets for the output when those fail, so they pass.
    let calls = ["vkCreateBuffer", "vkBindBufferMemory"];
    for (failing, passing) in (0..4).flat_map(|passing| calls.map(|call| (call, passing))) {
        let mut prepared = restart::Prepared::default();
        let fault = Some((passing, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        shim::with(|state| (state.fault, state.failing) = (fault, Some(failing)));
        assert_eq!(
            draw(&dots, &mut prepared, &pipeline, batch),
            Err(DeviceError::OutOfMemory.into())
        );
        assert_eq!(draw(&dots, &mut prepared, &pipeline, batch).unwrap(), [ON]);
    }
}

#[test]
fn the_calls_of_wgpu_itself() {
    for passing in [0, 1, 2, 7, 8] {
        let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
        let dots = Dots::new(&rig);
        shim::with(|state| state.fault = Some((passing, vk::Result::ERROR_OUT_OF_HOST_MEMORY)));
        let error = restart::create_dynamic_pipeline(
            &rig.device,
            &dots.descriptor(),
            &patches(Restart::Dynamic),
        )
        .unwrap_err();
        assert!(
            matches!(error, PipelineError::Device(_)),
            "call {passing}: {error}"
        );
        forgive_logged_faults();
    }
}

#[test]
fn a_panic_in_the_callback_of_open() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let (outcome, calls) = shim::log(|| {
        catch_unwind(AssertUnwindSafe(|| {
            open_raw(&rig.adapter, EVERYTHING, |_| panic!("the user's")).is_ok()
        }))
    });
    assert!(outcome.is_err() && !calls.contains(&"vkCreateDevice"));
    assert!(open_raw(&rig.adapter, EVERYTHING, |_| ()).is_ok());
}

#[test]
fn a_panic_in_the_handler_of_uncaptured_errors() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    rig.device
        .on_uncaptured_error(std::sync::Arc::new(|_| panic!("the user's")));
    let mut desc = dots.descriptor();
    desc.multisample.count = 3;
    assert!(
        catch_unwind(AssertUnwindSafe(|| restart::create_render_pipeline(
            &rig.device,
            &desc,
            &patches(Restart::On)
        )))
        .is_err()
    );

    (desc.multisample.count, desc.primitive.topology) = (1, wgpu::PrimitiveTopology::PointList);
    let plain = rig.device.create_render_pipeline(&desc);
    assert_eq!(
        dots.draw(&[
            &plain,
            &restart::create_render_pipeline(&rig.device, &desc, &points(Restart::On)).unwrap()
        ]),
        [OFF, ON]
    );
}
