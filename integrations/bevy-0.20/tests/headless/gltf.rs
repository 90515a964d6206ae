use std::path::Path;

use bevy::asset::LoadState;
use bevy::asset::io::memory::{Dir, MemoryAssetReader};
use bevy::asset::io::{AssetSourceBuilder, AssetSourceId};
use bevy::gltf::convert_coordinates::GltfConvertCoordinates;
use bevy::gltf::{GltfMesh, GltfPlugin};
use bevy::mesh::{MeshPlugin, PrimitiveTopology};
use bevy::prelude::*;
use bevy::world_serialization::WorldSerializationPlugin;
use bevy_wgpu_restart::GltfModesPlugin;

const LINE_LOOP: u32 = 2;
const LINE_STRIP: u32 = 3;
const TRIANGLE_STRIP: u32 = 5;
const FAN: u32 = 6;
const REQUIRED: &str = r#""extensionsUsed": ["KHR_mesh_primitive_restart"],
    "extensionsRequired": ["KHR_mesh_primitive_restart"],"#;

/// A file of one primitive. Vertex `i` is at x = `i`, and its normal and morph target are the same.
#[derive(Clone)]
struct File {
    json: String,
    binary: Vec<u8>,
}

impl File {
    fn new(mode: u32, vertices: u16, index_size: usize, indices: &[u32]) -> Self {
        let positions = (0..vertices).flat_map(|x| [f32::from(x), 0.0, 0.0]);
        let mut binary: Vec<u8> = positions.flat_map(f32::to_le_bytes).collect();
        let start = binary.len();
        binary.extend(
            indices
                .iter()
                .flat_map(|index| index.to_le_bytes().into_iter().take(index_size)),
        );
        let (length, count) = (binary.len(), indices.len());
        let component = [5121, 5123, 5125][index_size / 2];
        let indexed = if count > 0 { r#""indices": 1,"# } else { "" };
        let json = format!(
            r#"{{"asset": {{"version": "2.0"}},
            "meshes": [{{"extras": {{"targetNames": ["grow"]}}, "primitives": [{{"mode": {mode}, {indexed}
                "attributes": {{"POSITION": 0, "NORMAL": 0}}, "targets": [{{"POSITION": 0}}]}}]}}],
            "buffers": [{{"byteLength": {length}}}],
            "bufferViews": [{{"buffer": 0, "byteLength": {length}}}],
            "accessors": [
                {{"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": {vertices},
                    "min": [0, 0, 0], "max": [{vertices}, 0, 0]}},
                {{"bufferView": 0, "byteOffset": {start}, "componentType": {component},
                    "type": "SCALAR", "count": {count}}}]}}"#
        );
        Self { json, binary }
    }

    fn with(mut self, old: &str, new: &str) -> Self {
        assert!(self.json.contains(old), "{old}");
        self.json = self.json.replacen(old, new, 1);
        self
    }

    fn requiring_restart(self) -> Self {
        self.with("{", &format!("{{{REQUIRED}"))
    }

    fn glb(&self) -> Vec<u8> {
        let chunk = |kind: &[u8], data: &[u8], filler| {
            let mut data = data.to_vec();
            data.resize(data.len().next_multiple_of(4), filler);
            [&(data.len() as u32).to_le_bytes(), kind, &data].concat()
        };
        let body = [
            chunk(b"JSON", self.json.as_bytes(), b' '),
            chunk(b"BIN\0", &self.binary, 0),
        ]
        .concat();
        [
            b"glTF\x02\0\0\0",
            &(12 + body.len() as u32).to_le_bytes()[..],
            &body,
        ]
        .concat()
    }

    fn load(&self) -> Result<Mesh, String> {
        self.load_with((GltfPlugin::default(), GltfModesPlugin::default()))
    }

    fn load_with<M>(&self, plugins: impl bevy::app::Plugins<M>) -> Result<Mesh, String> {
        let root = Dir::default();
        root.insert_asset(Path::new("file.glb"), self.glb());
        let source =
            AssetSourceBuilder::new(move || Box::new(MemoryAssetReader { root: root.clone() }));
        let assets = AssetPlugin {
            watch_for_changes_override: Some(false),
            ..default()
        };
        let mut app = App::new();
        app.register_asset_source(AssetSourceId::Default, source)
            .add_plugins((MinimalPlugins, assets, MeshPlugin, WorldSerializationPlugin))
            .add_plugins(plugins);
        app.finish();
        let server = app.world().resource::<AssetServer>().clone();
        let file: Handle<Gltf> = server.load("file.glb");
        loop {
            app.update();
            match server.load_state(&file) {
                LoadState::Loaded => break,
                LoadState::Failed(error) => return Err(error.to_string()),
                _ => std::thread::yield_now(),
            }
        }
        let world = app.world();
        let file = world.resource::<Assets<Gltf>>().get(&file).unwrap();
        let mesh = world
            .resource::<Assets<GltfMesh>>()
            .get(&file.meshes[0])
            .unwrap();
        Ok(world
            .resource::<Assets<Mesh>>()
            .get(&mesh.primitives[0].mesh)
            .unwrap()
            .clone())
    }

    fn indices(&self) -> Vec<usize> {
        self.load().unwrap().indices().unwrap().iter().collect()
    }
}

