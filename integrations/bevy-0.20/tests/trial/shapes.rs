//! The coarse meshes, and the surfaces that they should become, worked out on the CPU.

use std::f32::consts::PI;

use bevy::asset::RenderAssetUsages;
use bevy::math::Affine2;
use bevy::mesh::{Indices, PrimitiveTopology, VertexAttributeValues, morph::MorphAttributes};
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureDimension, TextureFormat};

/// The mesh lies this far below its surface and out of every view, so only padded bounds show it.
pub const LIFT: f32 = 12.0;
pub const HEIGHT: f32 = 0.8;
pub const MORPH_SHIFT: Vec3 = Vec3::new(0.5, 0.2, 0.0);

/// A square of 2 by 2 units, with `cells` quads along each side. `surface` gives a height and a
/// normal for a UV.
fn square(cells: u32, surface: impl Fn(Vec2) -> (f32, Vec3)) -> Mesh {
    let side = cells + 1;
    let uvs: Vec<Vec2> = (0..side * side)
        .map(|index| UVec2::new(index % side, index / side).as_vec2() / cells as f32)
        .collect();
    let place = |&uv: &Vec2| Vec3::new(2.0 * uv.x - 1.0, surface(uv).0, 2.0 * uv.y - 1.0);
    let positions: Vec<Vec3> = uvs.iter().map(place).collect();
    let normals: Vec<Vec3> = uvs.iter().map(|&uv| surface(uv).1).collect();
    let colors: Vec<Vec4> = uvs
        .iter()
        .map(|uv| Vec3::splat(1.0 - 0.5 * uv.y).extend(1.0))
        .collect();
    let quads = (0..cells * cells).map(|quad| quad + quad / cells);
    let indices = quads.flat_map(|first| [0, side, 1, 1, side, side + 1].map(|step| first + step));
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, normals)
        .with_inserted_attribute(Mesh::ATTRIBUTE_TANGENT, vec![Vec4::X + Vec4::W; uvs.len()])
        .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_1, uvs.clone())
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, uvs)
        .with_inserted_indices(Indices::U32(indices.collect()))
}

/// Two triangles.
pub fn flat() -> Mesh {
    square(1, |_| (0.0, Vec3::Y))
}

/// [`flat`], as a triangle strip.
pub fn strip() -> Mesh {
    let mut strip = Mesh::new(PrimitiveTopology::TriangleStrip, default());
    for (attribute, values) in flat().attributes() {
        strip.insert_attribute(*attribute, values.clone());
    }
    // With no indices, as lavapipe 22.3 loses Bevy's indirect draws of an indexed strip.
    strip.insert_indices(Indices::U32(vec![0, 2, 1, 3]));
    strip.with_duplicated_vertices()
}

/// [`flat`], bound to one joint, with a morph target that shifts it.
pub fn rigged() -> Mesh {
    let joints = VertexAttributeValues::Uint16x4(vec![[0; 4]; 4]);
    let shift = MorphAttributes::new(MORPH_SHIFT, Vec3::ZERO, Vec3::ZERO);
    flat()
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_INDEX, joints)
        .with_inserted_attribute(Mesh::ATTRIBUTE_JOINT_WEIGHT, vec![Vec4::X; 4])
        .with_morph_targets(vec![shift; 4])
}

pub fn hill(cells: u32, height: f32) -> Mesh {
    square(cells, |uv| {
        let (sin, cos) = ((PI * uv).map(f32::sin), (PI * uv).map(f32::cos));
        let slope = height * PI * 0.5 * cos * sin.yx();
        let normal = Vec3::new(-slope.x, 1.0, -slope.y).normalize();
        (LIFT + height * sin.x * sin.y, normal)
    })
}

const SIDE: u32 = 128;

/// The hill fills the left half of its map, from the first texel's centre to the last's.
pub const MAP_FROM_UV: Affine2 = {
    let texel = 1.0 / SIDE as f32;
    let (u, v) = (Vec2::new(0.5 - texel, 0.0), Vec2::new(0.0, 1.0 - texel));
    Affine2::from_cols(u, v, Vec2::splat(0.5 * texel))
};

pub fn hill_map() -> Image {
    let texels = (0..SIDE * SIDE).flat_map(|index| {
        let centre = (UVec2::new(index % SIDE, index / SIDE).as_vec2() + 0.5) / SIDE as f32;
        let uv = MAP_FROM_UV.inverse().transform_point2(centre);
        (((PI * uv).map(f32::sin).element_product() * 65535.0) as u16).to_le_bytes()
    });
    let size = Extent3d {
        width: SIDE,
        height: SIDE,
        depth_or_array_layers: 1,
    };
    let (format, usage) = (TextureFormat::R16Unorm, RenderAssetUsages::default());
    Image::new(size, TextureDimension::D2, texels.collect(), format, usage)
}

pub fn icosahedron() -> Mesh {
    Sphere::new(1.0).mesh().ico(0).expect("it has few vertices")
}
