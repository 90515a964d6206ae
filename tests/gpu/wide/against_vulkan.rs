//! Random lines and points, with perspective and clipping, against lavapipe's own wide ones.

use ash::vk;

use super::canvas::*;
use super::plain_ash::{Reference, SIZE_LOCATION};
use crate::portable::drawing::Batch;
use crate::prelude::*;

const COUNT: u32 = 120;

/// Each vertex comes from a hash of its number. Depths pass both planes, and one line in four ends behind
/// the camera. What depth leaves of a line lies within the sides, where Vulkan would leave clipping free.
fn source() -> String {
    format!(
        "struct Out {{
            @builtin(position) position: vec4f,
            @location(0) value: f32,
            @location(1) @interpolate(linear) on_screen: f32,
            @location(2) @interpolate(flat) number: u32,
            @location({SIZE_LOCATION}) size: f32,
        }}
        fn random(seed: u32) -> f32 {{
            let mixed = (seed + 30) * 0x9e3779b1u;
            return f32(((mixed ^ (mixed >> 15)) * 0x85ebca6bu) >> 8) / 16777216;
        }}
        @vertex fn vertex(@builtin(vertex_index) n: u32) -> Out {{
            let w = select(0.4 + 3 * random(8 * n), -0.3 * random(8 * n), n % 16 == 1 || n % 16 == 6);
            let xy = (vec2f(random(8 * n + 1), random(8 * n + 2)) - 0.5) * select(1.4 * w, 0.1, w < 0);
            let position = vec4f(xy, select((1.5 * random(8 * n + 3) - 0.25) * w, -2, w < 0), w);
            return Out(position, random(8 * n + 4), random(8 * n + 5), n, 2 + 12 * random(8 * n + 6));
        }}
        @fragment fn fragment(
            @builtin(position) position: vec4f,
            @location(0) value: f32,
            @location(1) @interpolate(linear) on_screen: f32,
            @location(2) @interpolate(flat) number: u32,
        ) -> @location(0) vec4f {{
            return vec4f(value, on_screen, position.z, f32(number + 1));
        }}"
    )
}

/// Returns the pixels that both have lit, and those that only one has.
fn compare(topology: Topology, native: vk::PrimitiveTopology) -> [usize; 2] {
    let (rig, source, size) = (Rig::lavapipe(), source(), topology.vertices_per_primitive());
    let draws: Vec<_> = (0..COUNT)
        .map(|at| (size * at..size * (at + 1), 1.5 + (at % 23) as f32 * 0.47))
        .collect();
    let expected = Reference::new().draw(&source, native, &draws);

    let (mut wide, mut widths) = (
        WideOptions::new(&source),
        Vec::from_iter(draws.iter().map(|draw| draw.1)),
    );
    if topology == Topology::PointList {
        (wide, widths) = (wide.with_width_location(SIZE_LOCATION), vec![1.0]);
    }
    let module = rig.shader(&source);
    let pipeline = create(
        &rig,
        &gpu::descriptor(&module, None, &FLOAT_TARGETS),
        topology,
        wide,
    )
    .unwrap();
    let own: Vec<Draw> = draws
        .iter()
        .map(|draw| Draw::new(draw.0.clone(), 0, 0..1))
        .collect();
    let (batch, mut prepared) = (
        Batch::new(Indices::None, Draws::Direct(&own)),
        restart::Prepared::default(),
    );
    draw(&rig, &mut prepared, &pipeline, batch, &[], &widths).unwrap();

    let mut totals = [0; 2];
    for (number, expected) in (0..).zip(expected) {
        let drawn = picture(&rig, |pass| {
            prepared
                .bind(pass, &pipeline)
                .unwrap()
                .draw(pass, number..=number)
                .unwrap()
        });
        let pairs = || drawn.iter().zip(&expected);
        let alone = pairs()
            .filter(|(ours, theirs)| (ours[3] == 0.0) != (theirs[3] == 0.0))
            .count();
        // Corners are snapped to 1/256 of a pixel, so a centre that close to an edge may go either way.
        // A point's edges lie along the rows, so there that is a whole row.
        let most = if size == 1 {
            lit(&expected).isqrt() + 1
        } else {
            2
        };
        assert!(
            alone <= most,
            "{number}: {alone} of {} pixels differ",
            lit(&expected)
        );
        totals[1] += alone;
        for (ours, theirs) in pairs().filter(|(ours, theirs)| ours[3] * theirs[3] != 0.0) {
            let is_close = (0..4).all(|at| (ours[at] - theirs[at]).abs() < 0.005);
            assert!(is_close, "{number}: {ours:?} against {theirs:?}");
            totals[0] += 1;
        }
    }
    totals
}

#[test]
fn lines_have_vulkans_coverage_outputs_and_depth() {
    let [both, alone] = compare(Topology::LineList, vk::PrimitiveTopology::LINE_LIST);
    assert!(both > 8000 && alone < both / 500, "{both} {alone}");
}

#[test]
fn points_have_vulkans_coverage_outputs_and_depth() {
    let [both, alone] = compare(Topology::PointList, vk::PrimitiveTopology::POINT_LIST);
    assert!(both > 3000 && alone < both / 200, "{both} {alone}");
}
