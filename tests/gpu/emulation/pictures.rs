//! Patches without a tessellator: the pictures.

use restart::Prepared;

use crate::emulation::canvas::{CELLS, Canvas, lit};
use crate::emulation::pattern::{DOMAINS, SPACINGS, random_levels};
use crate::portable::drawing::{
    ANY_USE, Batch, FORCED, SHORTS, every_backend, in_buffer, indirect,
};
use crate::portable::scene::bundle_encoder;
use crate::prelude::*;
use scenes::surfaces::{Kind, Reading, Surface};

fn cells(gpu: &gpu::Gpu) -> Canvas<'_> {
    let mut random = fastrand::Rng::with_seed(11);
    Canvas::new(gpu, CELLS, &[0; 64].map(|_| random_levels(&mut random)))
}

/// Sixteen patches, with unfinished ones between them.
fn marked() -> Vec<u16> {
    (0..16)
        .flat_map(|cell| {
            [cell, 15 - cell, 9, 0xffff]
                .into_iter()
                .take(2 + 2 * usize::from(cell % 3 == 0))
        })
        .collect()
}

/// Which vertex of a triangle comes first is free, and may move a colour by its last bit.
fn assert_alike(made: &[[u8; 4]], expected: &[[u8; 4]], what: impl std::fmt::Debug) {
    let differs = |(a, b): &(&[u8; 4], &[u8; 4])| {
        a[2..] != b[2..] || a[0].abs_diff(b[0]) > 2 || a[1].abs_diff(b[1]) > 2
    };
    assert_eq!(
        made.iter().zip(expected).filter(differs).count(),
        0,
        "{what:?}"
    );
}

#[test]
fn every_mode_draws_what_the_tessellator_does_with_any_budget() {
    let rig = Rig::lavapipe();
    let (canvas, indices) = (cells(&rig), marked());
    let count = indices.len() as u32;
    let draws = [
        Draw::new(0..0, 0, 0..1),
        Draw::new(0..count, 0, 0..1),
        Draw::new(4..count, 16, 1..3),
    ];
    let batch = Batch::new(Indices::Uint16(&indices), Draws::Direct(&draws));
    // The pattern has its own test, so the modes take turns.
    let modes = [
        (Winding::Ccw, false),
        (Winding::Cw, false),
        (Winding::Ccw, true),
    ];
    for (number, (winding, point_mode)) in
        (0..9).map(|number| (number, modes[(number + number / 3) % 3]))
    {
        let (domain, spacing) = (DOMAINS[number / 3], SPACINGS[number % 3]);
        let picture = |options: PortableOptions| {
            let pipeline = canvas.create(
                2,
                |stages| {
                    stages
                        .with_domain(domain)
                        .with_spacing(spacing)
                        .with_winding(winding)
                        .with_point_mode(point_mode)
                },
                options,
            );
            let mut prepared = Prepared::default();
            (
                canvas.draw(&mut prepared, &pipeline.unwrap(), batch),
                prepared.route(),
            )
        };
        let (native, indexed) = (picture(SHORTS), picture(FORCED));
        assert_eq!((native.1, indexed.1), (Route::Native, Route::Emulated));
        assert!(lit(&native.0) > 2000);
        assert_alike(
            &indexed.0,
            &native.0,
            (domain, spacing, winding, point_mode),
        );
        for budget in [0, 20_000] {
            assert!(
                picture(FORCED.with_tessellation_budget(budget)) == indexed,
                "{domain:?} {spacing:?} {budget}"
            );
        }
    }
}

