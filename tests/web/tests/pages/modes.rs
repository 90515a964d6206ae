//! Every domain and spacing, both windings and point mode, against counts from Vulkan's rules.

use serde_json::json;

const FRONT: u32 = 0xff00_ffff;
const BACK: u32 = 0xff00_00ff;

/// The segments that each spacing makes of the levels 3.5 and 4.5.
const SEGMENTS: [(&str, [usize; 2]); 3] = [("equal", [4, 5]), ("odd", [5, 5]), ("even", [4, 6])];
/// The number of isolines is always spaced equally.
const LINES: [usize; 2] = [4, 5];

/// Calls `check` for each spacing and patch, with the patch's segments, isolines and rows of pixels.
fn each_patch(domain: &str, points: bool, check: impl Fn(usize, usize, bool, &[&[u32]])) {
    let mut browser = crate::open("conformance");
    for (spacing, segments) in SEGMENTS {
        let clockwise = spacing == "odd";
        let modes = [Some(1 << 20), Some(0), None].map(|budget| {
            json!({
                "domain": domain, "spacing": spacing, "clockwise": clockwise, "points": points,
                "budget": budget,
            })
        });
        let pictures = browser.evaluate(&format!("modes({})", json!(modes)));
        let [indexed, unindexed, captured]: [Vec<u32>; 3] =
            serde_json::from_value(pictures.unwrap()).unwrap();
        println!("{domain}, {spacing}");
        assert!(indexed == unindexed && indexed == captured);
        for patch in 0..2 {
            let rows: Vec<&[u32]> = indexed.chunks(128).skip(patch).step_by(2).collect();
            check(segments[patch], LINES[patch], clockwise, &rows);
        }
    }
}

fn lit(pixels: &[u32]) -> usize {
    pixels.iter().filter(|&&pixel| pixel != 0).count()
}

#[test]
fn triangles_cover_their_domain_and_face_as_they_wind() {
    for (domain, area) in [("quads", 96 * 96), ("triangles", 96 * 97 / 2)] {
        each_patch(domain, false, |_, _, clockwise, rows| {
            let (pixels, side) = (rows.concat(), if clockwise { BACK } else { FRONT });
            let facing = pixels.iter().filter(|&&pixel| pixel == side).count();
            assert_eq!((facing, lit(&pixels)), (area, area));
        });
    }
}

#[test]
fn isolines_span_their_domain() {
    each_patch("isolines", false, |_, lines, _, rows| {
        let lengths = rows.iter().map(|row| lit(row)).filter(|&length| length > 0);
        let errors: Vec<usize> = lengths.map(|length| length.abs_diff(96)).collect();
        assert!(
            errors.len() == lines && errors.iter().all(|&error| error <= 1),
            "{errors:?}"
        );
    });
}

#[test]
fn point_mode_has_every_vertex() {
    for domain in ["triangles", "quads", "isolines"] {
        each_patch(domain, true, |segments, lines, _, rows| {
            let expected = match domain {
                // Each ring has two segments a side fewer than the last, down to a single point.
                "triangles" => (0..=segments)
                    .rev()
                    .step_by(2)
                    .map(|side| (3 * side).max(1))
                    .sum(),
                "quads" => (segments + 1).pow(2),
                _ => lines * (segments + 1),
            };
            assert_eq!(lit(&rows.concat()), expected);
        });
    }
}
