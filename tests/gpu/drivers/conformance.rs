//! The conformance suite in each way to draw, and seeded cases at the rewrite's boundaries.

use crate::prelude::*;
use conformance::Tally;
use conformance::case::{self, Case, CaseDraw};
use conformance::judge;
use conformance::options::{Api, DrawKind, Options, Path};
use support::request_without;

const KINDS: [DrawKind; 3] = [DrawKind::Direct, DrawKind::Indirect, DrawKind::Multi];

fn run(adapter: wgpu::Adapter, cases: &[Case], options: Options) -> Tally {
    let rig = Rig::from(judge::open(adapter, &options).unwrap());
    let tally = judge::run(&rig, cases, &options);
    println!("{options:?}\n{tally}");
    tally
}

/// The count of passes also fixes the count of skips.
fn pass(adapter: wgpu::Adapter, cases: &[Case], options: Options, passed: usize) {
    let tally = run(adapter, cases, options);
    assert_eq!((tally.passed, tally.failures.len()), (passed, 0));
}

/// Current lavapipe also takes the cases with a restart value.
pub fn native_on_hal() -> usize {
    if restart::probe(&adapter(LAVAPIPE))
        .features
        .contains(Features::RESTART_VALUE)
    {
        147
    } else {
        102
    }
}

#[test]
fn one_pipeline_draws_each_class_of_topologies() {
    let cases = case::built_in();
    for (driver, dynamic, draw, passed) in [
        (LAVAPIPE, false, DrawKind::Direct, native_on_hal()),
        (LAVAPIPE, true, DrawKind::Indirect, native_on_hal()),
        (SWIFTSHADER, true, DrawKind::Direct, 43),
    ] {
        pass(
            adapter(driver),
            &cases,
            Options {
                dynamic,
                draw,
                dynamic_topology: true,
                ..Default::default()
            },
            passed,
        );
    }
}

#[test]
fn draws_with_a_count_pass() {
    let mut cases = case::built_in();
    cases.retain(|case| case.name.ends_with("Uint16/windows"));
    for (adapter, api, path) in [
        (adapter(LAVAPIPE), Api::Hal, Path::Auto),
        (adapter(LAVAPIPE), Api::Hal, Path::Gpu),
        (adapter(LAVAPIPE), Api::Wgpu, Path::Cpu),
        (gl_adapter(), Api::Wgpu, Path::Auto),
    ] {
        pass(
            adapter,
            &cases,
            Options {
                api,
                path,
                draw: DrawKind::Count,
                ..Default::default()
            },
            19,
        );
    }
}

#[test]
fn native_draws_pass_on_both_drivers() {
    let cases = case::built_in();
    for (driver, api, passed) in [
        (LAVAPIPE, Api::Hal, native_on_hal()),
        (LAVAPIPE, Api::Wgpu, 72),
        (SWIFTSHADER, Api::Hal, 43),
        (SWIFTSHADER, Api::Wgpu, 31),
    ] {
        for (draw, dynamic) in KINDS
            .into_iter()
            .flat_map(|draw| [(draw, false), (draw, true)])
        {
            pass(
                adapter(driver),
                &cases,
                Options {
                    api,
                    draw,
                    dynamic,
                    ..Default::default()
                },
                passed,
            );
        }
    }
}

#[test]
fn hidden_features_skip_what_needs_them_and_nothing_else() {
    let cases = case::built_in();
    for (hidden, api, passed) in [
        ("list-restart", Api::Hal, 67),
        ("patch-restart", Api::Hal, 72),
        ("u8,fans", Api::Hal, 67),
        ("multi-draw,vulkan-1.3", Api::Hal, 102),
        ("dynamic-restart", Api::Hal, 0),
        ("dynamic-restart", Api::Wgpu, 72),
    ] {
        let request = request_without(&format!("{hidden},restart-index")).unwrap();
        pass(
            adapter(LAVAPIPE),
            &cases,
            Options {
                api,
                request,
                dynamic: true,
                draw: DrawKind::Multi,
                ..Default::default()
            },
            passed,
        );
    }
}

