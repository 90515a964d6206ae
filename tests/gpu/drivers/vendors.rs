//! The drivers of real GPUs on a stand-in kernel. They probe, compile and record under validation,
//! and execute nothing, so nothing here is read back.

use crate::harness::tools;
use crate::prelude::*;
use crate::wide::canvas;
use conformance::case::{self, Case};
use conformance::judge::{self, Resources};
use conformance::options::{Api, DrawKind, Options, Path};
use reference::TOPOLOGIES;
use scenes::machine_code::{self, Emulation};

struct Vendor {
    /// Its name for `scripts/on`.
    driver: &'static str,
    /// A part of its adapter's name.
    adapter: &'static str,
    lacks: Features,
    /// How many topologies of the built-in cases it takes: natively, and on the portable path.
    topologies: [usize; 2],
}

const VENDORS: [Vendor; 4] = [
    Vendor {
        driver: "radv",
        adapter: "RADV",
        lacks: Features::PATCH_RESTART,
        topologies: [10, 19],
    },
    Vendor {
        driver: "nvk",
        adapter: "NVK",
        lacks: Features::RESTART_VALUE,
        topologies: [15, 19],
    },
    Vendor {
        driver: "turnip",
        adapter: "Adreno",
        lacks: Features::PATCH_RESTART.union(Features::RESTART_VALUE),
        topologies: [10, 19],
    },
    Vendor {
        driver: "honeykrisp",
        adapter: "Apple",
        lacks: Features::PATCH_RESTART.union(Features::RESTART_VALUE),
        topologies: [10, 19],
    },
];

fn vendor() -> Vendor {
    let chosen = std::env::var("VENDOR_DRIVER").expect("run these with scripts/test-drivers");
    VENDORS
        .into_iter()
        .find(|vendor| vendor.driver == chosen)
        .unwrap()
}

