//! The host side of `shaders/rewrite.wgsl`: its constants, bindings and dispatch sizes.

use super::plan::{Region, arguments};
use super::{Batch, Draws, Plan, Recipe, Role};
use crate::assembly::{
    Budget, Draw, DrawError, IndexFormat, STORAGE_BUFFERS, Topology, WORKGROUP_INVOCATIONS,
};
use crate::rewrite::bound;

pub(crate) const SHADER: &str = include_str!("../../shaders/rewrite.wgsl");

/// The dispatches, in order.
pub(crate) const ENTRY_POINTS: [&str; 4] = ["place_draws", "summarize", "scan_tiles", "emit"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BindingKind {
    Uniform,
    Read,
    Write,
}

/// Parameters, indices, draw arguments, scratch and output.
pub(crate) const BINDINGS: [BindingKind; 5] = [
    BindingKind::Uniform,
    BindingKind::Read,
    BindingKind::Read,
    BindingKind::Write,
    BindingKind::Write,
];

// These mirror the shader.
const WORKGROUP_SIZE: u64 = 128;
const CHUNK_BYTES: u64 = 256;
const MAX_INDICES: u64 = (1 << 30) - 1;
const PARAMETER_WORDS: usize = 8;
const ARGUMENT_WORDS: u64 = 5;
const SUMMARY_BYTES: u64 = 16;

/// One run of the shader.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    /// Selects between the two variants of the shader.
    pub indexed: bool,
    pub bindings: [Region; BINDINGS.len()],
    pub workgroups: [u32; ENTRY_POINTS.len()],
}

