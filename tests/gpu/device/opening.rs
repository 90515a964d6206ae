//! Probing and opening.

use ash::vk;
use pollster::block_on;
use wgpu::hal::api::Vulkan;

use crate::harness::shim;
use crate::prelude::*;
use conformance::lavapipe::Lavapipe;
use support::EVERY_FEATURE;

const NOTHING: DeviceRequest = without(EVERY_FEATURE);

pub fn open_raw<'next>(
    adapter: &wgpu::Adapter,
    request: DeviceRequest,
    callback: impl FnOnce(restart_hal::DeviceCreateArgs<'_, 'next>),
) -> Result<wgpu::hal::OpenDevice<Vulkan>, OpenError> {
    // SAFETY: every adapter has these limits, and the callbacks add what lavapipe has.
    unsafe {
        restart_hal::open_with_callback(
            &adapter.as_hal::<Vulkan>().unwrap(),
            wgpu::Features::empty(),
            &Default::default(),
            &Default::default(),
            &request,
            callback,
        )
    }
}

#[test]
fn the_validation_layer_is_live() {
    let rig = Rig::lavapipe();
    // SAFETY: the layer refuses this before the driver has it, and a null buffer may be destroyed.
    unsafe {
        let device = raw::device(&rig).raw_device();
        let buffer = device.create_buffer(&vk::BufferCreateInfo::default().size(4), None);
        device.destroy_buffer(buffer.unwrap_or_default(), None);
    }
    assert!(
        take_errors()
            .iter()
            .any(|error| error.contains("VUID-VkBufferCreateInfo"))
    );
}

#[test]
fn without_the_barrier_wrapper_there_is_a_hazard() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    crate::each_major::wrappers::read_after_copy(&rig);
    assert_eq!(take_errors(), [""; 0]);
    shim::with(|state| state.narrow_barriers = true);
    crate::each_major::wrappers::read_after_copy(&rig);
    assert!(
        take_errors()
            .iter()
            .any(|error| error.contains("SYNC-HAZARD-READ-AFTER-WRITE"))
    );
}

#[test]
fn each_driver_reports_what_it_has() {
    let lavapipe = restart::probe(&adapter(LAVAPIPE));
    let info = adapter(LAVAPIPE).get_info();
    let is_old = Lavapipe::detect(&info.driver, &info.driver_info) < Some(Lavapipe::NEW);
    assert_eq!(
        EVERY_FEATURE - lavapipe.features,
        if is_old {
            Features::RESTART_VALUE
        } else {
            Features::empty()
        }
    );
    assert_eq!(
        (
            lavapipe.limits.max_patch_size,
            lavapipe.limits.max_tessellation_level
        ),
        (32, 64)
    );
    let swiftshader = restart::probe(&adapter(SWIFTSHADER));
    assert_eq!(
        swiftshader.features,
        Features::LIST_RESTART
            | Features::DYNAMIC_RESTART
            | Features::INDEX_UINT8
            | Features::TRIANGLE_FANS
            | Features::DYNAMIC_TOPOLOGY
            | Features::PROVOKING_VERTEX_LAST
    );
    assert_eq!(swiftshader.limits, Limits::default());
    assert_eq!(restart::probe(&gl_adapter()), Capabilities::default());

    let instance = gpu::instance(wgpu::Backends::VULKAN);
    // SAFETY: the instance is only read.
    let adapters =
        unsafe { restart_hal::enumerate_adapters(instance.as_hal::<Vulkan>().unwrap(), None) };
    let of = |driver| {
        adapters
            .iter()
            .find(|(exposed, _)| exposed.info.name.contains(driver))
            .unwrap()
            .1
    };
    assert_eq!([of(LAVAPIPE), of(SWIFTSHADER)], [lavapipe, swiftshader]);
}