#[test]
fn rewritten_draws_pass_with_every_feature_hidden() {
    let cases = case::built_in();
    let request =
        request_without("list-restart,patch-restart,dynamic-restart,u8,multi-draw,fans").unwrap();
    for (api, path, draw) in [
        (Api::Hal, Path::Cpu, DrawKind::Multi),
        (Api::Hal, Path::Cpu, DrawKind::Indirect),
        (Api::Hal, Path::Gpu, DrawKind::Indirect),
        (Api::Hal, Path::Auto, DrawKind::Direct),
        (Api::Wgpu, Path::Gpu, DrawKind::Direct),
        (Api::Wgpu, Path::Auto, DrawKind::Multi),
    ] {
        pass(
            adapter(LAVAPIPE),
            &cases,
            Options {
                api,
                path,
                draw,
                request,
                dynamic: true,
                ..Default::default()
            },
            188,
        );
    }
}

#[test]
fn portable_pipelines_pass_on_the_route_that_they_pick() {
    let cases = case::built_in();
    for (api, dynamic, draw) in [
        (Api::Hal, true, DrawKind::Multi),
        (Api::Hal, false, DrawKind::Indirect),
        (Api::Wgpu, true, DrawKind::Indirect),
        (Api::Wgpu, false, DrawKind::Direct),
    ] {
        pass(
            adapter(SWIFTSHADER),
            &cases,
            Options {
                api,
                dynamic,
                draw,
                path: Path::Auto,
                ..Default::default()
            },
            // Only wgpu has the emulated tessellator.
            if api == Api::Hal { 143 } else { 188 },
        );
    }
}

#[test]
fn portable_pipelines_pass_on_opengl() {
    let cases = case::built_in();
    for (path, draw) in [
        (Path::Auto, DrawKind::Direct),
        (Path::Cpu, DrawKind::Multi),
        (Path::Gpu, DrawKind::Indirect),
    ] {
        pass(
            gl_adapter(),
            &cases,
            Options {
                api: Api::Wgpu,
                path,
                draw,
                ..Default::default()
            },
            188,
        );
    }
}

#[test]
fn portable_pipelines_pass_on_a_device_that_wgpu_opened() {
    let options = Options {
        api: Api::Wgpu,
        path: Path::Auto,
        ..Default::default()
    };
    let tally = judge::run(
        &Rig::stock(adapter(SWIFTSHADER)),
        &case::built_in(),
        &options,
    );
    assert_eq!((tally.passed, tally.failures.len()), (188, 0), "{tally}");
}

#[test]
fn a_wrong_expectation_fails() {
    let draws = vec![CaseDraw {
        index_count: 9,
        restart: true,
        ..Default::default()
    }];
    let right = Case {
        name: "right".into(),
        topology: Topology::TriangleList,
        format: IndexFormat::Uint16,
        provoking_vertex: None,
        restart_value: None,
        indices: vec![1, 2, 3, 4, 5, 6, 1, 2, 7],
        draws,
    };
    let right = right.with_reference_primitives();
    let changes: [fn(&mut Vec<Vec<u32>>); 5] = [
        |primitives| drop(primitives.pop()),
        |primitives| primitives.push(vec![1, 2, 7]),
        |primitives| primitives.swap(0, 2),
        |primitives| primitives[2].rotate_left(1),
        |primitives| primitives[2].swap(1, 2),
    ];
    let mut cases = vec![right; 6];
    for (case, change) in cases[1..].iter_mut().zip(changes) {
        change(&mut case.draws[0].primitives);
    }
    // The two that change places must overlap, and differ in colour.
    cases[3].indices[6..].copy_from_slice(&[2, 3, 1]);
    cases[3].draws[0].primitives[0] = vec![2, 3, 1];
    for driver in [LAVAPIPE, SWIFTSHADER] {
        let tally = run(adapter(driver), &cases, Options::default());
        assert_eq!((tally.passed, tally.failures.len()), (1, 5));
    }
}