/// The values of the shader's override constants.
pub(crate) fn shader_constants(recipe: &Recipe, indexed: bool) -> [(&'static str, f64); 4] {
    let shape: u32 = match recipe.topology {
        Topology::LineLoop => 1,
        Topology::TriangleStrip => 2,
        Topology::TriangleFan => 3,
        Topology::TriangleStripWithAdjacency => 4,
        _ => 0,
    };
    let bytes = if indexed {
        recipe.format.byte_size()
    } else {
        0
    };
    [
        ("INDEX_BYTES", bytes.into()),
        ("SHAPE", shape.into()),
        ("SIZE", recipe.topology.vertices_per_primitive().into()),
        ("STEP", recipe.topology.step().into()),
    ]
}

impl Budget {
    /// Checks that the device can run the shader at all.
    pub fn check_compute(&self) -> Result<(), DrawError> {
        let storage = self.max_storage_buffers.into();
        DrawError::unless_within(STORAGE_BUFFERS, 4, storage)?;
        let size = self.max_workgroup_size.into();
        DrawError::unless_within(WORKGROUP_INVOCATIONS, WORKGROUP_SIZE, size)
    }

    /// The binding that covers `region`, and the bytes in it that come before the region.
    fn cover(&self, region: Region) -> (Region, u64) {
        let lead = region.offset % u64::from(self.storage_alignment.max(4));
        let binding = Region {
            offset: region.offset - lead,
            size: (lead + region.size).next_multiple_of(4),
            ..region
        };
        (binding, lead)
    }
}

impl Plan {
    pub(super) fn gpu<B>(
        &mut self,
        recipe: &Recipe,
        budget: &Budget,
        batch: &Batch<'_, B>,
        mut index_count: u32,
    ) -> Result<(), DrawError> {
        budget.check_compute()?;
        let (parameters, _) = self.allocate(4 * PARAMETER_WORDS as u64, budget)?;
        let mut indices = self.place(recipe.format, budget, batch.indices)?;
        let indexed = indices.is_some();
        let index_size = u64::from(if indexed {
            recipe.format.byte_size()
        } else {
            4
        });

        let (draws, draw_count, max_indices) = match batch.draws {
            Draws::Indirect {
                offset,
                count,
                max_indices,
                ..
            } => (
                arguments(offset, count, indexed),
                count.into(),
                max_indices.into(),
            ),
            Draws::Direct(draws) => {
                // Binding only what the draws touch lets a buffer be larger than a binding.
                let drawn = || draws.iter().filter(|draw| !draw.is_empty());
                let start = drawn().map(|draw| draw.first_index).min().unwrap_or(0);
                index_count = drawn().map(|draw| draw.indices().end).max().unwrap_or(0) - start;
                if let Some(region) = &mut indices {
                    region.offset += u64::from(start) * index_size;
                    region.size = u64::from(index_count) * index_size;
                }
                let count = drawn().count() as u64;
                let region = self.upload_draws(drawn(), count, start, budget)?;
                let lengths = drawn().map(|draw| u64::from(draw.index_count));
                (region, count, lengths.fold(0, u64::saturating_add))
            }
        };
        DrawError::unless_within("the rewrite's limit on indices", max_indices, MAX_INDICES)?;

        // Each draw begins a chunk of its own.
        let chunks = max_indices / (CHUNK_BYTES / index_size) + draw_count;
        let tiles = chunks.div_ceil(WORKGROUP_SIZE);
        let limit = budget.max_workgroups.into();
        DrawError::unless_within("max_compute_workgroups_per_dimension", tiles, limit)?;

        let owned = |role: Role, size: u64| Region {
            role,
            offset: 0,
            size,
        };
        let summaries = draw_count + tiles + tiles * WORKGROUP_SIZE;
        let scratch = owned(Role::Scratch, SUMMARY_BYTES * summaries);
        let output_words = ARGUMENT_WORDS * draw_count + bound(recipe.topology, max_indices);
        DrawError::unless_within(
            "the range of a 32-bit first index",
            output_words,
            u32::MAX.into(),
        )?;
        let output = owned(Role::Output, 4 * output_words);
        // Without indices the shader never reads that binding, but it must be bound.
        let (indices, index_lead) = budget.cover(indices.unwrap_or(parameters));
        let (draws, draw_lead) = budget.cover(draws);
        for Region { size, .. } in [indices, draws, scratch, output] {
            let limit = budget.max_storage_binding_size;
            DrawError::unless_within("max_storage_buffer_binding_size", size, limit)?;
            DrawError::unless_within("max_buffer_size", size, budget.max_buffer_size)?;
        }

        let values: [u32; PARAMETER_WORDS] = [
            u32::from(self.restart && indexed),
            recipe.marker,
            (index_lead / index_size) as u32,
            index_count,
            (draw_lead / 4) as u32,
            draw_count as u32,
            max_indices as u32,
            tiles as u32,
        ];
        self.uploaded_mut()[..values.len()].copy_from_slice(&values);
        self.job = Some(Job {
            indexed,
            bindings: [parameters, indices, draws, scratch, output],
            workgroups: [1, tiles as u32, 1, tiles as u32],
        });
        self.indices = Some((output, IndexFormat::Uint32));
        let arguments = owned(Role::Output, 4 * ARGUMENT_WORDS * draw_count);
        self.indirect = Some((arguments, draw_count as u32));
        Ok(())
    }

    /// Uploads direct draws as indirect arguments that count from index `start`.
    fn upload_draws<'a>(
        &mut self,
        draws: impl Iterator<Item = &'a Draw>,
        count: u64,
        start: u32,
        budget: &Budget,
    ) -> Result<Region, DrawError> {
        let (region, space) = self.allocate(4 * ARGUMENT_WORDS * count, budget)?;
        for (words, draw) in space.as_chunks_mut().0.iter_mut().zip(draws) {
            if draw.first_instance != 0 && !budget.indirect_first_instance {
                return Err(DrawError::FirstInstance);
            }
            *words = [
                draw.index_count,
                draw.instance_count,
                draw.first_index - start,
                draw.base_vertex.cast_unsigned(),
                draw.first_instance,
            ];
        }
        Ok(region)
    }
}
