//! Patches without a tessellator: what a batch holds, and what a frame records.

use ash::vk;
use restart::{PortablePipeline, Prepared};
use support::messages::take_warnings;

use crate::emulation::canvas::{Canvas, lit};
use crate::harness::shim;
use crate::portable::drawing::{ANY_USE, Batch, every_backend, in_buffer, indirect};
use crate::prelude::*;

const NATIVE: PortableOptions = PortableOptions::new(IndexFormat::Uint32);
const EMULATED: PortableOptions = NATIVE.with_fallback(Fallback::Force);

/// Each patch is a small square, at a place that all its indices and its instance decide.
fn squares(points: u32) -> String {
    format!(
        "struct Levels {{ outer: vec4f, inner: vec2f }}
        struct Point {{ @builtin(position) position: vec4f, @location(0) @interpolate(flat) key: u32 }}
        @group(0) @binding(0) var<uniform> level: vec4f;
        @vertex fn vertex(@builtin(vertex_index) vertex: u32, @builtin(instance_index) instance: u32) -> Point {{
            return Point(vec4f(), vertex + 977 * instance);
        }}
        fn control(p: array<Point, {points}>) -> Levels {{ return Levels(vec4f(level.x), vec2f(level.x)); }}
        fn evaluate(p: array<Point, {points}>, c: vec3f) -> vec4f {{
            var key = 0u;
            for (var i = 0; i < {points}; i++) {{ key = (key ^ (key >> 13) ^ p[i].key) * 0x9e3779b1u; }}
            return vec4f((vec2f(vec2u(key >> 26, key >> 20) & vec2u(63)) + c.xy) / 32 - 1, 0, 1);
        }}
        @fragment fn fragment() -> @location(0) vec4f {{ return vec4f(0.02); }}"
    )
}

fn at_level(gpu: &gpu::Gpu, points: u32, level: f32) -> Canvas<'_> {
    Canvas::new(gpu, &squares(points), &[level; 4])
}

fn quads(canvas: &Canvas<'_>, options: PortableOptions) -> PortablePipeline {
    canvas.create(4, |stages| stages, options).unwrap()
}

fn unindexed(draws: &[Draw]) -> Batch<'_> {
    Batch::new(Indices::None, Draws::Direct(draws))
}

#[test]
fn many_small_batches_hold_little_by_the_fourth_frame() {
    let rig = Rig::lavapipe();
    for (batches, patches, most) in [(16, 700, 16 << 20), (200, 5, 16_000_000)] {
        let canvas = at_level(&rig, 3, 2.0);
        let pipeline = canvas.create(3, |stages| stages.with_domain(Domain::Triangles), EMULATED);
        let (pipeline, draws) = (pipeline.unwrap(), [Draw::new(0..3 * patches, 0, 0..1)]);
        let mut all: Vec<Prepared> = (0..batches).map(|_| Prepared::default()).collect();
        let before = rig.held_bytes();
        let pictures = [0; 3].map(|_| {
            rig.submit(|encoder| {
                for prepared in &mut all {
                    let bind = |pass: &mut wgpu::RenderPass<'_>, _| {
                        pass.set_bind_group(0, &canvas.group, &[])
                    };
                    prepared
                        .prepare_with(encoder, &pipeline, &unindexed(&draws), bind)
                        .unwrap();
                }
            });
            canvas.picture(|pass| all.iter().for_each(|prepared| prepared.draw(pass)))
        });
        assert!(lit(&pictures[0]) >= 30 && pictures.iter().all(|picture| *picture == pictures[0]));
        let held = rig.held_bytes() - before;
        assert!(held <= most / 2, "{batches} batches hold {held}");
    }
}

#[test]
fn memory_follows_the_levels_and_the_batch_and_the_picture_does_not_change() {
    let rig = Rig::lavapipe();
    let canvases = [2, 24, 12, 3].map(|level| (level, at_level(&rig, 4, level as f32)));
    let (pipeline, mut prepared) = (quads(&canvases[0].1, EMULATED), Prepared::default());
    let before = rig.held_bytes();
    for ((level, canvas), patches) in canvases.iter().zip([2000u64, 100, 60, 1000]) {
        let draws = [Draw::new(0..4 * patches as u32, 0, 0..1)];
        let pictures = [0; 10].map(|_| canvas.draw(&mut prepared, &pipeline, unindexed(&draws)));
        assert!(lit(&pictures[0]) > 900 && pictures.iter().all(|picture| *picture == pictures[0]));
        // Indices and vertices, and for each patch its points and levels, twice.
        let generated = patches * (24 * level * level + 16 * (level + 1) * (level + 1));
        let (held, revision) = (rig.held_bytes() - before, prepared.revision());
        assert!(
            (generated..2 * (generated + 384 * patches)).contains(&held),
            "level {level}: {held} for {generated}"
        );
        canvas
            .prepare(&mut prepared, &pipeline, unindexed(&draws))
            .unwrap();
        assert_eq!(prepared.revision(), revision);
    }
}