fn random_case(
    random: &mut fastrand::Rng,
    topology: Topology,
    format: IndexFormat,
    lengths: &[u32],
    spacing: u32,
) -> Case {
    let total = lengths.iter().max().unwrap() + 3;
    let indices = reference::random_indices(
        random,
        total as usize,
        spacing,
        format.marker().min(60_000),
        format.marker(),
    );
    let draw = |&index_count| CaseDraw {
        first_index: random.u32(..=3),
        index_count,
        base_vertex: random.i32(0..9),
        restart: true,
        ..Default::default()
    };
    let (name, draws) = (
        format!("{topology:?}/{format:?}/one marker in {spacing}"),
        lengths.iter().map(draw).collect(),
    );
    Case {
        name,
        topology,
        format,
        provoking_vertex: None,
        restart_value: None,
        indices,
        draws,
    }
    .with_reference_primitives()
}

/// Around a vector, a mask of markers, a chunk and a workgroup's tile.
#[test]
fn every_route_agrees_with_the_reference_around_its_boundaries() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut cases = Vec::new();
    for (number, topology) in reference::TOPOLOGIES.into_iter().enumerate() {
        let format = [IndexFormat::Uint32, IndexFormat::Uint16, IndexFormat::Uint8][number % 3];
        let chunk = 256 / format.byte_size();
        let lengths: Vec<u32> = [8, 16, 32, chunk, 2 * chunk, 128 * chunk]
            .into_iter()
            .flat_map(|edge| [edge - 1, edge, edge + 1])
            .collect();
        let short = 2 * topology.vertices_per_primitive() + 1;
        cases.extend(
            [short, 90, 20_000]
                .map(|spacing| random_case(&mut random, topology, format, &lengths, spacing)),
        );
    }
    pass(
        adapter(LAVAPIPE),
        &cases,
        Options {
            path: Path::Cpu,
            ..Default::default()
        },
        57,
    );
    pass(
        adapter(LAVAPIPE),
        &cases,
        Options {
            path: Path::Gpu,
            draw: DrawKind::Indirect,
            ..Default::default()
        },
        57,
    );

    // A defect of lavapipe: it gives wrong neighbours where it splits a long strip with adjacency.
    let long_run = |case: &Case| {
        case.indices
            .split(|&index| index == case.format.marker())
            .any(|run| run.len() > 900)
    };
    cases.retain(|case| case.topology != Topology::TriangleStripWithAdjacency || !long_run(case));
    println!(
        "skipped {}: lavapipe's defect with long strips with adjacency",
        57 - cases.len()
    );
    pass(
        adapter(LAVAPIPE),
        &cases,
        Options::default(),
        cases.len() - 12,
    );
}

/// With more than 128 tiles or draws, one invocation of the last level of the scan takes several.
#[test]
fn the_gpu_rewrite_agrees_around_the_second_level_of_its_scan() {
    let mut random = fastrand::Rng::with_seed(4);
    let all_tiles = 128 * 128 * 64;
    let mut cases = Vec::new();
    for (length, spacing) in [
        (all_tiles - 65, 9),
        (all_tiles - 64, 3_000_000),
        (all_tiles + 1, 40_000),
    ] {
        cases.push(random_case(
            &mut random,
            Topology::TriangleListWithAdjacency,
            IndexFormat::Uint32,
            &[length],
            spacing,
        ));
    }
    for count in [127, 128, 129, 700] {
        let lengths: Vec<u32> = (0..count).map(|_| random.u32(..200)).collect();
        cases.push(random_case(
            &mut random,
            Topology::LineLoop,
            IndexFormat::Uint16,
            &lengths,
            30,
        ));
    }
    pass(
        adapter(LAVAPIPE),
        &cases,
        Options {
            api: Api::Wgpu,
            path: Path::Gpu,
            draw: DrawKind::Indirect,
            ..Default::default()
        },
        7,
    );
}

#[test]
fn every_route_agrees_at_twenty_million_indices() {
    let case = [random_case(
        &mut fastrand::Rng::with_seed(5),
        Topology::TriangleListWithAdjacency,
        IndexFormat::Uint32,
        &[20_000_000],
        64,
    )];
    for path in [Path::Native, Path::Cpu, Path::Gpu] {
        pass(
            adapter(LAVAPIPE),
            &case,
            Options {
                path,
                ..Default::default()
            },
            1,
        );
    }
}
