//! What the `gltf` example makes of files: valid ones with more than it draws, and faulty ones.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::{example, file, printed, render, scratch};
use screen::Picture;

const CORNERS: [[f32; 3]; 4] = [
    [0.0, 0.0, 0.0],
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [1.0, 1.0, 0.0],
];
const TRIANGLES: [u8; 6] = [0, 1, 2, 1, 3, 2];
const RESTART: &str = "KHR_mesh_primitive_restart";

/// One primitive with four positions and byte indices.
fn scene(positions: &[u8], indices: &[u8]) -> Value {
    let data = file([positions, indices].concat());
    json!({
        "asset": {"version": "2.0"},
        "buffers": [{"uri": data.file_name().unwrap().to_str(), "byteLength": positions.len() + indices.len()}],
        "bufferViews": [
            {"buffer": 0, "byteLength": positions.len(), "byteStride": positions.len() / 4},
            {"buffer": 0, "byteOffset": positions.len(), "byteLength": indices.len()}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3", "min": [0, 0, 0], "max": [1, 1, 0]},
            {"bufferView": 1, "componentType": 5121, "count": indices.len(), "type": "SCALAR"}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "nodes": [{"mesh": 0}], "scenes": [{"nodes": [0]}],
    })
}

fn square(indices: &[u8]) -> Value {
    scene(bytemuck::cast_slice(&CORNERS), indices)
}

/// Sets the member that each JSON pointer leads to.
fn with(mut root: Value, members: &[(&str, Value)]) -> Value {
    for (pointer, value) in members {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        root.pointer_mut(parent).unwrap()[key] = value.clone();
    }
    root
}

fn requiring(root: Value, names: &[&str]) -> Value {
    with(
        root,
        &[
            ("/extensionsUsed", json!(names)),
            ("/extensionsRequired", json!(names)),
        ],
    )
}

fn draw_file(path: PathBuf) -> (Picture, String) {
    render(example("swiftshader", "gltf").arg(path).arg("--out"))
}

fn draw(root: &Value) -> (Picture, String) {
    draw_file(file(root.to_string()))
}

fn is_the_square(picture: &Picture) -> bool {
    picture.count(|pixel| pixel != [0; 3]) == 684 * 684
}

/// Returns the warnings.
fn draws_the_square(root: &Value) -> Vec<String> {
    let (picture, log) = draw(root);
    assert!(is_the_square(&picture), "{root}");
    let warnings = log.lines().filter_map(|line| line.strip_prefix("WARN: "));
    let own = warnings.filter(|line| line.starts_with("node ") || line.starts_with("mesh "));
    own.map(str::to_owned).collect()
}

fn is_refused(root: &Value, message: &str) {
    let (input, out) = (file(root.to_string()), scratch("out.png"));
    let output = example("swiftshader", "gltf")
        .arg(&input)
        .arg("--out")
        .arg(&out)
        .output()
        .unwrap();
    assert_eq!(
        printed(&output),
        format!("error: {}: {message}\n", input.display())
    );
    assert!(output.status.code() == Some(1) && !out.exists());
}

#[test]
fn a_marker_needs_the_extension_and_every_other_index_a_vertex() {
    let marked = square(&[0, 1, 2, 0, 255, 1, 3, 2]);
    draws_the_square(&requiring(marked.clone(), &[RESTART]));
    is_refused(
        &marked,
        &format!(
            "mesh 0: index 255 is beyond the 4 vertices; a marker needs {RESTART} in `extensionsUsed`"
        ),
    );
    is_refused(
        &requiring(square(&[0, 255, 4]), &[RESTART]),
        "mesh 0: index 4 is beyond the 4 vertices",
    );
}

#[test]
fn a_binary_file_and_one_with_a_byte_order_mark_are_read() {
    let mut root = square(&TRIANGLES);
    assert!(is_the_square(&draw_file(file(format!("\u{feff}{root}"))).0));
    root["buffers"][0].as_object_mut().unwrap().remove("uri");
    let binary = gltf::Glb {
        header: gltf::binary::Header {
            magic: *b"glTF",
            version: 2,
            length: 0,
        },
        json: root.to_string().into_bytes().into(),
        bin: Some(
            [bytemuck::cast_slice(&CORNERS), &TRIANGLES[..]]
                .concat()
                .into(),
        ),
    };
    assert!(is_the_square(&draw_file(file(binary.to_vec().unwrap())).0));
}

#[test]
fn custom_attributes_and_primitives_without_positions_leave_the_rest() {
    let primitives = json!([
        {"attributes": {"COLOR_0": 0}},
        {"attributes": {"POSITION": 0, "_TEMPERATURE": 0}, "indices": 1}]);
    assert_eq!(
        draws_the_square(&with(
            square(&TRIANGLES),
            &[("/meshes/0/primitives", primitives)]
        )),
        ["mesh 0: a primitive without positions is left out"]
    );
}

#[test]
fn quantized_positions_land_where_floats_do() {
    // A second square of floats fixes the scale, which fitting the picture would hide.
    let beside_floats = |mut root: Value, scale: f32| {
        let floats = square(&TRIANGLES);
        for (key, item) in [
            ("buffers", floats["buffers"][0].clone()),
            ("bufferViews", json!({"buffer": 1, "byteLength": 48})),
            (
                "accessors",
                with(floats["accessors"][0].clone(), &[("/bufferView", json!(2))]),
            ),
            (
                "meshes",
                json!({"primitives": [{"attributes": {"POSITION": 2}, "indices": 1}]}),
            ),
            ("nodes", json!({"mesh": 1, "translation": [2, 0, 0]})),
        ] {
            root[key].as_array_mut().unwrap().push(item);
        }
        draw(&with(
            root,
            &[
                ("/scenes/0/nodes", json!([0, 1])),
                ("/nodes/0/scale", json!([scale, scale, scale])),
            ],
        ))
        .0
    };
    let [positive, negative] = [1.0, -1.0].map(|scale| beside_floats(square(&TRIANGLES), scale));
    assert!(positive != negative && positive.count(|pixel| pixel != [0; 3]) == 2 * 228 * 228);
    for (component, size, one, normalized, scale, expected) in [
        (5120, 1, -128i32, true, 1.0, &negative),
        (5120, 1, 127, true, 1.0, &positive),
        (5121, 1, 255, true, 1.0, &positive),
        (5122, 2, -32767, true, 1.0, &negative),
        (5122, 2, -256, false, 1.0 / 256.0, &negative),
        (5123, 2, 65535, true, 1.0, &positive),
    ] {
        // Each position is padded to four components.
        let values = CORNERS.iter().flat_map(|&[x, y, z]| [x, y, z, 0.0]);
        let bytes: Vec<u8> = values
            .flat_map(|value| (value as i32 * one).to_le_bytes().into_iter().take(size))
            .collect();
        let root = with(
            requiring(scene(&bytes, &TRIANGLES), &["KHR_mesh_quantization"]),
            &[
                ("/accessors/0/componentType", json!(component)),
                ("/accessors/0/normalized", json!(normalized)),
            ],
        );
        assert!(beside_floats(root, scale) == *expected, "{component} {one}");
    }
}

#[test]
fn extensions_for_textures_and_materials_are_ignored() {
    let names = [
        "KHR_texture_basisu",
        "EXT_texture_webp",
        "KHR_materials_unlit",
    ];
    let colors = json!({"baseColorFactor": [0, 1, 0, 1], "baseColorTexture": {"index": 0}});
    let root = with(
        requiring(square(&TRIANGLES), &names),
        &[
            ("/images", json!([{"uri": "absent.ktx2"}])),
            (
                "/textures",
                json!([{"extensions": {"KHR_texture_basisu": {"source": 0}}}]),
            ),
            ("/materials", json!([{"pbrMetallicRoughness": colors}])),
            ("/meshes/0/primitives/0/material", json!(0)),
        ],
    );
    let green = draw(&root)
        .0
        .count(|[red, green, blue]| green > 0 && red == 0 && blue == 0);
    assert_eq!(green, 684 * 684);
}

#[test]
fn what_is_ignored_and_changes_the_shape_gets_a_warning() {
    let instances = json!({"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0}}});
    let mut root = with(
        requiring(square(&TRIANGLES), &["EXT_mesh_gpu_instancing"]),
        &[
            ("/nodes/0/extensions", instances),
            ("/skins", json!([{"joints": [0]}])),
            ("/nodes/0/skin", json!(0)),
            ("/meshes/0/primitives/0/targets", json!([{"POSITION": 2}])),
        ],
    );
    let zeros = json!({"componentType": 5126, "count": 4, "type": "VEC3", "min": [0, 0, 0], "max": [0, 0, 0]});
    root["accessors"].as_array_mut().unwrap().push(zeros);
    assert_eq!(
        draws_the_square(&root),
        [
            "node 0: its instances are ignored, and the mesh is drawn once",
            "node 0: its skin is ignored",
            "mesh 0: its morph targets are ignored",
        ]
    );
    assert_eq!(draws_the_square(&square(&TRIANGLES)), [""; 0]);
}

#[test]
fn compressed_meshes_and_unknown_extensions_are_refused_in_one_line() {
    for name in ["KHR_draco_mesh_compression", "EXT_meshopt_compression"] {
        is_refused(
            &requiring(square(&TRIANGLES), &[name]),
            &format!("its meshes are compressed with {name}; export it without compression"),
        );
    }
    is_refused(
        &requiring(square(&TRIANGLES), &["ACME_folds"]),
        "it requires the extension `ACME_folds`, which this example lacks",
    );
}

#[test]
fn a_faulty_accessor_is_an_error_and_no_panic() {
    for (pointer, value, message) in [
        (
            "/accessors/0/componentType",
            json!(5125),
            "positions cannot be Vec3 of U32",
        ),
        (
            "/accessors/0/type",
            json!("VEC2"),
            "positions cannot be Vec2 of F32",
        ),
        (
            "/accessors/1/componentType",
            json!(5126),
            "indices cannot be Scalar of F32",
        ),
        (
            "/accessors/0/count",
            json!(0),
            "accessor 0 has a count of 0",
        ),
        (
            "/accessors/0/count",
            json!(5),
            "accessor 0 lies outside its buffer",
        ),
        (
            "/bufferViews/0/byteStride",
            json!(8),
            "the elements of accessor 0 are larger than their stride",
        ),
        (
            "/meshes/0/primitives/0/attributes/POSITION",
            json!(2),
            "there is no accessor 2",
        ),
    ] {
        is_refused(
            &with(square(&TRIANGLES), &[(pointer, value)]),
            &format!("mesh 0: {message}"),
        );
    }
}
