//! A height map that repeats many times has far more texels than the surface has vertices. Each vertex
//! then picks one texel at random, and the surface swims as the vertices move. The remedy is to read
//! coarser mip levels, but Bevy gives a PNG none. This module makes them, in an image of their own, so
//! the user's image stays as it is.
//!
//! A map that does not repeat is left alone, as terrain tiles with a map each meet only where the
//! texels of their borders are read as they are.

use bevy::asset::RenderAssetUsages;
use bevy::image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use half::f16;
use wgpu::{Extent3d, TextureDimension, TextureFormat, TextureUsages};

use super::displacement::TessellatedMaterial;

#[derive(Resource)]
pub(super) struct Mipmaps {
    default_sampler: ImageSamplerDescriptor,
    /// By the height map. `None` for one that is read unfiltered.
    made: HashMap<AssetId<Image>, Option<Handle<Image>>>,
}

impl Mipmaps {
    pub fn new(app: &App) -> Self {
        let plugins = app.get_added_plugins::<ImagePlugin>();
        let sampler = plugins.first().map(|plugin| plugin.default_sampler.clone());
        Self {
            default_sampler: sampler.unwrap_or_default(),
            made: default(),
        }
    }

    fn of(
        &mut self,
        map: &Handle<Image>,
        images: &mut ResMut<Assets<Image>>,
    ) -> Option<Handle<Image>> {
        if let Some(made) = self.made.get(&map.id()) {
            return made.clone();
        }
        let image = images.get(map)?;
        let sampler = match &image.sampler {
            ImageSampler::Default => &self.default_sampler,
            ImageSampler::Descriptor(sampler) => sampler,
        };
        let repeats = [sampler.address_mode_u, sampler.address_mode_v]
            .iter()
            .all(|mode| {
                matches!(
                    mode,
                    ImageAddressMode::Repeat | ImageAddressMode::MirrorRepeat
                )
            });
        let descriptor = &image.texture_descriptor;
        // What the GPU writes would not reach the copy.
        let is_written = (descriptor.usage)
            .intersects(TextureUsages::STORAGE_BINDING | TextureUsages::RENDER_ATTACHMENT);
        let made = if !repeats || is_written {
            None
        } else if let Some(heights) = Heights::read(image) {
            let mipmap = mipmap(&heights, sampler);
            Some(images.add(mipmap))
        } else {
            (descriptor.mip_level_count > 1 && !descriptor.format.is_srgb()).then(|| map.clone())
        };
        // A map that serves as its own must not be kept alive from here.
        if made.as_ref() != Some(map) {
            self.made.insert(map.id(), made.clone());
        }
        made
    }
}

/// Gives each `Displacement` the mipmap of its height map. A change to the map reaches the mipmap a
/// frame later.
pub(super) fn update(
    mut mipmaps: ResMut<Mipmaps>,
    mut events: MessageReader<AssetEvent<Image>>,
    mut images: ResMut<Assets<Image>>,
    mut materials: ResMut<Assets<TessellatedMaterial>>,
) {
    for event in events.read() {
        if let AssetEvent::Modified { id } | AssetEvent::Unused { id } = event {
            mipmaps.made.remove(id);
        }
    }
    let mut outdated = Vec::new();
    for (id, material) in materials.iter() {
        let map = material.extension.height_map.as_ref();
        let mipmap = map.and_then(|map| mipmaps.of(map, &mut images));
        if mipmap != material.extension.mipmap {
            outdated.push((id, mipmap));
        }
    }
    for (id, mipmap) in outdated {
        if let Some(mut material) = materials.get_mut(id) {
            material.extension.mipmap = mipmap;
        }
    }
}

/// One level of a height map, row by row.
struct Heights {
    size: UVec2,
    values: Vec<f32>,
}

