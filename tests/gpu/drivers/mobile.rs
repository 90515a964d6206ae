//! Mobile drivers, played on lavapipe: what is withheld from them.

use ash::vk::{self, DriverId};

use crate::harness::shim;
use crate::prelude::*;

fn play(driver: DriverId, major: u32, max_draw_indirect_count: u32) -> wgpu::Adapter {
    let release = vk::make_api_version(0, major, 0, 0);
    shim::with(|state| state.driver = Some((driver, release, max_draw_indirect_count)));
    shim::adapter(LAVAPIPE)
}

#[test]
fn dynamic_state_that_is_known_to_be_broken_is_not_offered() {
    let topology = Features::DYNAMIC_TOPOLOGY;
    let all = topology | Features::DYNAMIC_RESTART | Features::DYNAMIC_PATCH_SIZE;
    let offered = restart::probe(&adapter(LAVAPIPE)).features;
    assert!(offered.contains(all));
    for (driver, major, draws, withheld) in [
        (DriverId::ARM_PROPRIETARY, 43, !0, all),
        (DriverId::ARM_PROPRIETARY, 47, 1, all),
        (DriverId::ARM_PROPRIETARY, 47, !0, topology),
        (DriverId::ARM_PROPRIETARY, 51, 1, topology),
        (DriverId::IMAGINATION_PROPRIETARY, 1, !0, topology),
        (DriverId::SAMSUNG_PROPRIETARY, 24, !0, Features::empty()),
    ] {
        let played = restart::probe(&play(driver, major, draws)).features;
        assert_eq!(offered - played, withheld, "{driver:?} {major} {draws}");
    }
}

#[test]
fn samsung_gets_a_dynamic_topology_only_with_dynamic_restart() {
    let rig = Rig::open(play(DriverId::SAMSUNG_PROPRIETARY, 24, !0), EVERYTHING);
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
    );
    for restart in [Restart::Off, Restart::On, Restart::Dynamic] {
        let assembly = points(restart).with_dynamic_topology();
        // SAFETY: the descriptor is the shader's, and nothing uses the pipeline.
        let created = unsafe {
            restart_hal::create_render_pipeline(device, &program.descriptor(&TARGETS), &assembly)
                .map(|pipeline| device.destroy_render_pipeline(pipeline))
        };
        match created {
            Ok(()) => assert_eq!(restart, Restart::Dynamic),
            Err(error) => assert!(
                restart != Restart::Dynamic && error.to_string().contains("`Restart::Dynamic`")
            ),
        }
    }
}