#[test]
fn a_stated_level_has_its_memory_at_once_and_the_budget_holds_while_it_grows() {
    let rig = Rig::lavapipe();
    let canvas = at_level(&rig, 4, 16.0);
    let held = |budget: u64, level: Option<u32>, counts: &[u32]| {
        let pipeline = quads(&canvas, EMULATED.with_tessellation_budget(budget));
        let (mut prepared, before) = (Prepared::default(), rig.held_bytes());
        let after = |&patches: &u32| {
            let draws = [Draw::new(0..4 * patches, 0, 0..1)];
            let batch = level.map_or(unindexed(&draws), |level| {
                unindexed(&draws).with_greatest_level(level)
            });
            canvas.prepare(&mut prepared, &pipeline, batch).unwrap();
            rig.held_bytes() - before
        };
        counts.iter().map(after).max().unwrap()
    };
    let needed = 100 * (24 * 16 * 16 + 16 * 17 * 17);
    let stated = held(64 << 20, Some(16), &[100]) - held(0, None, &[100]);
    assert!(
        (needed * 9 / 10..needed * 11 / 10).contains(&stated),
        "{stated}"
    );
    let (budget, growing) = (1 << 20, [40, 40, 66, 66, 90, 90, 130, 130, 400, 400]);
    let taken = held(budget, None, &growing) - held(0, None, &growing);
    // The driver pads the texture to whole blocks of rows.
    assert!(
        (budget * 3 / 4..=budget + (16 << 10)).contains(&taken),
        "{taken}"
    );
}

