//! The reference meshes of the conformance suite, and its rules for a driver's tessellator.

use crate::prelude::*;
use conformance::mesh::{self, LEVELS, Mesh, ONE, Place};
use conformance::mode::{self, Mode, Tessellator};
use conformance::{modes, rules, tessellator};
use pollster::block_on;

fn mode(name: &str) -> Mode {
    let mut modes = mode::all().into_iter();
    modes.find(|mode| mode.name() == name).unwrap()
}

#[test]
fn the_reference_meshes_are_those_of_lavapipe_which_keeps_the_rules() {
    let (rig, mut file) = (Rig::lavapipe(), String::new());
    for mode in mode::all() {
        let meshes = block_on(tessellator::record(&rig, &mode)).unwrap();
        for (patch, mesh) in meshes.iter().enumerate() {
            let checked = rules::check(&mode, &LEVELS[patch], mesh);
            assert_eq!(checked, Ok(()), "{}, patch {patch}", mode.name());
            if mode.winding == Some(Winding::Ccw) {
                file += &mesh::line(&mode, patch, mesh);
            }
        }
    }
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/meshes.jsonl");
    std::fs::write(path, &file).unwrap();
    assert!(
        file.lines().eq(mesh::FILE.lines()),
        "if the levels have changed, copy {path} to tests/conformance"
    );
}

fn moved(mesh: &Mesh, to: impl Fn(Place) -> Place) -> Mesh {
    let primitives = mesh
        .iter()
        .map(|primitive| primitive.iter().map(|&place| to(place)).collect());
    primitives.collect()
}

/// Gives each pair of triangles that makes a rectangle the other diagonal, up to `most` of them.
fn flip_diagonals(mesh: &mut Mesh, most: usize) {
    let (mut flipped, count) = (0, mesh.len());
    for (first, second) in
        (0..count).flat_map(|first| (0..first).map(move |second| (first, second)))
    {
        let corners = mesh::vertices(&vec![mesh[first].clone(), mesh[second].clone()]);
        if let [a, b, c, d] = corners[..]
            && [a[0], c[0], a[1], b[1]] == [b[0], d[0], c[1], d[1]]
            && flipped < most
        {
            let rises = [first, second].iter().all(|&at| mesh[at].contains(&a));
            [mesh[first], mesh[second]] = match rises {
                true => [vec![a, c, b], vec![c, d, b]],
                false => [vec![a, c, d], vec![a, d, b]],
            };
            flipped += 1;
        }
    }
    assert!(flipped > 0);
}

/// Level 8.5 of the fifth patch's first edge has nine odd segments. This gives the two short ones
/// another length, and puts them at the ends.
fn with_other_fractions(mesh: &Mesh) -> Mesh {
    let edge = Vec::from_iter(
        mesh::vertices(mesh)
            .into_iter()
            .filter(|place| place[0] == 0),
    );
    assert_eq!(edge.len(), 10);
    moved(mesh, |place| match edge.binary_search(&place) {
        Ok(at @ 1..9) => [0, ONE / 16 + (at as u32 - 1) * ONE / 8],
        _ => place,
    })
}

#[test]
fn a_tessellator_may_choose_its_diagonals_fractions_and_order() {
    for mode in mode::all() {
        for (levels, mesh) in LEVELS.iter().zip(mesh::references(&mode)) {
            let mut other = [&mesh[..], &mesh].concat();
            other
                .iter_mut()
                .step_by(3)
                .for_each(|primitive| primitive.rotate_left(1));
            other.reverse();
            let coarser = moved(&other, |place| place.map(|at| (at + 8) / 16 * 16));
            assert_eq!(
                rules::check(&mode, levels, &coarser),
                Ok(()),
                "{}",
                mode.name()
            );
        }
    }
    let quads = mode("Quads/Equal/Ccw");
    let mut mesh = mesh::references(&quads)[2].clone();
    flip_diagonals(&mut mesh, usize::MAX);
    assert_eq!(rules::check(&quads, &LEVELS[2], &mesh), Ok(()));

    for mode in ["Quads/FractionalOdd/Cw", "Triangles/FractionalOdd/Ccw"].map(mode) {
        let mesh = &mesh::references(&mode)[4];
        let other = with_other_fractions(mesh);
        assert!(other != *mesh);
        assert_eq!(rules::check(&mode, &LEVELS[4], &other), Ok(()));
    }
}

#[test]
fn a_wrong_mesh_breaks_the_rules() {
    for mode in mode::all() {
        let meshes = mesh::references(&mode);
        let fails = |patch: usize, mesh: &Mesh| rules::check(&mode, &LEVELS[patch], mesh).is_err();
        for (patch, mesh) in meshes.iter().enumerate() {
            let name = format!("{}, patch {patch}", mode.name());
            assert!(fails(patch, &meshes[(patch + 1) % meshes.len()]), "{name}");
            for at in 0..mesh.len() {
                let [mut lost, mut stray, mut turned] = [0; 3].map(|_| mesh.clone());
                lost.remove(at);
                stray.push(mesh[at].clone());
                stray[at][0] = [12_345, 6_789];
                turned[at].reverse();
                assert!(fails(patch, &lost) && fails(patch, &stray), "{name}: {at}");
                assert_eq!(fails(patch, &turned), mesh[at].len() == 3, "{name}: {at}");
            }
        }
        // Whole levels leave no vertex free.
        let patch = if mode.spacing == Spacing::FractionalOdd {
            1
        } else {
            2
        };
        for vertex in mesh::vertices(&meshes[patch]) {
            let nudged = [vertex[0].abs_diff(ONE / 100), vertex[1]];
            let mesh = moved(
                &meshes[patch],
                |place| if place == vertex { nudged } else { place },
            );
            assert!(fails(patch, &mesh), "{}: {vertex:?}", mode.name());
        }
    }
}

/// The emulation has one pattern on every device, so there another diagonal is wrong too.
#[test]
fn emulation_and_capture_are_held_to_each_reference_mesh() {
    let (rig, mode) = (Rig::stock(adapter(SWIFTSHADER)), mode("Quads/Equal/Ccw"));
    let check = |tessellator, meshes: &[Mesh]| {
        let checked = block_on(modes::check(&rig, &mode, Some(tessellator), meshes));
        checked.map_err(|error| error.to_string())
    };
    let right = mesh::references(&mode);
    for tessellator in [Tessellator::Emulated, Tessellator::Captured] {
        assert_eq!(check(tessellator, &right), Ok(()));
        let mut flipped = right.clone();
        flip_diagonals(&mut flipped[2], 1);
        assert!(
            check(tessellator, &flipped)
                .unwrap_err()
                .contains("pixels differ")
        );
    }
    for patch in 0..right.len() {
        let mut wrong = right.clone();
        wrong[patch].push(right[2][0].clone());
        assert!(
            check(Tessellator::Captured, &wrong).is_err(),
            "patch {patch}"
        );
    }
}