#[test]
fn every_mode_restarts_with_every_index_type() {
    use PrimitiveTopology::{LineList, PointList, TriangleList};
    let lists: [(_, &[usize]); 7] = [
        (PointList, &[0, 1, 2, 3, 4, 5, 6]),
        (LineList, &[0, 1, 2, 3, 4, 5]),
        (LineList, &[0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 5, 6, 6, 4]),
        (LineList, &[0, 1, 1, 2, 2, 3, 4, 5, 5, 6]),
        (TriangleList, &[0, 1, 2, 4, 5, 6]),
        (TriangleList, &[0, 1, 2, 1, 3, 2, 4, 5, 6]),
        (TriangleList, &[1, 2, 0, 2, 3, 0, 5, 6, 4]),
    ];
    for (mode, (topology, expected)) in (0..).zip(lists) {
        for size in [1, 2, 4] {
            let file = File::new(mode, 7, size, &[0, 1, 2, 3, u32::MAX, 4, 5, 6]);
            let mesh = file.requiring_restart().load().unwrap();
            let indices: Vec<usize> = mesh.indices().unwrap().iter().collect();
            assert_eq!(
                (mesh.primitive_topology(), &indices[..]),
                (topology, expected)
            );
        }
    }
}

#[test]
fn fans_and_loops_need_no_indices_and_no_extension() {
    let without_indices = |mode| File::new(mode, 4, 2, &[]).with(r#""count": 0"#, r#""count": 1"#);
    assert_eq!(without_indices(FAN).indices(), [1, 2, 0, 2, 3, 0]);
    assert_eq!(
        without_indices(LINE_LOOP).indices(),
        [0, 1, 1, 2, 2, 3, 3, 0]
    );
    assert!(
        without_indices(FAN)
            .load_with(GltfPlugin::default())
            .is_err()
    );
}

#[test]
fn an_undeclared_255_is_a_vertex_only_where_there_is_one() {
    let strip = |vertices| File::new(LINE_STRIP, vertices, 1, &[0, 1, 255, 2, 3]);
    assert_eq!(strip(4).indices(), [0, 1, 2, 3]);
    assert_eq!(strip(256).indices(), [0, 1, 255, 2, 3]);
    assert_eq!(strip(256).requiring_restart().indices(), [0, 1, 2, 3]);
}

#[test]
fn what_bevy_loads_rightly_is_unchanged() {
    let strip = File::new(TRIANGLE_STRIP, 4, 1, &[0, 1, 2, 3]);
    assert_eq!(
        strip.load().unwrap(),
        strip.load_with(GltfPlugin::default()).unwrap()
    );
}

#[test]
fn a_rewritten_mesh_has_what_bevy_gives_a_list() {
    let turning = || GltfPlugin {
        convert_coordinates: GltfConvertCoordinates {
            rotate_meshes: true,
            ..default()
        },
        ..default()
    };
    let list = File::new(4, 4, 4, &[1, 2, 0, 2, 3, 0])
        .load_with(turning())
        .unwrap();
    let fan = File::new(FAN, 4, 1, &[0, 1, 2, 3]);
    assert_eq!(
        fan.load_with((turning(), GltfModesPlugin::default()))
            .unwrap(),
        list
    );
    assert_ne!(fan.load().unwrap(), list);
    assert_eq!(list.morph_target_names().unwrap(), ["grow"]);
}

#[test]
fn runs_too_short_for_a_primitive_give_an_empty_mesh() {
    assert_eq!(File::new(FAN, 4, 1, &[0, 1, 255, 2, 3]).indices(), [0; 0]);
}

#[test]
fn a_faulty_file_fails_with_its_reason() {
    let fan = File::new(FAN, 5, 1, &[0, 1, 2, 3]).requiring_restart();
    let with = |old, new| fan.clone().with(old, new);
    let faults = [
        (
            File::new(FAN, 4, 1, &[0, 1, 9]),
            "primitive 0: it has the index 9, and only 4 vertices",
        ),
        (
            with(r#""count": 4"#, r#""count": 40"#),
            "indices are empty, or lie outside",
        ),
        (
            with(r#""count": 4"#, r#""count": 0"#),
            "indices are empty, or lie outside",
        ),
        (with("5121", "5126"), "indices are not unsigned integers"),
        (
            with(r#""count": 5"#, r#""count": 4000000000"#),
            "positions are missing, or lie outside",
        ),
        (
            with(r#""NORMAL": 0"#, r#""NORMAL": 1"#),
            "NORMAL do not match its positions",
        ),
        (
            with(r#""indices": 1"#, r#""indices": 7"#),
            "Index out of bounds",
        ),
        (
            with(r#"Required": ["#, r#"Required": ["EXT_other", "#),
            "EXT_other",
        ),
    ];
    for (file, reason) in faults {
        let error = file.load().unwrap_err();
        assert!(error.contains(reason), "{error}");
    }
}
