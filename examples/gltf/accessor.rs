//! Reads positions and indices. The gltf crate's readers trust an accessor's type, count and stride.

use glam::Vec3;
use gltf::Accessor;
use gltf::accessor::{DataType, Dimensions, Item, Iter};
use gltf::buffer::Data;

use support::Result;

/// Indices as the file has them.
pub enum Stored {
    None,
    Uint8(Vec<u8>),
    Uint16(Vec<u16>),
    Uint32(Vec<u32>),
}

impl Stored {
    /// The first index that `test` holds for, given the index and whether it could be a marker.
    pub fn find(&self, test: impl Fn(u32, bool) -> bool) -> Option<(u32, bool)> {
        let (indices, marker): (Box<dyn Iterator<Item = u32>>, u32) = match self {
            Self::None => return None,
            Self::Uint8(indices) => (Box::new(indices.iter().map(|&index| index.into())), 0xff),
            Self::Uint16(indices) => (Box::new(indices.iter().map(|&index| index.into())), 0xffff),
            Self::Uint32(indices) => (Box::new(indices.iter().copied()), u32::MAX),
        };
        indices
            .map(|index| (index, index == marker))
            .find(|&(index, is_marker)| test(index, is_marker))
    }
}

/// Floats, or the integers of `KHR_mesh_quantization`.
pub fn positions(accessor: &Accessor<'_>, buffers: &[Data]) -> Result<Vec<Vec3>> {
    match (accessor.dimensions(), accessor.data_type()) {
        (Dimensions::Vec3, DataType::F32) => Ok(read(accessor, buffers)?
            .into_iter()
            .map(Vec3::from_array)
            .collect()),
        (Dimensions::Vec3, DataType::I8) => dequantize(accessor, buffers, i8::MAX),
        (Dimensions::Vec3, DataType::U8) => dequantize(accessor, buffers, u8::MAX),
        (Dimensions::Vec3, DataType::I16) => dequantize(accessor, buffers, i16::MAX),
        (Dimensions::Vec3, DataType::U16) => dequantize(accessor, buffers, u16::MAX),
        (shape, kind) => Err(format!("positions cannot be {shape:?} of {kind:?}").into()),
    }
}

pub fn indices(accessor: &Accessor<'_>, buffers: &[Data]) -> Result<Stored> {
    match (accessor.dimensions(), accessor.data_type()) {
        (Dimensions::Scalar, DataType::U8) => read(accessor, buffers).map(Stored::Uint8),
        (Dimensions::Scalar, DataType::U16) => read(accessor, buffers).map(Stored::Uint16),
        (Dimensions::Scalar, DataType::U32) => read(accessor, buffers).map(Stored::Uint32),
        (shape, kind) => Err(format!("indices cannot be {shape:?} of {kind:?}").into()),
    }
}

fn dequantize<T: Item + Copy + Into<f32>>(
    accessor: &Accessor<'_>,
    buffers: &[Data],
    largest: T,
) -> Result<Vec<Vec3>> {
    let value = |integer: T| match accessor.normalized() {
        true => (integer.into() / largest.into()).max(-1.0),
        false => integer.into(),
    };
    let points = read::<[T; 3]>(accessor, buffers)?;
    Ok(points
        .into_iter()
        .map(|point| point.map(value).into())
        .collect())
}

fn read<T: Item>(accessor: &Accessor<'_>, buffers: &[Data]) -> Result<Vec<T>> {
    let number = accessor.index();
    let counts = [
        Some(accessor.count()),
        accessor.sparse().map(|sparse| sparse.count()),
    ];
    if let Some(count) = counts
        .into_iter()
        .flatten()
        .find(|count| !(1..=u32::MAX as usize).contains(count))
    {
        return Err(format!("accessor {number} has a count of {count}").into());
    }
    if accessor
        .view()
        .and_then(|view| view.stride())
        .is_some_and(|stride| stride < accessor.size())
    {
        return Err(
            format!("the elements of accessor {number} are larger than their stride").into(),
        );
    }
    let items = Iter::new(accessor.clone(), |buffer| {
        buffers.get(buffer.index()).map(|data| &data[..])
    });
    Ok(items
        .ok_or_else(|| format!("accessor {number} lies outside its buffer"))?
        .collect())
}
