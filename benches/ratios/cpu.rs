//! The CPU rewrite.

use std::hint::black_box;

use wgpu_restart::{
    IndexType, Topology, rewrite, rewrite_bound, rewrite_into, rewrite_turned_into,
};

use crate::{LEGACY, Result, race, report, seconds};
use reference::random_indices;

const COUNT: usize = 4_000_000;
const ROUNDS: usize = 61;
const LISTS: [Topology; 4] = [
    Topology::LineList,
    Topology::TriangleList,
    Topology::PatchList { control_points: 4 },
    Topology::PatchList { control_points: 16 },
];

fn input(count: usize, spacing: u32) -> Vec<u32> {
    random_indices(
        &mut fastrand::Rng::with_seed(1),
        count,
        spacing,
        254,
        u32::MAX,
    )
}

fn ours<I: IndexType>(topology: Topology, indices: &[I], marker: I) -> impl FnMut() -> f64 {
    let mut output = vec![1; rewrite_bound(topology, indices.len())];
    move || seconds(|| rewrite_into(topology, black_box(indices), Some(marker), &mut output))
}

fn per_index<const N: usize>(times: [f64; N]) -> [f64; N] {
    times.map(|time| time * 1e9 / COUNT as f64)
}

pub fn run() -> Result<()> {
    println!("  at {:?}", fearless_simd::Level::new());
    for (topology, spacing) in LISTS
        .into_iter()
        .flat_map(|topology| [(topology, 64), (topology, 4096)])
    {
        let indices = input(COUNT, spacing);
        let shorts: Vec<u16> = indices.iter().map(|&index| index as u16).collect();
        let bytes: Vec<u8> = indices.iter().map(|&index| index as u8).collect();
        let list = rewrite(topology, &indices, Some(u32::MAX))?;
        let mut copied = list.clone();
        let mut copy = || seconds(|| black_box(&mut copied).copy_from_slice(&list));
        let [wide, copy] = per_index(race(
            ROUNDS,
            [&mut ours(topology, &indices, u32::MAX), &mut copy],
        ));
        report(
            &format!("{topology:?}, 1 in {spacing} / copy"),
            "ns/index",
            [wide, copy],
            Some(1.2),
        );
        let [wide, short, byte] = per_index(race(
            ROUNDS,
            [
                &mut ours(topology, &indices, u32::MAX),
                &mut ours(topology, &shorts, u16::MAX),
                &mut ours(topology, &bytes, u8::MAX),
            ],
        ));
        report("  16-bit / 32-bit", "ns/index", [short, wide], Some(1.0));
        report("  8-bit / 32-bit", "ns/index", [byte, wide], Some(1.0));
    }

    let (indices, mut output) = (input(COUNT, 8), vec![1; 3 * COUNT]);
    for topology in LISTS {
        let size = topology.vertices_per_primitive() as usize;
        let length = scalar(size, &indices, &mut output);
        assert!(output[..length] == rewrite(topology, &indices, Some(u32::MAX))?);
        let mut plain = || seconds(|| scalar(size, black_box(&indices), &mut output));
        let times = race(
            ROUNDS,
            [&mut ours(topology, &indices, u32::MAX), &mut plain],
        );
        report(
            &format!("{topology:?}, 1 in 8 / scalar loop"),
            "ns/index",
            per_index(times),
            Some(1.0 / 2.0),
        );
    }

    // meshopt drops degenerate triangles, so the strips have none.
    let strips: Vec<u32> = (0..)
        .zip(input(COUNT, 64))
        .map(|(at, index)| if index == u32::MAX { index } else { at })
        .collect();
    // SAFETY: the output has room for a triangle for each index.
    let mut unstripify = || unsafe {
        meshopt::ffi::meshopt_unstripify(output.as_mut_ptr(), strips.as_ptr(), COUNT, u32::MAX)
    };
    assert_eq!(
        unstripify(),
        rewrite(Topology::TriangleStrip, &strips, Some(u32::MAX))?.len()
    );
    let times = race(
        ROUNDS,
        [
            &mut ours(Topology::TriangleStrip, &strips, u32::MAX),
            &mut || seconds(&mut unstripify),
        ],
    );
    report(
        "TriangleStrip, 1 in 64 / meshopt_unstripify",
        "ns/index",
        per_index(times),
        Some(1.0 / 2.5),
    );

    for count in [COUNT, COUNT / 4, COUNT / 400] {
        let strips = &strips[..count];
        let length = rewrite(Topology::TriangleStrip, strips, Some(u32::MAX))?.len();
        let (fill, kind): (fn(&mut [u32]), _) = match count {
            COUNT => (fill_streaming, "streaming"),
            _ => (|output| output.fill(black_box(7)), "plain"),
        };
        let times = race(
            ROUNDS,
            [
                &mut ours(Topology::TriangleStrip, strips, u32::MAX),
                &mut || seconds(|| fill(black_box(&mut output[..length]))),
            ],
        );
        report(
            &format!("  {count} of them / a {kind} fill of the output"),
            "ns/index",
            times.map(|time| time * 1e9 / count as f64),
            (count == COUNT).then_some(1.15),
        );
    }

    for (topology, vertex) in LEGACY {
        let mut list = vec![1; rewrite_bound(topology, COUNT)];
        let mut turn = || {
            rewrite_turned_into(
                topology,
                vertex,
                black_box(&strips),
                Some(u32::MAX),
                &mut list,
            )
        };
        let length = turn()?;
        let times = race(
            ROUNDS,
            [&mut || seconds(&mut turn), &mut || {
                seconds(|| fill_streaming(black_box(&mut output[..length])))
            }],
        );
        report(
            &format!("{topology:?}, {vertex:?}, 1 in 64 / a streaming fill"),
            "ns/index",
            per_index(times),
            Some(1.3),
        );
    }

    let [large, small] = [10 * COUNT, COUNT].map(|count| input(count, 64));
    let topology = Topology::TriangleList;
    let times = race(
        15,
        [
            &mut ours(topology, &large, u32::MAX),
            &mut ours(topology, &small, u32::MAX),
        ],
    );
    report(
        "TriangleList, 40M / 4M",
        "ms",
        times.map(|time| time * 1e3),
        Some(12.0),
    );
    let memory =
        [&large, &small].map(|indices| 4e-6 * rewrite_bound(topology, indices.len()) as f64);
    report(
        "  its memory, by rewrite_bound: it allocates nothing else",
        "MB",
        memory,
        Some(12.0),
    );
    Ok(())
}

/// Fills memory without reading it first, where the processor can.
fn fill_streaming(output: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: x86-64 has SSE2, any bits are a vector, and the fence follows the stores.
    unsafe {
        use std::arch::x86_64::*;
        for vector in output.align_to_mut::<__m128i>().1 {
            _mm_stream_si128(vector, _mm_set1_epi32(7));
        }
        _mm_sfence();
    }
    #[cfg(not(target_arch = "x86_64"))]
    output.fill(7);
}

/// Writes every index, and takes back the unfinished primitive at a marker.
fn scalar(size: usize, indices: &[u32], output: &mut [u32]) -> usize {
    let (mut written, mut pending) = (0, 0);
    for &index in indices {
        if index == u32::MAX {
            pending = 0;
            continue;
        }
        output[written + pending] = index;
        pending += 1;
        if pending == size {
            (written, pending) = (written + size, 0);
        }
    }
    written
}
