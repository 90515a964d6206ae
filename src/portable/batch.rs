//! Indices cannot be rewritten inside a render pass, so the user must describe the draws beforehand.
//! These are the public types for that: a batch, its indices and draws, and the options of its
//! pipeline.

use crate::assembly::{Draw, IndexFormat};

/// Whether a portable pipeline may rewrite indices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fallback {
    /// Draw natively where the device can, and rewrite elsewhere.
    #[default]
    Allow,
    /// Always rewrite: slices on the CPU, buffers and indirect draws on the GPU. A pipeline from
    /// `create_patch_pipeline` also emulates the tessellator.
    Force,
    /// Draw natively, or fail to create the pipeline.
    Forbid,
}

/// How a prepared batch is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Route {
    /// The driver assembles the indices as they are.
    #[default]
    Native,
    /// The indices were rewritten on the CPU.
    Cpu,
    /// A compute pass rewrites them.
    Gpu,
    /// Passes of this crate's take the place of the tessellator, after a rewrite.
    Emulated,
}

/// What a portable pipeline needs to know of its indices, in order to choose a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PortableOptions {
    pub(crate) index_format: IndexFormat,
    pub(crate) restart_value: Option<u32>,
    pub(crate) fallback: Fallback,
    /// By `IndexFormat`, with `index_format` among them.
    formats: [bool; 3],
    pub(crate) may_hold_largest_index: bool,
    pub(crate) tessellation_budget: u64,
}

impl Default for PortableOptions {
    fn default() -> Self {
        Self::new(IndexFormat::default())
    }
}

impl PortableOptions {
    /// Indices of this format, with its largest value as the marker, and [`Fallback::Allow`].
    pub const fn new(index_format: IndexFormat) -> Self {
        Self {
            index_format,
            restart_value: None,
            fallback: Fallback::Allow,
            formats: [false; 3],
            may_hold_largest_index: true,
            tessellation_budget: 64 << 20,
        }
        .with_further_format(index_format)
    }

    /// Lets batches have indices of this format too. For a buffer, say which with
    /// [`Batch::with_index_format`].
    #[must_use]
    pub const fn with_further_format(mut self, format: IndexFormat) -> Self {
        self.formats[format as usize] = true;
        self
    }

    /// Promises that while restart is off, no index is the largest of its format, such as 65535.
    /// So nothing is rewritten only because the backend cannot turn restart off.
    ///
    /// Where the promise is broken, such an index is a marker on some backends and a vertex on others.
    #[must_use]
    pub const fn without_largest_index(mut self) -> Self {
        self.may_hold_largest_index = false;
        self
    }

    /// Makes `value` the marker, as `glPrimitiveRestartIndex` does. A value that is too wide for a
    /// format matches no index of it.
    #[must_use]
    #[doc(alias = "glPrimitiveRestartIndex")]
    pub const fn with_restart_value(mut self, value: u32) -> Self {
        self.restart_value = Some(value);
        self
    }

    /// Forces or forbids rewriting.
    #[must_use]
    pub const fn with_fallback(mut self, fallback: Fallback) -> Self {
        self.fallback = fallback;
        self
    }

    /// Limits the memory in which an emulated tessellator keeps a batch's generated vertices and
    /// indices. The default is 64 MiB, of which it takes what the levels need.
    /// Patches beyond it are drawn more slowly, without indices.
    #[must_use]
    pub const fn with_tessellation_budget(mut self, bytes: u64) -> Self {
        self.tessellation_budget = bytes;
        self
    }

    pub(crate) fn formats(&self) -> impl Iterator<Item = IndexFormat> {
        let all = [IndexFormat::Uint8, IndexFormat::Uint16, IndexFormat::Uint32];
        all.into_iter()
            .filter(|&format| self.formats[format as usize])
    }
}

