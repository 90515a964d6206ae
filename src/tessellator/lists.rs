//! The vertex function should run once for each vertex, however many patches share it. So each draw
//! gets a vertex cache: a range of slots, one for each vertex and instance. Where the CPU has the
//! indices, this module assigns the draws their patches and cache slots. Elsewhere
//! `assign_offsets.wgsl` does.

use super::gpu_types::DrawParams;
use super::vertex_hash;
use super::work_buffer::RESERVED_WORDS;
use crate::assembly::{Draw, DrawError, RewriteError};
use crate::portable::clear_and_trim;

/// Counts of a whole batch. The parameters are right only once these are known to fit 32 bits.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BatchSize {
    pub patches: u64,
    pub cache_slots: u64,
}

#[derive(Debug, Default)]
pub(super) struct CpuLists {
    /// The rewritten draws, and after them the vertices once each of those that share many.
    pub indices: Vec<u32>,
    /// The work buffer's first words, or nothing if no draw has a table.
    pub tables: Vec<u32>,
    /// For each draw. Their cache slots count from 0, and their indices from the start of `indices`.
    pub draw_params: Vec<DrawParams>,
    /// What the vertex pass draws for each, as a first index and a count.
    pub vertices: Vec<[u32; 2]>,
}

/// Lengthens `words` with zeros.
pub(super) fn lengthen(words: &mut Vec<u32>, by: u64) -> Result<&mut [u32], DrawError> {
    let (start, by) = (words.len(), usize::try_from(by).unwrap_or(usize::MAX));
    words
        .try_reserve(by)
        .map_err(|_| RewriteError::OutOfMemory)?;
    words.resize(start + by, 0);
    Ok(&mut words[start..])
}

impl CpuLists {
    pub fn clear(&mut self) {
        clear_and_trim(&mut self.indices);
        clear_and_trim(&mut self.tables);
        clear_and_trim(&mut self.draw_params);
        clear_and_trim(&mut self.vertices);
    }

    /// `draws` are ranges of `self.indices`, with patches of `size` points.
    pub fn assign_offsets(&mut self, draws: &[Draw], size: u32) -> Result<BatchSize, DrawError> {
        let mut load = BatchSize::default();
        for draw in draws {
            let (first_index, count) = (draw.first_index, draw.index_count);
            let own = &mut self.indices[first_index as usize..][..count as usize];
            let (mut least, mut most) = (u32::MAX, 0);
            for index in own.iter_mut() {
                *index = index.wrapping_add_signed(draw.base_vertex);
                (least, most) = (least.min(*index), most.max(*index));
            }
            let span = (u64::from(most) + 1).saturating_sub(least.into());
            let cache_slots = span.min(vertex_hash::cells(count.into()));
            let (mut table, mut drawn) = (0, [first_index, count]);
            if cache_slots < span {
                if self.tables.is_empty() {
                    lengthen(&mut self.tables, RESERVED_WORDS)?;
                }
                (table, least) = (self.tables.len() as u32, 0);
                vertex_hash::fill(lengthen(&mut self.tables, cache_slots)?, own);
            } else if span < count.into() {
                // Indices are kept, as a draw without would have to fit the vertex buffers.
                drawn = [self.indices.len() as u32, span as u32];
                let once = lengthen(&mut self.indices, span)?;
                (least..=most)
                    .zip(once)
                    .for_each(|(vertex, index)| *index = vertex);
            }
            let instances = u64::from(draw.instance_count);
            let patches = u64::from(count / size) * instances;
            self.draw_params.push(DrawParams {
                first_patch: load.patches as u32,
                patch_count: patches as u32,
                patches_in_an_instance: count / size,
                first_index,
                first_cache_slot: load.cache_slots as u32,
                cache_slot_count: cache_slots as u32,
                first_vertex: least,
                table,
                first_instance: draw.first_instance,
                instance_count: draw.instance_count,
                ..DrawParams::default()
            });
            self.vertices.push(drawn);
            load.patches = load.patches.saturating_add(patches);
            load.cache_slots = load
                .cache_slots
                .saturating_add(cache_slots.saturating_mul(instances));
        }
        Ok(load)
    }
}
