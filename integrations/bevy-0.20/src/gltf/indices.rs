//! Bevy cannot take the indices of a fan or a loop, or those with restart markers, as they are.
//! This module rewrites them to a list.

use bevy::gltf::gltf::accessor::{Accessor, DataType, Dimensions};
use bevy::gltf::gltf::mesh::Mode;
use bevy::gltf::gltf::{Primitive, Semantic};
use bevy::mesh::PrimitiveTopology;
use wgpu_restart::{Topology, rewrite};

pub(super) struct List {
    pub topology: PrimitiveTopology,
    /// Each is less than the number of positions.
    pub indices: Vec<u32>,
    pub had_markers: bool,
}

/// `None` for a primitive that Bevy loads rightly.
pub(super) fn to_list(
    primitive: &Primitive<'_>,
    buffers: &[Vec<u8>],
    declares_restart: bool,
) -> Result<Option<List>, String> {
    let (topology, list) = match primitive.mode() {
        Mode::Points => (Topology::PointList, PrimitiveTopology::PointList),
        Mode::Lines => (Topology::LineList, PrimitiveTopology::LineList),
        Mode::LineLoop => (Topology::LineLoop, PrimitiveTopology::LineList),
        Mode::LineStrip => (Topology::LineStrip, PrimitiveTopology::LineList),
        Mode::Triangles => (Topology::TriangleList, PrimitiveTopology::TriangleList),
        Mode::TriangleStrip => (Topology::TriangleStrip, PrimitiveTopology::TriangleList),
        Mode::TriangleFan => (Topology::TriangleFan, PrimitiveTopology::TriangleList),
    };
    let bevy_has_mode = !matches!(topology, Topology::LineLoop | Topology::TriangleFan);
    let positions = primitive.get(&Semantic::Positions);
    let vertices = positions.as_ref().map_or(0, Accessor::count);

    let stored = primitive
        .indices()
        .map(|accessor| read(primitive, &accessor, buffers));
    let (stored, marker) = match stored.transpose()? {
        // Without the extension glTF forbids the largest value, yet files have it in both meanings.
        Some((stored, largest)) => {
            let is_marker = declares_restart || largest as usize >= vertices;
            let marker = (is_marker && stored.contains(&largest)).then_some(largest);
            (Some(stored), marker)
        }
        None => (None, None),
    };
    if bevy_has_mode && marker.is_none() {
        return Ok(None);
    }
    // The count is only the file's claim until the positions are found, and it sizes the indices.
    let reader = primitive.reader(|buffer| buffers.get(buffer.index()).map(Vec::as_slice));
    let is_vec3 = |accessor: &Accessor<'_>| accessor.size() == size_of::<[f32; 3]>();
    if !positions.is_some_and(|accessor| is_vec3(&accessor) && is_well_formed(&accessor))
        || reader.read_positions().is_none()
    {
        return Err("its positions are missing, or lie outside their buffer".to_owned());
    }
    let stored = stored.unwrap_or_else(|| (0..=u32::MAX).take(vertices).collect());
    let indices = rewrite(topology, &stored, marker).map_err(|error| error.to_string())?;
    if let Some(index) = indices.iter().find(|&&index| index as usize >= vertices) {
        return Err(format!(
            "it has the index {index}, and only {vertices} vertices"
        ));
    }
    Ok(Some(List {
        topology: list,
        indices,
        had_markers: marker.is_some(),
    }))
}

/// Returns the indices, and the largest value of their type.
fn read(
    primitive: &Primitive<'_>,
    accessor: &Accessor<'_>,
    buffers: &[Vec<u8>],
) -> Result<(Vec<u32>, u32), String> {
    let largest = match (accessor.dimensions(), accessor.data_type()) {
        (Dimensions::Scalar, DataType::U8) => u8::MAX.into(),
        (Dimensions::Scalar, DataType::U16) => u16::MAX.into(),
        (Dimensions::Scalar, DataType::U32) => u32::MAX,
        _ => return Err("its indices are not unsigned integers".to_owned()),
    };
    let reader = primitive.reader(|buffer| buffers.get(buffer.index()).map(Vec::as_slice));
    let indices = is_well_formed(accessor)
        .then(|| reader.read_indices())
        .flatten();
    let indices = indices.ok_or("its indices are empty, or lie outside their buffer")?;
    Ok((indices.into_u32().collect(), largest))
}

/// The gltf crate's readers panic where this is false.
pub(super) fn is_well_formed(accessor: &Accessor<'_>) -> bool {
    let fits = |count: usize| (1..=u32::MAX as usize).contains(&count);
    let stride = accessor.view().and_then(|view| view.stride());
    fits(accessor.count())
        && u32::try_from(accessor.offset()).is_ok()
        && accessor.sparse().is_none_or(|sparse| fits(sparse.count()))
        && stride.is_none_or(|stride| stride >= accessor.size())
}
