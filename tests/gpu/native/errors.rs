//! Every refusal of a pipeline. None reaches the driver, and the device works afterwards.

use ash::vk;

use crate::harness::{shim, tools};
use crate::prelude::*;

/// The error of both fronts, which must agree.
fn refusal(rig: &Rig, assembly: &Assembly<'_>) -> PipelineError {
    let dots = Dots::new(rig);
    let program = raw::Program::new(rig, DOTS, &[], 0).unwrap();
    let (errors, calls) = shim::log(|| {
        let safe =
            restart::create_render_pipeline(&rig.device, &dots.descriptor(), assembly).unwrap_err();
        // SAFETY: the descriptor is valid.
        let hal = unsafe {
            restart_hal::create_render_pipeline(
                raw::device(rig),
                &program.descriptor(&TARGETS),
                assembly,
            )
        }
        .unwrap_err();
        (safe, hal)
    });
    assert_eq!(calls, [""; 0]);
    assert_eq!(errors.0, errors.1);
    let next =
        restart::create_render_pipeline(&rig.device, &dots.descriptor(), &points(Restart::Off))
            .unwrap();
    assert_eq!(dots.draw(&[&next]), [OFF]);
    errors.0
}

fn with_spirv<'a>(topology: Topology, stages: SpirvStages<'a>) -> Assembly<'a> {
    // SAFETY: each of these is refused.
    unsafe { Assembly::new(topology, Restart::Off).with_spirv(stages) }
}

const PATCH: Topology = Topology::PatchList { control_points: 1 };

#[test]
fn a_feature_that_was_not_enabled_is_named_with_its_vuid() {
    let geometry = with_spirv(
        Topology::PointList,
        SpirvStages::default().with_geometry(tools::main_of(&[])),
    );
    let [control, evaluation] = tools::dot_stages("", "");
    let point_size = with_spirv(
        PATCH,
        SpirvStages::default()
            .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation)),
    );
    for (hidden, assembly, name, vuid) in [
        (
            Features::LIST_RESTART,
            points(Restart::On),
            "primitiveTopologyListRestart",
            "06252",
        ),
        (
            Features::LIST_RESTART,
            Assembly::new(Topology::LineListWithAdjacency, Restart::On),
            "primitiveTopologyListRestart",
            "06252",
        ),
        (
            Features::PATCH_RESTART,
            patches(Restart::On),
            "primitiveTopologyPatchListRestart",
            "06253",
        ),
        (
            Features::GEOMETRY,
            Assembly::new(Topology::TriangleStripWithAdjacency, Restart::Off),
            "geometryShader",
            "00429",
        ),
        (
            Features::TESSELLATION,
            patches(Restart::Off),
            "tessellationShader",
            "00430",
        ),
        (
            Features::TRIANGLE_FANS,
            Assembly::new(Topology::TriangleFan, Restart::Off),
            "triangleFans",
            "04452",
        ),
        (Features::GEOMETRY, geometry, "geometryShader", "00704"),
        (
            Features::STAGE_POINT_SIZE,
            point_size,
            "shaderTessellationAndGeometryPointSize",
            "08740",
        ),
    ] {
        let error = refusal(
            &Rig::open(shim::adapter(LAVAPIPE), without(hidden)),
            &assembly,
        );
        assert!(
            matches!(error, PipelineError::MissingFeature { feature, .. } if feature == hidden),
            "{error}"
        );
        assert!(
            error.to_string().contains(name) && error.to_string().contains(vuid),
            "{error}"
        );
        // Adjacency has a fallback, and a geometry stage has none.
        if hidden == Features::GEOMETRY {
            assert_eq!(
                error.to_string().contains("create_portable_pipeline"),
                vuid == "00429"
            );
        }
    }
}

#[test]
fn patches_and_tessellation_stages_go_together() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let stages = Tessellation::new(DOTS);
    let of = |control_points| Assembly::new(Topology::PatchList { control_points }, Restart::Off);
    let spirv = SpirvStages::default().with_tessellation(tools::main_of(&[]), tools::main_of(&[]));
    for (assembly, expected, words) in [
        (
            of(0).with_tessellation(stages),
            PipelineError::PatchSize {
                control_points: 0,
                limit: 32,
            },
            "01214",
        ),
        (
            of(33).with_tessellation(stages),
            PipelineError::PatchSize {
                control_points: 33,
                limit: 32,
            },
            "01214",
        ),
        (of(3), PipelineError::PatchesWithoutTessellation, "08889"),
        (
            points(Restart::Off).with_tessellation(stages),
            PipelineError::TessellationWithoutPatches,
            "08888",
        ),
        (
            with_spirv(PATCH, spirv).with_tessellation(stages),
            PipelineError::TessellationGivenTwice,
            "keep one",
        ),
        (
            Assembly::new(Topology::LineLoop, Restart::Off),
            PipelineError::LineLoop,
            "create_portable_pipeline",
        ),
    ] {
        assert_eq!(refusal(&rig, &assembly), expected);
        assert!(expected.to_string().contains(words));
    }
}