#[test]
fn every_kind_of_batch_draws_alike_on_every_backend() {
    for rig in every_backend() {
        let (canvas, indices) = (cells(&rig), marked());
        let count = indices.len() as u32;
        let (buffer, plain) = (
            rig.buffer(&indices, ANY_USE),
            rig.buffer(&[[8u32, 2, 3, 0], [4, 1, 40, 0]], ANY_USE),
        );
        let arguments = rig.buffer(
            &[
                [0, 1, 0, 0, 0],
                [count, 2, 0, 0, 0],
                [count - 4, 1, 4, 40, 0],
                [2, 1, 0, 60, 0],
            ],
            ANY_USE,
        );
        let draws = [
            Draw::new(0..0, 0, 0..1),
            Draw::new(0..count, 0, 0..2),
            Draw::new(4..count, 40, 0..1),
        ];
        let three = rig.buffer(&[3u32], ANY_USE);
        let counted = Draws::IndirectCount {
            buffer: &arguments,
            offset: 0,
            count_buffer: &three,
            count_offset: 0,
            max_count: 4,
            max_indices: 2 * count,
        };
        let mut pictures = Vec::new();
        for budget in [64 << 20, 20_000] {
            let (pipeline, mut prepared) = (
                canvas
                    .create(2, |stages| stages, FORCED.with_tessellation_budget(budget))
                    .unwrap(),
                Prepared::default(),
            );
            let mut draw = |indices: Indices<'_, wgpu::Buffer>, draws: Draws<'_, wgpu::Buffer>| {
                canvas.draw(
                    &mut prepared,
                    &pipeline,
                    Batch::new(indices, draws).with_patch_bounds(16, 2),
                )
            };
            for indices in [Indices::Uint16(&indices), in_buffer(&buffer, 0, count)] {
                pictures.extend(
                    [
                        Draws::Direct(&draws),
                        indirect(&arguments, 0, 3, 2 * count),
                        counted,
                    ]
                    .map(|draws| draw(indices, draws)),
                );
            }
            // A small batch after a large one, and then nothing.
            let (short, without) = (
                [Draw::new(0..8, 0, 0..2), Draw::new(8..12, 0, 0..1)],
                [Draw::new(1..9, 2, 0..2), Draw::new(40..44, 0, 0..1)],
            );
            let expected = draw(
                Indices::Uint16(&[3, 4, 5, 6, 7, 8, 9, 10, 40, 41, 42, 43]),
                Draws::Direct(&short),
            );
            assert!((5000..lit(&pictures[0]) / 2).contains(&lit(&expected)));
            assert!(
                draw(Indices::None, Draws::Direct(&without)) == expected
                    && draw(Indices::None, indirect(&plain, 0, 2, 12)) == expected
            );
            assert_eq!(
                lit(&draw(
                    Indices::Uint16(&[1, 0xffff, 2]),
                    Draws::Direct(&[Draw::new(0..3, 0, 0..1)])
                )),
                0
            );
            assert_eq!(
                lit(&draw(
                    Indices::Uint16(&[1]),
                    Draws::Direct(&[Draw::new(0..1, 0, 0..1)])
                )),
                0
            );
        }
        assert!(
            pictures.iter().all(|picture| *picture == pictures[0]),
            "{:?}",
            rig.adapter.get_info()
        );
    }
}

#[test]
fn one_preparation_serves_other_pipelines_ranges_and_bundles() {
    let rig = Rig::open(adapter(SWIFTSHADER), EVERYTHING);
    let (canvas, indices) = (cells(&rig), marked());
    let options = SHORTS.with_tessellation_budget(20_000);
    let [first, second] = [0; 2].map(|_| canvas.create(2, |stages| stages, options).unwrap());
    let draws =
        [0, 16, 32].map(|base_vertex| Draw::new(0..indices.len() as u32, base_vertex, 0..1));
    let (batch, mut prepared) = (
        |draws| Batch::new(Indices::Uint16(&indices), Draws::Direct(draws)),
        Prepared::default(),
    );
    let expected = canvas.draw(&mut prepared, &first, batch(&draws[1..]));
    canvas
        .prepare(&mut prepared, &first, batch(&draws))
        .unwrap();
    let (mut bundle, revision) = (bundle_encoder(&rig), prepared.revision());
    bundle.set_bind_group(0, &canvas.group, &[]);
    prepared
        .bind(&mut bundle, &second)
        .unwrap()
        .draw(&mut bundle, 2..)
        .unwrap();
    let bundle = bundle.finish(&Default::default());
    canvas
        .prepare(&mut prepared, &first, batch(&draws))
        .unwrap();
    assert_eq!(prepared.revision(), revision);
    let other = canvas
        .create(
            2,
            |stages| stages.with_spacing(Spacing::FractionalOdd),
            options,
        )
        .unwrap();
    let drawn = canvas.picture(|pass| {
        assert!(matches!(
            prepared.bind(pass, &other),
            Err(DrawError::PipelineMismatch { .. })
        ));
        prepared
            .bind(pass, &second)
            .unwrap()
            .draw(pass, 1..2)
            .unwrap();
        pass.execute_bundles([&bundle]);
    });
    assert!(drawn == expected && lit(&drawn) > 10_000);
}