#[test]
fn only_what_is_requested_is_enabled() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), NOTHING);
    let plain = shim::with(|state| state.last_device.clone());
    assert_eq!(restart::capabilities(&rig.device), Capabilities::default());
    assert_eq!(
        [
            plain.features.tessellation_shader,
            plain.features.geometry_shader
        ],
        [0, 0]
    );

    let added = |request| {
        let _rig = Rig::open(rig.adapter.clone(), request);
        let mut info = shim::with(|state| state.last_device.clone());
        info.extensions
            .retain(|name| !plain.extensions.contains(name));
        info.chain
            .retain(|(ty, _)| plain.chain.iter().all(|(other, _)| other != ty));
        info
    };
    let info = added(
        DeviceRequest::new()
            .with_required(Features::PATCH_RESTART)
            .with_optional(Features::TESSELLATION),
    );
    assert_eq!(info.extensions, ["VK_EXT_primitive_topology_list_restart"]);
    assert_eq!(
        info.chain,
        [(
            vk::StructureType::PHYSICAL_DEVICE_PRIMITIVE_TOPOLOGY_LIST_RESTART_FEATURES_EXT,
            [0, 1]
        )]
    );
    assert_eq!(
        [
            info.features.tessellation_shader,
            info.features.geometry_shader
        ],
        [1, 0]
    );

    let dynamic = DeviceRequest::new().with_required(Features::DYNAMIC_RESTART);
    assert_eq!(added(dynamic).extensions, [""; 0]);
    assert_eq!(
        added(dynamic.without_vulkan_1_3()).extensions,
        ["VK_EXT_extended_dynamic_state2"]
    );
}

#[test]
fn a_device_older_than_its_instance_takes_dynamic_restart_from_the_extension() {
    shim::with(|state| state.api_version = Some(vk::API_VERSION_1_2));
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let dots = Dots::new(&rig);
    let pipeline = restart::create_dynamic_pipeline(
        &rig.device,
        &dots.descriptor(),
        &points(Restart::Dynamic),
    )
    .unwrap();
    let (rows, calls) = shim::log(|| dots.draw(&[pipeline.handle(true)]));
    assert_eq!(rows, [ON]);
    assert_eq!(
        [
            "vkCmdSetPrimitiveRestartEnable",
            "vkCmdSetPrimitiveRestartEnableEXT"
        ]
        .map(|name| shim::count(&calls, name)),
        [0, 1]
    );
}

#[test]
fn byte_indices_come_from_either_extension() {
    for (khr, name) in [
        (false, "VK_EXT_index_type_uint8"),
        (true, "VK_KHR_index_type_uint8"),
    ] {
        shim::with(|state| state.khr_uint8 = khr);
        let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
        let enabled = shim::with(|state| state.last_device.extensions.clone());
        assert!(rig.features().contains(Features::INDEX_UINT8));
        assert!(
            enabled
                .iter()
                .filter(|other| other.contains("uint8"))
                .eq([name])
        );
    }
}

#[test]
fn a_portability_subset_has_fans_only_if_it_says_so() {
    for (offered, request, enabled) in [
        (false, EVERYTHING, false),
        (true, EVERYTHING, true),
        (true, NOTHING, false),
    ] {
        shim::with(|state| state.subset_with_fans = Some(offered));
        let rig = Rig::open(shim::adapter(LAVAPIPE), request);
        assert_eq!(
            restart::probe(&rig.adapter)
                .features
                .contains(Features::TRIANGLE_FANS),
            offered
        );
        assert_eq!(rig.features().contains(Features::TRIANGLE_FANS), enabled);
        let info = shim::with(|state| state.last_device.clone());
        assert_eq!(info.triangle_fans, enabled);
        assert_eq!(
            info.extensions
                .iter()
                .filter(|name| *name == "VK_KHR_portability_subset")
                .count(),
            1
        );
    }
}

#[test]
fn a_callback_adds_extensions_features_and_structures() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), NOTHING);
    let mut provoking =
        vk::PhysicalDeviceProvokingVertexFeaturesEXT::default().provoking_vertex_last(true);
    let mut shared = vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT::default()
        .primitive_topology_patch_list_restart(true);
    let (provoking, shared) = (&mut provoking, &mut shared);
    open_raw(
        &rig.adapter,
        DeviceRequest::new().with_required(Features::LIST_RESTART),
        move |args| {
            args.extensions.push(ash::ext::provoking_vertex::NAME);
            args.core_features.wide_lines = vk::TRUE;
            *args.create_info = args.create_info.push_next(provoking).push_next(shared);
        },
    )
    .unwrap();
    let info = shim::with(|state| state.last_device.clone());
    assert!(
        info.extensions
            .iter()
            .any(|name| name == "VK_EXT_provoking_vertex")
            && info.features.wide_lines == vk::TRUE
    );
    assert!(info.chain.contains(&(
        vk::StructureType::PHYSICAL_DEVICE_PROVOKING_VERTEX_FEATURES_EXT,
        [1, 0]
    )));
    assert!(info.chain.contains(&(
        vk::StructureType::PHYSICAL_DEVICE_PRIMITIVE_TOPOLOGY_LIST_RESTART_FEATURES_EXT,
        [1, 1]
    )));
}