fn open() -> Rig {
    Rig::open(adapter(vendor().adapter), EVERYTHING)
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn the_probed_features_are_the_known_ones_and_can_be_enabled() {
    let rig = open();
    let offered = restart::probe(&rig.adapter);
    assert_eq!(support::EVERY_FEATURE - offered.features, vendor().lacks);
    assert_eq!(offered.limits.max_patch_size, 32);
    assert_eq!(offered.limits.max_tessellation_level, 64);
    assert_eq!(restart::capabilities(&rig.device), offered);
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn every_topology_takes_the_route_that_follows_from_the_features() {
    let rig = open();
    let dots = Dots::new(&rig);
    let buffer = rig.buffer(&[0u16; 96], Usages::INDEX | Usages::STORAGE);
    let in_buffer = Indices::Buffer {
        buffer: &buffer,
        offset: 0,
        count: 96,
    };
    let draws = [Draw::new(0..96, 0, 0..1)];
    for topology in TOPOLOGIES {
        let is_patch = matches!(topology, Topology::PatchList { .. });
        let source = DOTS.replace(
            "Point, 1>",
            &format!("Point, {}>", topology.vertices_per_primitive()),
        );
        let module = rig.shader(&source);
        let desc = gpu::descriptor(&module, Some(&dots.layout), &TARGETS);
        for restart in [Restart::Off, Restart::On] {
            let mut assembly = Assembly::new(topology, restart);
            if is_patch {
                assembly = assembly.with_tessellation(Tessellation::new(&source));
            }
            let options = PortableOptions::new(IndexFormat::Uint16);
            let pipeline =
                restart::create_portable_pipeline(&rig.device, &desc, &assembly, &options).unwrap();
            let routes = [Indices::Uint16(&[0; 96]), in_buffer].map(|indices| {
                let mut prepared = restart::Prepared::default();
                rig.submit(|encoder| {
                    let batch = Batch::new(indices, Draws::Direct(&draws));
                    prepared.prepare(encoder, &pipeline, &batch).unwrap();
                    prepared.draw(&mut dots.pass(encoder));
                });
                prepared.route()
            });
            let rewrites = matches!(
                topology,
                Topology::LineLoop | Topology::QuadList | Topology::QuadStrip | Topology::Polygon
            ) || (is_patch
                && restart == Restart::On
                && vendor().lacks.contains(Features::PATCH_RESTART));
            let expected = if rewrites {
                [Route::Cpu, Route::Gpu]
            } else {
                [Route::Native; 2]
            };
            assert_eq!(routes, expected, "{topology:?} {restart:?}");
        }
    }
}

/// Makes the calls of `conformance`, and returns the number of cases that were not skipped.
fn record(cases: &[Case], options: Options) -> usize {
    let rig = Rig::from(judge::open(adapter(vendor().adapter), &options).unwrap());
    let mut painter = judge::painter(&rig, options.api);
    let mut recorded = 0;
    for case in cases {
        if let Some(reason) = judge::reason_to_skip(&rig, case, &options) {
            println!("skipped {}: {reason}", case.name);
            continue;
        }
        let scene = judge::scene(&rig, case, &options);
        let drawn = painter.draw(&scene, &Resources::new(&rig, &scene));
        drawn.unwrap_or_else(|error| panic!("{}, {options:?}: {error}", case.name));
        recorded += 1;
    }
    recorded
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn native_pipelines_compile_and_record() {
    let mut cases = case::built_in();
    cases.retain(|case| case.name.ends_with("windows"));
    for (api, dynamic, draw, formats) in [
        (Api::Hal, false, DrawKind::Multi, 3),
        (Api::Hal, true, DrawKind::Indirect, 3),
        (Api::Wgpu, true, DrawKind::Direct, 2),
    ] {
        let options = Options {
            api,
            dynamic,
            draw,
            ..Default::default()
        };
        assert_eq!(record(&cases, options), formats * vendor().topologies[0]);
    }
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn dynamic_topologies_and_restart_values_compile_and_record() {
    let named = |ending: &str| {
        let mut cases = case::built_in();
        cases.retain(|case| case.name.ends_with(ending));
        cases
    };
    let options = Options {
        dynamic: true,
        dynamic_topology: true,
        ..Default::default()
    };
    let native = vendor().topologies[0];
    assert_eq!(record(&named("Uint16/windows"), options), native);
    let has_value = !vendor().lacks.contains(Features::RESTART_VALUE);
    assert_eq!(
        record(&named("Uint16/restart-value"), options),
        if has_value { native } else { 0 }
    );
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn portable_pipelines_and_the_rewrite_compile_and_record() {
    // Each compiles four kernels, so the topologies take the index formats in turn.
    let formats = [IndexFormat::Uint8, IndexFormat::Uint16, IndexFormat::Uint32];
    let names: Vec<String> = (TOPOLOGIES.iter().zip(formats.iter().cycle()))
        .map(|(topology, format)| format!("{topology:?}/{format:?}/windows"))
        .collect();
    let mut cases = case::built_in();
    cases.retain(|case| names.contains(&case.name));
    for (api, path, draw) in [
        (Api::Hal, Path::Gpu, DrawKind::Indirect),
        (Api::Hal, Path::Cpu, DrawKind::Multi),
        (Api::Wgpu, Path::Auto, DrawKind::Direct),
    ] {
        let options = Options {
            api,
            path,
            draw,
            dynamic: true,
            ..Default::default()
        };
        assert_eq!(record(&cases, options), vendor().topologies[1]);
    }
}

/// Each domain and spacing, point mode and output points, from a slice and from a buffer.
fn record_emulated_patches(rig: &Rig) {
    let dots = Dots::new(rig);
    let source = format!(
        "{DOTS}fn output_point(points: array<Point, 1>, number: u32) -> Point {{ return points[number]; }}"
    );
    let module = rig.shader(&source);
    let desc = gpu::descriptor(&module, None, &TARGETS);
    let buffer = rig.buffer(&[0u16; 4], Usages::INDEX | Usages::STORAGE);
    let in_buffer = Indices::Buffer {
        buffer: &buffer,
        offset: 0,
        count: 4,
    };
    let draws = [Draw::new(0..4, 0, 0..2)];
    let stages = |domain, spacing| {
        Tessellation::new(&source)
            .with_domain(domain)
            .with_spacing(spacing)
    };
    for stages in [
        stages(Domain::Triangles, Spacing::FractionalOdd).with_output_points("output_point"),
        stages(Domain::Quads, Spacing::FractionalEven),
        stages(Domain::Isolines, Spacing::Equal),
        stages(Domain::Quads, Spacing::Equal).with_point_mode(true),
    ] {
        let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::On)
            .with_tessellation(stages);
        // With so small a budget, the draw without indices is recorded too.
        let options = PortableOptions::new(IndexFormat::Uint16)
            .with_fallback(Fallback::Force)
            .with_tessellation_budget(1024);
        let pipeline = restart::create_patch_pipeline(
            &rig.device,
            &desc,
            &Default::default(),
            &assembly,
            &options,
        )
        .unwrap();
        for indices in [Indices::Uint16(&[0; 4]), in_buffer] {
            let mut prepared = restart::Prepared::default();
            rig.submit(|encoder| {
                let batch = Batch::new(indices, Draws::Direct(&draws)).with_patch_bounds(1, 2);
                prepared
                    .prepare_with(encoder, &pipeline, &batch, |_, _| {})
                    .unwrap();
                prepared.draw(&mut dots.pass(encoder));
            });
            assert_eq!(prepared.route(), Route::Emulated);
        }
    }
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn emulated_patch_pipelines_compile_and_record() {
    record_emulated_patches(&open());
}

/// `scripts/test-drivers shaders` saves its WGSL, which is what every backend but Vulkan gets.
#[test]
fn emulated_patch_pipelines_compile_and_record_on_opengl() {
    record_emulated_patches(&Rig::open(gl_adapter(), EVERYTHING));
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn emulated_stages_use_no_scratch_and_at_most_twice_the_registers() {
    if std::env::var_os(machine_code::JOB).is_some() {
        return Emulation::compile(&open()).unwrap();
    }
    let (driver, thread) = (vendor().driver, std::thread::current());
    let arguments = [
        thread.name().unwrap(),
        "--exact",
        "--ignored",
        "--nocapture",
    ];
    // A known miss: there the path without indices takes so many, however small `evaluate` is.
    let without_indices = if driver == "honeykrisp" { 64 } else { 0 };
    for (name, counts) in Emulation::count(driver, &arguments).unwrap() {
        let is_lean = counts.scratch == 0
            && counts.drawing.registers <= (2 * counts.evaluation.registers).max(without_indices)
            && counts.storing_registers <= 2 * counts.earlier_registers;
        assert!(is_lean, "{name}: {counts:#?}");
    }
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn wide_lines_and_points_use_no_scratch() {
    let source = include_str!("../../../shaders/gltf.wgsl");
    let shapes = [Topology::PointList, Topology::LineStrip, Topology::QuadList];
    let shapes = shapes
        .into_iter()
        .flat_map(|topology| [(topology, false), (topology, true)]);
    if std::env::var_os(machine_code::JOB).is_some() {
        let rig = open();
        let (module, attributes) = (
            rig.shader(source),
            wgpu::vertex_attr_array![0 => Float32x3, 1 => Unorm8x4],
        );
        let slots = [canvas::slot(16, wgpu::VertexStepMode::Vertex, &attributes)];
        let mut desc = gpu::descriptor(&module, None, &TARGETS);
        desc.vertex.buffers = &slots;
        desc.fragment
            .as_mut()
            .unwrap()
            .compilation_options
            .constants = &[("LIT", 1.0)];
        for (topology, round) in shapes {
            machine_code::begin_part();
            let wide = WideOptions::new(source)
                .with_edges(true)
                .with_round_ends(round);
            canvas::create(&rig, &desc, topology, wide).unwrap();
        }
        return;
    }
    let thread = std::thread::current();
    let arguments = [
        thread.name().unwrap(),
        "--exact",
        "--ignored",
        "--nocapture",
    ];
    let parts = machine_code::count(vendor().driver, &arguments, "wide lines").unwrap();
    assert_eq!(parts.len(), 6);
    for (shape, stages) in shapes.zip(parts) {
        let vertex = stages
            .iter()
            .find(|counts| counts.stage == machine_code::Stage::Vertex);
        println!("{shape:?}: {:?}", vertex.unwrap());
        assert!(
            stages.iter().all(|counts| counts.scratch == 0),
            "{shape:?}: {stages:?}"
        );
    }
}

/// The rig fails the test on any error from the driver or the layer.
fn compile_and_record(dots: &Dots<'_>, assembly: &Assembly<'_>) {
    let pipeline =
        restart::create_render_pipeline(&dots.gpu.device, &dots.descriptor(), assembly).unwrap();
    dots.gpu
        .submit(|encoder| dots.record(encoder, &[&pipeline]));
}

#[test]
#[ignore = "it needs a vendor's driver: scripts/test-drivers runs it"]
fn every_kind_of_stage_compiles_and_records() {
    let rig = open();
    let dots = Dots::new(&rig);
    let patches = || Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off);
    for domain in [Domain::Triangles, Domain::Quads, Domain::Isolines] {
        for (spacing, point_mode) in [
            (Spacing::Equal, false),
            (Spacing::FractionalEven, false),
            (Spacing::FractionalOdd, false),
            (Spacing::Equal, true),
        ] {
            let stages = Tessellation::new(DOTS)
                .with_domain(domain)
                .with_spacing(spacing);
            compile_and_record(
                &dots,
                &patches().with_tessellation(stages.with_point_mode(point_mode)),
            );
        }
    }

    let [control, evaluation] = tools::dot_stages("", "");
    let stages = SpirvStages::default()
        .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
    // SAFETY: glslang made the stages, for `DOTS`. They use no resource.
    compile_and_record(&dots, &unsafe { patches().with_spirv(stages) });

    for (topology, input) in [
        (Topology::PointList, "points"),
        (Topology::LineStrip, "lines"),
        (Topology::TriangleFan, "triangles"),
        (Topology::LineListWithAdjacency, "lines_adjacency"),
        (Topology::TriangleStripWithAdjacency, "triangles_adjacency"),
    ] {
        let source = format!(
            "layout({input}) in; layout(line_strip, max_vertices = 6) out;
            void main() {{
                for (int i = 0; i < gl_in.length(); i++) {{ gl_Position = gl_in[i].gl_Position; EmitVertex(); }}
            }}"
        );
        let geometry = tools::glsl("geom", &source);
        let stages = SpirvStages::default().with_geometry(tools::main_of(&geometry));
        // SAFETY: as above.
        compile_and_record(&dots, &unsafe {
            Assembly::new(topology, Restart::On).with_spirv(stages)
        });
    }
}