#[test]
fn bad_spirv_is_refused() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let [control, evaluation] = tools::dot_stages(
        "layout(set = 1, binding = 6) uniform Block { float shift; };",
        "gl_Position.x += shift;",
    );
    let fault = |control: SpirvStage<'_>, entries: &[wgpu::BindGroupLayoutEntry]| {
        let stages = SpirvStages::default().with_tessellation(control, tools::main_of(&evaluation));
        match refusal(
            &rig,
            &with_spirv(PATCH, stages.with_bind_group_layout(1, entries)),
        ) {
            PipelineError::Spirv { stage, error } => (stage, error),
            other => panic!("{other}"),
        }
    };
    let changed = |at: usize, word: u32| [&control[..at], &[word], &control[at + 1..]].concat();
    for words in [
        vec![],
        control[..4].to_vec(),
        changed(0, 0x0302_2307),
        changed(1, 0x2_0000),
        changed(3, 0),
        changed(5, 17),
        changed(5, !0),
        control[..control.len() - 1].to_vec(),
        control[..5].to_vec(),
    ] {
        assert!(matches!(
            fault(tools::main_of(&words), &[]),
            ("control", SpirvError::Malformed { .. })
        ));
    }
    assert_eq!(
        fault(tools::main_of(&vec![0; MAX_SHADER_BYTES / 4 + 1]), &[]),
        ("control", SpirvError::TooLarge)
    );
    assert_eq!(
        fault(SpirvStage::new(&control, "other"), &[]),
        ("control", SpirvError::MissingEntryPoint("other".into()))
    );
    assert_eq!(
        fault(tools::main_of(&evaluation), &[]),
        ("control", SpirvError::MissingEntryPoint("main".into()))
    );

    let entry = |binding| gpu::buffer_entry(binding, wgpu::BufferBindingType::Uniform);
    for entry in [
        entry(0),
        wgpu::BindGroupLayoutEntry {
            visibility: wgpu::ShaderStages::FRAGMENT,
            ..entry(6)
        },
    ] {
        assert_eq!(
            fault(tools::main_of(&control), &[entry]),
            (
                "evaluation",
                SpirvError::MissingBinding {
                    group: 1,
                    binding: 6
                }
            )
        );
    }

    let lines = tools::glsl(
        "geom",
        "layout(lines) in; layout(points, max_vertices = 1) out; void main() {}",
    );
    let assembly = with_spirv(
        Topology::TriangleFan,
        SpirvStages::default().with_geometry(tools::main_of(&lines)),
    );
    assert_eq!(
        refusal(&rig, &assembly),
        PipelineError::Spirv {
            stage: "geometry",
            error: SpirvError::InputPrimitive
        }
    );
}

#[test]
fn dynamic_restart_on_wgpu_hal_needs_its_feature_and_vertex_input() {
    let rig = Rig::open(adapter(LAVAPIPE), without(Features::DYNAMIC_RESTART));
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &[], 0).unwrap(),
    );
    let mut desc = program.descriptor(&TARGETS);
    // SAFETY: each is refused before the descriptor is used.
    unsafe {
        let error = restart_hal::create_render_pipeline(device, &desc, &points(Restart::Dynamic))
            .unwrap_err();
        assert!(matches!(
            error,
            PipelineError::MissingFeature {
                feature: Features::DYNAMIC_RESTART,
                ..
            }
        ));
        desc.vertex_processor = wgpu::hal::VertexProcessor::Mesh {
            task_stage: None,
            mesh_stage: program.stage("vertex"),
        };
        let dynamic = Assembly::new(Topology::TriangleList, Restart::Dynamic);
        assert_eq!(
            restart_hal::create_render_pipeline(device, &desc, &dynamic).err(),
            Some(PipelineError::MeshPipeline)
        );
        assert_eq!(
            restart_hal::create_portable_pipeline(device, &desc, &dynamic, &Default::default())
                .err(),
            Some(PipelineError::MeshPipeline)
        );
    }
}

#[test]
fn each_restart_setting_has_its_function_on_wgpu() {
    let rig = Rig::open(adapter(LAVAPIPE), without(Features::PATCH_RESTART));
    let dots = Dots::new(&rig);
    let (device, desc) = (&rig.device, dots.descriptor());
    assert_eq!(
        restart::create_render_pipeline(device, &desc, &points(Restart::Dynamic)).err(),
        Some(PipelineError::WrongFunction {
            call: "create_dynamic_pipeline"
        })
    );
    assert_eq!(
        restart::create_dynamic_pipeline(device, &desc, &points(Restart::On)).err(),
        Some(PipelineError::WrongFunction {
            call: "create_render_pipeline"
        })
    );
    let error =
        restart::create_dynamic_pipeline(device, &desc, &patches(Restart::Dynamic)).unwrap_err();
    assert!(matches!(
        error,
        PipelineError::MissingFeature {
            feature: Features::PATCH_RESTART,
            ..
        }
    ));
}

