//! What the conformance cases leave out: output points, and the draw without indices.

use serde_json::Value;

const WIDTH: usize = 320;

fn draw(backend: &str, index_budgets: &[u32]) -> Value {
    let call = format!("pnTriangles({backend:?}, {WIDTH}, {index_budgets:?})");
    crate::open("conformance").evaluate(&call).unwrap()
}

#[test]
fn output_points_draw_alike_with_indices_without_them_and_with_both() {
    let mut report = draw("webgpu", &[64 << 20, 0, 100_000]);
    let [indexed, unindexed, mixed]: [(String, Vec<u32>); 3] =
        serde_json::from_value(report["pictures"].take()).unwrap();
    assert_eq!(indexed.0, "Emulated");
    assert!(unindexed == indexed && mixed == indexed);

    // The smoothed ring bulges out of the coarse one.
    let [coarse, smooth] = [0, 1].map(|half| {
        let rows = indexed.1.chunks(WIDTH / 2).skip(half).step_by(2);
        rows.flatten().filter(|&&pixel| pixel << 8 != 0).count()
    });
    assert!(
        coarse > 6_000 && (coarse * 21 / 20..coarse * 13 / 10).contains(&smooth),
        "{coarse} {smooth}"
    );
}

#[test]
fn a_patch_pipeline_on_webgl2_is_a_typed_error_with_a_remedy() {
    let report = draw("webgl2", &[0]);
    let has = |field: &str, part| {
        report[field]
            .as_str()
            .is_some_and(|text| text.contains(part))
    };
    assert!(
        has("cause", "no compute shaders") && has("remedy", "draw a fixed mesh"),
        "{report}"
    );
}
