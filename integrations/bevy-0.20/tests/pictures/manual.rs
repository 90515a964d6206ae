//! The examples that the manual shows.

use serde_json::json;

use super::{PANE, Trial, crop, is_red, package};

#[test]
fn the_manual_shows_the_example_as_it_is() {
    let read = |path| std::fs::read_to_string(package().join(path)).unwrap();
    let (manual, rust) = (read("README.md"), read("examples/waves.rs"));
    assert!(manual.contains(&format!("```rust,ignore\n{rust}```")));
    assert!(manual.contains(&format!(
        "```rust,ignore\n{}```",
        read("examples/rounded.rs")
    )));
    assert!(manual.contains(&format!("```wgsl\n{}```", read("assets/waves.wesl"))));
    assert!(rust.lines().filter(|line| !line.is_empty()).count() < 30);
}

#[test]
fn the_manuals_square_has_waves() {
    let window = crop(
        &Trial::of("bevy-trial-off", "--waves").run().0,
        (0, 0),
        (3 * PANE.0, PANE.1),
    );
    let is_water = |&[red, _, blue]: &[u8; 3]| red < blue / 4 * 3;
    // A flat square crosses each row once.
    let crossings = window.pixels.chunks(window.width).map(|row| {
        row.split(|pixel| !is_water(pixel))
            .filter(|run| run.len() > 2)
            .count()
    });
    assert!(crossings.max() >= Some(3));
}

#[test]
fn the_manuals_icosahedron_is_round() {
    let (picture, _) = Trial::of("bevy-trial-off", "--rounded").run();
    // A ball would cover 17,580 pixels, and the plain mesh covers fewer than 14,500.
    let count = crop(&picture, (0, 0), (3 * PANE.0, PANE.1)).count(is_red);
    assert!((15_500..18_000).contains(&count), "{count}");
}

#[test]
fn the_scene_has_an_island_in_a_sea() {
    let (picture, _) = Trial::of("bevy-scene", "--frames 3").run();
    let grass = picture.count(|[red, green, blue]| green > red && blue < green / 4 * 3);
    let sea = picture.count(|[red, green, blue]| blue > green && red < blue / 4 * 3);
    assert!(grass > 10_000 && sea > 50_000, "{grass} {sea}");
}

/// A flat-shaded octahedron, far from the origin, whose halves have a material each.
#[test]
fn a_model_stands_beside_its_stock_self() {
    let corners: [[f32; 3]; 6] = [
        [60.0, 0.0, 0.0],
        [50.0, 0.0, -10.0],
        [40.0, 0.0, 0.0],
        [50.0, 0.0, 10.0],
        [50.0, 10.0, 0.0],
        [50.0, -10.0, 0.0],
    ];
    let mut buffer: Vec<u8> = bytemuck::cast_slice(&corners).to_vec();
    buffer.extend((0..4).flat_map(|side| [side, (side + 1) % 4, 4]));
    buffer.extend((0..4).flat_map(|side| [(side + 1) % 4, side, 5]));
    let half = |offset: u32| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5121, "type": "SCALAR", "count": 12});
    let red = |red: f32| json!({"pbrMetallicRoughness": {"baseColorFactor": [red, 0, 0, 1]}, "extensions": {"KHR_materials_unlit": {}}});
    let part = |index: u32| json!({"attributes": {"POSITION": 0}, "indices": index + 1, "material": index});
    let file = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [part(0), part(1)]}],
        "materials": [red(0.5), red(0.2)],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 6, "min": [40, -10, -10], "max": [60, 10, 10]},
            half(72),
            half(84),
        ],
        "bufferViews": [{"buffer": 0, "byteLength": buffer.len()}],
        "buffers": [{"uri": "model.bin", "byteLength": buffer.len()}],
    });
    let trial = Trial::of("bevy-trial-off", "--model")
        .with_asset("model.gltf", file.to_string())
        .with_asset("model.bin", buffer);
    let (picture, middle) = (trial.run().0, 3 * PANE.0 / 2);
    let [stock, round] =
        [0, middle].map(|left| crop(&picture, (left, 0), (middle, PANE.1)).count(is_red));
    assert!(
        stock > 3000 && (stock * 11 / 10..2 * stock).contains(&round),
        "{stock} {round}"
    );
}