#[test]
fn a_required_feature_that_is_missing_is_named() {
    let request = DeviceRequest::new()
        .with_required(Features::LIST_RESTART | Features::PATCH_RESTART)
        .with_optional(Features::all());
    let error = open_raw(&adapter(SWIFTSHADER), request, |_| ())
        .err()
        .unwrap();
    assert_eq!(error, OpenError::MissingFeatures(Features::PATCH_RESTART));
    assert!(
        error
            .to_string()
            .contains("primitiveTopologyPatchListRestart")
    );

    let error = block_on(restart::request_device(
        &gl_adapter(),
        &Default::default(),
        &request,
    ))
    .unwrap_err();
    assert_eq!(
        error,
        OpenError::MissingFeatures(Features::LIST_RESTART | Features::PATCH_RESTART)
    );
    assert_eq!(
        Rig::open(gl_adapter(), EVERYTHING).features(),
        Features::empty()
    );
}

#[test]
fn a_descriptor_beyond_the_adapter_is_refused_in_the_words_of_wgpu() {
    let adapter = adapter(LAVAPIPE);
    let limits = wgpu::Limits {
        max_bind_groups: 99,
        ..Default::default()
    };
    for (desc, word) in [
        (
            wgpu::DeviceDescriptor {
                required_limits: limits,
                ..Default::default()
            },
            "max_bind_groups",
        ),
        (
            wgpu::DeviceDescriptor {
                required_features: wgpu::Features::TEXTURE_COMPRESSION_ASTC_HDR,
                ..Default::default()
            },
            "ASTC_HDR",
        ),
    ] {
        let error = block_on(restart::request_device(&adapter, &desc, &EVERYTHING)).unwrap_err();
        assert!(
            matches!(&error, OpenError::Rejected(message) if message.contains(word)),
            "{error}"
        );
    }
}

/// It takes every slot, so it runs in a process of its own.
#[test]
fn the_limit_on_open_devices_is_an_error() {
    if std::env::var_os("ALONE").is_none() {
        // Under the launcher of current Mesa, `current_exe` is the dynamic loader.
        let mut alone = std::process::Command::new(std::env::args_os().next().unwrap());
        let output = alone
            .env("ALONE", "1")
            .args([
                "--exact",
                std::thread::current().name().unwrap(),
                "--nocapture",
            ])
            .output()
            .unwrap();
        return assert!(
            output.status.success()
                && String::from_utf8_lossy(&output.stdout).contains("reached the limit")
        );
    }
    let adapter = shim::unvalidated_adapter(SWIFTSHADER);
    let mut open: Vec<_> = (0..256)
        .map(|_| open_raw(&adapter, EVERYTHING, |_| ()).unwrap())
        .collect();
    let (refused, calls) = shim::log(|| open_raw(&adapter, EVERYTHING, |_| ()).err());
    assert_eq!(refused, Some(OpenError::TooManyDevices { limit: 256 }));
    assert_eq!(
        shim::count(&calls, "vkCreateDevice"),
        shim::count(&calls, "vkDestroyDevice")
    );

    // The last slot has wrappers of its own.
    open.pop();
    let rig = Rig::open(adapter, EVERYTHING);
    let dots = Dots::new(&rig);
    let pipeline = restart::create_dynamic_pipeline(
        &rig.device,
        &dots.descriptor(),
        &points(Restart::Dynamic),
    )
    .unwrap();
    assert_eq!(
        dots.draw(&[pipeline.handle(true), pipeline.handle(false)]),
        [ON, OFF]
    );
    println!("reached the limit");
}
