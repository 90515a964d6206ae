//! The emulated tessellator's pattern, against lavapipe's tessellator and Vulkan's invariance rules.

use std::collections::BTreeSet;

use crate::harness::tools;
use crate::prelude::*;

pub const ONE: u32 = 65536;
pub const DOMAINS: [Domain; 3] = [Domain::Triangles, Domain::Quads, Domain::Isolines];
pub const SPACINGS: [Spacing; 3] = [
    Spacing::Equal,
    Spacing::FractionalOdd,
    Spacing::FractionalEven,
];

/// Four outer levels, two inner ones, and padding.
pub type Levels = [f32; 8];
/// The coordinates of each vertex. A line has its second one twice, and a point its only one thrice.
pub type Primitive = [[u32; 2]; 3];

/// Mostly low, with whole numbers, rounding ties and what is no level among them.
pub fn random_levels(random: &mut fastrand::Rng) -> Levels {
    let most = [2.0, 5.0, 5.0, 9.0, 9.0, 12.0, 20.0, 20.0, 20.0, 70.0][random.usize(..10)];
    [0; 8].map(|_| match random.u32(..100) {
        0 => [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 0.0, -0.0, -3.0][random.usize(..6)],
        1..20 => (random.f32() * most).ceil(),
        20..25 => (random.f32() * most).ceil() + random.i32(-3..=3) as f32 / (2 * ONE) as f32,
        _ => 0.01 + random.f32() * most,
    })
}

pub fn corners(domain: Domain, point_mode: bool) -> u32 {
    match domain {
        _ if point_mode => 1,
        Domain::Isolines => 2,
        _ => 3,
    }
}

/// Records of a patch's number and a primitive, after their count. It sorts them by patch.
fn collect(
    rig: &Rig,
    levels: &[Levels],
    layout: &wgpu::BindGroupLayout,
    run: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::BindGroup),
) -> Vec<Vec<Primitive>> {
    let room = |levels: &Levels| {
        2 * (levels
            .iter()
            .fold(2.0f32, |most, level| level.min(64.0).max(most)) as usize
            + 2)
        .pow(2)
    };
    let records = rig.buffer(
        &vec![[0u32; 7]; 1 + levels.iter().map(room).sum::<usize>()],
        Usages::STORAGE | Usages::COPY_SRC,
    );
    let given = rig.buffer(levels, Usages::STORAGE);
    let group = rig.bind_group(
        layout,
        &[
            (0, given.as_entire_binding()),
            (1, records.as_entire_binding()),
        ],
    );
    rig.submit(|encoder| run(encoder, &group));
    let (words, mut patches) = (
        rig.read_buffer::<u32>(&records),
        vec![Vec::new(); levels.len()],
    );
    for record in words[1..].chunks(7).take(words[0] as usize) {
        patches[record[0] as usize].push(*bytemuck::from_bytes(bytemuck::cast_slice(&record[1..])));
    }
    patches
}

fn entries() -> [wgpu::BindGroupLayoutEntry; 2] {
    [0, 1].map(|binding| wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::VERTEX | wgpu::ShaderStages::COMPUTE,
        ..gpu::buffer_entry(
            binding,
            wgpu::BufferBindingType::Storage {
                read_only: binding == 0,
            },
        )
    })
}

fn ours(
    rig: &Rig,
    domain: Domain,
    spacing: Spacing,
    winding: Winding,
    point_mode: bool,
    levels: &[Levels],
) -> Vec<Vec<Primitive>> {
    let source = format!(
        "const DOMAIN = {}u; const SPACING = {}u; const PRIMITIVE_SIZE = {}u; const CLOCKWISE = {};
        {}
        @group(0) @binding(0) var<storage> levels: array<vec4u>;
        @group(0) @binding(1) var<storage, read_write> records: array<atomic<u32>>;
        @compute @workgroup_size(64) fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {{
            let pattern = pattern_of(levels[2 * id.x], levels[2 * id.x + 1].xy);
            for (var number = lane; number < counts_of(pattern).y; number += 64) {{
                let at = 1 + 7 * atomicAdd(&records[0], 1);
                let corners = primitive_of(pattern, number);
                atomicStore(&records[at], id.x);
                for (var i = 0u; i < 6; i++) {{
                    let is_known = corners[i / 2] < counts_of(pattern).x;
                    atomicStore(&records[at + 1 + i], select(~0u, coordinate_of(pattern, corners[i / 2])[i % 2], is_known));
                }}
            }}
        }}",
        domain as u32,
        spacing as u32,
        corners(domain, point_mode),
        winding == Winding::Cw,
        include_str!("../../../shaders/tessellator/pattern.wgsl"),
    );
    let (group_layout, layout) = rig.layouts(&entries(), 0);
    let pipeline = rig
        .device
        .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&layout),
            module: &rig.shader(&source),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
    collect(rig, levels, &group_layout, |encoder, group| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, group, &[]);
        pass.dispatch_workgroups(levels.len() as u32, 1, 1);
    })
}