/// Where a batch's indices are. `B` is the buffer type of wgpu or wgpu-hal.
#[derive(Debug)]
#[non_exhaustive]
pub enum Indices<'a, B> {
    /// There are none: a draw's range counts vertices, and restart has no effect.
    None,
    /// A slice, of which what the draws use is uploaded each time that it is prepared.
    Uint8(&'a [u8]),
    /// As `Uint8`.
    Uint16(&'a [u16]),
    /// As `Uint8`.
    Uint32(&'a [u32]),
    /// Part of a buffer, in the pipeline's index format or the batch's.
    ///
    /// Give the buffer the usages `INDEX`, for the native route, and `STORAGE`, for the rewrite.
    /// The rewrite reads whole words, so pad its size to a multiple of 4.
    Buffer {
        /// The buffer.
        buffer: &'a B,
        /// The byte at which index 0 lies, a multiple of the size of an index.
        offset: u64,
        /// The number of indices. The buffer must hold those that direct draws read, and all of
        /// them for indirect draws.
        count: u32,
    },
}

/// Where a batch's draw arguments are.
#[derive(Debug)]
#[non_exhaustive]
pub enum Draws<'a, B> {
    /// On the CPU. Their ranges may overlap or be empty.
    Direct(&'a [Draw]),
    /// In a buffer, as wgpu's `DrawIndexedIndirectArgs`, or `DrawIndirectArgs` with
    /// [`Indices::None`]. Give it the usages `INDIRECT` and `STORAGE`.
    ///
    /// The rewrite skips a draw that has no instances, or whose range leaves the indices. It also
    /// skips the draw at which the sum of the other index counts passes `max_indices`, and all later
    /// ones.
    Indirect {
        /// The buffer.
        buffer: &'a B,
        /// The byte at which the first arguments lie, a multiple of 4.
        offset: u64,
        /// The number of draws.
        count: u32,
        /// The most indices that the draws have in all, which sizes the rewrite's output.
        max_indices: u32,
    },
    /// As `Indirect`, with the number of draws in a buffer too. Give both the usages `INDIRECT` and
    /// `STORAGE`. A compute pass reads them when the batch is prepared, on every route, so this
    /// does not need wgpu's `MULTI_DRAW_INDIRECT_COUNT`.
    #[doc(alias("vkCmdDrawIndexedIndirectCount", "glMultiDrawElementsIndirectCount"))]
    IndirectCount {
        /// The buffer of the arguments.
        buffer: &'a B,
        /// The byte at which the first arguments lie, a multiple of 4.
        offset: u64,
        /// The buffer of the count, a `u32`.
        count_buffer: &'a B,
        /// The byte at which the count lies, a multiple of 4.
        count_offset: u64,
        /// The number of arguments. A greater count is taken for this.
        max_count: u32,
        /// The most indices that the counted draws have in all.
        max_indices: u32,
    },
}

/// Draws that share a pipeline, indices and a restart setting.
#[derive(Debug)]
pub struct Batch<'a, B> {
    pub(crate) indices: Indices<'a, B>,
    pub(crate) draws: Draws<'a, B>,
    pub(crate) restart: Option<bool>,
    pub(crate) index_format: Option<IndexFormat>,
    pub(crate) bounds: Option<PatchBounds>,
    pub(crate) total_patches: Option<u32>,
    pub(crate) greatest_level: Option<u32>,
}

/// The most that one draw has, as [`Batch::with_patch_bounds`] states it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PatchBounds {
    pub vertices: u32,
    pub instances: u32,
}

impl<'a, B> Batch<'a, B> {
    /// A batch with its pipeline's restart setting, which is off for a dynamic one.
    pub const fn new(indices: Indices<'a, B>, draws: Draws<'a, B>) -> Self {
        Self {
            indices,
            draws,
            restart: None,
            index_format: None,
            bounds: None,
            total_patches: None,
            greatest_level: None,
        }
    }

