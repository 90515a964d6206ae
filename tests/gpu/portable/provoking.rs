//! The provoking vertex beside other pipelines, unstated, and where it is refused. `conformance` and
//! the comparison with OpenGL draw it for every topology.

use crate::harness::shim;
use crate::prelude::*;
use ProvokingVertex::{First, Last};

const FEATURE: Features = Features::PROVOKING_VERTEX_LAST;

/// The first three vertices cover the target, and so do the first, second and fourth. Red is the
/// number of the provoking one.
const SHADER: &str = "
struct Point { @builtin(position) position: vec4f, @location(0) @interpolate(flat) index: u32 }
@vertex fn vertex(@builtin(vertex_index) index: u32) -> Point {
    return Point(vec4f(f32(index == 1u) * 4 - 1, f32(index >= 2u) * 4 - 1, 0, 1), index);
}
@fragment fn fragment(point: Point) -> @location(0) vec4f { return vec4f(f32(point.index) / 255, 0, 0, 1); }";

fn stated(topology: Topology, vertex: Option<ProvokingVertex>) -> Assembly<'static> {
    let assembly = Assembly::new(topology, Restart::Off);
    vertex.map_or(assembly.clone(), |vertex| {
        assembly.with_provoking_vertex(vertex)
    })
}

fn portable(
    rig: &Rig,
    assembly: &Assembly<'_>,
    fallback: Fallback,
) -> Result<restart::PortablePipeline, PipelineError> {
    let (module, options) = (
        rig.shader(SHADER),
        PortableOptions::default().with_fallback(fallback),
    );
    restart::create_portable_pipeline(
        &rig.device,
        &gpu::descriptor(&module, None, &TARGETS),
        assembly,
        &options,
    )
}

/// Draws four vertices without indices, directly and indirectly, with each assembly. They share a
/// pass with a pipeline of wgpu's own, whose provoking vertex comes last in the result.
fn provoking(rig: &Rig, assemblies: &[Assembly<'_>]) -> (Vec<u8>, Vec<bool>) {
    let module = rig.shader(SHADER);
    let stock = rig
        .device
        .create_render_pipeline(&gpu::descriptor(&module, None, &TARGETS));
    let pipelines: Vec<_> = assemblies
        .iter()
        .map(|assembly| portable(rig, assembly, Fallback::Allow).unwrap())
        .collect();
    let buffer = &rig.buffer(&[4u32, 1, 0, 0], Usages::INDIRECT | Usages::STORAGE);
    let (direct, width) = ([Draw::new(0..4, 0, 0..1)], assemblies.len() as u32 + 1);
    let indirect = Draws::Indirect {
        buffer,
        offset: 0,
        count: 1,
        max_indices: 4,
    };
    let [directly, indirectly] = [Draws::Direct(&direct), indirect].map(|draws| {
        let target = rig.target([width, 1], wgpu::TextureFormat::Rgba8Unorm);
        rig.submit(|encoder| {
            let prepare = |pipeline| {
                let mut prepared = restart::Prepared::default();
                prepared
                    .prepare(encoder, pipeline, &Batch::new(Indices::None, draws))
                    .unwrap();
                prepared
            };
            let prepared: Vec<_> = pipelines.iter().map(prepare).collect();
            let mut pass = gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::WHITE, None);
            for (x, prepared) in (0..).zip(&prepared) {
                pass.set_scissor_rect(x, 0, 1, 1);
                prepared.draw(&mut pass);
            }
            pass.set_scissor_rect(width - 1, 0, 1, 1);
            pass.set_pipeline(&stock);
            pass.draw(0..3, 0..1);
        });
        let pixels: Vec<[u8; 4]> = rig.read_texture(&target);
        pixels.iter().map(|pixel| pixel[0]).collect::<Vec<u8>>()
    });
    assert_eq!(directly, indirectly);
    (
        directly,
        pipelines
            .iter()
            .map(|pipeline| pipeline.is_native())
            .collect(),
    )
}

#[test]
fn a_stated_vertex_provokes_everywhere_and_an_unstated_one_is_the_backends() {
    let assemblies = [
        stated(Topology::TriangleList, None),
        stated(Topology::TriangleList, Some(First)),
        stated(Topology::TriangleList, Some(Last)),
        stated(Topology::QuadList, None),
        stated(Topology::QuadStrip, Some(Last)),
        stated(Topology::Polygon, Some(Last)),
    ];
    for (rig, own, native) in [
        (Rig::lavapipe(), 0, [true, true, true]),
        (
            Rig::open(adapter(LAVAPIPE), without(FEATURE)),
            0,
            [true, true, false],
        ),
        (Rig::stock(gl_adapter()), 2, [true, false, true]),
    ] {
        let (vertices, is_native) = provoking(&rig, &assemblies);
        assert_eq!(vertices, [own, 0, 2, 0, 3, 0, own]);
        assert_eq!(is_native, [native, [false; 3]].concat());
    }
}

