//! The CPU rewrite, against the scalar reference.
#![no_main]

use wgpu_restart::{IndexType, ProvokingVertex, Topology, rewrite, rewrite_turned};

fn check<I: IndexType>(topology: Topology, indices: &[I], marker: Option<I>) {
    let wide: Vec<u32> = indices.iter().map(|&index| index.into()).collect();
    let expected = reference::assemble(topology, &wide, marker.map(Into::into));
    assert_eq!(rewrite(topology, indices, marker).unwrap(), expected);
    if !matches!(topology, Topology::PatchList { .. }) {
        let last = ProvokingVertex::Last;
        let expected = reference::assemble_turned(topology, last, &wide, marker.map(Into::into));
        assert_eq!(
            rewrite_turned(topology, last, indices, marker).unwrap(),
            expected
        );
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [kind, marker, indices @ ..] = data else {
        return;
    };
    let patch = Topology::PatchList {
        control_points: u32::from(kind.saturating_sub(reference::TOPOLOGIES.len() as u8) / 2) + 1,
    };
    let topology = reference::TOPOLOGIES
        .get(usize::from(*kind))
        .copied()
        .unwrap_or(patch);
    let marker = Some(*marker).filter(|&marker| marker != 1);
    check(topology, indices, marker);
    let short = |index: u8| u16::from(index) * 0x101;
    check(
        topology,
        &indices.iter().copied().map(short).collect::<Vec<_>>(),
        marker.map(short),
    );
    let word = |index: u8| u32::from(index) * 0x0101_0101;
    check(
        topology,
        &indices.iter().copied().map(word).collect::<Vec<_>>(),
        marker.map(word),
    );
});
