//! A shader whose struct differs from Rust's still compiles, and reads the wrong fields. These tests
//! have naga lay each struct out, and compare it with its Rust counterpart.

use std::mem::offset_of;

use wgpu::naga;

use super::super::compute::mesh_data::{CornerData, MeshHeader, MorphDelta, VertexData};
use super::super::compute::pose::{JointData, PoseHeader, WeightData};
use super::super::density::{LAYER_SETS, PixelDensity};
use super::super::displacement::Settings;
use super::super::instance_flags::{LAYER_SET_MASK, LAYER_SET_SHIFT, NORMAL_MAP_HAS_SLOPE};

const PUBLIC: &str = include_str!("../../tessellation.wesl");
const PATCHES: &str = include_str!("../compute/patches.wesl");
const DISPLACEMENT: &str = include_str!("../displacement.wesl");

/// Naga cannot parse WESL, so it gets the one declaration alone.
#[track_caller]
fn assert_layout(source: &str, name: &str, size: usize, fields: &[(&str, usize)]) {
    let from = &source[source.find(&format!("struct {name} {{")).unwrap()..];
    let module = naga::front::wgsl::parse_str(&from[..from.find("\n}").unwrap() + 2]).unwrap();
    let (_, declared) = module.types.iter().last().unwrap();
    let naga::TypeInner::Struct { members, span } = &declared.inner else {
        panic!("{name} is not a struct");
    };
    let members: Vec<(&str, usize)> = (members.iter())
        .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
        .filter(|(name, _)| *name != "padding")
        .collect();
    assert_eq!((&*members, *span as usize), (fields, size), "{name}");
}

macro_rules! assert_same {
    ($source:expr, $name:ident: $($field:ident),+) => {
        assert_layout($source, stringify!($name), size_of::<$name>(), &[$((stringify!($field), offset_of!($name, $field))),+])
    };
}

#[test]
fn structs_have_the_same_fields_at_the_same_offsets() {
    assert_same!(PUBLIC, PixelDensity: eyes, eye_count, orthographic);
    assert_same!(DISPLACEMENT, Settings: height, offset, smoothing, edge_pixels, max_level, remainder, encoded_texels, has_mipmap);
    assert_same!(PATCHES, MeshHeader: patch_count, vertex_count);
    assert_same!(PATCHES, CornerData: seam_uv, has_edge, vertex, edge_uvs);
    assert_same!(PATCHES, VertexData: position, normal, tangent, uv, uv_b, color, joints, weights, seam_direction);
    assert_same!(PATCHES, MorphDelta: position, normal, tangent);
    assert_same!(PATCHES, PoseHeader: joint_count, weight_count);
    assert_same!(PATCHES, JointData: current, previous);
    assert_same!(PATCHES, WeightData: current, previous);
}

#[test]
fn constants_have_the_same_values() {
    for (source, text) in [
        (
            PATCHES,
            format!("CORNER_ROWS = {}u;", size_of::<CornerData>() / 16),
        ),
        (
            PATCHES,
            format!("VERTEX_ROWS = {}u;", size_of::<VertexData>() / 16),
        ),
        (
            PATCHES,
            format!("DELTA_ROWS = {}u;", size_of::<MorphDelta>() / 16),
        ),
        (
            PATCHES,
            format!("JOINT_ROWS = {}u;", size_of::<JointData>() / 16),
        ),
        (PUBLIC, format!("array<PixelDensity, {LAYER_SETS}>")),
        (PUBLIC, format!("LAYER_SET_SHIFT = {LAYER_SET_SHIFT}u;")),
        (PUBLIC, format!("LAYER_SET_MASK = {LAYER_SET_MASK}u;")),
        (
            DISPLACEMENT,
            format!(
                "NORMAL_MAP_HAS_SLOPE = 1u << {}u;",
                NORMAL_MAP_HAS_SLOPE.ilog2()
            ),
        ),
    ] {
        assert!(source.contains(&text), "{text}");
    }
}