/// Each patch has the levels of its number, and gives its coordinates with that.
pub const COORDINATES: &str = "struct Levels { outer: vec4f, inner: vec2f }
    @group(0) @binding(0) var<storage> levels: array<Levels>;
    @vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(f32(i)); }
    fn control(p: array<vec4f, 1>) -> Levels { return levels[u32(p[0].x)]; }
    fn evaluate(p: array<vec4f, 1>, coord: vec3f) -> vec4f { return vec4f(coord, p[0].x); }
    @fragment fn fragment() -> @location(0) vec4f { return vec4f(); }";

/// A geometry stage records what the driver's tessellator gives. A coordinate that is no multiple
/// of 2^-16 becomes one that ours never has.
pub fn native(
    rig: &Rig,
    stages: Tessellation<'_>,
    corners: u32,
    levels: &[Levels],
) -> Vec<Vec<Primitive>> {
    let input = ["points", "lines", "triangles"][corners as usize - 1];
    let geometry = tools::glsl(
        "geom",
        &format!(
            "layout({input}) in; layout(triangle_strip, max_vertices = 3) out;
        layout(binding = 1) buffer Records {{ uint records[]; }};
        void main() {{
            uint at = 1 + 7 * atomicAdd(records[0], 1);
            atomicExchange(records[at], uint(gl_in[0].gl_Position.w));
            for (int i = 0; i < 6; i++) {{
                float scaled = gl_in[min(i / 2, {corners} - 1)].gl_Position[i % 2] * 65536;
                atomicExchange(records[at + 1 + i], fract(scaled) == 0 ? uint(scaled) : ~1u);
            }}
        }}"
        ),
    );
    let spirv = SpirvStages::default()
        .with_geometry(tools::main_of(&geometry))
        .with_bind_group_layout(0, &entries());
    let patches = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(stages);
    // SAFETY: glslang made the stage for this layout, whose buffer has room for the most primitives.
    let assembly = unsafe { patches.with_spirv(spirv) };
    let (module, (group_layout, layout)) = (rig.shader(COORDINATES), rig.layouts(&entries(), 0));
    let pipeline = restart::create_render_pipeline(
        &rig.device,
        &gpu::descriptor(&module, Some(&layout), &TARGETS),
        &assembly,
    )
    .unwrap();
    collect(rig, levels, &group_layout, |encoder, group| {
        let mut pass = Dots::new(rig).pass(encoder);
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, group, &[]);
        // So many stay below the 65,536 vertices that lavapipe can tessellate in a draw.
        let count = levels.len() as u32;
        (0..count)
            .step_by(15)
            .for_each(|first| pass.draw(first..count.min(first + 15), 0..1));
    })
}

/// The order of primitives and of a triangle's vertices is free. Its facing is not.
pub fn sorted(mut primitives: Vec<Primitive>, corners: u32) -> Vec<Primitive> {
    for primitive in primitives.iter_mut().filter(|_| corners == 3) {
        *primitive = (0..3)
            .map(|first| [0, 1, 2].map(|at| primitive[(first + at) % 3]))
            .min()
            .unwrap();
    }
    primitives.sort_unstable();
    primitives
}

#[test]
fn the_pattern_is_that_of_lavapipe_bit_for_bit() {
    let (rig, mut random) = (Rig::lavapipe(), fastrand::Rng::with_seed(9));
    for (domain, spacing) in DOMAINS
        .into_iter()
        .flat_map(|domain| SPACINGS.map(|spacing| (domain, spacing)))
    {
        for (winding, point_mode, count) in [
            (Winding::Ccw, false, 2000),
            (Winding::Cw, false, 60),
            (Winding::Ccw, true, 200),
        ] {
            let mut levels: Vec<Levels> = (0..count).map(|_| random_levels(&mut random)).collect();
            levels.extend([
                [1.0; 8],
                [2.0; 8],
                [64.0; 8],
                [1.0, 1.0, 1.0, 64.0, 1.0, 1.0, 0.0, 0.0],
            ]);
            let corners = corners(domain, point_mode);
            let expected = native(
                &rig,
                Tessellation::new(COORDINATES)
                    .with_domain(domain)
                    .with_spacing(spacing)
                    .with_winding(winding)
                    .with_point_mode(point_mode),
                corners,
                &levels,
            );
            assert!(expected.iter().filter(|patch| !patch.is_empty()).count() > count * 8 / 10);
            let made = ours(&rig, domain, spacing, winding, point_mode, &levels);
            for ((levels, made), expected) in levels.iter().zip(made).zip(expected) {
                let (made, expected) = (sorted(made, corners), sorted(expected, corners));
                let first = made
                    .iter()
                    .zip(&expected)
                    .find(|(made, expected)| made != expected);
                assert!(
                    made == expected,
                    "{domain:?} {spacing:?} {winding:?} {point_mode} {levels:?}: {} {} {first:?}",
                    made.len(),
                    expected.len()
                );
            }
        }
    }
}