#[test]
fn a_device_that_we_did_not_open_is_an_error() {
    for rig in [
        Rig::stock(adapter(LAVAPIPE)),
        Rig::open(gl_adapter(), EVERYTHING),
    ] {
        let dots = Dots::new(&rig);
        assert_eq!(
            restart::create_render_pipeline(&rig.device, &dots.descriptor(), &points(Restart::Off))
                .err(),
            Some(PipelineError::ForeignDevice)
        );
        assert_eq!(
            restart::create_dynamic_pipeline(
                &rig.device,
                &dots.descriptor(),
                &points(Restart::Dynamic)
            )
            .err(),
            Some(PipelineError::ForeignDevice)
        );
    }
    let rig = Rig::stock(adapter(LAVAPIPE));
    let program = raw::Program::new(&rig, DOTS, &[], 0).unwrap();
    // SAFETY: the descriptor is valid.
    let created = unsafe {
        restart_hal::create_render_pipeline(
            raw::device(&rig),
            &program.descriptor(&TARGETS),
            &points(Restart::Off),
        )
    };
    assert_eq!(created.err(), Some(PipelineError::ForeignDevice));
    assert_eq!(
        restart_hal::Commands::new(raw::device(&rig)).err(),
        Some(DrawError::ForeignDevice)
    );
}

#[test]
fn what_wgpu_refuses_reaches_its_scope_and_leaves_the_next_pipeline_plain() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    let mut desc = dots.descriptor();
    desc.multisample.count = 3;
    for restart in [Restart::On, Restart::Dynamic] {
        let scope = rig.device.push_error_scope(wgpu::ErrorFilter::Validation);
        let error = match restart {
            Restart::On => {
                restart::create_render_pipeline(&rig.device, &desc, &patches(restart)).unwrap_err()
            }
            _ => {
                restart::create_dynamic_pipeline(&rig.device, &desc, &patches(restart)).unwrap_err()
            }
        };
        assert!(
            matches!(&error, PipelineError::Rejected(message) if message.contains("Sample count 3")),
            "{error}"
        );
        assert!(
            pollster::block_on(scope.pop())
                .unwrap()
                .to_string()
                .contains("'dots'")
        );

        let mut plain = dots.descriptor();
        plain.primitive.topology = wgpu::PrimitiveTopology::PointList;
        assert_eq!(
            dots.draw(&[&rig.device.create_render_pipeline(&plain)]),
            [OFF]
        );
    }
}

#[test]
fn a_destroyed_device_is_an_error() {
    let rig = Rig::lavapipe();
    let dots = Dots::new(&rig);
    rig.device.destroy();
    assert_eq!(
        restart::create_render_pipeline(&rig.device, &dots.descriptor(), &points(Restart::On))
            .err(),
        Some(DeviceError::Lost.into())
    );
}

/// The shim plays a wgpu that creates a further pipeline along the way. It is unknown then which
/// of the two was meant.
#[test]
fn a_pipeline_that_wgpu_builds_in_another_way_is_an_error() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let program = raw::Program::new(&rig, DOTS, &[], 0).unwrap();
    let (device, desc) = (raw::device(&rig), program.descriptor(&TARGETS));
    // SAFETY: the descriptor is valid, and nothing uses the further pipeline.
    let created = unsafe {
        let further =
            || device.destroy_render_pipeline(device.create_render_pipeline(&desc).unwrap());
        shim::during_next_shader(&further, || {
            restart_hal::create_render_pipeline(device, &desc, &points(Restart::Dynamic))
        })
    };
    assert!(matches!(created, Err(PipelineError::NotApplied(_))));
}

#[test]
fn the_mapping_for_ash_has_every_topology_and_checks_features() {
    use Topology::*;
    // In the order of `VkPrimitiveTopology`.
    let topologies = [
        PointList,
        LineList,
        LineStrip,
        TriangleList,
        TriangleStrip,
        TriangleFan,
        LineListWithAdjacency,
        LineStripWithAdjacency,
        TriangleListWithAdjacency,
        TriangleStripWithAdjacency,
        PATCH,
    ];
    for (raw, topology) in (0..).zip(topologies) {
        for (restart, enable) in [(Restart::Off, 0), (Restart::On, 1), (Restart::Dynamic, 0)] {
            let state = Assembly::new(topology, restart)
                .to_vk(Features::all())
                .unwrap();
            assert_eq!(
                (state.topology, state.primitive_restart_enable),
                (vk::PrimitiveTopology::from_raw(raw), enable)
            );
        }
    }
    assert!(points(Restart::On).to_vk(Features::empty()).is_err());
    assert!(
        Assembly::new(Topology::TriangleStrip, Restart::On)
            .to_vk(Features::empty())
            .is_ok()
    );
}