#[test]
fn a_device_that_cannot_mix_the_modes_in_a_pass_rewrites() {
    assert!(!Features::all().intersects(FEATURE));
    assert!(
        restart::probe(&shim::adapter(LAVAPIPE))
            .features
            .contains(FEATURE)
    );
    shim::with(|state| state.one_provoking_mode = true);
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    assert!(!restart::probe(&rig.adapter).features.contains(FEATURE));
    let last = stated(Topology::TriangleList, Some(Last));
    let error = restart::create_render_pipeline(&rig.device, &Dots::new(&rig).descriptor(), &last);
    let message = error.unwrap_err().to_string();
    assert!(
        message.contains("provokingVertexModePerPipeline")
            && message.contains("the adapter lacks it"),
        "{message}"
    );
    assert_eq!(provoking(&rig, &[last]), (vec![2, 0], vec![false]));
}

#[test]
fn what_cannot_hold_is_refused() {
    let rig = Rig::open(adapter(LAVAPIPE), without(FEATURE));
    let dots = Dots::new(&rig);
    let native = |assembly: &Assembly<'_>| {
        restart::create_render_pipeline(&rig.device, &dots.descriptor(), assembly).err()
    };
    let last = stated(Topology::TriangleStrip, Some(Last));
    let message = native(&last).unwrap().to_string();
    for part in [
        "provoking_vertex:",
        "PROVOKING_VERTEX_LAST",
        "04883",
        "by name",
    ] {
        assert!(message.contains(part), "{message}");
    }
    assert!(last.to_vk(Features::all()).is_err() && last.to_vk(FEATURE).is_ok());
    assert_eq!(native(&stated(Topology::PointList, Some(Last))), None);
    let mut forbidden = vec![last];
    for topology in [Topology::QuadList, Topology::QuadStrip, Topology::Polygon] {
        assert_eq!(
            native(&stated(topology, None)),
            Some(PipelineError::QuadsOrPolygon)
        );
        forbidden.push(stated(topology, None));
    }
    for assembly in forbidden {
        let error = portable(&rig, &assembly, Fallback::Forbid).err();
        assert!(
            matches!(error, Some(PipelineError::FallbackForbidden { .. })),
            "{error:?}"
        );
    }

    // A geometry stage makes triangles of its own, which no rewrite can turn.
    let words: Vec<u32> =
        bytemuck::pod_collect_to_vec(include_bytes!("../../../shaders/conformance/triangles.spv"));
    let stages = SpirvStages::default().with_geometry(SpirvStage::new(&words, "main"));
    // SAFETY: no pipeline is made.
    let geometry = unsafe { stated(Topology::QuadList, Some(Last)).with_spirv(stages) };
    let message = portable(&rig, &geometry, Fallback::Allow)
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("PROVOKING_VERTEX_LAST") && message.contains("cannot stand in"),
        "{message}"
    );

    let triangles = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(Tessellation::new(DOTS));
    for (patches, error) in [
        (triangles, Some(PipelineError::NoProvokingVertex)),
        (patches(Restart::Off), None),
    ] {
        for (vertex, fallback) in [
            (First, Fallback::Allow),
            (Last, Fallback::Allow),
            (Last, Fallback::Force),
        ] {
            let (assembly, options) = (
                patches.clone().with_provoking_vertex(vertex),
                PortableOptions::default().with_fallback(fallback),
            );
            let created = restart::create_patch_pipeline(
                &rig.device,
                &dots.descriptor(),
                &Default::default(),
                &assembly,
                &options,
            );
            assert_eq!(created.err(), error, "{vertex:?} {fallback:?}");
        }
    }
}

#[test]
fn a_preparation_serves_only_its_own_convention() {
    let rig = Rig::lavapipe();
    let [first, last] = [First, Last].map(|vertex| {
        portable(
            &rig,
            &stated(Topology::TriangleList, Some(vertex)),
            Fallback::Allow,
        )
        .unwrap()
    });
    let (dots, mut prepared) = (Dots::new(&rig), restart::Prepared::default());
    rig.submit(|encoder| {
        let draws = [Draw::new(0..3, 0, 0..1)];
        prepared
            .prepare(
                encoder,
                &first,
                &Batch::new(Indices::None, Draws::Direct(&draws)),
            )
            .unwrap();
        let error = prepared.bind(&mut dots.pass(encoder), &last).err();
        assert!(matches!(
            error,
            Some(DrawError::PipelineMismatch {
                field: "provoking vertex",
                ..
            })
        ));
    });
}
