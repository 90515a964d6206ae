//! The defects of lavapipe that docs/drivers.md lists, each on the releases that it names.

use crate::prelude::*;
use conformance::case::{Case, CaseDraw};
use conformance::judge;
use conformance::lavapipe::Lavapipe;
use conformance::options::{DrawKind, Options, Path};

const OLD: Lavapipe = Lavapipe(22, 3);
const BOTH: &[Lavapipe] = &[OLD, Lavapipe::NEW];

fn only_on(rig: &Rig, releases: &[Lavapipe], shows: bool) {
    let release = judge::lavapipe(rig).unwrap();
    if BOTH.contains(&release) {
        assert_eq!(shows, releases.contains(&release), "{release:?}");
    } else {
        // The test harness would keep `println` to itself.
        let line = format!(
            "skipped 1: nothing is known of {release:?}, where the defect shows: {shows}\n"
        );
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    }
}

/// Draws `counts` indices in turn. Returns whether ids were wrong, and whether primitives were.
fn draw(
    rig: &Rig,
    topology: Topology,
    indices: Vec<u32>,
    counts: &[u32],
    options: Options,
) -> (bool, bool) {
    let restart = indices.contains(&u32::MAX);
    let draw = |&index_count| CaseDraw {
        index_count,
        restart,
        ..Default::default()
    };
    let case = Case {
        name: "defect".into(),
        topology,
        format: IndexFormat::Uint32,
        provoking_vertex: None,
        restart_value: None,
        indices,
        draws: counts.iter().map(draw).collect(),
    };
    let tally = judge::run(rig, &[case.with_reference_primitives()], &options);
    assert_eq!(tally.passed + tally.failures.len(), 1);
    (tally.miscounted == 1, tally.passed == 0)
}

fn rewritten() -> Options {
    Options {
        path: Path::Cpu,
        ..Default::default()
    }
}

#[test]
fn the_patch_index_goes_back_after_a_restart() {
    let rig = Rig::lavapipe();
    let patches = Topology::PatchList { control_points: 2 };
    let draw = |options| draw(&rig, patches, vec![1, 2, u32::MAX, 3, 4], &[5], options);
    only_on(&rig, BOTH, draw(Options::default()) == (true, false));
    assert_eq!(draw(rewritten()), (false, false));
}

#[test]
fn the_patch_index_wraps_in_a_long_draw() {
    let rig = Rig::lavapipe();
    let patches = Topology::PatchList { control_points: 16 };
    let draw = |count| {
        draw(
            &rig,
            patches,
            (0..count).collect(),
            &[count],
            Options::default(),
        )
    };
    assert_eq!(draw(1024), (false, false));
    let (miscounted, failed) = draw(1040);
    assert!(!failed);
    only_on(&rig, &[OLD], miscounted);
}

#[test]
fn the_primitive_id_runs_on_through_a_multi_draw() {
    let options = Options {
        draw: DrawKind::Multi,
        ..Default::default()
    };
    let draw = |rig: &Rig| draw(rig, Topology::LineList, vec![1, 2], &[2, 2], options);
    let rig = Rig::lavapipe();
    only_on(&rig, BOTH, draw(&rig) == (true, false));
    assert_eq!(
        draw(&Rig::open(adapter(LAVAPIPE), without(Features::MULTI_DRAW))),
        (false, false)
    );
}

#[test]
fn a_long_strip_with_adjacency_gets_wrong_neighbours() {
    let rig = Rig::lavapipe();
    let strip = Topology::TriangleStripWithAdjacency;
    let draw = |options| draw(&rig, strip, (0..5000).collect(), &[5000], options);
    only_on(&rig, BOTH, draw(Options::default()).1);
    assert_eq!(draw(rewritten()), (false, false));
}

#[test]
fn a_draw_with_a_count_buffer_ignores_restart() {
    let adapter = adapter(LAVAPIPE);
    let mut desc = gpu::device_descriptor(&adapter);
    desc.required_features |= wgpu::Features::MULTI_DRAW_INDIRECT_COUNT;
    let opened = pollster::block_on(restart::request_device(&adapter, &desc, &EVERYTHING));
    let rig = Rig::from(gpu::Gpu::new(adapter, opened.unwrap()));
    let dots = Dots::new(&rig);
    let pipeline =
        restart::create_render_pipeline(&rig.device, &dots.descriptor(), &points(Restart::On))
            .unwrap();
    // The count of instances is also the count of draws.
    let arguments = rig.buffer(&[3u32, 1, 0, 0, 0], Usages::INDIRECT);
    rig.submit(|encoder| {
        let mut pass = dots.pass(encoder);
        pass.set_pipeline(&pipeline);
        pass.set_index_buffer(dots.indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.multi_draw_indexed_indirect_count(&arguments, 0, &arguments, 4, 1);
    });
    let rows = dots.rows();
    assert!(rows == [ON] || rows == [OFF], "{rows:?}");
    only_on(&rig, &[OLD], rows == [OFF]);
}

/// Patch `i` is a triangle of 3,169 vertices, in a cell of its own.
const CELLS: &str = "
struct Point { @builtin(position) position: vec4f }
struct Levels { outer: vec4f, inner: vec2f }
@vertex fn vertex(@builtin(vertex_index) i: u32) -> Point {
    return Point(vec4f(vec2f(vec2u(i % 5, i / 5)) * 0.4 - 1, 0, 1));
}
fn control(points: array<Point, 1>, patch_index: u32) -> Levels { return Levels(vec4f(64), vec2f(64)); }
fn evaluate(points: array<Point, 1>, coord: vec3f, levels: Levels) -> Point {
    return Point(points[0].position + vec4f(0.37 * coord.xy, 0, 0));
}
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }
";

#[test]
fn a_draw_that_tessellates_to_more_than_65536_vertices_is_garbled() {
    let rig = Rig::lavapipe();
    let stages = Tessellation::new(CELLS).with_domain(Domain::Triangles);
    let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(stages);
    let module = rig.shader(CELLS);
    let pipeline = restart::create_render_pipeline(
        &rig.device,
        &gpu::descriptor(&module, None, &TARGETS),
        &assembly,
    )
    .unwrap();
    let target = rig.target([128, 128], wgpu::TextureFormat::Rgba8Unorm);
    let picture = |patches: u32, per_draw: u32| -> Vec<u32> {
        rig.submit(|encoder| {
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None);
            pass.set_pipeline(&pipeline);
            for first in (0..patches).step_by(per_draw as usize) {
                pass.draw(first..first + per_draw, 0..1);
            }
        });
        rig.read_texture(&target)
    };
    assert!(picture(20, 20) == picture(20, 1));
    only_on(&rig, BOTH, picture(21, 21) != picture(21, 1));
}