#[test]
fn the_examples_surfaces_have_the_pixels_of_the_tessellator() {
    let rig = Rig::lavapipe();
    for kind in [
        Kind::pn_triangles(7.0),
        Kind::terrain(),
        Kind::bezier(3, 5.0),
        Kind::wide(32, 14, Reading::Loop),
    ] {
        let surface = Surface::new(&rig, kind);
        surface.frame(&surface.in_wgsl().unwrap());
        let expected: Vec<u8> = rig.read_texture(surface.target.texture());
        assert!(expected.iter().filter(|&&byte| byte > 1).count() > 1000);
        surface
            .portable(PortableOptions::default().with_fallback(Fallback::Force))
            .unwrap()();
        let made: Vec<u8> = rig.read_texture(surface.target.texture());
        let differing = made
            .iter()
            .zip(expected)
            .filter(|(a, b)| a.abs_diff(*b) > 1)
            .count();
        assert!(differing < 10, "{}: {differing}", surface.kind.name);
    }
}

/// An octahedron, blown up to a ball. Each edge has a random level, which its two patches share.
#[test]
fn a_closed_mesh_has_no_crack() {
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        @group(0) @binding(0) var<uniform> seed: vec4u;
        @vertex fn vertex(@builtin(vertex_index) i: u32, @builtin(instance_index) ball: u32) -> @builtin(position) vec4f {
            return vec4f(vec3f(vec3u(i / 2) == vec3u(0, 1, 2)) * (1 - 2 * f32(i % 2)), f32(1u << i) + 64 * f32(ball));
        }
        fn level(key: f32) -> f32 { return 5 + f32(((u32(key) + seed.x) * 0x9e3779b1u) >> 16) / 1111; }
        fn control(p: array<vec4f, 3>) -> Levels {
            let all = p[0].w + p[1].w + p[2].w;
            return Levels(vec4f(level(all - p[0].w), level(all - p[1].w), level(all - p[2].w), 0), vec2f(level(all)));
        }
        fn evaluate(p: array<vec4f, 3>, c: vec3f) -> vec4f {
            let at = normalize(c.x * p[0].xyz + c.y * p[1].xyz + c.z * p[2].xyz);
            let ball = u32(p[0].w) / 64;
            let turned = vec2f(dot(at, vec3f(0.8, 0, 0.6)), dot(at, vec3f(0.36, 0.8, -0.48)));
            return vec4f(0.48 * turned + vec2f(vec2u(ball % 2, ball / 2)) - 0.5, 0.5, 1);
        }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(0.2); }";
    let indices: Vec<u16> = (0..8)
        .flat_map(|face| [face & 1, 2 + (face >> 1 & 1), 4 + (face >> 2)])
        .collect();
    for (seed, (rig, spacing)) in (0u32..).zip(every_backend().into_iter().zip(SPACINGS)) {
        let canvas = Canvas::new(&rig, source, &[1000 * seed; 4]);
        // Edges between the two kinds of draw must be closed too.
        let pipeline = canvas.create(
            3,
            |stages| stages.with_domain(Domain::Triangles).with_spacing(spacing),
            FORCED.with_tessellation_budget(400_000),
        );
        let picture = canvas.draw(
            &mut Prepared::default(),
            &pipeline.unwrap(),
            Batch::new(
                Indices::Uint16(&indices),
                Draws::Direct(&[Draw::new(0..24, 0, 0..4)]),
            ),
        );
        let is_inside = |at: usize| {
            [at % 128, at / 256 % 128]
                .map(|from| (from as f32 - 63.5).powi(2))
                .iter()
                .sum::<f32>()
                < 56.0 * 56.0
        };
        // A crack would take away the front or the back.
        assert!(
            (0..256 * 256)
                .filter(|&at| is_inside(at))
                .all(|at| picture[at][0] >= 102),
            "{spacing:?}"
        );
    }
}