/// The eight rules of the specification's appendix on invariance.
#[test]
fn the_pattern_keeps_the_rules_of_invariance() {
    let (rig, mut random) = (
        Rig::open(adapter(SWIFTSHADER), EVERYTHING),
        fastrand::Rng::with_seed(10),
    );
    for (domain, spacing) in DOMAINS[..2]
        .iter()
        .flat_map(|&domain| SPACINGS.map(|spacing| (domain, spacing)))
    {
        let (sides, mut level) = (if domain == Domain::Quads { 4 } else { 3 }, || {
            1.0 + 15.0 * random.f32()
        });
        // Three patches: any, one with its inner levels and first edge, and one with that edge's level all round.
        let levels: Vec<Levels> = (0..40)
            .flat_map(|_| {
                let first = [0; 8].map(|_| level());
                let second = std::array::from_fn(|at| {
                    if (1..4).contains(&at) {
                        level()
                    } else {
                        first[at]
                    }
                });
                [
                    first,
                    second,
                    std::array::from_fn(|at| if at < 4 { first[0] } else { level() }),
                ]
            })
            .collect();
        let made = |winding| -> Vec<Vec<Primitive>> {
            ours(&rig, domain, spacing, winding, false, &levels)
                .into_iter()
                .map(|patch| sorted(patch, 3))
                .collect()
        };
        let (patches, mirrored) = (made(Winding::Ccw), made(Winding::Cw));
        assert!(
            patches == made(Winding::Ccw),
            "rule 1: the same levels give the same primitives"
        );
        let third = |[u, v]: [u32; 2]| {
            if domain == Domain::Quads {
                ONE - u
            } else {
                ONE - u - v
            }
        };
        let distances =
            |[u, v]: [u32; 2]| [u, v, third([u, v]), if sides == 4 { ONE - v } else { ONE }];
        let edge = |patch: &[Primitive], side: usize| -> BTreeSet<u32> {
            let on_it = patch
                .as_flattened()
                .iter()
                .filter(|&&vertex| distances(vertex)[side] == 0);
            on_it.map(|vertex| vertex[1 - side % 2]).collect()
        };
        let touching =
            |patch: &[Primitive], is_kept: &dyn Fn([u32; 4]) -> bool| -> Vec<Primitive> {
                let nearest = |primitive: &Primitive| {
                    [0, 1, 2, 3].map(|side| {
                        primitive
                            .iter()
                            .map(|&vertex| distances(vertex)[side])
                            .min()
                            .unwrap()
                    })
                };
                patch
                    .iter()
                    .filter(|primitive| is_kept(nearest(primitive)))
                    .copied()
                    .collect()
            };
        for (three, mirrored) in patches.chunks(3).zip(mirrored.iter().step_by(3)) {
            let along = edge(&three[0], 0);
            assert!(
                along.len() > 2 && three.iter().all(|patch| edge(patch, 0) == along),
                "rule 2: an edge follows its own level alone"
            );
            assert!(
                along.iter().all(|place| along.contains(&(ONE - place))),
                "rule 3: an edge is symmetric"
            );
            assert!(
                (0..sides).all(|side| edge(&three[2], side) == along),
                "rule 4: all edges divide alike"
            );
            let turned = mirrored.iter().map(|&[a, b, c]| [a, c, b]).collect();
            assert!(
                sorted(turned, 3) == three[0],
                "rule 5: the winding changes only the order of vertices"
            );
            let inside = |patch| touching(patch, &|nearest| !nearest.contains(&0));
            assert!(
                inside(&three[0]) == inside(&three[1]),
                "rule 6: the inside follows the inner levels alone"
            );
            // Those that touch a corner may belong to the next edge.
            let beside = |patch| {
                touching(patch, &|nearest| {
                    nearest[0] == 0 && !nearest[1..].contains(&0)
                })
            };
            assert!(
                beside(&three[0]) == beside(&three[1]),
                "rule 7: an edge's triangles follow its level and the inner ones"
            );
            let is_exact = |place: u32| {
                place <= ONE && 1.0 - place as f32 / ONE as f32 == (ONE - place) as f32 / ONE as f32
            };
            assert!(
                three[0]
                    .as_flattened()
                    .iter()
                    .all(|&vertex| distances(vertex).into_iter().all(is_exact)),
                "rule 8: 1 - x is exact"
            );
        }
    }
}