    /// Chooses the setting for a pipeline with [`Restart::Dynamic`](crate::Restart).
    #[must_use]
    pub const fn with_restart(mut self, enable: bool) -> Self {
        self.restart = Some(enable);
        self
    }

    /// Gives the format of [`Indices::Buffer`], where it is a
    /// [further one](PortableOptions::with_further_format). A slice has its own.
    #[must_use]
    pub const fn with_index_format(mut self, format: IndexFormat) -> Self {
        self.index_format = Some(format);
        self
    }

    /// States what a pipeline from `create_patch_pipeline` cannot see in buffers: no draw spans
    /// more than `vertices`, from its least index to its greatest, and no indirect draw has more
    /// than `instances`. [`Indices::Buffer`] and indirect draws need this, or
    /// [`Self::with_total_patches`].
    ///
    /// The bounds size an emulated tessellator's memory. The draw that outgrows it is skipped, with all
    /// later ones, and a warning is logged once the GPU has said so.
    #[must_use]
    pub const fn with_patch_bounds(mut self, vertices: u32, instances: u32) -> Self {
        self.bounds = Some(PatchBounds {
            vertices,
            instances,
        });
        self
    }

    /// States the most patches that all draws and their instances have together. It serves in place
    /// of [`Self::with_patch_bounds`], which takes every indirect draw for the worst, or beside it.
    /// A draw that outgrows it is skipped in the same way.
    #[must_use]
    pub const fn with_total_patches(mut self, patches: u32) -> Self {
        self.total_patches = Some(patches);
        self
    }

    /// Has an emulated tessellator take memory for levels up to this, at once. Without it, memory
    /// follows the levels of earlier preparations, which does not serve a batch that is prepared once.
    ///
    /// Stating it changes no level, and no pixel: patches beyond the memory are drawn more slowly.
    #[must_use]
    pub const fn with_greatest_level(mut self, level: u32) -> Self {
        self.greatest_level = Some(level);
        self
    }
}

#[cfg(feature = "_api")]
impl<'a, B> Batch<'a, B> {
    /// The remedy for a batch whose rewritten indices are beyond a limit.
    pub(crate) fn smaller(&self) -> &'static str {
        match self.draws {
            Draws::Direct(_) => "split the batch, or raise the limit",
            _ => "`draws.max_indices` sizes the rewritten indices, so lower it, or split the batch",
        }
    }

    /// The user's buffers, in the order of their roles.
    pub(crate) fn buffers(&self) -> [(super::BufferRole, Option<&'a B>); 3] {
        use super::BufferRole;
        let indices = match self.indices {
            Indices::Buffer { buffer, .. } => Some(buffer),
            _ => None,
        };
        let (arguments, count) = match self.draws {
            Draws::Direct(_) => (None, None),
            Draws::Indirect { buffer, .. } => (Some(buffer), None),
            Draws::IndirectCount {
                buffer,
                count_buffer,
                ..
            } => (Some(buffer), Some(count_buffer)),
        };
        [
            (BufferRole::Indices, indices),
            (BufferRole::Arguments, arguments),
            (BufferRole::Count, count),
        ]
    }
}

#[cfg(feature = "_api")]
impl<'a, B> Indices<'a, B> {
    /// The bytes of the indices, if they are a slice.
    pub(super) fn bytes(&self) -> Option<&'a [u8]> {
        match *self {
            Self::Uint8(indices) => Some(indices),
            Self::Uint16(indices) => Some(bytemuck::cast_slice(indices)),
            Self::Uint32(indices) => Some(bytemuck::cast_slice(indices)),
            Self::None | Self::Buffer { .. } => None,
        }
    }
}

// A derive would ask the buffer type to be `Copy` too.
macro_rules! copy {
    ($($type:ident),*) => {$(
        impl<B> Clone for $type<'_, B> {
            fn clone(&self) -> Self {
                *self
            }
        }
        impl<B> Copy for $type<'_, B> {}
    )*};
}
copy!(Indices, Draws, Batch);