#[test]
fn without_memory_for_indices_the_batch_is_drawn_without_them() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let canvas = at_level(&rig, 4, 6.0);
    let (pipeline, draws) = (quads(&canvas, EMULATED), [Draw::new(0..400, 0, 0..1)]);
    let stated = |level| unindexed(&draws).with_greatest_level(level);
    for failing in ["vkCreateBuffer", "vkCreateImage"] {
        let mut prepared = Prepared::default();
        let expected = canvas.draw(&mut prepared, &pipeline, stated(1));
        let before = rig.held_bytes();
        let fault = Some((0, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        shim::with(|state| (state.fault, state.failing) = (fault, Some(failing)));
        assert!(
            canvas.draw(&mut prepared, &pipeline, stated(6)) == expected && lit(&expected) > 900
        );
        assert!(rig.held_bytes() < before + 10_000);
        assert!(matches!(&take_warnings()[..], [warning] if warning.contains("no memory")));
        // Then it asks for less.
        assert!(canvas.draw(&mut prepared, &pipeline, stated(6)) == expected);
        assert!(rig.held_bytes() > before + 50_000);
    }
}

#[test]
fn memory_follows_the_indices_that_are_drawn_and_not_their_span() {
    let tile = |number: u32| {
        [0, 32, 32 * 513, 32 * 514].map(|at| at + 32 * (number % 16 + 513 * (number / 16)))
    };
    let mut random = fastrand::Rng::with_seed(19);
    let scattered: Vec<u32> = (0..300).map(|_| random.u32(..1 << 24)).collect();
    let cases: [(Vec<u32>, Vec<Draw>); 4] = [
        (vec![0, 1, 2, 4_194_304], vec![Draw::new(0..4, 0, 0..1)]),
        (
            (0..256).flat_map(tile).collect(),
            (0..256)
                .map(|at| Draw::new(4 * at..4 * at + 4, 0, 0..1))
                .collect(),
        ),
        (vec![0, 256, 65792, 66048], vec![Draw::new(0..4, 0, 0..64)]),
        // Shared and repeated vertices, beside a draw that needs no table.
        (
            (0..1200)
                .map(|_| scattered[random.usize(..300)])
                .chain([7, 8, 8, 9])
                .collect(),
            vec![
                Draw::new(1200..1204, 0, 0..2),
                Draw::new(0..1200, 5, 0..3),
                Draw::new(4..12, 0, 0..1),
            ],
        ),
    ];
    let lavapipe = Rig::lavapipe();
    let canvas = at_level(&lavapipe, 4, 2.0);
    let native = quads(&canvas, NATIVE);
    let expected = cases.each_ref().map(|(indices, draws)| {
        canvas.draw(
            &mut Prepared::default(),
            &native,
            Batch::new(Indices::Uint32(indices), Draws::Direct(draws)),
        )
    });
    for rig in every_backend() {
        let canvas = at_level(&rig, 4, 2.0);
        let (pipeline, mut prepared) = (quads(&canvas, EMULATED), Prepared::default());
        let before = rig.held_bytes();
        for ((indices, draws), expected) in cases.iter().zip(&expected) {
            let buffer = rig.buffer(indices, ANY_USE);
            for indices in [
                Indices::Uint32(indices),
                in_buffer(&buffer, 0, indices.len() as u32),
            ] {
                let batch =
                    Batch::new(indices, Draws::Direct(draws)).with_patch_bounds(1 << 24, 64);
                let picture = canvas.draw(&mut prepared, &pipeline, batch);
                assert!(
                    lit(expected) >= 16 && picture == *expected,
                    "{:?}",
                    draws[0]
                );
                assert!(rig.held_bytes() < before + (4 << 20));
            }
        }
    }
}

#[test]
fn totals_size_unlike_draws_and_a_skipped_draw_is_logged_once() {
    let rig = Rig::lavapipe();
    let canvas = at_level(&rig, 4, 1.0);
    let arguments = rig.buffer(&[[4 * 4096u32, 1, 0, 0], [4, 1000, 0, 0]], ANY_USE);
    let both = Batch::new(Indices::None, indirect(&arguments, 0, 2, 4 * 4097));
    let native =
        |batch: Batch<'_>| canvas.draw(&mut Prepared::default(), &quads(&canvas, NATIVE), batch);
    let (pipeline, mut prepared) = (quads(&canvas, EMULATED), Prepared::default());
    let bounded = both.with_patch_bounds(4 * 4096, 1000);
    let error = canvas
        .prepare(&mut prepared, &pipeline, bounded)
        .unwrap_err();
    assert!(
        error.to_string().ends_with("with `with_total_patches`"),
        "{error}"
    );
    let (expected, before) = (native(bounded), rig.held_bytes());
    for batch in [both, bounded] {
        assert!(canvas.draw(&mut prepared, &pipeline, batch.with_total_patches(5096)) == expected);
    }
    assert!(rig.held_bytes() < before + (4 << 20) && take_warnings().is_empty());

    let first = native(unindexed(&[Draw::new(0..4 * 4096, 0, 0..1)]));
    for _ in 0..3 {
        assert!(canvas.draw(&mut prepared, &pipeline, both.with_total_patches(5095)) == first);
    }
    assert!(first != expected);
    assert!(matches!(&take_warnings()[..], [warning] if warning.starts_with("draw 1 of")));
    // A batch that is prepared once is heard of too.
    canvas
        .prepare(
            &mut Prepared::default(),
            &pipeline,
            both.with_patch_bounds(4, 1),
        )
        .unwrap();
    rig.wait();
    assert!(matches!(&take_warnings()[..], [warning] if warning.starts_with("draw 0 of")));
}

/// wgpu validates indirect arguments here, as it does by default. For that it creates a staging
/// buffer of its own in each pass that has any, and adds a copy and a dispatch.
#[test]
fn a_steady_frame_creates_nothing_and_records_few_steps() {
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let canvas = at_level(&rig, 4, 3.0);
    let indices: Vec<u32> = (0..400).collect();
    let (buffer, draws) = (rig.buffer(&indices, ANY_USE), [Draw::new(0..400, 0, 0..2)]);
    let names = [
        "vkCreateBuffer",
        "vkCreateImage",
        "vkUpdateDescriptorSets",
        "vkCmdBeginRenderPass",
        "vkCmdDispatch",
        "vkCmdFillBuffer",
        "vkCmdCopyBuffer",
    ];
    for (options, indices, expected) in [
        (NATIVE, in_buffer(&buffer, 0, 400), [0; 7]),
        // One copy is of the totals, for which nothing waits. One pass tries the closure, and is not submitted.
        (EMULATED, Indices::Uint32(&indices), [0, 0, 0, 3, 3, 0, 2]),
        (EMULATED, in_buffer(&buffer, 0, 400), [2, 0, 0, 3, 12, 1, 5]),
    ] {
        let (pipeline, mut prepared) = (quads(&canvas, options), Prepared::default());
        let batch = Batch::new(indices, Draws::Direct(&draws)).with_patch_bounds(400, 2);
        let frames = [0; 5].map(|_| {
            let calls = shim::log(|| canvas.prepare(&mut prepared, &pipeline, batch).unwrap()).1;
            assert!(lit(&canvas.picture(|pass| prepared.draw(pass))) > 3000);
            names.map(|name| shim::count(&calls, name))
        });
        assert_eq!(frames[2..], [expected; 3]);
    }
}

#[test]
fn a_thousand_patches_take_the_bytes_that_the_manual_says() {
    let rig = Rig::lavapipe();
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        struct Point { @builtin(position) position: vec4f }
        @vertex fn vertex() -> Point { return Point(vec4f(0, 0, 0, 1)); }
        fn control(p: array<Point, 16>) -> Levels { return Levels(vec4f(8), vec2f(8)); }
        fn evaluate(p: array<Point, 16>, c: vec2f) -> vec4f { return p[0].position; }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";
    let canvas = Canvas::new(&rig, source, &[0; 4]);
    let pipeline = canvas.create(16, |stages| stages, EMULATED).unwrap();
    let (mut prepared, before) = (Prepared::default(), rig.held_bytes());
    let draws = [Draw::new(0..16_000, 0, 0..1)];
    (canvas.prepare(&mut prepared, &pipeline, unindexed(&draws))).unwrap();
    let held = rig.held_bytes() - before;
    assert!((3_472_000..3_650_000).contains(&held), "{held}");
}