/// More than one round of the draw without indices, whose last has a primitive too many.
#[test]
fn a_million_primitives_beyond_the_budget_are_each_drawn_once() {
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(f32(i)); }
        fn control(p: array<vec4f, 1>) -> Levels { return Levels(vec4f(select(64.0, 2.0, p[0].x == 250)), vec2f(select(64.0, 2.0, p[0].x == 250))); }
        fn evaluate(p: array<vec4f, 1>, c: vec2f) -> vec4f {
            // The last inner row of each patch lies on its own row of pixels, and the rest is clipped.
            let is_shown = (c.y == 63.0 / 64 && c.x > 0 && c.x < 1) || p[0].x == 250;
            return vec4f(vec2f(64 * c.x + 80 * c.y + 0.5 - 0.75 * f32(c.y == 63.0 / 64), p[0].x + 0.5) / 128 - 1, select(-1.0, 0.0, is_shown), 1);
        }
        @fragment fn fragment() -> @location(0) vec4f { return vec4f(0.2); }";
    let rig = Rig::lavapipe();
    let canvas = Canvas::new(&rig, source, &[0u32; 4]);
    let pipeline = canvas
        .create(
            1,
            |stages| stages.with_point_mode(true),
            FORCED.with_tessellation_budget(0),
        )
        .unwrap();
    let picture = canvas.draw(
        &mut Prepared::default(),
        &pipeline,
        Batch::new(Indices::None, Draws::Direct(&[Draw::new(0..251, 0, 0..1)])),
    );
    assert_eq!(
        (lit(&picture), picture.iter().map(|pixel| pixel[0]).max()),
        (250 * 63 + 9, Some(51))
    );
}

#[test]
fn a_draw_that_wgpu_skips_for_its_first_instance_leaves_nothing() {
    let adapter = adapter(SWIFTSHADER);
    let opened = pollster::block_on(adapter.request_device(&Default::default()));
    let rig = Rig::from(gpu::Gpu::new(adapter, opened.unwrap()));
    let canvas = cells(&rig);
    let (pipeline, mut prepared) = (
        canvas.create(2, |stages| stages, SHORTS).unwrap(),
        Prepared::default(),
    );
    let [first, second] = [0u32, 1].map(|instance| {
        let arguments = rig.buffer(&[4, 1, 0, instance], ANY_USE);
        lit(&canvas.draw(
            &mut prepared,
            &pipeline,
            Batch::new(Indices::None, indirect(&arguments, 0, 1, 4)).with_patch_bounds(4, 1),
        ))
    });
    assert!(first > 500 && second == 0);
    // A slice with direct draws needs no feature for it.
    assert!(
        lit(&canvas.draw(
            &mut prepared,
            &pipeline,
            Batch::new(Indices::None, Draws::Direct(&[Draw::new(0..4, 0, 1..2)]))
        )) > 500
    );
}

#[test]
fn hostile_indices_and_arguments_leave_the_good_draws_alone() {
    for rig in every_backend() {
        let canvas = cells(&rig);
        let options = PortableOptions::default().with_fallback(Fallback::Force);
        let (pipeline, mut prepared) = (
            canvas.create(2, |stages| stages, options).unwrap(),
            Prepared::default(),
        );
        let indices = rig.buffer(&[1u32, 2, 0, u32::MAX - 1, 1 << 31, 7], ANY_USE);
        let good = [2, 1, 0, 0, 0];
        let mut draw = |bad: [u32; 5]| {
            let arguments = rig.buffer(&[good, bad], ANY_USE);
            canvas.draw(
                &mut prepared,
                &pipeline,
                Batch::new(in_buffer(&indices, 0, 6), indirect(&arguments, 0, 2, 8))
                    .with_patch_bounds(4, 2),
            )
        };
        let expected = draw([0; 5]);
        assert!(lit(&expected) > 500);
        for bad in [
            [2, u32::MAX, 0, 0, 0],
            [2, 4, 2, 0, 0],
            [2, 1 << 31, 4, 0, 0],
            [u32::MAX, 1, 0, 0, 0],
            [2, 1, u32::MAX, 0, 0],
            [2, 4, 0, u32::MAX - 1, 0],
        ] {
            assert!(draw(bad) == expected, "{bad:?}");
        }
    }
}
