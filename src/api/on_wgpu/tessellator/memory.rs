//! An emulated batch needs two buffers, two textures and an index buffer, whose sizes change with the
//! batch and its levels. `Memory` creates and replaces them. Where the driver has no memory for the
//! indices, the batch draws without.

use wgpu::{BufferUsages as Usages, TextureUsages};

use super::super::buffers::GrowableBuffer;
use super::super::context::Context;
use super::super::{scopes, wgpu};
use super::LABEL;
use crate::assembly::DeviceError;
use crate::portable::{Capacity, ShrinkPolicy};
use crate::tessellator::{OutputCapacity, OutputCounts, PassSizes, TextureExtent};

/// A texture that holds a list of vec4s.
#[derive(Debug)]
pub(super) struct Image {
    pub view: wgpu::TextureView,
    pub extent: TextureExtent,
}

impl Image {
    fn new(context: &Context, texels: u64) -> Result<Self, DeviceError> {
        let extent = TextureExtent::of(texels, &context.limits);
        let view = scopes::create_texture(
            &context.device,
            LABEL,
            [1 << extent.shift, extent.rows as u32],
            wgpu::TextureFormat::Rgba32Uint,
            TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING,
        )?;
        Ok(Self { view, extent })
    }
}

/// The generated vertices and their indices.
#[derive(Debug)]
pub(super) struct Generated {
    pub vertices: Image,
    pub indices: wgpu::Buffer,
}

impl Generated {
    /// Even with no room, there must be something to bind.
    fn new(context: &Context, counts: OutputCounts) -> Result<Self, DeviceError> {
        let desc = wgpu::BufferDescriptor {
            label: LABEL,
            size: 4 * counts.indices.max(1),
            usage: Usages::STORAGE | Usages::INDEX,
            mapped_at_creation: false,
        };
        Ok(Self {
            indices: scopes::create(&context.device, || context.device.create_buffer(&desc))?,
            vertices: Image::new(context, counts.vertices)?,
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Memory {
    pub plan: GrowableBuffer,
    pub work: GrowableBuffer,
    pub patches: Option<Image>,
    patch_capacity: Capacity,
    pub generated: Option<Generated>,
    pub capacity: OutputCapacity,
    /// How often `patches` or `generated` has been replaced.
    replacements: u64,
}

impl Memory {
    /// A number that grows whenever anything is replaced.
    pub fn generation(&self) -> u64 {
        self.plan.generation + self.work.generation + self.replacements
    }

    /// The extents of the patches' texture and of the vertices'.
    pub fn extents(&self) -> [TextureExtent; 2] {
        let vertices = self.generated.as_ref().map(|generated| &generated.vertices);
        [self.patches.as_ref(), vertices]
            .map(|image| image.map(|image| image.extent).unwrap_or_default())
    }

    /// Fits all but the generated vertices. Without sizes, it lets everything go in time.
    pub fn fit(
        &mut self,
        context: &Context,
        sizes: Option<&PassSizes>,
        shrink_policy: ShrinkPolicy,
    ) -> Result<(), DeviceError> {
        let [plan, work, texture] =
            sizes.map_or([0; 3], |sizes| [sizes.plan, sizes.work, sizes.texture]);
        let (written, limits) = (Usages::STORAGE | Usages::COPY_DST, &context.limits);
        let read = Usages::UNIFORM | Usages::INDEX | Usages::INDIRECT;
        for (buffer, size, usage) in [
            (&mut self.plan, plan.next_multiple_of(16), written | read),
            (&mut self.work, work, written | Usages::COPY_SRC),
        ] {
            let desc = wgpu::BufferDescriptor {
                label: LABEL,
                size,
                usage,
                mapped_at_creation: false,
            };
            let limit = limits.max_binding().min(u32::MAX.into());
            buffer.fit(&context.device, desc, limit, shrink_policy)?;
        }

        let bytes = |texels: u64| TextureExtent::TEXEL_BYTES * texels;
        let held = self.patches.as_ref().map(|image| image.extent.texels());
        let (held, limit) = (
            bytes(held.unwrap_or(0)),
            bytes(TextureExtent::max_texels(limits)),
        );
        if let Some(size) = (self.patch_capacity).replacement(held, texture, limit, shrink_policy) {
            (self.replacements, self.patches) = (self.replacements + 1, None);
            self.patches = (size > 0)
                .then(|| Image::new(context, size / TextureExtent::TEXEL_BYTES))
                .transpose()?;
        }
        Ok(())
    }

    /// Makes room for what is expected, if there is any patch, within `bytes`. Where the driver has
    /// no memory for that, what there is stays.
    pub fn fit_generated(
        &mut self,
        context: &Context,
        expected: Option<OutputCounts>,
        bytes: u64,
    ) -> Result<(), DeviceError> {
        if let Some(counts) =
            self.capacity
                .replacement(expected.unwrap_or_default(), bytes, &context.limits)
        {
            match Generated::new(context, counts) {
                Ok(generated) => {
                    (self.generated, self.capacity.held) = (Some(generated), counts);
                    self.replacements += 1;
                }
                Err(DeviceError::OutOfMemory) => {
                    log::warn!(
                        "no memory for a batch's tessellated indices; it is drawn more slowly"
                    );
                    self.capacity.refuse(counts);
                    if self.capacity.held.bytes() > bytes {
                        (self.generated, self.capacity.held) = (None, OutputCounts::default());
                        self.replacements += 1;
                    }
                }
                Err(error) => return Err(error),
            }
        }
        if self.generated.is_none() && expected.is_some() {
            self.generated = Some(Generated::new(context, OutputCounts::default())?);
            self.replacements += 1;
        }
        Ok(())
    }
}