impl Heights {
    /// The red channel as it is stored. `None` if the image is compressed, or has given its data away.
    fn read(image: &Image) -> Option<Self> {
        use TextureFormat::*;
        let format = image.texture_descriptor.format;
        let red: fn(&[u8]) -> f32 = match format.remove_srgb_suffix() {
            R8Unorm | Rg8Unorm | Rgba8Unorm => |texel| f32::from(texel[0]) / 255.0,
            Bgra8Unorm => |texel| f32::from(texel[2]) / 255.0,
            R16Unorm | Rg16Unorm | Rgba16Unorm => {
                |texel| f32::from(u16::from_le_bytes([texel[0], texel[1]])) / 65535.0
            }
            R16Float | Rg16Float | Rgba16Float => {
                |texel| f16::from_le_bytes([texel[0], texel[1]]).into()
            }
            R32Float | Rg32Float | Rgba32Float => |texel| bytemuck::pod_read_unaligned(&texel[..4]),
            _ => return None,
        };
        let (size, stride) = (image.size(), format.block_copy_size(None)? as usize);
        let bytes = (image.data.as_ref()?).get(..size.x as usize * size.y as usize * stride)?;
        let values = bytes
            .chunks_exact(stride)
            .map(|texel| red(texel).clamp(0.0, 1.0));
        (!bytes.is_empty()).then(|| Self {
            size,
            values: values.collect(),
        })
    }

    /// The next mip level. Where a side is odd, one texel is the mean of three.
    fn halved(&self) -> Self {
        let size = (self.size / 2).max(UVec2::ONE);
        let span = |index: u32, old: u32, new: u32| {
            let [from, to] = [index, index + 1]
                .map(|edge| (u64::from(edge) * u64::from(old) / u64::from(new)) as usize);
            from..to
        };
        let mut values = Vec::with_capacity(size.x as usize * size.y as usize);
        for y in 0..size.y {
            let rows = span(y, self.size.y, size.y);
            for x in 0..size.x {
                let columns = span(x, self.size.x, size.x);
                let row = |row: usize| &self.values[row * self.size.x as usize..][columns.clone()];
                values.push(
                    rows.clone().flat_map(row).sum::<f32>() / (rows.len() * columns.len()) as f32,
                );
            }
        }
        Self { size, values }
    }
}

/// All levels from half the map's size on, as half floats, which every device filters.
fn mipmap(heights: &Heights, sampler: &ImageSamplerDescriptor) -> Image {
    let next = |level: &Heights| (level.size != UVec2::ONE).then(|| level.halved());
    let levels: Vec<Heights> = std::iter::successors(Some(heights.halved()), next).collect();
    let size = Extent3d {
        width: levels[0].size.x,
        height: levels[0].size.y,
        depth_or_array_layers: 1,
    };
    let mut image = Image::new_uninit(
        size,
        TextureDimension::D2,
        TextureFormat::R16Float,
        RenderAssetUsages::default(),
    );
    image.texture_descriptor.label = Some("height mipmap");
    image.texture_descriptor.mip_level_count = levels.len() as u32;
    let values = levels.iter().flat_map(|level| &level.values);
    image.data = Some(
        values
            .flat_map(|&value| f16::from_f32(value).to_le_bytes())
            .collect(),
    );
    image.sampler = ImageSampler::Descriptor(ImageSamplerDescriptor {
        address_mode_u: sampler.address_mode_u,
        address_mode_v: sampler.address_mode_v,
        ..ImageSamplerDescriptor::linear()
    });
    image
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_are_means_of_the_stored_red_down_to_one_texel() {
        let size = Extent3d {
            width: 5,
            height: 2,
            depth_or_array_layers: 1,
        };
        let texels = [0, 255, 51, 51, 51]
            .repeat(2)
            .into_iter()
            .flat_map(|red| [red, 9, 9, 9]);
        let image = Image::new(
            size,
            TextureDimension::D2,
            texels.collect(),
            TextureFormat::Rgba8UnormSrgb,
            default(),
        );
        let made = Heights::read(&image).map(|heights| mipmap(&heights, &default()));
        let expected = [0.5, 0.2, 0.35].map(|mean| f16::from_f32(mean).to_le_bytes());
        let levels = made.map(|made| {
            (
                made.size(),
                made.texture_descriptor.mip_level_count,
                made.data,
            )
        });
        assert_eq!(levels, Some((UVec2::new(2, 1), 2, Some(expected.concat()))));
    }
}
